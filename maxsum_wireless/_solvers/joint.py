"""The default scheduler where receivers cancel: a search over actions, with the rates inside."""

import math
from collections.abc import Sequence

import numpy as np

from .._common.checks import Array
from .._network.links import Network
from .._phy.decoding import CancelAfterPower
from .._phy.transmit import Transmit
from .._phy.utilities import beta_of
from .._slot.decision import Decision
from .._slot.run import Run
from .._slot.task import Task
from . import joint_kernels as kernels
from .decoded_rates import with_best_rates
from .local_search import tabulated
from .neighbours import neighbours_of

_WINDOW = 12  # links
_ROUNDS = 3  # over all windows of a larger network, with the rates solved again after each
_STEPS_PER_CHANGE = 30, 6  # of one link's action: in a plan for all time, and in one slot's
_STEPS_PER_WINDOW = 100
_WINDOWS_AT_ONCE = 200  # between two chances for Ctrl-C
_SAMPLED_PATHS = 64  # on which actions are compared
# Temperatures and prices are in units of what a link loses if its rate falls by a factor e.
_HOTTEST = 0.3
_COLDEST = 0.02
_OUTAGE = 1e3
_MINIMUM = 1e6


def loudest(task: Task) -> Decision:
    """Return the action of each link that gives it the most signal, spread over the most bands."""
    signal = np.sqrt(task.phy.transmit.on(task.wiring.direct)).sum(axis=2)
    evenness = np.count_nonzero(task.phy.transmit.factor.any(axis=0), axis=1)
    return Decision((signal * (evenness == evenness.max())).argmax(axis=1))


def _slopes(task: Task, plan: Decision) -> tuple[Array, Array]:
    """Return whom each link cancels in each band, and its loss for each mW of more interference."""
    assert plan.attempted is not None
    (signal, strongest, rest), dominant = task.reception(plan)
    cancels = plan.attempted > (1 + 1e-9) * np.array([x.reuse1 for x in task.regions(plan)])
    noise = (rest + strongest * ~cancels) * task.phy.rates.gap
    loss = task.phy.rates.gap * signal / (noise * (noise + signal) * math.log(2) * len(signal))
    marginal = np.nan_to_num(task.utility.marginal(task.rates(plan)), posinf=0)
    has_room = np.log2(1 + signal / noise) > 1.05 * plan.attempted
    return np.where(cancels, dominant, -1), marginal * loss * ~has_room


def _scale(task: Task, plan: Decision) -> float:
    """Return what a typical link loses if its rate falls by a factor e."""
    rates = task.rates(plan)
    losses = task.utility.marginal(np.where(rates > 0, rates, 1)) * rates
    return float(np.median(losses[losses > 0]) if losses.any() else task.weights.max() or 1)


def _links(task: Task, plan: Decision, scale: float) -> kernels.Links:
    network: Network = task.network
    wiring = task.wiring
    transmit = task.phy.transmit
    decoded, slope = _slopes(task, plan)
    slope *= wiring.cells > _WINDOW  # no link lies outside a window that holds them all
    charged = wiring.interferes & (decoded[:, wiring.receiver] != wiring.transmitter)
    exposure = (slope[:, wiring.receiver] * charged * transmit.received).T
    harms = (exposure[:, None] * transmit.factor).sum(axis=2)
    price = np.transpose([np.bincount(wiring.transmitter, x, wiring.cells) for x in harms.T])
    curve = tabulated(task)
    curve[:, 0] = np.where(curve[:, 0] > -np.inf, curve[:, 0], curve[:, 1] - _OUTAGE * scale)
    beta = beta_of(task.utility)
    fairness = 1.0 if beta is None else max(beta + 1, 0.01)
    return kernels.Links(
        offsets=wiring.receiver_offsets,
        transmitter=wiring.transmitter,
        received=np.array(transmit.received),
        factor=transmit.factor,
        noise=network.noise_mw,
        action=np.array(plan.choices),
        rates=np.array(plan.attempted),
        decoded=decoded,
        decoders=np.array([np.bincount(x[x >= 0], minlength=wiring.cells) for x in decoded]),
        slope=slope,
        price=np.ascontiguousarray(price + (0 if task.phy.costs is None else task.phy.costs)),
        curve=curve,
        minimum=np.full(wiring.cells, np.inf) if task.minimums is None else task.minimums,
        priority=np.log(np.maximum(task.weights, 1e-300)) / fairness,
        place=np.full(wiring.cells, -1),
    )


