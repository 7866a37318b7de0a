import itertools

import numpy as np
import pytest
from hypothesis import given
from oracle import Problem, check, close, problems, spin_glass

import maxsum
from maxsum import FactorGraph, solve
from maxsum._exact import elimination
from maxsum._search import stopping


@pytest.mark.parametrize("method", ["auto", "exact"])
@given(problem=problems("loopy"))
def test_small_problems_are_proved(method, problem):
    check(problem, solve(problem.graph, method), proved=True)


@pytest.mark.parametrize(("method", "memory"), [("auto", 2**30), ("auto", 3e4), ("exact", 2**30)])
@given(problem=problems("loopy"))
def test_the_whole_pipeline_makes_no_false_claim(method, memory, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "TINY_VARIABLES", 0)
        patch.setattr(stopping, "_PATIENCE", 0.05)
        result = solve(problem.graph, method, memory_limit=memory)
    check(problem, result, proved=memory > 1e6)
    for now in result.history:
        assert problem.sign * now.bound >= problem.optimum() or close(now.bound, result.value)


def test_a_large_colouring_with_hard_constraints_is_found():
    rng = np.random.default_rng(0)
    colours, pairs = rng.integers(4, size=600), rng.integers(600, size=(2400, 2))
    edges = pairs[colours[pairs[:, 0]] != colours[pairs[:, 1]]]
    graph = FactorGraph.from_arrays(np.zeros((600, 4)), edges, np.where(np.eye(4), -np.inf, 0))
    assert solve(graph).status == "optimal"


def test_many_loopy_components_are_solved_apart():
    rng, clique = np.random.default_rng(0), np.array([*itertools.combinations(range(6), 2)])
    unary, tables = rng.normal(size=(60, 6, 3)), rng.normal(size=(60, 15, 3, 3))
    edges = (clique + 6 * np.arange(60)[:, None, None]).reshape(-1, 2)
    graph = FactorGraph.from_arrays(unary.reshape(-1, 3), edges, tables.reshape(-1, 3, 3))
    optima = [Problem(u, clique, t, graph).optimum() for u, t in zip(unary, tables, strict=True)]
    result = solve(graph)
    assert (result.status, result.value) == ("optimal", pytest.approx(sum(optima)))


@pytest.mark.parametrize(("scale", "offset"), [(1e-15, 0), (1, 1e6), (1e100, 0)])
def test_proofs_do_not_depend_on_the_scale_of_the_scores(scale, offset):
    graph = spin_glass(12)
    tables = np.array([graph.table(edge) for edge in range(len(graph.edges))])
    scaled = graph.with_scores(
        unary=np.asarray(graph.unary) * scale + offset, pairwise=tables * scale
    )
    assert solve(scaled, "trws").status == "feasible"
    assert graph.evaluate(solve(scaled).assignment) == pytest.approx(solve(graph).value)


@pytest.mark.parametrize("method", ["auto", "bp", "trws"])
def test_ctrl_c_keeps_the_best_answer(method):
    graph, seen = spin_glass(40), []

    def press_once(now):
        seen.append(now.value)
        if len(seen) == 10:
            raise KeyboardInterrupt

    result = solve(graph, method, callback=press_once)
    assert result.interrupted
    assert result.value == graph.evaluate(result.assignment) >= seen[9] > 0


def test_with_no_time_there_is_still_an_answer_and_a_bound():
    graph = spin_glass(40)
    result = solve(graph, time_limit=0)
    assert graph.evaluate(result.assignment) == result.value < result.bound < np.inf
    assert not result.converged
    verdict = maxsum.certify(graph, result.assignment, time_limit=0)
    assert not verdict.optimal
    assert not verdict.exact
    assert "cannot tell" in verdict.reason
