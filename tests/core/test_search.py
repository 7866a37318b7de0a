import itertools

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import Problem, check, close, problems, spin_glass

import maxsum
from maxsum import FactorGraph, solve
from maxsum._bounds.trws import Relaxation
from maxsum._exact import elimination, reduction
from maxsum._exact.branch_and_bound import BranchAndBound
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent
from maxsum._moves import expansion
from maxsum._moves.forests import LocalSearch
from maxsum._search import search

seeds = st.integers(0, 2**32)


def finish(steps):
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value


def optimum_of(graph):
    tables = [graph.table(edge) for edge in range(len(graph.edges))]
    return Problem(list(graph.unary), graph.edges.tolist(), tables, graph).optimum()


def started(problem, seed):
    best = Incumbent(problem_of(problem.graph).merged)
    best.offer(np.random.default_rng(seed).integers(problem.graph.num_states), "test")
    return best


@pytest.mark.parametrize("method", ["auto", "exact"])
@given(problem=problems("loopy"))
def test_small_problems_are_proved(method, problem):
    check(problem, solve(problem.graph, method), proved=True)


@pytest.mark.parametrize(("method", "memory"), [("auto", 2**30), ("auto", 3e4), ("exact", 2**30)])
@given(problem=problems("loopy"))
def test_the_whole_pipeline_makes_no_false_claim(method, memory, problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_TINY_VARIABLES", 0)
        patch.setattr(search, "_PATIENCE", 0.05)
        result = solve(problem.graph, method, memory_limit=memory)
    check(problem, result, proved=memory > 1e6)
    for now in result.history:
        assert problem.sign * now.bound >= problem.optimum() or close(now.bound, result.value)


@given(problems("loopy", "unicyclic", dtypes=(np.float64, np.float32)))
def test_trws_gives_a_true_bound(problem):
    check(problem, solve(problem.graph, "trws", max_iterations=30))


@given(problems("loopy", scores=["normal", "ties"]), seeds)
def test_the_trws_bound_is_monotone_and_pruning_keeps_every_optimum(problem, seed):
    best = started(problem, seed)
    relaxation, bounds = Relaxation(best.problem, best), []
    for _ in range(8):
        finish(relaxation.sweep())
        finish(relaxation.decode())
        bounds.append(relaxation.bound)
    assert all(b <= a + 1e-9 for a, b in itertools.pairwise(bounds))
    assert bounds[-1] >= problem.optimum() - 1e-12
    if problem.optimum() > -np.inf:
        assert np.all(relaxation.live[np.concatenate(problem.marginals()) == 0] > -np.inf)


@given(problems("loopy"), seeds)
def test_branch_and_bound_alone_finds_the_optimum(problem, seed):
    best = started(problem, seed)
    relaxation = Relaxation(best.problem, best)
    finish(relaxation.sweep())
    finish(BranchAndBound(relaxation, best, 2**30).explore(100))
    assert best.proved_by
    assert close(best.value, problem.optimum())


@given(problems("loopy"), seeds, st.sampled_from([(4096, 2**20), (0, 2**20), (0, 8)]))
def test_elimination_is_exact_in_any_order(problem, seed, sizes):
    order = np.random.default_rng(seed).permutation(len(problem.unary)).tolist()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(elimination, "_SMALL", sizes[0])
        patch.setattr(elimination, "_BLOCK", sizes[1])
        assignment = finish(elimination.eliminate(problem_of(problem.graph), order))
    assert close(problem.sign * problem.graph.evaluate(assignment), problem.optimum())


@given(problems("loopy", "unicyclic"), seeds)
def test_every_reduction_keeps_the_optimum(problem, seed):
    best = started(problem, seed)
    graph, assignment = best.problem, best.assignment
    live = reduction.supported_states(graph, graph.unary)
    assert np.all(live[np.concatenate(reachable(problem))] > -np.inf)
    finish(reduction.undominated_states(graph, live, assignment))
    graph = attrs.evolve(graph, unary=live)
    for reduce in (reduction.without_trees, reduction.without_followers):
        step = finish(reduce(graph))
        assignment = step.lower(assignment)
        value = step.problem.score(assignment)
        assert value >= best.value or close(value, best.value)
        assert close(graph.score(step.lift(assignment)), value)
        graph = reduction.without_poor_pairs(step.problem, value)
        assert close(optimum_of(FactorGraph(graph)), problem.optimum())


def reachable(problem):
    feasible = problem.joint() > -np.inf
    return [np.moveaxis(feasible, i, 0).reshape(k, -1).any(1) for i, k in enumerate(feasible.shape)]


def test_reductions_remove_what_they_should():
    shift = np.where(np.roll(np.eye(3), 1, axis=1) > 0, 0, -np.inf)
    rng = np.random.default_rng(0)
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]
    graph = FactorGraph.from_arrays(np.zeros((5, 3)), edges, [shift, *rng.normal(size=(4, 3, 3))])
    for reduce in (reduction.without_trees, reduction.without_followers):
        assert finish(reduce(problem_of(graph))).problem.sizes.tolist() == [1, 3, 3, 3, 3]
    live = np.array([0.0] * 13 + [99, 0])
    finish(reduction.undominated_states(problem_of(graph), live, np.zeros(5, np.int64)))
    assert live[-3:].tolist() == [-np.inf, 99, -np.inf]


