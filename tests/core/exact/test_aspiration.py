import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from oracle import problems
from solvers import seeds, started, task_of

import maxsum
from maxsum._bounds.trws import Relaxation
from maxsum._engine.effort import finish
from maxsum._engine.incumbent import Incumbent
from maxsum._exact.aspiration import Aspiration
from maxsum._exact.branch_and_bound import Tree
from maxsum._graph.graph import problem_of


@given(problems("loopy"), seeds, st.floats(-3, 3))
def test_a_floor_hides_nothing_above_it_and_proves_nothing_below(problem, seed, offset):
    best, optimum = started(problem, seed), problem.optimum()
    relaxation = Relaxation(best.problem, best)
    finish(relaxation.sweep())
    finish(Tree(relaxation, best, 2**30, optimum + offset).explore(100))
    rounding = 1e-9 * (1 + abs(optimum))
    if np.isfinite(optimum):
        assert max(best.bound, best.value) >= optimum - rounding
        assert offset > -rounding or best.value >= optimum - rounding


def planted(penalty):
    """A dense problem in which only a hidden assignment is sure to pay no penalty."""
    rng, edges = np.random.default_rng(0), np.array([*itertools.combinations(range(30), 2)])
    is_banned = rng.random((len(edges), 6, 6)) < 0.25
    hidden = rng.integers(6, size=30)
    is_banned[np.arange(len(edges)), *hidden[edges].T] = False
    tables = -penalty * is_banned - 0.001 * rng.random(is_banned.shape)
    return problem_of(maxsum.FactorGraph.from_arrays(np.zeros((30, 6)), edges, tables))


def test_it_finds_the_assignment_that_pays_no_penalty():
    best = Incumbent(planted(10))
    best.start_cheaply()
    assert best.value < -10
    task = task_of(best, Aspiration)
    finish(task.turn(0.01))
    assert best.value > -1
    assert best.proved_by


def test_it_leaves_tables_of_one_scale_alone():
    tables = np.random.default_rng(0).integers(10, size=(24, 3, 3))
    problem = problem_of(maxsum.FactorGraph.from_grid(np.zeros((4, 4, 3)), tables))
    assert not Aspiration.applies(task_of(Incumbent(problem), Aspiration).context)
