"""Improving an assignment by moves that relabel whole regions, where edges reward agreement."""

from collections.abc import Iterator

import numpy as np

from .._compute.arrays import FORBIDDEN, POTTS, QUADRATIC, Floats
from .._model.graph import FactorGraph
from .._model.incumbent import Incumbent
from . import expansion_kernels as expansion

NAME = "expansion moves"


def applies(graph: FactorGraph) -> bool:
    """Tell whether every edge is a finite penalty on the distance between states."""
    kinds, starts, _, parameters = graph._factors
    if not np.all((kinds >= POTTS) & (kinds <= QUADRATIC)):
        return False
    return bool(np.all((parameters[starts] >= 0) & (parameters[starts] < np.inf)))


def improve(graph: FactorGraph, best: Incumbent, beliefs: Floats, share: float) -> Iterator[float]:
    """Expand each state in turn while that pays, trying only the `share` with the best beliefs."""
    count, assignment = graph.num_variables, best.assignment.copy()
    indices = np.zeros((8, count), np.int32)
    flow = expansion.Flow._make(
        [np.zeros(graph.edges.size), np.zeros(count), *indices, np.zeros(3, np.int64)]
    )
    sample = beliefs[:: len(beliefs) // 10_000 | 1]
    share = max(share, 4 * count / len(beliefs))  # four states for each variable, at least
    least = np.quantile(sample, 1 - min(share, 1), method="lower")
    tried = (beliefs >= least) & (beliefs > FORBIDDEN)
    arrays = graph._model, graph._skeleton.incidence, flow, assignment
    while best.value > FORBIDDEN:
        before = best.value
        for state in range(graph._skeleton.most_states):
            yield 5e-9 * count + 2e-7 * expansion.expand(*arrays, state, tried)
            if state % 16 == 15:
                best.offer(assignment, NAME)
        best.offer(assignment, NAME)
        if best.value - before <= 0.05 * (best.bound - before):
            return
