"""The default scheduler: the core solves a model, and a search finishes on the true network."""

import itertools
import math
from collections.abc import Callable, Iterable

import attrs
import numpy as np

import maxsum

from .._baselines.cells import uncoordinated_users
from .._common.checks import Array
from .._phy.rate_schemes import RateControl
from .._phy.scheme import altered
from .._phy.utilities import beta_of, refuse_max_min
from .._slot.decision import Decision, served_in, silence
from .._slot.judge import ROUNDING
from .._slot.run import Run
from .._slot.task import Task
from . import bands
from .cell_model import model_of, shortlist
from .decoded_rates import with_best_rates
from .joint import improved_jointly, loudest
from .local_search import improved

_SHORTLIST = 3  # users of each cell in the model
_SWEEPS = 3  # of TRW-S
_TRIALS = 4000  # of other users in a descent, times the cells that each trial schedules
_HIGHEST_RATE = 20.0  # of a grid that stands in for rates without a cap
_POLISHED = 200  # links times choices, up to which each single change is tried on the true rates


def _descended(
    task: Task,
    start: Decision,
    changes: Callable[[Decision, int], Iterable[Decision]],
    places: Array,
    most: int | None = None,
) -> Decision:
    """Take the best change at each place in turn, while any helps. It only asks for true rates."""
    best = start
    merit = task.judge(start)
    failures = 0
    for place in itertools.islice(itertools.cycle(places.tolist()), most):
        if (failures := failures + 1) > len(places):
            break
        for trial in list(changes(best, place)):
            if (found := task.judge(trial)) > merit:
                best = trial
                merit = found
                failures = 0
    return best


def _over_choices(task: Task, start: Decision) -> Decision:
    """Change one link's choice at a time."""

    def changes(decision: Decision, link: int) -> Iterable[Decision]:
        for choice in range(task.num_choices):
            choices = np.array(decision.choices)
            choices[link] = choice
            yield Decision(choices)

    return _descended(task, start, changes, np.arange(task.wiring.cells))


def _over_users(task: Task, run: Run, start: Decision) -> Decision:
    """Change one cell's user at a time, and schedule the links that result."""

    def scheduled(served: Array) -> Decision:
        return auto(task.among(served), run)._replace(served=served)

    def changes(decision: Decision, user: int) -> Iterable[Decision]:
        served = served_in(decision).copy()
        cell = task.wiring.home[user]
        if served[cell] != user:
            served[cell] = user
            yield scheduled(served)

    firsts = [start, scheduled(served_in(start)), scheduled(uncoordinated_users(task))]
    listed = shortlist(task, task.wiring.users).T
    most = _TRIALS // task.wiring.cells
    best = _descended(task, max(firsts, key=task.judge), changes, listed[listed >= 0], most)
    return best._replace(bound=start.bound)


