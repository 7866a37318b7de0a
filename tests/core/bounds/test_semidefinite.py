import math

import numpy as np
import pytest
from hypothesis import given
from scales import Witness, binary, build, scaled, values

from maxsum._bounds import semidefinite
from maxsum._bounds.ising import ising_form
from maxsum._common import blas
from maxsum._engine.effort import finish
from maxsum._graph.graph import problem_of


def cut_of(edges, count):
    return build([np.zeros(2)] * count, edges, [1 - np.eye(2)] * len(edges))


@given(scaled(binary))
def test_the_ising_form_scores_no_assignment_too_low(problem):
    ising = ising_form(problem_of(problem.graph))
    for states in np.random.default_rng(0).integers(2, size=(20, len(problem.unary))):
        spins = 2 * states - 1
        terms = ising.fields * spins, ising.couplings * spins[ising.edges].prod(axis=1)
        assert math.fsum([ising.constant, *np.concatenate(terms)]) >= math.fsum(
            problem.terms(states)
        )


@given(scaled(binary))
def test_the_bound_holds(problem):
    witness = Witness(problem)
    ising = ising_form(witness.problem)
    finish(semidefinite.bound(ising, witness))
    assert witness.names == {semidefinite.NAME} or not ising.with_apex()[1].any()


@given(scaled(binary))
def test_the_bound_holds_however_poor_the_estimate_of_the_eigenvalue(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(semidefinite, "_lowest_eigenvalue", lambda *_: 0.0)
        patch.setattr(semidefinite.kernels, "mix", lambda *_: None)
        witness = Witness(problem)
        finish(semidefinite.bound(ising_form(witness.problem), witness))
    assert witness.bound >= values(problem)[0][0]


def test_it_reaches_the_known_value_for_a_pentagon():
    witness = Witness(cut_of([(i, (i + 1) % 5) for i in range(5)], 5))
    finish(semidefinite.bound(ising_form(witness.problem), witness))
    assert witness.bound == pytest.approx(2.5 * (1 + math.cos(math.pi / 5)), rel=2e-3)


def test_it_is_left_out_where_its_factor_would_not_fit():
    ising = ising_form(problem_of(cut_of([(0, 1)], 2000).graph))
    assert semidefinite.cost(ising, 1e7) == math.inf > semidefinite.cost(ising, 1e8)


def test_the_threads_of_blas_are_taken_and_given_back():
    def threads():
        return [get_threads() for get_threads, _ in blas._controls()]

    before = threads()
    if not before:
        pytest.skip("numpy and scipy use another library than OpenBLAS")
    with blas.on_one_thread():
        assert set(threads()) == {1}
    assert threads() == before
