"""Factors of three or more variables, against brute force."""

import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from factor_models import Model, any_model, ranked_values
from hypothesis import given, settings
from oracle import check, close
from solvers import all_but, loop_of, seeds, solve_with

import maxsum
from maxsum import FactorGraph
from maxsum._bounds.trws import Trws
from maxsum._engine.debugging import DebugSolution
from maxsum._engine.effort import finish, spend
from maxsum._engine.incumbent import Incumbent
from maxsum._exact.elimination import Elimination
from maxsum._exact.factors import FactorElimination
from maxsum._graph.graph import problem_of
from maxsum._heuristics.factors import FactorWalk
from maxsum._problem.lowering import auxiliaries
from maxsum._problem.lowering.cases import auxiliaries_of
from maxsum._problem.sparse_tables import SparseTable


def bits(count, sense="max"):
    return FactorGraph.from_arrays(np.zeros((count, 2)), [], [], sense)


@given(seeds)
def test_every_method_tells_the_truth(seed):
    model = any_model(seed)
    for method in ("auto", "exact", "trws", "bp"):
        result = maxsum.solve(model.graph, method)
        check(model, result, proved=method in ("auto", "exact"))
        assert result.value == model.graph.evaluate(result.assignment)
    assert len(result.max_marginals) == len(model.unary)
    again = maxsum.solve(model.graph, "bp", warm_start=result.messages, max_iterations=0)
    np.testing.assert_array_equal(again.max_marginals.values, result.max_marginals.values)


@given(seeds)
def test_the_pairwise_solvers_alone_prove_the_same(seed):
    model = any_model(seed)
    check(model, solve_with(all_but(Elimination, FactorElimination), model.graph), proved=True)


@given(seeds)
def test_elimination_alone_keeps_the_optimum_after_pruning(seed):
    model = any_model(seed)
    best, optimum = (
        Incumbent(problem_of(model.graph)),
        np.unravel_index(model.joint().argmax(), model.joint().shape),
    )
    best.debug = DebugSolution(best.problem, best.problem.completed(np.array(optimum)))
    finish(spend(loop_of(best, Trws, FactorElimination, Elimination).until_proved(), 1))
    assert best.proved_by
    assert close(best.value, model.optimum())


@given(seeds)
def test_the_walk_alone_finds_the_optimum(seed):
    model = any_model(seed, constrained=seed % 2)
    context = loop_of(best := Incumbent(problem_of(model.graph))).context
    if FactorWalk.applies(context):
        walk = FactorWalk(context)
        for _ in range(30):
            if not close(best.value, model.optimum()):
                finish(walk.turn(0))
        assert close(best.value, model.optimum())


@given(seeds)
def test_ranks_are_those_of_the_users_variables(seed):
    model = any_model(seed, constrained=seed % 3 == 0)
    results = maxsum.k_best(model.graph, 12)
    assert [model.sign * x.value for x in results] == pytest.approx(ranked_values(model)[:12])
    assert len({tuple(x.assignment) for x in results}) == len(results)
    assert all(x.value == model.graph.evaluate(x.assignment) and x.converged for x in results)


@given(seeds)
def test_starts_certificates_and_pickles(seed):
    model = any_model(seed)
    graph = pickle.loads(pickle.dumps(model.graph))
    start = np.random.default_rng(seed).integers(graph.num_states)
    value, verdict = math.fsum(model.terms(start)), maxsum.certify(graph, start)
    assert close(model.sign * verdict.value, value)
    assert verdict.optimal == (close(value, model.optimum()) and value > -np.inf)
    hasty = maxsum.solve(graph, start=start, time_limit=0)
    check(model, hasty)
    assert model.sign * hasty.value >= model.sign * verdict.value


@given(seeds)
def test_max_marginals_are_exact_where_the_factor_graph_has_one_cycle(seed):
    model = any_model(seed, factors=1 + seed % 2, edges=0)
    assert len(maxsum.structure(model.graph).component) == len(model.unary)
    if maxsum.structure(model.graph).unicyclic and model.optimum() > -np.inf:
        for found, expected in zip(
            maxsum.max_marginals(model.graph), model.marginals(), strict=True
        ):
            assert model.sign * found == pytest.approx(expected)


@settings(max_examples=40)
@given(seeds)
def test_each_tuple_has_one_chain_of_cases(seed):
    rng = np.random.default_rng(seed)
    shape, listed = tuple(rng.integers(1, 4, rng.integers(3, 40))), rng.integers(1, 4)
    tuples = np.where(
        rng.random((listed, len(shape))) < 0.1, rng.integers(shape), rng.integers(shape)
    )
    sparse = SparseTable.from_tuples(shape, tuples, rng.normal(size=listed), 2.0)
    chain, known = (
        auxiliaries_of(sparse, sparse.outline.stretch),
        dict(zip(map(tuple, sparse.tuples), sparse.scores, strict=True)),
    )
    assert max(len(auxiliary.scores) for auxiliary in chain) <= sparse.outline.cases
    for near in np.repeat(tuples, 20, axis=0):
        states, case, total = (
            np.where(rng.random(len(shape)) < 0.04, rng.integers(shape), near),
            None,
            0,
        )
        for scores, allowed, follows in chain:
            fits = np.all([own[:, states[axis]] for axis, own in allowed.items()], axis=0)
            [case] = np.flatnonzero(fits if follows is None else fits & follows[:, case])
            total += scores[case]
        assert total == known.get(tuple(states), 2.0)