def _quietest(task: Task) -> Decision:
    """Raise each link that misses its minimum to the quietest choice that meets it, repeatedly.

    With levels of power this meets all minimums if any plan does (Yates, 1995). A link that no
    choice helps is given up, and the others start again.
    """
    assert task.minimums is not None
    wiring = task.wiring
    transmit = task.phy.transmit
    links = np.arange(wiring.cells)
    minimums = task.minimums.copy()
    caused = (transmit.on(slice(None)).sum(axis=2).T * wiring.interferes).T
    loudness = np.transpose([np.bincount(wiring.transmitter, x, len(links)) for x in caused.T])
    ranked = np.argsort(loudness, axis=1, kind="stable")
    signals = transmit.on(wiring.direct)[links[:, None], ranked]
    places = np.zeros_like(links)
    while True:
        decision = Decision(ranked[links, places])
        interference = task.reception(decision).interference.T
        rates = task.phy.rates.of(signals / interference[:, None]).mean(axis=2)
        meets = (rates >= minimums[:, None]) & (np.arange(ranked.shape[1]) >= places[:, None])
        hopeless = np.flatnonzero(~meets.any(axis=1))
        if len(hopeless):
            worst = np.argsort(rates[hopeless].max(axis=1) / minimums[hopeless])
            minimums[hopeless[worst[: 1 + len(worst) // 4]]] = 0
            places = np.zeros_like(links)
            continue
        lowest = meets.argmax(axis=1)
        if np.array_equal(places, lowest):
            return decision
        places = lowest


def _with_fewer_choices(task: Task, run: Run) -> list[Decision]:
    """Return the decision that a coarser scheme gets, so that more choices never do worse.

    Slots, whose errors average out, are spared the time.
    """
    if run.slot is not None or not (coarser := task.phy.coarser):
        return []
    scheme, choices = coarser
    decision = auto(attrs.evolve(task, scheme=scheme), Run(run.seed, memory=run.memory))
    return [decision._replace(choices=choices[decision.choices], bound=None)]


def _model_start(task: Task) -> Decision:
    if not task.has_cells:
        return Decision(task.model.optimum)
    model = model_of(task, shortlist(task, _SHORTLIST))
    return model.decision(maxsum.solve(model.graph, "trws", max_iterations=_SWEEPS))


def _without_cancellation(task: Task, run: Run) -> Decision:
    """Return the best plan of receivers that could cancel, but do not."""
    plain = auto(attrs.evolve(task, scheme=altered(task.scheme, receiver=None)), run)
    reuse1 = np.array([x.reuse1 for x in task.regions(plain)])
    return plain._replace(attempted=task.phy.rates.lowered(reuse1))


def _with_cancellation(task: Task, run: Run) -> Decision:
    """Start from the best plan without cancellation and from full power, and so beat both."""
    plain = _without_cancellation(task, run)
    if not task.has_cells:
        return max(improved_jointly(task, run, [plain, loudest(task)]), plain, key=task.judge)
    # Cells keep the users of either plan, and then their links are searched.
    kept = served_in(plain).reshape(task.wiring.cells, -1).max(axis=1)
    eager = _users_at_full_power(task, run)
    found = with_best_rates(task, [plain])[0]
    for served in {x.tobytes(): x for x in (np.where(kept < 0, eager, kept), eager)}.values():
        links = task.among(served)
        starts = [Decision(plain.choices), loudest(links)]
        own = improved_jointly(links, Run(run.rng.integers(2**32), run.slot), starts)
        found.append(own._replace(served=served))
    return max([*found, plain], key=task.judge)


def _users_at_full_power(task: Task, run: Run) -> Array:
    """Return the users that cells would serve under cancellation alone."""
    rates = task.phy.rates
    table = None if rates.table is None else rates.table[1:].tolist()
    top = rates.cap if table or rates.cap < math.inf else _HIGHEST_RATE
    scheme = RateControl(
        lowest_rate=min(0.01, top / 2), rate_table=table, gap_db=rates.gap_db, max_rate=top
    )
    full = attrs.evolve(task, scheme=scheme)
    return served_in(searched(full, run) if run.slot is None else _model_start(full))


def _in_each_band(task: Task, run: Run) -> Decision:
    """Schedule where each band has its own actions."""
    refuse_max_min(task.utility)
    if not task.phy.sets_powers or (task.phy.cancels and task.splits_over_bands):
        return bands.band_by_band(auto, task, run)
    if task.splits_over_bands:
        return bands.improved_apart(task, run)
    in_turn = bands.band_by_band(auto, task, run)
    if task.phy.cancels:
        plans = [in_turn, _without_cancellation(task, run)]
        rated_again, _ = with_best_rates(task, [*plans, bands.full_power(task, run)])
        return max([*plans, *rated_again], key=task.judge)
    starts = in_turn, bands.full_power(task, run)
    return max((bands.improved_together(task, run, x) for x in starts), key=task.judge)


def searched(task: Task, run: Run) -> Decision:
    """Schedule for the true network, starting from the dominant-interferer model's plan."""
    if task.has_cells and not task.waiting.any():
        return silence(task.wiring.cells)
    if task.phy.transmit.per_band:
        return _in_each_band(task, run)
    if task.phy.cancels:
        return _with_cancellation(task, run)
    start = _model_start(task)
    if not task.phy.sets_powers:
        if not task.has_cells:
            return _over_choices(task, start)
        if start.bound is not None and task.judge(start)[1] >= start.bound * (1 - ROUNDING):
            return start
        return _over_users(task, run, start)
    starts = [start, *_with_fewer_choices(task, run)]
    if task.minimums is not None and not task.has_cells:
        starts.append(_quietest(task))
    found = [improved(task, run, each) for each in starts]
    is_plain = task.minimums is task.phy.rates.table is None and beta_of(task.utility) is not None
    if is_plain and run.slot is not None:  # a slot is spared the check that the search has gained
        return found[0]
    best = max([*found, *starts], key=task.judge)
    is_small = not task.has_cells and task.wiring.cells * task.num_choices <= _POLISHED
    return _over_choices(task, best) if is_small and not is_plain else best


def auto(task: Task, run: Run) -> Decision:
    """Solve the dominant-interferer model where it is the truth, and elsewhere search."""
    if task.has_cells or not task.scheme.is_exact(task.network):
        return searched(task, run)
    if not task.phy.transmit.per_band:
        return Decision(task.model.optimum)
    return bands.band_by_band(auto, task, run) if task.splits_over_bands else searched(task, run)
