"""All the bounds together, on problems that would otherwise be eliminated at once."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scales import (
    any_scores,
    assert_true_value,
    assignment,
    binary,
    independent_set,
    scaled,
    submodular,
    values,
)

from maxsum import FactorGraph, solve
from maxsum._exact.ordering import Plan
from maxsum._model.effort import finish
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent
from maxsum._search import bounding, search
from maxsum._search.settings import Settings


def nothing(result):
    def steps(*_):
        yield 0.0
        return result

    return steps


@pytest.mark.parametrize("reducing", [False, True])
@given(scaled(any_scores, binary, submodular, assignment, independent_set), st.booleans())
def test_no_bound_on_the_way_is_false(reducing, problem, from_tightened):
    best, (totals, magnitudes) = Incumbent(problem_of(problem.graph)), values(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "plan_elimination", nothing(Plan(None, math.inf)))
        if not reducing:
            patch.setattr(search, "_shrink", nothing(None))
        patch.setattr(bounding, "_MUCH_TIGHTER", 2 * from_tightened)
        for _ in search.Search(best, Settings(0, 2**30), whole=True).steps():
            assert best.bound >= totals[0] or totals[0] - best.bound < 1e-15 * magnitudes[0]
    assert best.proved_by
    assert_true_value(problem, best.assignment)


def frustrated_grid(rng):
    unary = rng.normal(size=(14, 14, 2))
    return FactorGraph.from_grid(unary, rng.normal(size=(364, 1, 1)) * [[1, -1], [-1, 1]])


def permutation(rng):
    edges = np.transpose(np.triu_indices(6, 1))
    tables = np.where(np.eye(6), -np.inf, 0.3 * rng.normal(size=(len(edges), 6, 6)))
    return FactorGraph.from_arrays(rng.normal(size=(6, 6)), edges, tables)


@pytest.mark.parametrize("make", [frustrated_grid, permutation])
def test_what_tightened_bounds_leave_keeps_its_scores(make):
    """Cycles and prices shift the scores that they prune by; the parts must get the true ones."""
    reduced = 0
    for seed in range(20, 35):
        graph = make(np.random.default_rng(seed))
        optimum, best = solve(graph, "exact").value, Incumbent(problem_of(graph))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search, "plan_elimination", nothing(Plan(None, math.inf)))
            prover = search.Search(best, Settings(0, 2**30), whole=True)
            finish(prover.steps())
        assert best.proved_by
        assert best.value == pytest.approx(optimum, abs=1e-9)
        if prover.parts:
            reduced, chain = reduced + 1, prover.parts.chain
            left = chain.lower(best.assignment)
            assert chain.problem.score(left) == pytest.approx(graph.evaluate(chain.lift(left)))
    assert reduced
