import math
import pickle
import tracemalloc
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from constraint_models import cases
from hypothesis import given
from solvers import loop_of, seeds

import maxsum
from maxsum import Count, FactorGraph, Linear, certify, k_best, solve
from maxsum._bounds.multipliers import Multipliers
from maxsum._engine.debugging import DebugSolution
from maxsum._engine.effort import finish, spend
from maxsum._engine.incumbent import Incumbent
from maxsum._exact.branch_and_bound import BranchAndBound
from maxsum._graph.graph import problem_of
from maxsum._search.subsolvers import IN_PARTS


def close(values, scale):
    return pytest.approx(values, rel=1e-9, abs=1e-11 * problem_of(scale).smallest_score)


@given(cases)
def test_values_survive_a_pickle_and_new_scores(case):
    graph, grid, values = case
    graph = pickle.loads(pickle.dumps(graph)).with_scores(unary=graph.unary)
    assert [graph.evaluate(x) for x in grid[::7]] == close(values[::7].tolist(), graph)


@given(cases, seeds)
def test_solve_and_certify_agree_with_brute_force(case, seed):
    graph, grid, values = case
    result = solve(graph, start=grid[seed % len(grid)], seed=seed)
    assert result.status == ("optimal" if values.max() > -np.inf else "infeasible")
    assert [result.value, graph.evaluate(result.assignment)] == close([values.max()] * 2, graph)
    verdict = certify(graph, grid[values.argmin()], time_limit=None)
    assert (verdict.exact, verdict.bound) == (True, close(values.max(), graph))


@given(cases)
def test_ranks_and_evidence_agree_with_brute_force(case):
    graph, grid, values = case
    ranked = np.sort(values[(grid[:, 0] == 0) & (values > -np.inf)])[::-1]
    results = k_best(graph.with_evidence({0: 0}), 4)
    assert [each.value for each in results] == close(ranked[:4].tolist(), graph)
    assert all(each.status == "optimal" for each in results)


@pytest.mark.parametrize("kind", [Multipliers, BranchAndBound])
@given(case=cases)
def test_each_bound_alone_keeps_the_optimum(kind, case):
    graph, grid, values = case
    best, order = Incumbent(problem_of(graph)), np.argsort(-values)
    best.debug = DebugSolution(best.problem, grid[order[0]])
    best.offer(grid[order[min(1, len(order) - 1)]], "the runner-up")
    finish(spend(loop_of(best, kind, inner=IN_PARTS).until_proved(), 0.2))
    assert best.bound >= values.max() or best.bound == close(values.max(), graph)


def items(count, seed=0):
    rng = np.random.default_rng(seed)
    gains, weights = rng.integers(1, 100, (2, count))
    return FactorGraph.from_arrays(np.outer(gains, [0, 1]), [], []), gains, weights


def test_a_knapsack_is_proved():
    (graph, gains, weights), table = items(80), np.zeros(901)
    for gain, weight in zip(gains, weights, strict=True):
        table[weight:] = np.maximum(table[weight:], table[:-weight] + gain)
    result = solve(graph.with_constraints([Linear(range(80), weights, upper=900)]))
    assert (result.status, result.value) == ("optimal", table[-1])


@pytest.mark.parametrize(
    "constraints",
    [
        [Count(range(200), 1, lower=101), Count(range(200), 0, lower=100)],
        [Linear(range(200), 2, lower=101, upper=101)],
        [Count([], 1, lower=1)],
    ],
)
def test_infeasibility_is_proved_without_a_search(constraints):
    assert solve(items(200)[0].with_constraints(constraints)).status == "infeasible"


def test_a_long_constraint_takes_memory_in_step_with_its_length():
    gains = np.random.default_rng(0).random(30_000)
    graph = FactorGraph.from_arrays(np.outer(gains, [0, 1]), [], [])
    tracemalloc.start()
    graph = graph.with_constraints([Count(np.arange(30_000), 1, upper=1000)])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * len(gains)
    result = solve(graph)
    assert (result.status, result.value) == ("optimal", pytest.approx(np.sort(gains)[-1000:].sum()))


@pytest.mark.parametrize(
    ("weights", "limits", "holds"),
    [
        ([0.1, 0.2], (0.3, 0.3), True),
        ([0.1, 0.2], (None, 0.3 - 1e-12), False),
        ([1, 2], (0.1 * 3 * 10, None), True),
        ([2**58, 1], (None, 2**58), False),
        ([1e-300, 1e-300], (None, 1.5e-300), False),
        ([1e200, -1e200], (0, 0), True),
        ([1, 1], (Fraction(5, 2), math.inf), False),
    ],
)
def test_whole_weights_are_compared_exactly_and_fractions_as_they_were_meant(
    weights, limits, holds
):
    graph = items(2)[0].with_constraints([Linear([0, 1], weights, *limits)])
    assert math.isfinite(graph.evaluate([1, 1])) == holds


def test_variables_states_and_weights_go_by_name_or_by_index():
    graph = FactorGraph.from_names({"a": ["on", "off"], "b": ["off", "on"], "c": ["off", "on"]})
    for constraint, allowed in (
        (Count(["a", "b"], "on", lower=2), [0, 1, 0]),
        (Count([0, 1], 1, lower=2), [1, 1, 0]),
        (Linear(["b", "c"], pd.Series({"c": 5, "b": 1}), lower=5, upper=5), [0, 0, 1]),
    ):
        assert (
            solve(graph.with_constraints([constraint]), start=allowed).assignment.tolist()
            == allowed
        )
        assert graph.with_constraints([constraint]).evaluate([1, 0, 0]) == -np.inf
    spins = maxsum.from_ising({"a": 1, "b": 2}, {}).with_constraints(
        [Count(["a", "b"], -1, upper=1)]
    )
    assert spins.label(solve(spins).assignment) == {"a": 1, "b": -1}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Count([0], 1), "needs lower, upper or both"),
        (lambda: Count([0], 1, 3, 2), "above upper"),
        (lambda: Count([0], 1, math.nan), "lower must be a number"),
        (lambda: Count([0, 3], 1, 1), r"constraints\[0\]: there is no variable 3"),
        (lambda: Count([-1], 1, 1), "there is no variable -1"),
        (lambda: Count([0], 2, 1), "variable 0 has no state 2"),
        (lambda: Count([True, False, True], 1, 1), "not a mask"),
        (lambda: Count("ab", 1, 1), "a sequence of variables"),
        (lambda: Linear({0, 1}, [1, 2], 1), "a set has none"),
        (lambda: Linear([0, 1], [1, 2, 3], 1), "each of its 2 variables"),
        (lambda: Linear([0, 1], np.ones((2, 3)), 1), "each state of each"),
        (lambda: Linear([0, 1], [1, math.inf], 1), "must be finite"),
        (lambda: (0, 1), "must be a Linear or a Count"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        items(3)[0].with_constraints([build()])
