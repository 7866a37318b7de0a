"""Improving an assignment by moves that relabel whole regions, where edges reward agreement."""

from collections.abc import Iterator

import numpy as np

from .._arrays import FORBIDDEN, POTTS, QUADRATIC, Floats
from .._flow import new_flow
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from . import expansion_kernels as kernels

NAME = "expansion moves"


def applies(problem: Problem) -> bool:
    """Tell whether every edge is a finite penalty on the distance between states."""
    kinds, starts, _, parameters = problem.factors
    if not np.all((kinds >= POTTS) & (kinds <= QUADRATIC)):
        return False
    return bool(np.all((parameters[starts] >= 0) & (parameters[starts] < np.inf)))


def improve(
    problem: Problem, best: Incumbent, beliefs: Floats, share: float, fewest: float = 4
) -> Iterator[float]:
    """Expand each state in turn while that pays, trying only the `share` with the best beliefs.

    That is at least the `fewest` states for each variable, on average.
    """
    count, assignment = problem.num_variables, best.assignment.copy()
    flow = new_flow(count, len(problem.edges))
    sample = beliefs[:: len(beliefs) // 10_000 | 1]
    share = max(share, fewest * count / len(beliefs))
    least = np.quantile(sample, 1 - min(share, 1), method="lower")
    tried = (beliefs >= least) & (beliefs > FORBIDDEN)
    arrays = problem.model, problem.incidence, flow, assignment
    while best.value > FORBIDDEN:
        before = best.value
        for state in range(problem.skeleton.most_states):
            yield 5e-9 * count + 2e-7 * kernels.expand(*arrays, state, tried)
            if state % 16 == 15:
                best.offer(assignment, NAME)
        best.offer(assignment, NAME)
        if best.value - before <= 0.05 * (best.bound - before):
            return
