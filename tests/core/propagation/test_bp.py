import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Problem, check, dense, plain_sweep, problems, random_potential, spin_glass

import maxsum
from maxsum import BeliefPropagation, FactorGraph, solve

SCHEDULES = ["parallel", "sequential", "residual"]
BOTH = (np.float64, np.float32)


def assert_sweeps_match(problem, damping):
    bp = BeliefPropagation(problem.graph, damping=damping)
    expected = [np.zeros(len(problem.unary[v])) for edge in problem.edges for v in edge]
    tolerance = 1e-3 if problem.graph.dtype == np.float32 else 1e-9
    for _ in range(3):
        before, expected = expected, plain_sweep(problem, expected, damping)
        residual = bp.sweep()
        for found, wanted in zip(bp.messages, expected, strict=True):
            np.testing.assert_allclose(problem.sign * found, wanted, tolerance, tolerance)
        old, new = np.concatenate([[0], *before]), np.concatenate([[0], *expected])
        change = np.abs(new[new != old] - old[new != old]).max(initial=0)
        assert residual == pytest.approx(change, rel=tolerance, abs=tolerance)


@given(problems("loopy", scores=["normal", "ties"], dtypes=BOTH), st.sampled_from([0, 0.3]))
def test_parallel_sweeps_follow_the_definition(problem, damping):
    assert_sweeps_match(problem, damping)


@pytest.mark.parametrize("states", [2, 8, 25])
@pytest.mark.parametrize("dtype", BOTH)
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("damping", [0, 0.5])
def test_uniform_graphs_follow_the_definition(states, dtype, shared, damping, monkeypatch):
    monkeypatch.setattr("maxsum._propagation.bp._LARGE", 50)
    rng, edges = np.random.default_rng(states), maxsum.grid_edges(4, 5).tolist()
    unary = rng.normal(size=(20, states)).astype(dtype)
    tables = rng.normal(size=(len(edges), states, states)).astype(dtype)
    unary[3, 0] = tables[::4, 0] = tables[1, 1, 1] = tables[7] = -np.inf
    graph = FactorGraph.from_arrays(unary, edges, tables[1] if shared else tables)
    expected = [tables[1]] * len(edges) if shared else tables
    assert_sweeps_match(Problem(unary, edges, expected, graph), damping)


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(1, 40), st.sampled_from(BOTH))
def test_structured_potentials_give_the_messages_of_their_tables(seed, rows, columns, dtype):
    rng = np.random.default_rng(seed)
    unary = [(rng.choice([1, 100]) * rng.normal(size=k)).astype(dtype) for k in (rows, columns)]
    for scores in unary:
        scores[rng.random(len(scores)) < rng.choice([0, 0.5])] = -np.inf
    potential = random_potential(rng, rows, columns)
    graph = FactorGraph.from_arrays(unary, [(0, 1)], potential)
    table = dense(potential, rows, columns)
    np.testing.assert_array_equal(graph.table(0), table)
    assert_sweeps_match(Problem(unary, [(0, 1)], [table], graph), 0)


@pytest.mark.parametrize("schedule", SCHEDULES)
@given(
    problem=problems("forest", "unicyclic", "loopy", dtypes=BOTH),
    damping=st.sampled_from([0, 0.5]),
    sweeps=st.sampled_from([0, 1, 3, 60]),
)
def test_no_schedule_makes_a_false_claim(schedule, problem, damping, sweeps):
    result = solve(problem.graph, "bp", schedule=schedule, damping=damping, max_iterations=sweeps)
    check(problem, result)
    assert result.certificate.optimal == (result.status == "optimal")
    assert not np.isnan(result.messages.values).any()
    if maxsum.structure(problem.graph).unicyclic:
        assert result.certificate.exact
        assert problem.sign * result.bound == pytest.approx(problem.optimum())


@pytest.mark.parametrize("schedule", [*SCHEDULES, "tree"])
@given(problem=problems("forest", scores=["normal", "ties"]))
def test_every_schedule_is_exact_on_forests(schedule, problem):
    result = solve(problem.graph, "bp", schedule=schedule, tolerance=1e-12)
    check(problem, result, proved=True)
    assert result.converged
    if result.status == "optimal":
        assert result.found_by == "BP"
        for found, wanted in zip(result.max_marginals, problem.marginals(), strict=True):
            np.testing.assert_allclose(problem.sign * found, wanted, atol=1e-9)


def test_a_sequential_order_along_a_chain_needs_one_sweep():
    rng = np.random.default_rng(0)
    order = rng.permutation(30)
    unary = np.zeros((30, 2))
    unary[order[-1], 1] = 1
    graph = FactorGraph.from_arrays(unary, [*itertools.pairwise(order)], maxsum.Potts(5))
    ordered = solve(graph, "bp", schedule="sequential", order=order, max_iterations=1)
    unordered = solve(graph, "bp", schedule="sequential", max_iterations=1)
    assert ordered.max_marginals[order[0]].tolist() == [-1, 0]
    assert unordered.max_marginals[order[0]].tolist() == [0, 0]


