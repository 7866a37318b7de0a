import numpy as np
import pytest
from constraint_models import random_constraint
from factor_models import any_model
from hypothesis import given
from solvers import seeds

from maxsum import Count, Different, FactorGraph, Linear, conflict, grid_edges
from maxsum._conflict import _Filter


@pytest.mark.filterwarnings("ignore:a factor")
@given(seeds)
def test_a_conflict_cannot_hold_and_needs_each_of_its_constraints(seed):
    rng = np.random.default_rng(seed)
    graph = any_model(seed).graph
    grid = np.array([*np.ndindex(*graph.num_states)])
    allowed = np.isfinite([graph.evaluate(x) for x in grid])
    stated = [random_constraint(rng, graph.num_states, grid, soft=0.2) for _ in range(6)]
    keeps = {each.constraint: each.costs < np.inf for each in stated}

    def can_hold(constraints):
        return np.all([allowed, *(keeps[each] for each in constraints)], axis=0).any()

    graph = graph.with_constraints(keeps)
    if not can_hold([]):
        with pytest.raises(ValueError, match="infeasible without its hard constraints"):
            conflict(graph)
        return
    found = conflict(graph, time_limit=None)
    assert can_hold(found) == can_hold(keeps) == (not found)
    assert all(can_hold(set(found) - {each}) for each in found)
    assert found == [each for each in keeps if each in found]


def test_a_limit_on_the_value_is_taken_as_given():
    graph = FactorGraph.from_arrays([[0, 3], [0, 2], [0, 2]], [], [], limit=3)
    stated = Count([0], 1, upper=0), Count([1, 2], 1, lower=1), Linear([1, 2], 1, upper=1)
    assert conflict(graph.with_constraints(stated)) == [stated[0], stated[2]]


def crowded():
    """A grid whose neighbours differ, with many harmless counts and two that clash."""
    cells = np.arange(400).reshape(20, 20)
    graph = FactorGraph.from_arrays(np.zeros((400, 3)), grid_edges(20, 20), Different())
    stated = [Count(line, state, 1, 15) for line in (*cells, *cells.T) for state in range(3)]
    clash = [Count(cells[7], 0, lower=10), Count(cells[7], 1, lower=11)]
    return graph.with_constraints([*stated[:50], clash[0], *stated[50:], clash[1]]), clash


def test_a_small_conflict_is_found_among_many_constraints():
    graph, _ = crowded()
    found = conflict(graph, time_limit=None)
    assert 1 <= len(found) <= 2
    assert all(each.lower >= 10 for each in found)


def test_no_verdict_in_time_is_an_error_and_not_an_empty_list():
    with pytest.raises(TimeoutError, match="raise time_limit"):
        conflict(crowded()[0], time_limit=0)


def test_ctrl_c_leaves_a_conflict_that_may_not_be_the_least(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_Filter, "thin", interrupted)
    graph, _ = crowded()
    with pytest.warns(UserWarning, match="may be needless"):
        assert conflict(graph, time_limit=None)
