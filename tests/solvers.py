"""Running one solver by itself."""

import numpy as np
from hypothesis import strategies as st
from oracle import Problem

from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent

seeds = st.integers(0, 2**32)


def optimum_of(graph):
    tables = [graph.table(edge) for edge in range(len(graph.edges))]
    return Problem(list(graph.unary), graph.edges.tolist(), tables, graph).optimum()


def started(problem, seed):
    best = Incumbent(problem_of(problem.graph).merged)
    best.offer(np.random.default_rng(seed).integers(problem.graph.num_states), "test")
    return best
