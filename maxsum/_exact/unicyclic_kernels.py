"""Dynamic programming over trees and single cycles.

`beliefs` holds each variable's scores plus the best that the trees below it can add. A *lap*
starts from a set of states of a cycle's first variable and goes once around; `trail` keeps, for
each variable passed, the best score of a path up to and including it.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import EPSILON, FORBIDDEN, ROOT, Floats, Incidence, Ints, Model, Peeling
from .._compiler.jit import helper, inlined, light_kernel
from .._compiler.simd import row, view
from .._messages.edges import (
    best_response,
    end_score,
    evaluate,
    prefetch_table,
    send,
    size,
    termwise,
)
from .._messages.rounding import accumulate, add_up, round_up
from .._messages.vectors import add, argmax, copy, fill, peak


class Scratch(NamedTuple):
    """Space for the scores of one variable at a time."""

    message: Floats
    candidates: Floats
    bounds: Floats
    work: Floats
    exact_below: float  # sums of this size or more are rounded upwards; inf for none


@helper
def _send(model: Model, end: int, source: Floats, out: Floats, work: Floats) -> None:
    send(model, end, source, out, work)


@helper
def _respond(model: Model, end: int, opposite: int, scores: Floats, work: Floats) -> int:
    return best_response(model, end, opposite, scores, work)


@light_kernel
def absorb_trees(model: Model, peeling: Peeling, beliefs: Floats, scratch: Scratch) -> None:
    """Add to each variable's beliefs the best that the leaves removed from it can do."""
    for index, variable in enumerate(peeling.order):
        end = peeling.up[variable]
        upcoming = peeling.order[min(index + 1, len(peeling.order) - 1)]
        if peeling.up[upcoming] != ROOT:
            prefetch_table(model, peeling.up[upcoming] >> 1)
        if end != ROOT:
            parent = row(beliefs, model.offsets, model.ends[end])
            message = view(scratch.message, 0, len(parent))
            send(model, end, row(beliefs, model.offsets, variable), message, scratch.work)
            add(message, parent)


@helper
def _round_up(scores: Floats, exact_below: float) -> None:
    for state in range(len(scores) if exact_below < np.inf else 0):
        scores[state] = round_up(scores[state], exact_below)


@light_kernel
def bound_trees(
    model: Model, peeling: Peeling, beliefs: Floats, taken: Floats, scratch: Scratch
) -> None:
    """Absorb the trees, rounding upwards, and keep each parent's best belief at zero.

    So the rounding stays that of small numbers. `taken` gets what each leaf took off its parent.
    """
    for variable in peeling.order:
        end = peeling.up[variable]
        if end != ROOT:
            parent = row(beliefs, model.offsets, model.ends[end])
            message = view(scratch.message, 0, len(parent))
            send(model, end, row(beliefs, model.offsets, variable), message, scratch.work)
            _round_up(message, scratch.exact_below)
            for state in range(len(parent)):
                parent[state] = add_up(parent[state], message[state])
            top = taken[variable] = peak(parent)
            for state in range(len(parent) if top > FORBIDDEN else 0):
                parent[state] = add_up(parent[state], -top)


@light_kernel
def centre_cycles(
    model: Model, peeling: Peeling, assignment: Ints, beliefs: Floats, taken: Floats
) -> None:
    """Take off each variable of a cycle what it adds to a good lap, so that sums stay small."""
    for variable in peeling.cycles:
        own = row(beliefs, model.offsets, variable)
        end = peeling.up[variable]
        state = assignment[variable]
        ahead = assignment[model.ends[end]]
        taken[variable] = own[state] + end_score(model, end, ahead, state)
        for state in range(len(own)):
            own[state] = add_up(own[state], -taken[variable])


@light_kernel
def deepest_sum(ends: Ints, peeling: Peeling, depths: Ints) -> int:
    """Return the most additions that any term passes through. `depths` starts at zero."""
    most = longest = 0
    for variable in peeling.order:
        if peeling.up[variable] != ROOT:
            parent = ends[peeling.up[variable]]
            depths[parent] = max(depths[parent], depths[variable] + 1) + 1
            most = max(most, depths[parent])
    for number in range(len(peeling.cycle_offsets) - 1):
        longest = max(longest, peeling.cycle_offsets[number + 1] - peeling.cycle_offsets[number])
    return most + 2 * longest


@light_kernel
def assign_trees(
    model: Model, peeling: Peeling, beliefs: Floats, assignment: Ints, work: Floats
) -> None:
    """Give each removed variable its best state, given its parent's."""
    for index in range(len(peeling.order) - 1, -1, -1):
        variable = peeling.order[index]
        end = peeling.up[variable]
        scores = row(beliefs, model.offsets, variable)
        if end == ROOT:
            assignment[variable] = argmax(scores)
        else:
            parent = assignment[model.ends[end]]
            assignment[variable] = best_response(model, end ^ 1, parent, scores, work)


