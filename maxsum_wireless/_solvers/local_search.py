"""The local search for links and cells, on the true utility. Its kernels say how it moves."""

import math
from typing import NamedTuple

import numpy as np

from .._common.checks import Array
from .._phy.utilities import beta_of
from .._slot.decision import Decision
from .._slot.run import Run
from .._slot.task import Task
from . import local_search_kernels as kernels
from .neighbours import NEIGHBOURS, neighbours_of

_MOST_SWEEPS = 8
_KICKS_AT_ONCE = 2000  # between two chances for Ctrl-C
_CURVE_POINTS = 270
_UNWANTED = complex(-1e9, 0)  # the merit of a silence that the scheme does not allow


class _Effort(NamedTuple):
    kicks: int  # besides one for each cell
    reach: tuple[int, int]  # the neighbours that a kick involves: those that send, and silent ones


# A cell that may change its user has more ways out of a poor state, and each response costs more.
_FOR_ONE_USER = _Effort(95, (16, 16))
_FOR_SEVERAL = _Effort(30, (6, 2))


def _is_linear(task: Task) -> bool:
    return beta_of(task.utility) == -1 and task.minimums is task.phy.rates.table is None


def radio_of(task: Task) -> kernels.Radio:
    """Lay out the paths; where each band has its own actions, those of the first band."""
    wiring = task.wiring
    transmit = task.phy.transmit
    offsets, order = wiring.by_transmitter
    bands = slice(1 if transmit.per_band else None)
    factor = transmit.factor[order] if len(transmit.factor) > 1 else transmit.factor
    factor = np.array(factor[..., bands], order="C")
    cross = cross_powers(task, bands)
    return kernels.Radio(
        offsets=offsets,
        receiver=wiring.receiver[order].astype(np.uint32),
        cross=cross,
        factor=factor,
        peak=factor.max(axis=1),
        noise=np.array(task.network.noise_mw),
        top=2.0 ** min(task.phy.rates.cap, 1000) - 1,
        table=task.phy.rates.steps * math.log(2),
        width=1 if task.has_bands and _is_linear(task) else len(cross),
    )


def cross_powers(task: Task, bands: slice) -> Array:
    """Return the interference on each path in some bands, as `kernels.Radio` holds it."""
    wiring = task.wiring
    cross = task.phy.transmit.received[bands] * wiring.interferes
    return np.ascontiguousarray(cross[:, wiring.by_transmitter[1]])


def tabulated(task: Task) -> Array:
    """Return each user's utility at zero, and at the rates at which kernels look it up."""
    logs = kernels.CURVE_START + kernels.CURVE_STEP * np.arange(_CURVE_POINTS)
    rates = np.tile(np.append(0, np.exp(logs)), (task.wiring.users, 1))
    return np.ascontiguousarray(task.utility(rates))


def _quietest_action(task: Task) -> tuple[int, bool]:
    """Return the cheapest of the actions that send least, and whether that sends nothing."""
    sent = task.phy.transmit.factor.sum(axis=(0, 2))
    action = int(sent.argmin() if task.phy.costs is None else np.lexsort((task.phy.costs, sent))[0])
    return action, bool(sent[action] == 0)


def users_of(task: Task) -> kernels.Users:
    """Lay out those that may be served."""
    wiring = task.wiring
    phy = task.phy
    signal = np.ascontiguousarray(phy.transmit.on(wiring.direct)) / phy.rates.gap
    costs = np.zeros(phy.transmit.actions) if phy.costs is None else phy.costs.copy()
    costs /= phy.transmit.bands if phy.transmit.per_band else 1
    if task.has_cells:  # the most promising come first, so that more of the rest are skipped
        firsts, listed = wiring.ranked(np.flatnonzero(task.waiting), task.promise)
        silence = 0j
    else:
        firsts = np.arange(wiring.cells + 1)
        listed = np.arange(wiring.cells)
        action, is_silent = _quietest_action(task)
        silence = -1j * costs[action] if is_silent else _UNWANTED
    return kernels.Users(
        firsts=firsts,
        listed=listed,
        transmitter=wiring.own_transmitter,
        receiver=wiring.own_receiver,
        signal=signal,
        loudest=signal.argmax(axis=1),
        weight=np.array(task.weights),
        minimum=np.zeros(wiring.users) if task.minimums is None else task.minimums,
        elsewhere=np.zeros(wiring.users),
        curve=tabulated(task) if beta_of(task.utility) is None else np.empty((0, 0)),
        beta=beta_of(task.utility) or 0.0,
        is_linear=_is_linear(task),
        bits=1 / (phy.transmit.bands * math.log(2)),
        costs=costs,
        silence=complex(silence),
    )


def _state(radio: kernels.Radio, chosen: Array) -> kernels.State:
    cells, columns = chosen.shape
    actions = radio.factor.shape[1]
    interference = np.tile(radio.noise, (len(radio.cross), 1))
    return kernels.State(
        chosen=chosen,
        interference=interference,
        signal=np.zeros_like(interference),
        slope=np.zeros_like(interference),
        listener=np.full(len(radio.noise), -1),
        kept=np.empty((cells + 2, columns), np.int64),
        around=np.empty(NEIGHBOURS + 1, np.int64),
        victims=np.empty(len(radio.noise) + 1, np.uint64),
        harms=np.empty(actions, complex),
        offers=np.empty((columns - 1, actions), complex),
        takers=np.empty((columns - 1, actions), np.int64),
        tally=np.zeros(1),
    )


def moves_for(task: Task, run: Run, share: float = 1.0) -> kernels.Moves:
    """Draw the moves of one search, or only a share of them."""
    cells = task.wiring.cells
    neighbours, order = neighbours_of(task, run)
    effort = _FOR_SEVERAL if task.wiring.users > cells else _FOR_ONE_USER
    turns = np.resize(order, cells + effort.kicks)
    sweeps = _MOST_SWEEPS
    if share < 1:
        turns = run.rng.permutation(turns)[: math.ceil(share * len(turns))]
        sweeps = math.ceil(share * sweeps)
    draws = run.rng.random((len(turns), 4))
    return kernels.Moves(sweeps, order, turns, draws, neighbours, np.array(effort.reach))


def search(radio: kernels.Radio, users: kernels.Users, chosen: Array, moves: kernels.Moves) -> None:
    """Improve `chosen` in place: each cell's action, and then its user in each group of bands."""
    state = _state(radio, chosen)
    kicks = len(moves.turns)
    for start in range(0, kicks, _KICKS_AT_ONCE):
        kernels.search(radio, users, state, moves, start, min(start + _KICKS_AT_ONCE, kicks))


def found_by_search(task: Task, actions: Array, served: Array) -> Decision:
    """Turn the search's actions and users into a decision. It may have silenced links too."""
    if task.has_cells:
        return Decision(actions.copy(), served=served.copy())
    return Decision(np.where(served < 0, _quietest_action(task)[0], actions))


def improved(task: Task, run: Run, start: Decision) -> Decision:
    """Search from a decision. Its estimates are rough, so it can end on a slightly worse one."""
    assert start.choices is not None
    radio = radio_of(task)
    served = task.users_by_band(start).T
    chosen = np.ascontiguousarray(np.column_stack([start.choices, served[:, :: radio.width]]))
    search(radio, users_of(task), chosen, moves_for(task, run))
    served = chosen[:, 1:].repeat(radio.width, axis=1) if task.has_bands else chosen[:, 1]
    return found_by_search(task, chosen[:, kernels.ACTION], served)
