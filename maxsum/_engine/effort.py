"""Work, counted in estimated seconds.

Without a time limit, work is shared out by these estimates and never by the clock, so a solve
gives the same answer on every machine. Only their ratios need be right.
"""

import math
from collections.abc import Generator, Iterator
from typing import TypeVar

from .._problem.problem import Problem

T = TypeVar("T")
SLICE = 0.01  # the most that one call of a kernel should take


def pass_cost(problem: Problem) -> float:
    """Estimate the cost of sending one message along every edge."""
    skeleton = problem.skeleton
    entries = problem.table_entries
    per_edge = 6e-8 * (len(problem.edges) + problem.num_variables + 1)
    cost = float(per_edge + 1.5e-10 * entries + 1e-9 * skeleton.incidence.slots[-1])
    cost += 2e-9 * len(problem.rows.weights)
    return cost if entries + skeleton.incidence.slots[-1] < 3e6 else 3 * cost  # beyond the cache


def slices(count: int, cost: float) -> list[tuple[int, int, float]]:
    """Cut ``range(count)`` into pieces of at most `SLICE`; return each one's ends and cost."""
    pieces = max(1, min(count, math.ceil(cost / SLICE)))
    return [(k * count // pieces, (k + 1) * count // pieces, cost / pieces) for k in range(pieces)]


def finish(steps: Generator[float, None, T] | Iterator[float]) -> T:
    """Take all steps without a pause, and return what they return."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        result: T = stop.value
        return result


def spend(steps: Iterator[float], effort: float) -> Generator[float, None, bool]:
    """Take steps until they have cost so much; tell whether they came to their end instead."""
    for cost in steps:
        yield cost
        if (effort := effort - cost) <= 0:
            return False
    return True