@pytest.mark.parametrize("states", [2, 9])
def test_messages_do_not_depend_on_threads(states):
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(2 * 150 * 149, states, states)).astype(np.float32)
    graph = FactorGraph.from_grid(rng.normal(size=(150, 150, states)), tables)
    one, *more = (solve(graph, "bp", max_iterations=4, threads=count) for count in (1, 2, 5))
    assert one.messages.values.dtype == np.float32
    for other in more:
        np.testing.assert_array_equal(one.messages.values, other.messages.values)
        np.testing.assert_array_equal(one.residuals, other.residuals)


@pytest.mark.parametrize("shuffled", [False, True])
def test_threads_meet_once_on_a_grid_and_twice_where_borders_are_wide(shuffled):
    rng = np.random.default_rng(0)
    names = rng.permutation(150**2) if shuffled else np.arange(150**2)
    edges = names[maxsum.grid_edges(150, 150)]
    graph = FactorGraph.from_arrays(rng.normal(size=(150**2, 3)), edges, rng.normal(size=(3, 3)))
    one, two = (maxsum.BeliefPropagation(graph, threads=count) for count in (1, 2))
    assert two._territories.are_wide == shuffled
    assert [one.sweep() for _ in range(3)] == [two.sweep() for _ in range(3)]
    np.testing.assert_array_equal(one.messages.values, two.messages.values)


@given(problems("loopy", scores=["normal"]))
def test_a_warm_start_carries_on_where_a_run_stopped(problem):
    def run(sweeps, start=None):
        options = {"damping": 0.5, "tolerance": 0, "warm_start": start}
        return solve(problem.graph, "bp", max_iterations=sweeps, **options).messages

    np.testing.assert_array_equal(run(2, run(3)).values, run(5).values)


def test_a_warm_start_forgets_what_old_evidence_forbade():
    ring = FactorGraph.from_arrays([[0, 1]] * 3, [(0, 1), (1, 2), (2, 0)], maxsum.Potts(np.inf))
    observed = solve(ring.with_evidence({0: 0}), "bp")
    assert solve(ring, "bp", warm_start=observed.messages, max_iterations=5).value == 3


def test_stopping_rules():
    graph, seen = spin_glass(6), []
    exact = solve(graph, "bp", damping=0.5, max_iterations=7, tolerance=0, callback=seen.append)
    assert exact.iterations == len(exact.residuals) == 7
    assert [now.iteration for now in seen] == [1, 2, 3, 4, 5, 6, 7]
    assert seen[-1].value == exact.value
    assert solve(graph, "bp", callback=lambda now: now.iteration == 3).iterations == 3
    timed = solve(graph, "bp", max_iterations=10**9, tolerance=0, time_limit=0)
    assert (timed.iterations, timed.converged) == (1, False)


@pytest.mark.parametrize("dtype", BOTH)
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_hard_equalities_do_not_overflow(dtype, schedule):
    equal = np.array([[0, -np.inf], [-np.inf, 0]], dtype)
    graph = FactorGraph.from_arrays([[0, 1]] * 10, [*itertools.combinations(range(10), 2)], equal)
    result = solve(graph, "bp", schedule=schedule, max_iterations=5000, tolerance=0)
    assert np.isfinite(result.messages.values).all()
    assert result.value == 10


def test_a_huge_message_does_not_swallow_a_small_score():
    graph = FactorGraph.from_arrays([[0, 1], [0, 0]], [(0, 1)], [[0, -1e20], [-1e20, -1e20]])
    ring = graph.with_scores(pairwise=maxsum.Potts(np.inf), unary=[[0, 1], [0, -1e20]])
    assert solve(graph, "bp").value == 0
    assert solve(ring, "bp", max_iterations=5, tolerance=0).messages[1].tolist() == [-1, 0]


def test_a_fixed_point_on_a_cycle_is_proved_by_its_messages():
    rng = np.random.default_rng(1)
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]
    graph = FactorGraph.from_arrays(3 * rng.normal(size=(5, 4)), edges, rng.normal(size=(5, 4, 4)))
    result = solve(graph, "bp", tolerance=1e-13)
    assert (result.status, result.proved_by) == ("optimal", "the message bound")


def test_convergence_is_not_a_proof():
    edges = [*itertools.combinations(range(4), 2)]
    result = solve(FactorGraph.from_arrays(np.zeros((4, 2)), edges, maxsum.Potts(-1)), "bp")
    assert (result.converged, result.status) == (True, "feasible")
    assert "3 independent cycles" in result.certificate.reason
