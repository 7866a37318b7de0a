"""Checking and solving many small problems, each while it is in the cache."""

import numpy as np

from .._arrays import FORBIDDEN, Floats, Ints, Model, Peeling
from .._common.checks_kernels import all_within, first_bad_edge
from .._compiler.jit import inlined, light_kernel
from .._compiler.simd import LANES, view
from .._engine.incumbent import tolerance_for
from .._messages.edges import all_integers
from .._messages.rounding import EXACT_INTEGERS, hidden_by_rounding
from .._problem.skeleton_kernels import peel
from .unicyclic_kernels import Scratch, optimise

UNSOLVED = np.inf  # the score of a problem that is invalid, or that takes more to prove


def space_for(variables: int, edges: int, states: int) -> tuple[Floats, Ints, Ints, Ints]:
    """Allocate the last four arguments of `solve_range`."""
    return (
        np.empty((3 * variables + edges * states + 5) * states + 4 * LANES),
        np.empty(3 * variables + edges + 2, np.int64),
        np.empty(4 * variables + 2 * edges, np.int32),
        np.zeros(edges, np.uint8),
    )


@inlined
def _take(scores: Floats, problem: int, sign: float, out: Floats) -> None:
    """Copy a problem's share of flat scores, which may repeat, in maximised form."""
    span = min(len(out), len(scores))
    for start in range(0, len(out), max(span, 1)):
        source = view(scores, problem * span % len(scores), span)
        target = view(out, start, span)
        for k in range(span):
            target[k] = sign * source[k]


@inlined
def _proved_score(model: Model, found: tuple[float, float, float], variables: int) -> float:
    """Return the score of what dynamic programming has found, unless rounding leaves a doubt."""
    value, magnitude, rewards = found
    hidden = hidden_by_rounding(value, rewards, 2 * variables + 4)
    if hidden <= min(tolerance_for(value, magnitude), 0.5):
        return value
    small = 2 * rewards - value < EXACT_INTEGERS
    return value if small and all_integers(model.unary) and all_integers(model.tables) else UNSOLVED


@light_kernel
def solve_range(
    unary: Floats,
    edges: Ints,
    tables: Floats,
    sign: float,
    limit: float,
    low: int,
    high: int,
    assignments: Ints,
    scores: Floats,
    floats: Floats,
    longs: Ints,
    ints: Ints,
    kinds: Ints,
) -> int:
    """Solve a range of problems, and count those that are UNSOLVED or infeasible."""
    count = assignments.shape[1]
    links = len(kinds)
    states = len(unary) // assignments.size
    size = count * states
    entries = links * states * states
    own = view(floats, 0, size)
    beliefs = view(floats, size, size)
    trails = view(floats, 2 * size, size)
    pool = view(floats, 3 * size, entries)
    rest = view(floats, 3 * size + entries, 5 * states + 4 * LANES)
    scratch = Scratch(
        view(rest, 0, states),
        view(rest, states, states),
        view(rest, 2 * states, states),
        view(rest, 3 * states, len(rest) - 3 * states),
        np.inf,
    )
    offsets = view(longs, 0, count + 1)
    cycle_offsets = view(longs, count + 1, count + 1)
    path = view(longs, 2 * count + 2, count)
    starts = view(longs, 3 * count + 2, links)
    order = view(ints, 0, count)
    up = view(ints, count, count)
    zeros = view(ints, 2 * count, 2 * count)
    ends = view(ints, 4 * count, 2 * links)
    for variable in range(count + 1):
        offsets[variable] = variable * states
    for edge in range(links):
        starts[edge] = edge * states * states
    model = Model(offsets, own, ends, kinds, starts, pool, view(pool, 0, 0))
    exceptions = 0
    for problem in range(low, high):
        pairs = edges[problem % len(edges)]
        assignment = assignments[problem]
        _take(unary, problem, sign, own)
        _take(tables, problem, sign, pool)
        scores[problem] = UNSOLVED
        if all_within(own, limit) and all_within(pool, limit) and first_bad_edge(pairs, count) < 0:
            for end in range(len(ends)):
                ends[end] = pairs[end >> 1, end & 1]
            for k in range(len(zeros)):
                zeros[k] = 0
            removed, cycles, traced = peel(ends, zeros, order, up, cycle_offsets)
            if removed + traced == count:
                on_cycles = view(order, removed, traced)
                peeling = Peeling(
                    view(order, 0, removed), up, view(cycle_offsets, 0, cycles + 1), on_cycles
                )
                _take(own, problem, 1.0, beliefs)
                found = optimise(model, peeling, beliefs, assignment, path, trails, scratch)
                scores[problem] = _proved_score(model, found, len(assignment))
        exceptions += not FORBIDDEN < scores[problem] < UNSOLVED
    return exceptions