@helper
def _lap(
    model: Model,
    up: Ints,
    cycle: Ints,
    beliefs: Floats,
    trail: Floats,
    out: Floats,
    scratch: Scratch,
) -> None:
    """Go around from the scores at the head of `trail`; `out` gets those on arrival."""
    position = 0
    for index in range(len(cycle)):
        here = view(trail, position, size(model, cycle[index]))
        position += len(here)
        closing = index + 1 == len(cycle)
        ahead = out if closing else view(trail, position, size(model, cycle[index + 1]))
        _send(model, up[cycle[index]], here, ahead, scratch.work)
        _round_up(ahead, scratch.exact_below)
        if not closing:
            add(row(beliefs, model.offsets, cycle[index + 1]), ahead)
            _round_up(ahead, scratch.exact_below)


@helper
def _retrace(
    model: Model, up: Ints, cycle: Ints, trail: Floats, state: int, path: Ints, work: Floats
) -> int:
    """Write the last lap's best path that arrives at `state`; return the state it left from."""
    position = len(trail)
    for index in range(len(cycle) - 1, -1, -1):
        variable = cycle[index]
        position -= size(model, variable)
        scores = view(trail, position, size(model, variable))
        state = path[variable] = _respond(model, up[variable] ^ 1, state, scores, work)
    return state


@inlined
def _cycle_states(model: Model, cycle: Ints) -> int:
    total = 0
    for variable in cycle:
        total += size(model, variable)
    return total


@light_kernel
def assign_cycles(
    model: Model,
    peeling: Peeling,
    beliefs: Floats,
    assignment: Ints,
    path: Ints,
    trails: Floats,
    scratch: Scratch,
) -> float:
    """Give each cycle its best assignment, and return the sum of their scores.

    A lap from all remaining candidates bounds the best closed path through each of them. The
    state that the best path left from is then settled, and candidates that cannot beat the best
    closed path so far are dropped. Most cycles need a few laps, not one for each state.
    """
    up = peeling.up
    work = scratch.work
    total = 0.0
    error = 0.0
    for number in range(len(peeling.cycle_offsets) - 1):
        cycle = row(peeling.cycles, peeling.cycle_offsets, number)
        trail = view(trails, 0, _cycle_states(model, cycle))
        own = row(beliefs, model.offsets, cycle[0])
        head = view(trail, 0, len(own))
        arrivals = view(scratch.message, 0, len(own))
        candidates = view(scratch.candidates, 0, len(own))
        bounds = view(scratch.bounds, 0, len(own))
        copy(own, candidates)
        best = FORBIDDEN
        while peak(candidates) > FORBIDDEN:
            copy(candidates, head)
            _lap(model, up, cycle, beliefs, trail, bounds, scratch)
            for state in range(len(own)):
                if candidates[state] == FORBIDDEN:
                    bounds[state] = FORBIDDEN
            arrival = argmax(bounds)
            if bounds[arrival] <= best:
                break
            start = _retrace(model, up, cycle, trail, arrival, path, work)
            value = bounds[start]
            if (
                start != arrival
                and value > best
                and _retrace(model, up, cycle, trail, start, path, work) != start
            ):
                fill(head, FORBIDDEN)
                head[start] = own[start]
                _lap(model, up, cycle, beliefs, trail, arrivals, scratch)
                value = arrivals[start]
                _retrace(model, up, cycle, trail, start, path, work)
            if value > best:
                best = value
                for variable in cycle:
                    assignment[variable] = path[variable]
            for state in range(len(own)):
                if state == start or bounds[state] <= best:
                    candidates[state] = FORBIDDEN
        total, error = accumulate(total, error, best)
    return add_up(total, error) if total > FORBIDDEN else FORBIDDEN


@light_kernel
def optimise_forest(
    model: Model, peeling: Peeling, beliefs: Floats, assignment: Ints, scratch: Scratch
) -> tuple[float, float, float]:
    """Do as `optimise` where there is no cycle, so that a forest need not compile those."""
    absorb_trees(model, peeling, beliefs, scratch)
    assign_trees(model, peeling, beliefs, assignment, scratch.work)
    value, magnitude = evaluate(model, assignment)
    return value, magnitude, termwise(model)[1]


