import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from oracle import spin_glass
from scales import Witness, binary, build, scaled

import maxsum
from maxsum._bounds import cycles
from maxsum._bounds.ising import ising_form
from maxsum._model.effort import finish
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent


def assert_lowers_no_score(problem, tightened):
    tables, unary = tightened.dense(), np.split(tightened.unary, tightened.offsets[1:-1])
    shaped = [x.reshape(t.shape) for x, t in zip(tables, problem.tables, strict=True)]
    other = build(unary, problem.edges, shaped)
    for states in itertools.product(*(range(len(scores)) for scores in unary)):
        assert math.fsum(other.terms(states)) >= math.fsum(problem.terms(states))


@given(scaled(binary))
def test_the_binary_bound_holds_and_so_does_the_tightened_problem(problem):
    witness = Witness(problem)
    packed = cycles.BinaryCycles(witness.problem, ising_form(witness.problem), witness)
    for _ in range(3):
        finish(packed.round())
    assert witness.names == {cycles.NAME}
    assert_lowers_no_score(problem, packed.tightened(witness.problem.unary))


def test_cycles_alone_solve_a_planar_spin_glass():
    graph = spin_glass(8)
    best = Incumbent(problem_of(graph))
    packed = cycles.BinaryCycles(best.problem, ising_form(best.problem), best)
    for _ in range(40):
        finish(packed.round())
    finish(packed.decode())
    optimum = maxsum.solve(graph, "exact").value
    assert (best.value, best.bound) == pytest.approx((optimum, optimum), rel=2e-3)
