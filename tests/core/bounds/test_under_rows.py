"""The bounds for problems with constraints, each alone."""

import itertools

import numpy as np
import pytest
from constraint_models import random_constraint
from hypothesis import given
from penalty_models import all_values
from scipy.optimize import linprog
from solvers import loop_of, seeds

import maxsum
from maxsum import Count, FactorGraph, Linear
from maxsum._bounds.linear_program import LinearProgram
from maxsum._bounds.planes import UpperPlanes
from maxsum._engine.debugging import DebugSolution
from maxsum._engine.effort import finish, spend
from maxsum._engine.incumbent import Incumbent
from maxsum._graph.graph import problem_of


def bound_alone(kind, graph, optimum=None, effort=0.1):
    best = Incumbent(problem_of(graph))
    if optimum is not None:
        best.debug = DebugSolution(best.problem, optimum)
    loop = loop_of(best, kind)
    assert kind.applies(loop.context)
    finish(spend(loop.until_proved(), effort))
    return best.bound


@given(seeds)
def test_the_linear_relaxation_keeps_the_optimum(seed):
    rng = np.random.default_rng(seed)
    sizes, scale = rng.integers(2, 4, 6), rng.choice([1e-9, 1, 1e12])
    edges = [pair for pair in itertools.combinations(range(6), 2) if rng.random() < 0.3]
    tables = [np.where(rng.random(sizes[[*pair]]) < 0.2, -np.inf, scale) for pair in edges]
    for table in tables:
        table[0, 0] = scale
    graph = FactorGraph.from_arrays([scale * rng.normal(size=x) for x in sizes], edges, tables)
    grid, values = all_values(graph)
    stated = [random_constraint(rng, sizes, grid, scale) for _ in range(3)]
    graph = graph.with_constraints([Count(range(6), 1, upper=5), *(x.constraint for x in stated)])
    values = np.where(np.all(grid == 1, axis=1), -np.inf, values - sum(x.costs for x in stated))
    bound = bound_alone(LinearProgram, graph, grid[values.argmax()], effort=0.01)
    assert bound >= values.max() - 1e-12 * scale


@pytest.mark.parametrize("is_covering", [False, True])
def test_it_comes_within_a_thousandth_of_the_linear_program(is_covering):
    rng = np.random.default_rng(0)
    gains, weights = 1 + 99 * rng.random(300), rng.integers(1, 50, (20, 300))
    limits = weights.sum(axis=1) // 4
    if is_covering:
        gains, weights, limits = -gains, -(rng.random((200, 300)) < 0.04).astype(int), [-1] * 200
    graph = FactorGraph.from_arrays(np.outer(gains, [0, 1]), [], []).with_constraints(
        Linear(range(300), row, upper=limit) for row, limit in zip(weights, limits, strict=True)
    )
    relaxed = -linprog(-gains, weights, limits, bounds=(0, 1)).fun
    excess = bound_alone(LinearProgram, graph, effort=2) - relaxed
    assert -1e-6 <= excess <= 1e-3 * abs(relaxed)


@given(seeds)
def test_upper_planes_keep_the_optimum(seed):
    rng = np.random.default_rng(seed)
    scale, weights = rng.choice([1e-9, 1, 1e12]), rng.integers(rng.choice([-5, 1]), 9, 8)
    weights[weights == 0] = 1
    graph = maxsum.from_qubo(scale * np.triu(rng.normal(rng.choice([0, 2]), size=(8, 8))), "max")
    limit = rng.integers(weights.clip(max=0).sum(), weights.clip(0).sum())
    grid, values = all_values(graph)
    values = np.where(grid @ weights <= limit, values, -np.inf)
    graph = graph.with_constraints([Linear(range(8), weights, upper=limit)])
    assert bound_alone(UpperPlanes, graph, grid[values.argmax()]) >= values.max() - 1e-12 * scale


def test_upper_planes_know_that_few_bits_have_few_couplings():
    graph = maxsum.from_qubo(np.triu(np.ones((60, 60)), 1), "max")
    assert bound_alone(UpperPlanes, graph.with_constraints([Count(range(60), 1, upper=5)])) == 10