@light_kernel
def optimise(
    model: Model,
    peeling: Peeling,
    beliefs: Floats,
    assignment: Ints,
    path: Ints,
    trails: Floats,
    scratch: Scratch,
) -> tuple[float, float, float]:
    """Find the best assignment from the unary scores in `beliefs`.

    Return its score, the magnitude of its terms, and the rewards of all terms. On a small problem,
    each call from Python costs more than the work in it.
    """
    absorb_trees(model, peeling, beliefs, scratch)
    assign_cycles(model, peeling, beliefs, assignment, path, trails, scratch)
    assign_trees(model, peeling, beliefs, assignment, scratch.work)
    value, magnitude = evaluate(model, assignment)
    return value, magnitude, termwise(model)[1]


@light_kernel
def cycle_marginals(
    model: Model,
    peeling: Peeling,
    beliefs: Floats,
    marginals: Floats,
    trails: Floats,
    scratch: Scratch,
    first: int,
    count: int,
) -> None:
    """Raise the `marginals` on cycles by a lap each way from `count` states of the first node."""
    up = peeling.up
    work = scratch.work
    for number in range(len(peeling.cycle_offsets) - 1):
        cycle = row(peeling.cycles, peeling.cycle_offsets, number)
        trail = view(trails, 0, _cycle_states(model, cycle))
        own = row(beliefs, model.offsets, cycle[0])
        for start in range(first, min(first + count, len(own))):
            head = view(trail, 0, len(own))
            behind = view(scratch.candidates, 0, len(own))
            fill(head, FORBIDDEN)
            head[start] = own[start]
            _lap(model, up, cycle, beliefs, trail, behind, scratch)
            fill(behind, FORBIDDEN)
            behind[start] = 0.0
            position = len(trail)
            for index in range(len(cycle) - 1, -1, -1):
                best = row(marginals, model.offsets, cycle[index])
                position -= len(best)
                rest = view(scratch.message, 0, len(best))
                _send(model, up[cycle[index]] ^ 1, behind, rest, work)
                for state in range(len(best)):
                    best[state] = max(best[state], trail[position + state] + rest[state])
                behind = view(scratch.candidates, 0, len(best))
                copy(rest, behind)
                add(row(beliefs, model.offsets, cycle[index]), behind)


@light_kernel
def tree_marginals(
    model: Model, peeling: Peeling, beliefs: Floats, marginals: Floats, scratch: Scratch
) -> None:
    """Extend the cycles' `marginals` down the trees."""
    for index in range(len(peeling.order) - 1, -1, -1):
        variable = peeling.order[index]
        end = peeling.up[variable]
        own = row(beliefs, model.offsets, variable)
        out = row(marginals, model.offsets, variable)
        if end == ROOT:
            copy(own, out)
            continue
        parent = row(marginals, model.offsets, model.ends[end])
        rest = view(scratch.message, 0, len(parent))
        _send(model, end, own, rest, scratch.work)
        for state in range(len(parent)):
            rest[state] = parent[state] - rest[state] if parent[state] > FORBIDDEN else FORBIDDEN
        _send(model, end ^ 1, rest, out, scratch.work)
        add(own, out)


@light_kernel
def message_bound(
    model: Model, incidence: Incidence, up: Ints, live: Floats, messages: Floats, scratch: Scratch
) -> float:
    """Bound the optimum from any messages that are finite wherever `live` is.

    Each variable's term is its own scores, the edge that it owns and the messages from the edges
    that others own, less the message that its edge sends on. The messages cancel in the sum.
    """
    total = error = 0.0
    for variable in range(len(up)):
        own = row(live, model.offsets, variable)
        ends = row(incidence.ends, incidence.offsets, variable)
        cavity = view(scratch.candidates, 0, len(own))
        for state in range(len(own)):
            score = own[state]
            magnitude = abs(own[state])
            for end in ends:
                if end ^ 1 != up[variable]:
                    score += messages[incidence.slots[end] + state]
                    magnitude += abs(messages[incidence.slots[end] + state])
            rounding = (len(ends) + 1) * EPSILON * magnitude
            cavity[state] = score + rounding if own[state] > FORBIDDEN else FORBIDDEN
        term = peak(cavity)
        if up[variable] != ROOT:
            parent = row(live, model.offsets, model.ends[up[variable]])
            sent = row(messages, incidence.slots, up[variable])
            fresh = view(scratch.message, 0, len(parent))
            _send(model, up[variable], cavity, fresh, scratch.work)
            term = FORBIDDEN
            for state in range(len(parent)):
                if parent[state] > FORBIDDEN and fresh[state] > FORBIDDEN:
                    rounding = 2 * EPSILON * (abs(fresh[state]) + abs(np.float64(sent[state])))
                    term = max(term, fresh[state] - sent[state] + rounding)
        if term == FORBIDDEN:
            return FORBIDDEN
        total, error = accumulate(total, error, term)
    return total + error
