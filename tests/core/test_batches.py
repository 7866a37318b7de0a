"""Loopy problems of one shape, and lists of graphs."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from oracle import random_problem
from scales import assert_true_value, build, drawer
from solvers import seeds

import maxsum
from maxsum import Count, FactorGraph, solve, solve_batch


@given(seeds)
def test_stacked_loopy_problems_agree_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    scale = [1e-9, 1.0, 1e12, "mixed"][seed % 4]
    draw = drawer(rng, scale, ties=rng.random() < 0.5, forbidden=rng.choice([0, 0.3]))
    shapes = np.array([[rng.choice(4, 2, replace=False) for _ in range(6)] for _ in range(2)])
    edges, states, sign = shapes[rng.integers(2, size=10)], rng.integers(1, 4), rng.choice([1, -1])
    unary, tables = draw(10, 4, states), draw(10, 6, states, states)
    batch = solve_batch(sign * unary, edges, sign * tables, "max" if sign > 0 else "min")
    for index, assignment in enumerate(batch.assignment):
        problem = build(unary[index], edges[index].tolist(), tables[index])
        value = problem.graph.evaluate(assignment)
        assert sign * batch.value[index] == pytest.approx(value, rel=1e-14, abs=0)
        if batch.status[index] != "feasible":  # as it may be where huge scores cancel
            assert batch.status[index] == ("optimal" if value > -np.inf else "infeasible")
            assert_true_value(problem, assignment)


def test_problems_of_one_shape_need_no_solve_of_their_own():
    rng, edges = np.random.default_rng(0), maxsum.grid_edges(3, 3)
    unary, tables = rng.normal(size=(50, 9, 3)), rng.normal(size=(50, 12, 3, 3))
    graphs = [
        FactorGraph.from_arrays(u, edges, t, constant=2) for u, t in zip(unary, tables, strict=True)
    ]
    values = np.array([solve(graph).value for graph in graphs])
    with mock.patch("maxsum._batch.solve", side_effect=AssertionError):
        assert solve_batch(unary, edges, tables).value == pytest.approx(values - 2)
        assert solve_batch(iter(graphs)).value == pytest.approx(values)


def test_a_list_may_hold_any_graphs():
    graphs = [random_problem(seed, "loopy", structured=0.5).graph for seed in range(8)]
    graphs += [x.with_evidence({0: 0}) for x in graphs * 4]
    graphs += [graphs[0].with_constraints([Count([0], 0, upper=0, penalty=1)])] * 4
    graphs += [FactorGraph.from_arrays([[0, 1]], [], [], limit=5)] * 4
    batch = solve_batch(graphs)
    for index, graph in enumerate(graphs):
        alone = solve(graph)
        assert (batch.status[index], batch.bound[index]) == (
            alone.status,
            pytest.approx(alone.bound),
        )
        assert graph.evaluate(batch.assignment[index]) == pytest.approx(alone.value)
    assert len(solve_batch([]).value) == 0


def test_bad_input_is_named():
    unary = np.zeros((9, 9, 2))
    unary[5, 0, 0] = np.nan
    with pytest.raises(ValueError, match="problem 5: unary contains NaN"):
        solve_batch(unary, maxsum.grid_edges(3, 3), np.eye(2))
    with pytest.raises(TypeError, match="needs edges and pairwise"):
        solve_batch(unary)
    with pytest.raises(TypeError, match=r"graphs\[0\] must be a FactorGraph"):
        solve_batch([None])
