"""Small problems of each kind that a subsolver may need, with tables of a given precision."""

from typing import Any

import attrs
import numpy as np

from .._graph.constraints import Count, Linear
from .._graph.graph import FactorGraph, problem_of
from .._graph.grids import grid_edges
from .._messages.potentials.potts import Potts
from .._messages.potentials.scaled import Scaled
from .._problem.problem import Problem


def _on_grid(dtype: Any, states: int, table: Any = None, unary: float = 1.0) -> Problem:
    rng = np.random.default_rng(0)
    tables = rng.random((24, states, states)) if table is None else np.array(table)
    scores = unary * rng.random((4, 4, states))
    return problem_of(FactorGraph.from_grid(scores.astype(dtype), tables.astype(dtype)))


def grid(dtype: Any) -> Problem:
    """Return random tables on a grid."""
    return _on_grid(dtype, 3)


def many_states(dtype: Any) -> Problem:
    """Return the same with twelve states."""
    return _on_grid(dtype, 12)


def binary(dtype: Any) -> Problem:
    """Return the same with two states."""
    return _on_grid(dtype, 2, unary=0.3)


def submodular(dtype: Any) -> Problem:
    """Return a binary grid whose edges reward agreement."""
    return _on_grid(dtype, 2, 0.2 * np.eye(2))


def independent_set(dtype: Any) -> Problem:
    """Return a binary grid in which no two neighbours may both be on."""
    return _on_grid(dtype, 2, np.diag([0, -np.inf]))


def two_scales(dtype: Any) -> Problem:
    """Return a grid whose neighbours pay a large penalty for agreeing, beside small scores."""
    return _on_grid(dtype, 3, 0.1 * np.tri(3) - 100 * np.eye(3))


def colouring(dtype: Any) -> Problem:
    """Return a grid whose neighbours should differ, in any of three colours."""
    return _on_grid(dtype, 3, -np.eye(3), unary=0)


def timetable(dtype: Any) -> Problem:
    """Return a grid whose neighbours must differ, and should be far apart, among four states."""
    apart = np.abs(np.subtract.outer(range(4), range(4)))
    return _on_grid(dtype, 4, np.where(apart, 0.1 * apart, -np.inf))


def bandwidth(dtype: Any) -> Problem:
    """Return a grid whose neighbours must be two states apart, and a cost for the highest state."""
    apart = np.where(np.abs(np.subtract.outer(range(6), range(6))) < 2, -np.inf, 0).astype(dtype)
    unary = np.outer(np.arange(17) == 16, -np.arange(6)).astype(dtype)
    graph = FactorGraph.from_arrays(unary, grid_edges(4, 4), apart)
    below = np.where(np.tri(6), 0, -np.inf).astype(dtype)
    return problem_of(graph.with_edges([(16, variable) for variable in range(16)], below))


def balanced(dtype: Any) -> Problem:
    """Return a binary grid whose neighbours should agree, of which half must be on."""
    graph = FactorGraph.from_grid(np.zeros((24, 24, 2), dtype), Potts(1))
    return problem_of(graph.with_constraints([Count(range(576), 1, lower=280, upper=296)]))


def ordered(dtype: Any) -> Problem:
    """Return a grid whose neighbours pay the square of their difference."""
    return _on_grid(dtype, 4, -0.1 * np.subtract.outer(range(4), range(4)) ** 2)


def convex(dtype: Any) -> Problem:
    """Return the same with a parabola for each variable."""
    centres = 3 * np.random.default_rng(0).random((16, 1))
    return attrs.evolve(ordered(dtype), unary=-((np.arange(4) - centres) ** 2).ravel())


def flows(dtype: Any) -> Problem:
    """Return a quadratic assignment problem whose edges share one table."""
    table = np.where(np.eye(5), -np.inf, np.random.default_rng(0).random((5, 5)))
    pairs = np.argwhere(~np.eye(5, dtype=bool))
    unary = np.zeros((5, 5), dtype)
    return problem_of(FactorGraph.from_arrays(unary, pairs, Scaled(table, np.arange(20))))


def permutation(dtype: Any) -> Problem:
    """Return a quadratic assignment problem."""
    tables = np.where(np.eye(5), -np.inf, np.random.default_rng(0).random((10, 5, 5)))
    edges = np.transpose(np.triu_indices(5, 1))
    return problem_of(FactorGraph.from_arrays(np.zeros((5, 5)), edges, tables.astype(dtype)))


def knapsack(dtype: Any) -> Problem:
    """Return a binary grid under a budget."""
    budget = Linear(range(16), np.arange(16) % 5 + 1, upper=9)
    return problem_of(FactorGraph(binary(dtype)).with_constraints([budget]))


def covering(dtype: Any) -> Problem:
    """Return bits that cost something, of which each of some sets needs one."""
    rng = np.random.default_rng(0)
    costs = np.outer(rng.integers(1, 9, 16), [0, 1]).astype(dtype)
    sets = [Count(rng.permutation(16)[:4], 1, lower=1) for _ in range(24)]
    return problem_of(FactorGraph.from_arrays(costs, [], [], "min").with_constraints(sets))


def penalised(dtype: Any) -> Problem:
    """Return four pieces on a board, with penalties for two on one line and rewards for each."""
    edges = np.transpose(np.triu_indices(16, 1))
    rng = np.random.default_rng(0)
    aligned = np.equal(*(edges // 4).T) | np.equal(*(edges % 4).T)
    tables = np.multiply.outer(np.where(aligned, -20, -rng.random(120)), np.diag([0, 1]))
    return problem_of(FactorGraph.from_arrays([[0, 20]] * 16, edges, tables.astype(dtype)))


def equations(dtype: Any) -> Problem:
    """Return the squared errors of two equations in bits."""
    edges = np.transpose(np.triu_indices(16, 1))
    matrix = np.random.default_rng(0).integers(50, size=(2, 16))
    gram = matrix.T @ matrix
    unary = np.outer(2 * gram[::2].sum(axis=0) - np.diag(gram), [0, 1])
    tables = np.multiply.outer(-2 * gram[tuple(edges.T)], np.diag([0, 1]))
    return problem_of(FactorGraph.from_arrays(unary, edges, tables.astype(dtype)))


def clauses(dtype: Any) -> Problem:
    """Return a binary grid with some clauses of three literals."""
    rng = np.random.default_rng(0)
    broken = [(rng.permutation(16)[:3], {tuple(rng.integers(2, size=3)): -1}) for _ in range(30)]
    return problem_of(FactorGraph(binary(dtype)).with_factors(broken))


def ring(dtype: Any) -> Problem:
    """Return one cycle with a leaf, so long that its sums need care."""
    edges = np.stack([np.arange(5000), np.arange(1, 5001) % 4999], axis=1)
    unary = np.random.default_rng(0).random((5000, 2))
    return problem_of(FactorGraph.from_arrays(unary, edges, np.eye(2, dtype=dtype)))


def image(dtype: Any) -> Problem:
    """Return a noisy image with Potts penalties."""
    unary = np.random.default_rng(0).random((80, 80, 8)).astype(dtype)
    return problem_of(FactorGraph.from_grid(unary, Potts(0.15)))
