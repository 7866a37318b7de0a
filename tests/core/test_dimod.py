"""The sampler, against dimod's own tests and exact solvers."""

import subprocess
import sys
import unittest

import dimod
import dimod.testing
import numpy as np
import pytest
from hypothesis import given, settings
from solvers import seeds

from maxsum.dimod import Sampler

LABELS = ["a", 7, (1, "x"), 0, frozenset([2]), -3, 2.5]


@dimod.testing.load_sampler_bqm_tests(Sampler)
class TestAsDimodDoes(unittest.TestCase):
    def test_interface(self):
        dimod.testing.assert_sampler_api(Sampler())


def assert_lowest(found, energies, count):
    expected = np.sort(energies)[:count]
    assert found.record.energy == pytest.approx(expected)
    assert len(found.aggregate()) == len(found)
    assert (found.info["status"], found.info["complete"]) == ("optimal", True)
    assert found.info["bound"] == pytest.approx(expected[0])


@settings(max_examples=40)
@given(seeds)
def test_binary_models_agree_with_the_exact_solver(seed):
    rng = np.random.default_rng(seed)
    count, vartype = rng.integers(1, 8), ["SPIN", "BINARY"][seed % 2]
    bqm = dimod.BQM(np.triu(rng.integers(-2, 3, (count, count)), 1) / 2, vartype)
    bqm.add_linear_from_array(rng.integers(-1, 2, count))
    bqm = bqm.relabel_variables(dict(enumerate(LABELS[:count])), inplace=False)
    bqm.offset = rng.normal()
    exact = dimod.ExactSolver().sample(bqm)
    for reads in (1, 5):
        found = Sampler().sample(bqm, num_reads=reads)
        dimod.testing.assert_sampleset_energies(found, bqm)
        assert_lowest(found, exact.record.energy, reads)
    assert_lowest(Sampler().sample(bqm, within=0), exact.record.energy, len(exact.lowest()))


def test_qubos_and_ising_models_go_through_the_same_door():
    assert Sampler().sample_qubo({(4, 4): -1, (9, 9): -2, (4, 9): 4}).first.sample == {4: 0, 9: 1}
    assert Sampler().sample_ising([1, 0], {(0, 1): 1}, time_limit=5).first.sample == {0: -1, 1: 1}


@settings(max_examples=30)
@given(seeds)
def test_discrete_models_agree_with_the_exact_solver(seed):
    rng, dqm = np.random.default_rng(seed), dimod.DQM()
    for label in LABELS[: rng.integers(1, 6)]:
        dqm.add_variable(size := int(rng.integers(1, 5)), label)
        dqm.set_linear(label, rng.normal(size=size))
        for other in list(dqm.variables)[:-1]:
            for case in range(dqm.num_cases(other) * rng.integers(2)):
                dqm.set_quadratic_case(other, case, label, rng.integers(size), rng.normal())
    dqm.offset = 3
    exact = dimod.ExactDQMSolver().sample_dqm(dqm)
    assert_lowest(Sampler().sample_dqm(dqm, num_reads=4), exact.record.energy, 4)


def test_cases_with_labels_come_back_by_index():
    dqm = dimod.CaseLabelDQM()
    dqm.add_variable(["red", "green"], "wall", shared_labels=True)
    dqm.set_linear_case("wall", "green", -1)
    assert dqm.map_sample(Sampler().sample_dqm(dqm).first.sample) == {"wall": "green"}


@given(seeds)
def test_constrained_models_agree_with_the_exact_solver(seed):
    rng, cqm = np.random.default_rng(seed), dimod.CQM()
    wide = dimod.Integer("k", lower_bound=-2, upper_bound=2)
    variables = [dimod.Binary(3), dimod.Spin("s"), wide, dimod.Binary((0, 1)), dimod.Spin(0)]

    def linear(unit):
        return dimod.quicksum(unit * int(rng.integers(-3, 4)) * x for x in variables) + unit

    cqm.set_objective(linear(1) * linear(0.5) + linear(rng.random()))
    for _ in range(rng.integers(4)):
        unit = [1, 0.1][rng.integers(2)]
        cqm.add_constraint(linear(unit), rng.choice(["<=", ">=", "=="]), unit * rng.integers(-2, 5))
    cqm.add_discrete(["p", "q", "r"])
    exact, found = dimod.ExactCQMSolver().sample_cqm(cqm), Sampler().sample_cqm(cqm, num_reads=3)
    feasible = exact.record.is_feasible
    assert found.info["constraint_labels"] == exact.info["constraint_labels"]
    if feasible.any():
        assert found.record.is_feasible.all()
        assert_lowest(found, exact.record.energy[feasible], 3)
    else:
        assert (found.info["status"], found.record.is_feasible.tolist()) == ("infeasible", [False])


def test_a_constraint_without_variables_counts():
    cqm = dimod.CQM()
    cqm.set_objective(dimod.Binary("x"))
    cqm.add_constraint_from_iterable([], ">=", 1)
    assert Sampler().sample_cqm(cqm).info["status"] == "infeasible"


@pytest.mark.parametrize(
    ("constraint", "weight", "cause"),
    [
        (dimod.Real("r") <= 1, None, "'r' is REAL"),
        (dimod.Integer("i") <= 1, None, "INTEGER variable 'i' has 9,007,"),
        (dimod.Binary("x") * dimod.Binary("y") <= 0, None, "'rule' is quadratic"),
        (dimod.Binary("x") <= 0, 2, "'rule' is soft, and its penalty must be 'linear'"),
    ],
)
def test_the_rest_is_refused_by_name(constraint, weight, cause):
    cqm = dimod.CQM()
    cqm.add_constraint(constraint, label="rule", weight=weight, penalty="quadratic")
    with pytest.raises(ValueError, match=cause):
        Sampler().sample_cqm(cqm)
    with pytest.raises(TypeError, match="not a ConstrainedQuadraticModel"):
        Sampler().sample(cqm)


def test_keywords_of_other_samplers_give_a_warning():
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning, match="num_sweeps"):
        assert Sampler().sample_ising([1], {}, num_sweeps=10, seed=None).first.energy == -1


def test_the_library_does_not_import_dimod():
    code = (
        "import maxsum, sys; maxsum.solve; assert 'dimod' not in sys.modules; maxsum.dimod.Sampler"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_initial_states_are_improved_on():
    bqm = dimod.generators.ran_r(1, 150, seed=0)
    good = Sampler().sample(bqm, time_limit=0.2)
    for given_ in (good, good.change_vartype("BINARY", inplace=False), good.first.sample):
        again = Sampler().sample(bqm, initial_states=given_, time_limit=0)
        assert again.first.energy <= good.first.energy
    with pytest.raises(ValueError, match="initial_states: 3 cannot have the value 2"):
        Sampler().sample(bqm, initial_states={3: 2})


def test_a_soft_constraint_costs_what_dimod_says():
    x, y = dimod.Integer("x", upper_bound=5), dimod.Binary("y")
    cqm = dimod.CQM()
    cqm.set_objective(-2 * x - 5 * y)
    cqm.add_constraint(x + 0.5 * y <= 2.2, weight=3, penalty="linear")
    ours = Sampler().sample_cqm(cqm, num_reads=12)
    theirs = dimod.ExactCQMSolver().sample_cqm(cqm)
    assert ours.record.energy == pytest.approx(np.sort(theirs.record.energy))
    assert ours.info["bound"] == pytest.approx(theirs.first.energy)
