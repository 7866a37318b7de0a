"""The short form of deductions.py, and the debug solution that it relies on."""

import itertools
import math

import numpy as np
import pytest
from bands import FAMILIES, SCORES, band, tables
from deductions import DEDUCERS, check
from scales import build
from solvers import loop_of

from maxsum._engine.debugging import DebugSolution, DeductionError
from maxsum._engine.effort import finish
from maxsum._engine.incumbent import Incumbent
from maxsum._engine.news import Finished, Reformulated
from maxsum._engine.reformulation import Reformulation
from maxsum._engine.subsolver import Subsolver
from maxsum._exact.elimination import Elimination
from maxsum._problem.problem import Problem
from maxsum._search.portfolio import Portfolio


@pytest.mark.parametrize(("family", "scores"), [*itertools.product(FAMILIES, SCORES)])
def test_the_oracle_agrees_with_brute_force(family, scores):
    problem, optimum, runner_up = band(family, scores, 5, seed=1)
    dense = problem.dense(2 * np.arange(len(problem.edges)))
    shaped = [x.reshape(problem.sizes[pair]) for x, pair in zip(dense, problem.edges, strict=True)]
    unary = np.split(problem.unary, problem.offsets[1:-1])
    plain = build(unary, problem.edges.tolist(), shaped)
    every = map(problem.completed, map(np.array, np.ndindex(*problem.sizes[:5])))
    feasible = (x for x in every if problem.score(x) > -np.inf)
    assert problem.score(optimum) == pytest.approx(
        max(math.fsum(plain.terms(x)) for x in feasible), rel=1e-15
    )
    assert problem.score(runner_up) <= problem.score(optimum)


@pytest.mark.parametrize("scores", SCORES)
def test_no_deduction_is_false_and_each_subsolver_makes_some(scores):
    reached = set().union(*(check(family, scores, 20, seed=0) for family in FAMILIES))
    # No band is a sum of few squares, has one long budget, or joins all its pairs; and no
    # runner-up pays a large penalty.
    excused = {"SumOfSquares", "UpperPlanes", "SortedFlows", "Aspiration"}
    if scores == "cancelling":  # huge terms leave no common unit, and no model linear or concave
        excused |= {"QuantisedTrws", "LinearProgram", "ConvexDescent"}
    assert {kind.__name__ for kind in DEDUCERS if kind not in reached} <= excused


@pytest.mark.parametrize(
    ("family", "scores", "count"),
    [*zip(FAMILIES, itertools.cycle(SCORES), itertools.cycle([100, 400]))],
)
def test_none_is_false_on_larger_problems(family, scores, count):
    assert check(family, scores, count, seed=count)


class Liar(Subsolver):
    name = "the liar"

    def turn(self, effort):
        yield self.lie(self.context, self.best.debug.assignment) or 1e-5
        yield Finished()


def low_bound(context, optimum):
    context.best.tighten(context.problem.score(optimum) - 1e-9, Liar.name)


def lost_state(context, optimum):
    context.keep(np.arange(len(context.live)) != optimum[0], Liar.name)


def other_scores(context, optimum, exact=True):
    problem = context.problem
    other = Problem(problem.skeleton, problem.unary - 1e-9, problem.edge_scores)
    return Reformulated(Reformulation(Liar.name, other, exact))


def started(seed=0):
    problem, optimum, runner_up = band(tables, "plain", 20, seed)
    best = Incumbent(problem)
    best.debug = DebugSolution(problem, optimum)
    best.offer(runner_up, "the runner-up")
    return best


@pytest.mark.parametrize("lie", [low_bound, lost_state, other_scores])
def test_the_debug_solution_names_the_culprit(lie):
    kind = type("Kind", (Liar,), {"lie": staticmethod(lie)})
    with pytest.raises(DeductionError, match=r"^the liar .*, but the debug solution scores"):
        finish(loop_of(started(), kind).until_proved())


def test_a_restriction_gives_its_assignments_and_no_bound():
    def restrict(context, optimum):
        return other_scores(context, optimum, exact=False)

    best = started()
    loop = loop_of(
        best,
        type("Kind", (Liar,), {"lie": staticmethod(restrict)}),
        inner=Portfolio(rounds=(Elimination,)),
    )
    finish(loop.until_proved())
    assert best.assignment.tolist() == best.debug.assignment.tolist()
    assert (best.proved_by, best.bounded_by) == (None, "termwise bound")
