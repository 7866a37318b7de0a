import pickle

import numpy as np
import pytest
from constraint_models import cases
from hypothesis import given, settings
from oracle import check, plain_sweep, problems, spin_glass
from solvers import seeds

import maxsum
from maxsum import BeliefPropagation, FactorGraph, Potts


@given(problems("loopy", scores=["normal", "ties"]), seeds)
def test_masks_and_damping_follow_the_definition(problem, seed):
    rng, count = np.random.default_rng(seed), len(problem.edges)
    dampings = 0.01 + 0.9 * rng.random((count, 2))
    bp = BeliefPropagation(problem.graph, damping=dampings)
    expected, sent = [np.zeros(len(problem.unary[v])) for edge in problem.edges for v in edge], 0
    for _ in range(4):
        mask = rng.random((count, 2)) < 0.6
        changes = zip(
            expected, plain_sweep(problem, expected, 0), dampings.flat, mask.flat, strict=True
        )
        expected = [d * old + (1 - d) * new if is_sent else old for old, new, d, is_sent in changes]
        bp.sweep(only=mask)
        sent += mask.sum()
        for found, wanted in zip(bp.messages, expected, strict=True):
            np.testing.assert_allclose(problem.sign * found, wanted, 1e-9, 1e-9)
    assert bp.messages_sent == sent


@pytest.mark.parametrize("schedule", ["parallel", "sequential", "residual"])
def test_steering_that_changes_nothing_gives_the_plain_messages(schedule, monkeypatch):
    monkeypatch.setattr("maxsum._propagation.bp._LARGE", 50)
    graph = spin_glass(5).with_factors([((0, 7, 9), np.arange(8.0).reshape(2, 2, 2))])
    plain = BeliefPropagation(graph, schedule=schedule, damping=0.4)
    steered = BeliefPropagation(graph, schedule=schedule, damping=np.full(plain.edges.shape, 0.4))
    assert plain.sweep() == steered.sweep(np.ones(plain.edges.shape, bool))
    assert np.array_equal(plain.messages.values, steered.messages.values)
    assert plain.messages_sent == steered.messages_sent > 0
    steered.sweep(np.zeros(plain.edges.shape, bool))
    assert np.array_equal(plain.messages.values, steered.messages.values)
    assert steered.sweep() > 0


def one_way(sweep, bp):
    return (bp.edges > bp.edges[:, ::-1]) == (sweep < 6)


def test_a_schedule_that_is_a_function_converges_only_once_all_messages_stand_still():
    unary = np.random.default_rng(0).normal(size=(1, 5, 3))
    bp = BeliefPropagation(graph := FactorGraph.from_grid(unary, Potts(1)), schedule=one_way)
    assert [bp.run(6).converged, bp.run(6).converged, bp.messages_sent] == [False, False, 48]
    assert np.allclose(bp.max_marginals.values, maxsum.max_marginals(graph).values)
    everything = BeliefPropagation(graph, schedule=lambda *_: None, warm_start=bp.messages)
    assert everything.run(1).converged


@given(problems("forest", "unicyclic", "loopy"), seeds)
def test_a_run_with_noise_reports_true_values_and_bounds(problem, seed):
    for keep in ("best", "last"):
        bp = BeliefPropagation(problem.graph, damping=0.5, noise=0.7, seed=seed)
        check(problem, bp.run(6, keep=keep))


@settings(max_examples=30)
@given(cases)
def test_a_run_takes_constraints(case):
    graph, _, values = case
    result = BeliefPropagation(graph).run(4, keep="best")
    rounding = 1e-9 * np.abs(values[values > -np.inf]).max(initial=0)
    assert result.value == pytest.approx(graph.evaluate(result.assignment), abs=rounding)
    assert result.bound >= values.max() - rounding


def test_the_best_sweep_is_kept():
    graph = spin_glass(8)
    bp, values = BeliefPropagation(graph), []
    for _ in range(30):
        bp.sweep()
        values.append(graph.evaluate(bp.decode()))
    best, last = (BeliefPropagation(graph).run(30, keep) for keep in ("best", "last"))
    assert (best.value, last.value) == (max(values), values[-1])
    assert best.history[-1].value == best.value > last.value
    assert best.messages_sent == 30 * 2 * len(graph.edges)


def test_noise_breaks_ties_and_goes_by_its_seed():
    graph = FactorGraph.from_grid(np.zeros((1, 6, 3)), Potts(-1))
    one, same, other = (BeliefPropagation(graph, noise=1e-3, seed=x).run(9) for x in (1, 1, 2))
    assert graph.evaluate(np.asarray(one.max_marginals).argmax(axis=1)) == one.value == 5
    assert np.array_equal(one.messages.values, same.messages.values)
    assert not np.array_equal(one.messages.values, other.messages.values)


def test_messages_can_be_set_and_a_steered_run_can_be_pickled():
    graph = FactorGraph.from_grid(np.eye(4).reshape(2, 2, 4), Potts(1), "min")
    bp = BeliefPropagation(graph, schedule=one_way, damping=[[0.1, 0.6]], noise=0.1, seed=3)
    bp.messages = given_ = np.random.default_rng(0).random((4, 2, 4))
    assert np.array_equal(bp.messages.values, given_.ravel())
    bp.run(5)
    twin = pickle.loads(pickle.dumps(bp))
    assert np.array_equal(twin.run(3).messages.values, bp.run(3).messages.values)
    assert twin.messages_sent == bp.messages_sent


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda g: BeliefPropagation(g, damping=[0.5] * 12), r"shape \(12, 2\)"),
        (lambda g: BeliefPropagation(g, damping=np.ones((12, 2))), "below 1"),
        (lambda g: BeliefPropagation(g, noise=-1), "noise"),
        (lambda g: BeliefPropagation(g).sweep(np.ones((12, 2))), "mask of True and False"),
        (
            lambda g: BeliefPropagation(g, schedule=lambda *_: [True]).sweep(),
            "the schedule returns",
        ),
        (lambda g: BeliefPropagation(g).run(3, keep="first"), "keep"),
        (lambda g: setattr(BeliefPropagation(g), "messages", np.zeros((3, 2))), "two messages"),
        (lambda g: maxsum.solve(g, "bp", schedule=one_way), "schedule"),
    ],
)
def test_bad_input_is_named(use, message):
    with pytest.raises((ValueError, TypeError), match=message):
        use(spin_glass(3))
