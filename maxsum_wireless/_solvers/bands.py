"""Scheduling where each band has its own actions, so that no pattern of bands is ever listed.

Bands share no power and hear nothing of each other. Only the utility joins them, since a user's
rate is its mean over the bands; a weighted sum rate does not join them at all.
"""

import numpy as np

from .._baselines.cells import proportional_fair
from .._common.checks import Array
from .._common.threads import for_each_part
from .._network.cells import even_rates
from .._phy.utilities import MaxMin, SumRate, beta_of
from .._slot.decision import Decision, across_bands
from .._slot.run import Run
from .._slot.task import Scheduler, Task
from . import local_search
from .decoded_rates import completed
from .local_search_kernels import Moves

_PASSES = 4  # over the bands, where the utility joins them
_SETTLED = 1e-3  # the share of all rates that a further pass must be worth
_SEARCHES_IN_A_SLOT = 4  # whose moves the bands share; later slots carry on from this one


def _next_band(task: Task, band: int, total: Array, guess: Array) -> Task:
    """Return one band's task, given each user's total rate in the bands before it.

    Bands take turns as slots do: each favours the users that have had least so far.
    """
    alone = task.in_band(band)
    bands = task.phy.transmit.bands
    if task.minimums is not None:
        alone.minimums = np.maximum(bands * task.minimums - total, 0) / (bands - band)
    if not isinstance(task.utility, SumRate | MaxMin):
        alone.utility = SumRate(weights=task.utility.marginal((total + guess) / (band + 1)))
    return alone


def band_by_band(scheduler: Scheduler, task: Task, run: Run) -> Decision:
    """Run any scheduler on each band in turn. Under a weighted sum rate, their bounds add up."""
    bands = task.phy.transmit.bands
    runs = run.memory.setdefault("bands", [Run(run.seed) for _ in range(bands)])
    total = np.zeros(task.wiring.users)
    guess = even_rates(task.network)
    parts = []
    with run.budget() as budget:
        for band, own in enumerate(runs):
            own.slot = run.slot
            own.patience = run.patience / bands
            if run.time_limit is not None or budget.is_interrupted:
                own.time_limit = (run.time_limit or 0) * max(1 - budget.used, 0) / (bands - band)
            alone = _next_band(task, band, total, guess)
            parts.append(completed(alone, scheduler(alone, own)))
            if not task.splits_over_bands:
                total += alone.rates(parts[-1])
    joined = across_bands(parts)
    bounds = [part.bound for part in parts if part.bound is not None]
    if len(bounds) < bands or not task.splits_over_bands:
        return joined
    tolerance = max(part.tolerance for part in parts)
    return joined._replace(bound=float(np.mean(bounds)), tolerance=tolerance)


def bounded(prover: Scheduler, start: Scheduler, task: Task, run: Run) -> Decision:
    """Bound a utility that joins the bands by its tangent at a good plan, which does not.

    The built-in utilities are concave, so the tangent lies above them everywhere.
    """
    if task.splits_over_bands or beta_of(task.utility) is None:
        return band_by_band(prover, task, run)
    best = completed(task, start(task, run))
    rates = task.rates(best)
    slopes = np.where(task.waiting, task.utility.marginal(rates), 0)
    unmet = 0 if task.minimums is None else np.count_nonzero(rates < task.minimums)
    # A plan of a higher rank has other terms, of which the tangent says nothing.
    if unmet or not np.isfinite(slopes).all():
        return best._replace(bound=None)
    tangent = Task(task.network, task.scheme, SumRate(weights=slopes))
    found = band_by_band(prover, tangent, run)
    assert found.bound is not None
    bound = task.judge(best)[1] + found.bound - tangent.judge(best)[1]
    return max(best, found, key=task.judge)._replace(bound=bound, tolerance=0.0)


def full_power(task: Task, run: Run) -> Decision:
    """Return the decision in which all are at their highest level, with their best users."""
    transmit = task.phy.transmit
    choices = np.full((task.wiring.cells, transmit.bands), transmit.shares.argmax())
    return Decision(choices, served=proportional_fair(task, run).served if task.has_cells else None)


class _BandSearch:
    """The local search of one band at a time, on what all bands have in common."""

    def __init__(self, task: Task, start: Decision) -> None:
        assert start.choices is not None
        self._task = task
        self._radio = local_search.radio_of(task)
        self._users = local_search.users_of(task)
        served = task.users_by_band(start)
        self._chosen = np.ascontiguousarray(np.stack([start.choices.T, served], axis=2))

    def improve(self, band: int, moves: Moves, elsewhere: Array) -> None:
        """Search one band, given what the other bands add to each user's rate."""
        own = slice(band, band + 1)
        radio = self._radio._replace(cross=local_search.cross_powers(self._task, own))
        signal = np.ascontiguousarray(self._users.signal[..., own])
        users = self._users._replace(signal=signal, elsewhere=elsewhere)
        local_search.search(radio, users, self._chosen[band], moves)

    def decision(self, band: int | slice = slice(None)) -> Decision:
        """Return what has been found, in one band or in all."""
        return local_search.found_by_search(self._task, *self._chosen[band].T)


def improved_apart(task: Task, run: Run) -> Decision:
    """Search all bands side by side, for a weighted sum rate. A slot starts from the one before."""
    bands = task.phy.transmit.bands
    last = run.memory.get("last slot")
    search = _BandSearch(task, last or full_power(task, run))
    share = _SEARCHES_IN_A_SLOT / bands if last else 1
    moves = [local_search.moves_for(task, run, share) for _ in range(bands)]
    nothing = np.zeros(task.wiring.users)
    paths = len(task.network.received_mw)
    for_each_part(lambda band: search.improve(band, moves[band], nothing), bands, paths)
    found = search.decision()
    if run.slot is not None:
        run.memory["last slot"] = found
    return found


def improved_together(task: Task, run: Run, start: Decision) -> Decision:
    """Search each band in turn on the true utility. The plan is no worse than the start."""
    bands = task.phy.transmit.bands
    search = _BandSearch(task, start)
    best = start
    by_band = task.phy.rates.of(task.sinr(start)) / bands
    for _ in range(_PASSES):
        # Sums from both ends, since a difference would not leave a rate of zero at zero.
        later = np.append(by_band[::-1].cumsum(axis=0)[-2::-1], [0 * by_band[0]], axis=0)
        earlier = np.zeros(task.wiring.users)
        for band in range(bands):
            search.improve(band, local_search.moves_for(task, run), earlier + later[band])
            by_band[band] = task.in_band(band).rates(search.decision(band)) / bands
            earlier += by_band[band]
        found = search.decision()
        to_beat = task.merit(task.rates(best) * (1 + _SETTLED), best)
        best = max(best, found, key=task.judge)
        if task.judge(found) <= to_beat:
            break
    return best
