import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from scales import Witness, any_scores, build, merged, scaled
from solvers import context_of

import maxsum
from maxsum._bounds.clusters import Clusters
from maxsum._bounds.trws import Relaxation
from maxsum._engine.effort import finish


def tighten(witness, rounds):
    relaxation = Relaxation(witness.problem, witness)
    clusters = Clusters(context_of(witness))
    for _ in range(rounds):
        finish(relaxation.sweep())
        finish(clusters.add(relaxation))
        for _ in range(2):
            relaxation = relaxation.carried_to(finish(clusters.tightened(relaxation)), "")
            finish(relaxation.sweep())
    return relaxation


def test_the_bound_holds_and_no_assignment_loses_score():
    changed = []

    @given(scaled(any_scores))
    def check(problem):
        witness = Witness(problem := merged(problem))
        after = tighten(witness, 3).problem.dense()
        changed.append(not np.array_equal(after.values, witness.problem.dense().values))
        tables = [x.reshape(t.shape) for x, t in zip(after, problem.tables, strict=True)]
        other = build(problem.unary, problem.edges, tables)
        for states in itertools.product(*(range(len(scores)) for scores in problem.unary)):
            assert math.fsum(other.terms(states)) >= math.fsum(problem.terms(states))

    check()
    assert np.mean(changed) > 0.4


def test_a_frustrated_ring_of_three_states_is_closed():
    agree, edges = np.eye(3), [(0, 1), (1, 2), (2, 3), (3, 0)]
    problem = build([np.zeros(3)] * 4, edges, [agree] * 3 + [1 - agree])
    assert maxsum.solve(problem.graph, "trws").bound == 4
    assert tighten(Witness(problem), 20).bound == pytest.approx(3)


def test_solve_proves_a_frustrated_grid_that_is_too_wide_to_eliminate():
    rng = np.random.default_rng(0)
    graph = maxsum.FactorGraph.from_grid(np.zeros((16, 16, 4)), rng.normal(size=(480, 4, 4)))
    result = maxsum.solve(graph)
    assert result.status == "optimal"
    assert maxsum.solve(graph, "trws").bound > 1.005 * result.value