def test_a_long_clause_takes_memory_in_step_with_its_length():
    def peak(length):
        tracemalloc.start()
        graph = bits(length).with_scores(unary=np.outer(1 + np.arange(length), [0, -1]))
        assert (
            maxsum.solve(graph.with_factors([(range(length), {(0,) * length: -np.inf})])).value
            == -1
        )
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(200)
    assert peak(4000) < 6 * peak(1000) < 2e7


def test_what_lies_inside_a_factor_needs_no_auxiliary_or_edge():
    rng = np.random.default_rng(0)
    scopes = [(0, 1, 2, 3), (3, 1, 0), (2, 0), (3, 2, 1, 0)]
    problem = problem_of(
        bits(4).with_factors([(x, rng.integers(9, size=(2,) * len(x))) for x in scopes])
    )
    assert (problem.num_variables, len(problem.edges)) == (5, 4)


def test_absorbing_loses_no_digits():
    huge, small = np.full((2, 2, 2), 1e17), np.arange(8.0).reshape(2, 2, 2)
    graph = bits(5).with_factors([((0, 1, 2), huge), ((0, 1, 2), small), ((2, 3, 4), -huge)])
    assert graph.evaluate([1] * 5) == 7
    result = maxsum.solve(graph)
    assert (result.value, result.status) == (7, "optimal")


def test_joined_auxiliaries_tighten_the_bound(monkeypatch):
    def bound():
        equal = np.eye(2)[..., None].repeat(2, axis=2)
        factors = [((0, 1, 2), equal), ((0, 1, 3), 1 - equal), ((0, 1, 4), equal / 10)]
        return maxsum.solve(bits(5).with_factors(factors), "trws").bound

    assert bound() == pytest.approx(1.1)
    monkeypatch.setattr(auxiliaries, "_MOST_JOINED", 0)
    assert bound() > 2


def test_a_markov_chain_of_a_higher_order_is_solved_as_a_tree():
    rng = np.random.default_rng(0)
    scopes = [range(first, first + width) for width in (2, 3) for first in range(13 - width)]
    tables = [rng.normal(size=(2,) * len(scope)) for scope in scopes]
    graph = bits(12).with_factors(zip(scopes, tables, strict=True))
    model, result = Model([np.zeros(2)] * 12, scopes, tables, graph), maxsum.solve(graph)
    check(model, result, proved=True)
    assert result.proved_by == "dynamic programming"
    assert np.asarray(maxsum.max_marginals(graph)) == pytest.approx(np.array(model.marginals()))


def test_factors_by_name_take_functions_mappings_series_and_potentials():
    graph = FactorGraph.from_names({"a": "xy", "b": "yx", "c": 3}, sense="min")
    index = pd.MultiIndex.from_tuples([(2, "y", "x")], names=["c", "a", "b"])
    graph = graph.with_factors(
        {
            ("a", "b", "c"): pd.Series([-100], index),
            ("c", "b", "a"): lambda c, b, a: c * (a != b),
            ("b", "a", "c"): {("x", "y", 2): -10},
            ("a", "b"): maxsum.Potts(0.5),
            ("c",): [0, 0, 0.25],
        }
    )
    result = maxsum.solve(graph)
    assert (result.value, graph.label(result.assignment)) == (-107.25, {"a": "y", "b": "x", "c": 2})
    assert (graph.num_variables, len(graph.edges), len(graph.scopes)) == (3, 1, 3)
    assert graph.with_scores(unary=[[0, 0], [0, 0], [0, 0, 0]]).evaluate([1, 1, 2]) == -107.5


@pytest.mark.parametrize(
    ("factor", "cause"),
    [
        (((0, 1, 1), np.zeros((2, 2, 2))), "none twice"),
        (((0, 1, 99), np.zeros((2, 2, 2))), "no variable 99"),
        (((0, 1, 2), np.zeros(8)), r"shape \(2, 2, 2\), not \(8,\)"),
        (((0, 1, 2), np.full((2, 2, 2), np.nan)), "NaN"),
        (((0, 1, 2), {(0, 1): 1}), "not a tuple of 3 states"),
        (({0, 1, 2}, np.zeros((2, 2, 2))), "an order"),
        (((0, 1, 2),), "a pair of variables and scores"),
        ((range(30), lambda *_: 1 / 0), "64,424,509,440 entries, above the limit of 100,000,000"),
        ((range(30), np.broadcast_to(0, (2,) * 30)), "1,073,741,824 entries"),
        ((range(22), np.arange(2**22).reshape((2,) * 22)), "4,194,304 tuples"),
    ],
)
def test_bad_factors_are_refused(factor, cause):
    with pytest.raises((TypeError, ValueError), match=rf"factors\[1\]: .*{cause}"):
        bits(30).with_factors([((0,), [0, 1]), factor])


def test_a_plot_labels_the_variables_alone():
    graph = bits(3).with_factors([(range(3), lambda *x: max(x))])
    assert len(maxsum.plots.plot_graph(graph).texts) == 3


def test_all_solutions_of_a_formula_are_listed_once():
    clauses = [(x, {(1, 1, 1): -np.inf}) for x in itertools.combinations(range(7), 3)]
    assert len(maxsum.k_best(bits(7).with_factors(clauses), within=0)) == 1 + 7 + 21
