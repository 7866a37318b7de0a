"""Expansion moves (Boykov, Veksler and Zabih, 2001), by maximum flow (Boykov and Kolmogorov).

In one move, any set of candidate variables may switch to one given state. Finding the best set is
a minimum cut. Two trees of unsaturated arcs grow, from the variables that gain by switching and
from those that lose; where they meet, flow is pushed, and the branches that it cuts off are
reattached. An arc is an end, and leads from the variable there to the one opposite.
"""

from typing import NamedTuple

import numpy as np

from .._compute.arrays import Flags, Floats, Incidence, Ints, Model
from .._compute.edges import end_score
from .._compute.jit import helper, inlined, kernel
from .._compute.simd import row, view

_TERMINAL, _ORPHAN = -1, -2


class Flow(NamedTuple):
    """The state of a maximum flow. Between moves, `capacity` and `side` are zero."""

    capacity: Floats  # (2m,) what each arc can still carry
    gain: Floats  # (n,) from switching, less what has flowed away
    side: Ints  # 1 in the tree that switches, -1 in the tree that stays, else 0
    parent: Ints  # the arc towards the root
    stamp: Ints  # when `depth` was last known to be right
    depth: Ints
    candidates: Ints
    queued: Ints
    queue: Ints  # circular: the variables from which the trees may grow
    orphans: Ints
    counters: Ints  # the queue's head and length, and the number of orphans


@inlined
def _enqueue(flow: Flow, variable: int) -> None:
    if not flow.queued[variable]:
        place = flow.counters[0] + flow.counters[1]
        flow.queue[place - len(flow.queue) * (place >= len(flow.queue))] = variable
        flow.queued[variable] = 1
        flow.counters[1] += 1


@inlined
def _orphan(flow: Flow, variable: int) -> None:
    flow.parent[variable], flow.orphans[flow.counters[2]] = _ORPHAN, variable
    flow.counters[2] += 1


@inlined
def _push(ends: Ints, flow: Flow, bridge: int) -> None:
    """Send as much as fits from one root, over the bridge, to the other."""
    amount = flow.capacity[bridge]
    for half in range(2):
        variable = ends[bridge ^ half]
        while flow.parent[variable] != _TERMINAL:
            amount = min(amount, flow.capacity[flow.parent[variable] ^ 1 ^ half])
            variable = ends[flow.parent[variable] ^ 1]
        amount = min(amount, abs(flow.gain[variable]))
    flow.capacity[bridge] -= amount
    flow.capacity[bridge ^ 1] += amount
    for half in range(2):
        variable = ends[bridge ^ half]
        while flow.parent[variable] != _TERMINAL:
            arc, above = flow.parent[variable] ^ 1 ^ half, ends[flow.parent[variable] ^ 1]
            flow.capacity[arc] -= amount
            flow.capacity[arc ^ 1] += amount
            if flow.capacity[arc] == 0:
                _orphan(flow, variable)
            variable = above
        flow.gain[variable] -= flow.side[variable] * amount
        if flow.gain[variable] == 0:
            _orphan(flow, variable)


@inlined
def _depth(ends: Ints, flow: Flow, start: int, now: int) -> int:
    """Return a variable's distance from its root, or -1 if it has been cut off."""
    variable, depth = start, 0
    while flow.stamp[variable] != now and flow.parent[variable] >= 0:
        variable, depth = ends[flow.parent[variable] ^ 1], depth + 1
    if flow.parent[variable] == _ORPHAN:
        return -1
    depth += flow.depth[variable] if flow.parent[variable] >= 0 else 0
    last, variable, remaining = variable, start, depth
    while variable != last:
        flow.stamp[variable], flow.depth[variable] = now, remaining
        variable, remaining = ends[flow.parent[variable] ^ 1], remaining - 1
    return depth