def test_local_search_alone_finds_a_ground_state():
    graph = spin_glass(10)
    best = Incumbent(problem_of(graph))
    finish(LocalSearch(best.problem, best, np.random.default_rng(0)).explore(0.3))
    assert best.value == pytest.approx(solve(graph, "exact").value)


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


def test_exact_refuses_with_the_size_that_it_needs():
    with pytest.raises(maxsum.TooLargeError, match=r"need about .* MiB") as refusal:
        solve(spin_glass(45), "exact")
    assert refusal.value.bytes_needed > 2**30


def test_whole_scores_round_the_bound():
    edges = [*itertools.combinations(range(5), 2)]
    unary = np.random.default_rng(3).integers(2, size=(5, 2))
    result = solve(FactorGraph.from_arrays(unary, edges, maxsum.Potts(-3)), "trws")
    assert result.status == "feasible"
    assert result.bound.is_integer()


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


def test_without_a_time_limit_a_search_ends_and_repeats_itself(monkeypatch):
    monkeypatch.setattr(search, "_PATIENCE", 0.2)
    first, second = solve(spin_glass(40), seed=1), solve(spin_glass(40), seed=1)
    assert (first.status, first.converged) == ("feasible", True)
    np.testing.assert_array_equal(first.assignment, second.assignment)


def test_with_no_time_there_is_still_an_answer_and_a_bound():
    graph = spin_glass(40)
    result = solve(graph, time_limit=0)
    assert graph.evaluate(result.assignment) == result.value < result.bound < np.inf
    assert not result.converged
    verdict = maxsum.certify(graph, result.assignment, time_limit=0)
    assert not verdict.optimal
    assert not verdict.exact
    assert "cannot tell" in verdict.reason


@given(seeds, st.sampled_from([maxsum.TruncatedLinear, maxsum.TruncatedQuadratic]))
def test_expansion_leaves_no_better_move_on_a_metric_and_never_does_harm(seed, kind):
    rng = np.random.default_rng(seed)
    edges = [edge for edge in itertools.combinations(range(7), 2) if rng.random() < 0.5] or [(0, 1)]
    graph = FactorGraph.from_arrays(
        rng.integers(9, size=(7, 4)), edges, kind(rng.random(len(edges)) * 3, 2.5)
    )
    best = Incumbent(problem_of(graph))
    best.offer(rng.integers(4, size=7), "test")
    best.tighten(1e3, "test")
    values = [-np.inf, best.value]
    while values[-1] > values[-2]:
        finish(expansion.improve(best.problem, best, np.zeros(28), share=1))
        values.append(best.value)
    assert values[-1] == values[-2]
    if kind is maxsum.TruncatedLinear:
        for state, moved in itertools.product(range(4), np.ndindex(*[2] * 7)):
            assert graph.evaluate(np.where(moved, state, best.assignment)) <= best.value + 1e-9


def test_a_smooth_image_is_solved_like_its_dense_form():
    unary, potential = np.random.default_rng(0).random((14, 14, 3)), maxsum.Potts(0.3)
    smooth = solve(FactorGraph.from_grid(unary, potential))
    tables = solve(FactorGraph.from_grid(unary, 0.3 * (np.eye(3) - 1)))
    assert (smooth.status, smooth.value) == ("optimal", pytest.approx(tables.value))


def test_hubs_and_long_strips_are_eliminated():
    rng = np.random.default_rng(0)
    edges = [(hub, leaf) for hub in range(2) for leaf in range(2, 10_002)]
    unary, tables = rng.normal(size=(10_002, 2)), rng.normal(size=(2, 10_000, 2, 2))
    leaves = (unary[2:, None, None] + tables[0][:, :, None] + tables[1][:, None]).max(axis=3)
    optimum = (leaves.sum(axis=0) + np.add.outer(*unary[:2])).max()
    graph = FactorGraph.from_arrays(unary, edges, tables.reshape(-1, 2, 2))
    assert solve(graph, "exact").value == pytest.approx(optimum)
    strip = FactorGraph.from_grid(np.zeros((3, 4000, 2)), maxsum.Potts(-1))
    assert solve(strip, "exact").value == len(strip.edges)
