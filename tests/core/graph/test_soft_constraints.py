import logging
import math
import pickle

import numpy as np
import pytest
from constraint_models import cases, minimised, random_constraint
from hypothesis import given
from solvers import seeds

import maxsum
from maxsum import Count, FactorGraph, Linear, solve
from maxsum._engine.incumbent import Incumbent
from maxsum._graph.graph import problem_of


def bits(count):
    return FactorGraph.from_arrays(np.zeros((count, 2)), [], [])


@given(cases)
def test_a_penalty_makes_a_cost_worse_too(case):
    graph, grid, values = case
    mirror = minimised(graph)
    near = {"rel": 1e-9, "abs": 1e-11 * problem_of(graph).smallest_score}
    assert [-mirror.evaluate(x) for x in grid[::11]] == pytest.approx(values[::11].tolist(), **near)
    result = solve(mirror)
    assert result.proved_by
    assert -result.value == pytest.approx(values.max(), **near)


@given(seeds)
def test_violations_are_those_of_the_sums(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 4, 5)
    grid = np.array([*np.ndindex(*sizes)])
    stated = [random_constraint(rng, sizes, grid) for _ in range(4)]
    graph = FactorGraph.from_arrays([np.zeros(size) for size in sizes], [], [])
    graph = graph.with_constraints(each.constraint for each in stated)
    for index in rng.integers(len(grid), size=5):
        broken = [each for each in stated if each.misses[index]]
        found = graph.violations(grid[index])
        assert [each.constraint for each in found] == [each.constraint for each in broken]
        assert [x.amount for x in found] == pytest.approx([x.misses[index] for x in broken])


def test_names_and_penalties_survive_a_pickle():
    stated = Count([0, 1], 1, 1, 1, penalty=(5, None), name="one"), Linear([0], 2, 1, name="two")
    graph = pickle.loads(pickle.dumps(bits(2).with_constraints(stated)))
    for constraints in (graph.constraints, pickle.loads(pickle.dumps(stated))):
        assert [(x.name, x.penalty) for x in constraints] == [("one", (5, None)), ("two", None)]
    assert [each.constraint.name for each in graph.violations([0, 0])] == ["one", "two"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": -1}, "at least 0"),
        ({"penalty": math.nan}, "at least 0"),
        ({"penalty": (1, 2, 3)}, "a pair"),
        ({"penalty": True}, "penalty must be"),
        ({"penalty": "1", "name": "cover"}, "the constraint 'cover': penalty"),
        ({"name": 3}, "name must be a string"),
        ({"penalty": 1e308, "name": "cover"}, "the constraint 'cover': its penalty"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bits(3).with_constraints([Count([0, 1, 2], 1, upper=0, **options)])


def test_the_incumbent_keeps_the_nearest_until_one_is_feasible():
    graph = FactorGraph.from_arrays([[0, 1], [0, 2], [0, 3], [0, 4]], [], [])
    best = Incumbent(problem_of(graph.with_constraints([Count(range(4), 1, upper=1)])))
    for offered, kept in ("1111", "1111"), ("1100", "1100"), ("0111", "1100"), ("0011", "0011"):
        best.offer(np.array([*offered], int), "a test")
        assert ("".join(map(str, best.assignment)), best.value) == (kept, -np.inf)


def test_the_log_names_what_the_nearest_assignment_breaks(caplog):
    stated = Count(range(40), 1, lower=30, name="busy"), Count(range(40), 1, upper=10, name="calm")
    graph = FactorGraph.from_grid(np.zeros((5, 8, 2)), maxsum.Potts(1)).with_constraints(stated)
    with caplog.at_level(logging.INFO, "maxsum"):
        result = solve(graph)
    assert result.status == "infeasible"
    for each in graph.violations(result.assignment):
        assert f"the constraint {each.constraint.name!r} by {each.amount:g}" in caplog.text