@inlined
def _adopt(ends: Ints, incidence: Incidence, flow: Flow, now: int) -> None:
    """Find each orphan the shallowest parent that still has a root, or set it free."""
    while flow.counters[2]:
        flow.counters[2] -= 1
        variable = flow.orphans[flow.counters[2]]
        side, arcs = flow.side[variable], row(incidence.ends, incidence.offsets, variable)
        inward, least = int(side > 0), len(flow.side)
        chosen = _ORPHAN
        for arc in arcs:
            if flow.side[ends[arc ^ 1]] == side and flow.capacity[arc ^ inward] > 0:
                depth = _depth(ends, flow, ends[arc ^ 1], now)
                if 0 <= depth < least:
                    chosen, least = arc, depth
        if chosen != _ORPHAN:
            flow.parent[variable], flow.stamp[variable], flow.depth[variable] = (
                chosen,
                now,
                least + 1,
            )
            continue
        flow.side[variable] = 0
        for arc in arcs:
            other = ends[arc ^ 1]
            if flow.side[other] == side:
                if flow.capacity[arc ^ inward] > 0:
                    _enqueue(flow, other)
                if flow.parent[other] == arc ^ 1:
                    _orphan(flow, other)


@helper
def _saturate(ends: Ints, incidence: Incidence, flow: Flow) -> None:
    now = 0
    while flow.counters[1]:
        variable = flow.queue[flow.counters[0]]
        side, bridge = flow.side[variable], -1
        for arc in row(incidence.ends, incidence.offsets, variable):
            other, along = ends[arc ^ 1], arc ^ int(side < 0)
            if side == 0 or flow.capacity[along] == 0 or flow.side[other] == side:
                continue
            if flow.side[other]:
                bridge = along
                break
            flow.side[other], flow.parent[other], flow.stamp[other] = side, arc ^ 1, 0
            _enqueue(flow, other)
        if bridge >= 0:
            now += 1
            _push(ends, flow, bridge)
            _adopt(ends, incidence, flow, now)
        else:
            flow.queued[variable] = 0
            flow.counters[0] = flow.counters[0] + 1 if flow.counters[0] + 1 < len(flow.queue) else 0
            flow.counters[1] -= 1


@kernel
def expand(
    model: Model,
    incidence: Incidence,
    flow: Flow,
    assignment: Ints,
    state: int,
    tried: Flags,
) -> int:
    """Make the best move to `state` among the variables for which that state is `tried`.

    Returns the number of candidates. Edge scores must be finite. Where an edge is no metric, the
    move underrates it, so a move never does harm.
    """
    count = 0
    for variable in range(len(assignment)):
        place = model.offsets[variable] + state
        allowed = place < model.offsets[variable + 1] and assignment[variable] != state
        if allowed and tried[place]:
            held = model.unary[model.offsets[variable] + assignment[variable]]
            flow.gain[variable], flow.side[variable] = model.unary[place] - held, 1
            flow.candidates[count] = variable
            count += 1
    candidates = view(flow.candidates, 0, count)
    for variable in candidates:
        for arc in row(incidence.ends, incidence.offsets, variable):
            other = model.ends[arc ^ 1]
            if flow.side[other] and other < variable:
                continue
            stay = end_score(model, arc, assignment[variable], assignment[other])
            alone = end_score(model, arc, state, assignment[other])
            if not flow.side[other]:
                flow.gain[variable] += alone - stay
                continue
            both = end_score(model, arc, state, state)
            left = end_score(model, arc, assignment[variable], state)
            flow.gain[variable] += (both - stay + alone - left) / 2
            flow.gain[other] += (both - stay + left - alone) / 2
            flow.capacity[arc] = flow.capacity[arc ^ 1] = max(0.0, (stay + both - alone - left) / 2)
    for variable in candidates:
        flow.side[variable] = np.sign(flow.gain[variable])
        flow.parent[variable], flow.stamp[variable] = _TERMINAL, 0
        _enqueue(flow, variable)
    _saturate(model.ends, incidence, flow)
    for variable in candidates:
        if flow.side[variable] > 0:
            assignment[variable] = state
        flow.side[variable] = 0
        for arc in row(incidence.ends, incidence.offsets, variable):
            flow.capacity[arc] = 0.0
    return count