def _scaled(transmit: Transmit) -> Array:
    """Map each action to the same one at the lowest level of power, one lower, and one higher."""
    sent = transmit.factor[:_SAMPLED_PATHS].transpose(1, 0, 2).reshape(transmit.actions, -1)
    level = np.linalg.norm(sent, axis=1)
    direction = sent / np.where(level > 0, level, 1)[:, None]
    scaled = np.tile(np.arange(transmit.actions), (3, 1))
    for action in np.flatnonzero(level):
        alike = np.flatnonzero(direction @ direction[action] > 1 - 1e-9)
        ladder = alike[np.argsort(level[alike], stable=True)]
        rung = ladder.tolist().index(action)
        scaled[:, action] = ladder.take([0, rung - 1, rung + 1], mode="clip")
    return scaled


def _window(count: int, actions: int, bands: int) -> kernels.Window:
    return kernels.Window(
        members=np.empty(count, np.int64),
        power=np.empty((count, count, actions, bands)),
        outside=np.empty((3, count, bands)),
        ceiling=np.empty((count, bands)),
        price=np.empty((count, actions)),
        movers=np.empty(count, np.int64),
        action=np.empty((3, count), np.int64),
        decodes=np.empty((2, count, bands), bool),
        dominant=np.empty((count, bands), np.int64),
        limits=np.empty((4, count, bands)),
        rates=np.empty((count, bands)),
        totals=np.empty(count),
    )


def _windows(task: Task, run: Run) -> Array:
    """List each link with its nearest neighbours; where it has few, with the links after it."""
    links = np.arange(task.wiring.cells)
    near = np.column_stack([links, neighbours_of(task, run)[0][:, : _WINDOW - 1]])
    for link in np.flatnonzero(near[:, -1] < 0):
        listed = [*near[link][near[link] >= 0], *(link + 1 + np.arange(_WINDOW)) % len(links)]
        near[link] = list(dict.fromkeys(listed))[:_WINDOW]
    return near


def _annealed(task: Task, run: Run, plan: Decision, windows: Array, steps: int) -> Decision:
    """Return better actions than those of a plan that has rates, as far as windows can tell."""
    phy = task.phy
    scale = _scale(task, plan)
    assert isinstance(phy.receiver, CancelAfterPower)
    links = _links(task, plan, scale)
    rates = phy.rates
    rules = kernels.Rules(
        inverse_gap=1 / rates.gap,
        cap=rates.cap,
        residue=phy.receiver.residue,
        table=rates.steps,
        bonus=_MINIMUM * scale,
        scaled=_scaled(phy.transmit),
    )
    window = _window(windows.shape[1], phy.transmit.actions, phy.transmit.bands)
    heats = scale * np.geomspace(_HOTTEST, _COLDEST, steps)
    for start in range(0, len(windows), _WINDOWS_AT_ONCE):
        some = windows[start : start + _WINDOWS_AT_ONCE]
        kernels.anneal(links, rules, window, some, heats, run.rng.random((len(some), steps, 5)))
    return Decision(links.action)


def improved_jointly(task: Task, run: Run, starts: Sequence[Decision]) -> Decision:
    """Search for links from some actions. The plan is no worse than any of them."""
    plans = sorted(with_best_rates(task, starts)[0], key=task.judge, reverse=True)
    links = task.wiring.cells
    others = task.phy.transmit.actions - 1
    if not others:
        return plans[0]
    if links <= _WINDOW:
        is_slot = run.slot is not None
        steps = _STEPS_PER_CHANGE[is_slot] * links * min(others, 8)
        whole = np.arange(links)[None]
        found = [_annealed(task, run, x, whole, steps) for x in plans[: 1 if is_slot else None]]
        return max([plans[0], *with_best_rates(task, found)[0]], key=task.judge)
    latest = plans[0]
    best = plans[0]
    windows = _windows(task, run)
    for _ in range(_ROUNDS if run.slot is None else 1):
        found = [_annealed(task, run, latest, windows, _STEPS_PER_WINDOW)]
        [latest], _ = with_best_rates(task, found)
        best = max(best, latest, key=task.judge)
    return best
