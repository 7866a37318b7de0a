"""TRW-S for images: all variables have equally many states, and edges charge for their distance.

Scores are whole numbers below 2**22 in float32, so every sum is exact, and the one product is
rounded upwards. An edge keeps only the message to whichever end is visited next (Kolmogorov, 2006).
Rows are padded to whole vectors, so no load or store needs a mask.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Floats, Incidence, Ints, Model
from .._compiler.jit import inlined, kernel
from .._compiler.simd import LANES, largest, load, maximum, row, splat, store, view, where_above

_ROUNDER = 1.5 * 2.0**23  # adding it in float32 rounds to a whole number


class Lattice(NamedTuple):
    """A problem in those units, and the state of the method."""

    width: int  # of a padded row
    reach: int  # the largest distance that may cost less than an edge's ceiling
    unary: Floats  # each row's best is zero, and its padding -inf
    charges: Floats  # (2m,) minus each edge's weight, and minus its ceiling
    growth: Floats  # (2 width + 1,) what the weight is multiplied by, around a distance of zero
    messages: Floats
    source: Floats  # room for a row, with `reach` entries of -inf on either side
    labels: Floats  # 0, -1, -2, ...
    offsets: Ints  # (n + 1,) into `edges`
    splits: Ints  # (n,) where a variable's edges to earlier ones end, and those to later ones start
    edges: Ints  # (2m,) grouped by variable
    others: Ints  # (2m,) the variable at the far end of each


@inlined
def _get(array: Floats, start: int) -> Any:
    return load(view(array, start, LANES), 0)


@inlined
def _put(array: Floats, start: int, lanes: Any) -> None:
    store(view(array, start, LANES), 0, lanes)


@kernel
def quantise(
    model: Model, lattice: Lattice, scale: float, depth: float, low: int, high: int, cheapest: Ints
) -> float:
    """Fill in some rows, raising what lies deeper than `depth`; return the sum of their peaks.

    The peaks are in the problem's own units, and their sum is rounded upwards.
    """
    total = 0.0
    for variable in range(low, high):
        scores = row(model.unary, model.offsets, variable)
        out = view(lattice.unary, variable * lattice.width, lattice.width)
        top, cheapest[variable] = FORBIDDEN, 0
        for state in range(len(scores)):
            if scores[state] > top:
                top, cheapest[variable] = scores[state], state
        for state in range(len(scores)):
            below = (scores[state] - top) * scale
            out[state] = np.ceil(below) if below > -depth else -depth
        for state in range(len(scores), len(out)):
            out[state] = FORBIDDEN
        total += top
        total = total + 2.0**-51 * abs(total) if total > FORBIDDEN else total
    return total


@kernel
def sort_edges(ends: Ints, incidence: Incidence, ranks: Ints, lattice: Lattice) -> None:
    """Put each variable's edges to those of lower rank first."""
    for variable in range(len(ranks)):
        low, high = incidence.offsets[variable], incidence.offsets[variable + 1]
        for end in row(incidence.ends, incidence.offsets, variable):
            later = ranks[ends[end ^ 1]] > ranks[variable]
            place, low, high = high - 1 if later else low, low + 1 - later, high - later
            lattice.edges[place], lattice.others[place] = end >> 1, ends[end ^ 1]
        lattice.splits[variable] = low


@inlined
def _send(lattice: Lattice, edge: int, belief: Floats, share: Any, top: Any) -> float:
    """Turn an edge's message around, and return by how much the new one was lowered."""
    width, reach, source = lattice.width, lattice.reach, lattice.source
    best, rounder, one = splat(FORBIDDEN, share), splat(_ROUNDER, share), splat(1, share)
    for k in range(0, width, LANES):
        part = share * (_get(belief, k) - top)
        whole = part + rounder - rounder
        value = where_above(part, whole, whole + one, whole) - _get(
            lattice.messages, edge * width + k
        )
        _put(source, reach + k, value)
        best = maximum(value, best)
    peak = largest(best)
    weight, lowered = splat(lattice.charges[2 * edge], share), splat(peak, share)
    floor = lowered + splat(lattice.charges[2 * edge + 1], share)
    for k in range(0, width, LANES):
        best = _get(source, reach + k)
        for step in range(1, reach + 1):
            nearby = maximum(_get(source, reach + k - step), _get(source, reach + k + step))
            best = maximum(nearby + weight * splat(lattice.growth[width + step], share), best)
        _put(lattice.messages, edge * width + k, maximum(best, floor) - lowered)
    return float(np.float64(peak))


@inlined
def _choose(lattice: Lattice, belief: Floats, low: int, high: int, assignment: Ints) -> int:
    """Return the best state, given those across the edges from `low` to `high`."""
    width = lattice.width
    best, label = splat(FORBIDDEN, lattice.unary), splat(0, lattice.unary)
    for k in range(0, width, LANES):
        total = _get(belief, k)
        for place in range(low, high):
            edge = lattice.edges[place]
            growth = _get(lattice.growth, width - assignment[lattice.others[place]] + k)
            charge = splat(lattice.charges[2 * edge], total) * growth
            charge = maximum(charge, splat(lattice.charges[2 * edge + 1], total))
            total = total - _get(lattice.messages, edge * width + k) + charge
        label, best = where_above(total, best, _get(lattice.labels, k), label), maximum(total, best)
    top = splat(largest(best), best)
    return -int(largest(where_above(top, best, splat(FORBIDDEN, label), label)))


@kernel
def visit(
    lattice: Lattice,
    variables: tuple[int, int, int],
    forward: bool,
    boost: float,
    beliefs: Floats,
    assignment: Ints,
) -> float:
    """Visit a range of variables, and return their part of the bound that a whole pass gives.

    `beliefs` has room for one row, or for all. On the way back the variables get states too, unless
    `assignment` is empty. With a `boost` above 1 they pass on more than their share, and the result
    is no bound.
    """
    (start, stop, step), width, bound = variables, lattice.width, 0.0
    for variable in range(start, stop, step):
        first, split, last = (
            lattice.offsets[variable],
            lattice.splits[variable],
            lattice.offsets[variable + 1],
        )
        belief = view(beliefs, variable * width * (len(beliefs) > width), width)
        best = splat(FORBIDDEN, belief)
        for k in range(0, width, LANES):
            total = _get(lattice.unary, variable * width + k)
            for place in range(first, last):
                total = total + _get(lattice.messages, lattice.edges[place] * width + k)
            _put(belief, k, total)
            best = maximum(total, best)
        if len(assignment) and not forward:
            assignment[variable] = _choose(lattice, belief, split, last, assignment)
        top = largest(best)
        bound += np.float64(top)
        share = splat(
            boost * (1 - 2.0**-22) / max(split - first, last - split, 1), best
        )  # never too large
        for place in range(split if forward else first, last if forward else split):
            bound += _send(lattice, lattice.edges[place], belief, share, splat(top, best))
    return bound
