"""Work, counted in estimated seconds.

Solvers share out and bound their work by these estimates and never by the clock, so a solve
without a time limit gives the same answer on every machine. Only their ratios need be right.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import SCALED, SUMMED
from .problem import Problem

SLICE = 0.01  # the most that one call of a kernel should take


def pass_cost(problem: Problem) -> float:
    """Estimate the cost of sending one message along every edge."""
    skeleton, kinds = problem.skeleton, problem.factors.kinds
    entries = np.sum(skeleton.table_sizes, where=(kinds <= SUMMED) | (kinds == SCALED))
    per_edge = 6e-8 * (len(problem.edges) + problem.num_variables + 1)
    cost = float(per_edge + 1.5e-10 * entries + 1e-9 * skeleton.incidence.slots[-1])
    return cost if entries + skeleton.incidence.slots[-1] < 3e6 else 3 * cost  # beyond the cache


def first_effort(problem: Problem) -> float:
    """Return the effort of the first round, for a solver whose rounds grow."""
    return max(SLICE / 4, 8 * pass_cost(problem))


def slices(count: int, cost: float) -> list[tuple[int, int, float]]:
    """Cut ``range(count)`` into pieces of at most `SLICE`; return each one's ends and cost."""
    pieces = max(1, min(count, math.ceil(cost / SLICE)))
    return [(k * count // pieces, (k + 1) * count // pieces, cost / pieces) for k in range(pieces)]


def finish(steps: Iterator[float]) -> Any:
    """Run a solver to its end without a pause, and return what it returns."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def spend(steps: Iterator[float], effort: float) -> Iterator[float]:
    """Run a solver until it has spent so much, and pauses with a cost of zero."""
    for cost in steps:
        effort -= cost
        yield cost
        if effort <= 0 and not cost:
            return
