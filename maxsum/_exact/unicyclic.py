"""Exact answers where each component has at most one cycle, with no need for convergence.

Trees are absorbed into the variables that they hang from, at one message for each edge. What is
left of a component is a single cycle, which is solved by conditioning on one of its variables.
"""

from collections.abc import Generator

import numpy as np

from .._arrays import FORBIDDEN, ROOT, Floats, below_best
from .._compiler.simd import LANES
from .._engine import examples
from .._engine.context import Context
from .._engine.effort import pass_cost
from .._engine.incumbent import Incumbent
from .._engine.news import Finished, Turn
from .._engine.subsolver import Subsolver
from .._messages.edges import workspace
from .._messages.rounding import hidden_by_rounding, upper_sum
from .._problem import skeleton as skeletons
from .._problem.problem import Problem
from . import long_kernels
from . import unicyclic_kernels as kernels

NAME = "dynamic programming"
_NARROW = 24  # states; with more, tracking each choice costs more than finding it again
_SHALLOW = 100  # additions; up to here, the worst case is good enough
_STEP = 0.01  # estimated seconds between looks at the clock


def scratch_for(problem: Problem, exact_below: float = np.inf) -> kernels.Scratch:
    """Allocate what the kernels need for one variable at a time."""
    most = problem.skeleton.most_states
    rows = np.empty(most), np.empty(most), np.empty(most)
    return kernels.Scratch(*rows, workspace(most), exact_below)


def bound_trees(problem: Problem) -> tuple[Floats, Floats]:
    """Bound each state's score with the trees below it, less some constants; return those too."""
    beliefs = problem.unary.copy()
    taken = np.zeros(problem.num_variables)
    scratch = scratch_for(problem, problem.exact_below)
    kernels.bound_trees(problem.model, problem.skeleton.peeling, beliefs, taken, scratch)
    return beliefs, taken


def settle(problem: Problem, best: Incumbent) -> None:
    """Give an incumbent the optimum and a bound. `problem` is its own, or that merged.

    The bound is a proof, unless huge scores cancel and their rounding hides the small ones.
    """
    is_long = problem.num_variables >= skeletons.LONG
    if is_long and _is_plain_chain(problem):
        _settle_chain(problem, best)
    elif is_long and not len(problem.skeleton.peeling.cycles):
        _settle_forest(problem, best)
    else:
        _settle_allowing_for_rounding(problem, best)
    if not best.proved_by:
        _settle_rounding_up(problem, best)


def _is_plain_chain(problem: Problem) -> bool:
    """Tell whether it is one long chain of small tables, all of one shape."""
    if not problem.skeleton.direction:
        return False
    states = problem.skeleton.most_states
    is_uniform = len(problem.unary) == problem.num_variables * states
    return is_uniform and states <= _NARROW and not problem.edge_scores.kinds.any()


def _settle_chain(problem: Problem, best: Incumbent) -> None:
    assignment = np.empty(problem.num_variables, np.int64)
    choices = np.empty(len(problem.unary) + LANES, np.float32)
    rows = np.empty(2 * (problem.skeleton.most_states + LANES))
    step = problem.skeleton.direction
    bound = long_kernels.viterbi(problem.model, step, choices, rows, assignment)
    best.offer(assignment, NAME)
    best.tighten(bound, NAME)


def _settle_forest(problem: Problem, best: Incumbent) -> None:
    arrays = problem.model, problem.skeleton.peeling, problem.unary.copy()
    scratch = scratch_for(problem)
    assignment = np.empty(problem.num_variables, np.int64)
    bound = long_kernels.absorb_forest(*arrays, scratch.message, scratch.work)
    kernels.assign_trees(*arrays, assignment, scratch.work)
    best.offer(assignment, NAME)
    best.tighten(bound, NAME)


def _settle_allowing_for_rounding(problem: Problem, best: Incumbent) -> None:
    """Solve in plain arithmetic, and bound the most that this can have lost."""
    skeleton = problem.skeleton
    beliefs = problem.unary.copy()
    assignment = np.zeros(problem.num_variables, np.int64)
    peeling = skeleton.peeling
    arrays = problem.model, peeling, beliefs, assignment
    if len(peeling.cycles):
        trails = np.empty_like(assignment), np.empty_like(beliefs)
        value, magnitude, rewards = kernels.optimise(*arrays, *trails, scratch_for(problem))
    else:
        value, magnitude, rewards = kernels.optimise_forest(*arrays, scratch_for(problem))
    if problem is best.problem and not (problem.has_rows or problem.original):
        best.take(best.solution_of(assignment, value, magnitude, NAME))
    else:
        best.offer(assignment, NAME)
        value = problem.score(assignment)
    value = best.value if problem is best.problem else value
    if (depth := 2 * len(assignment)) > _SHALLOW:
        depth = kernels.deepest_sum(skeleton.ends, peeling, np.zeros_like(assignment))
    best.tighten(value + hidden_by_rounding(value, rewards, depth + 4), NAME)


def _settle_rounding_up(problem: Problem, best: Incumbent) -> None:
    """Solve again, following the rounding of each sum rather than allowing for the worst."""
    peeling = problem.skeleton.peeling
    beliefs, taken = bound_trees(problem)
    kernels.centre_cycles(problem.model, peeling, best.assignment, beliefs, taken)
    model = problem.model
    scratch = scratch_for(problem, problem.exact_below)
    assignment, path = np.zeros((2, problem.num_variables), np.int64)
    trails = np.empty_like(beliefs)
    cycles = kernels.assign_cycles(model, peeling, beliefs, assignment, path, trails, scratch)
    kernels.assign_trees(model, peeling, beliefs, assignment, scratch.work)
    roots = beliefs[(problem.offsets[:-1] + assignment)[peeling.up == ROOT]]
    best.offer(assignment, NAME)
    best.tighten(upper_sum(np.concatenate([taken, roots, [cycles]])), NAME)


class DynamicProgramming(Subsolver):
    """Solves a pseudoforest in one step."""

    name = NAME
    example = examples.ring

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Tell whether each component has at most one cycle."""
        return context.best.problem.pseudoforest is not None

    def turn(self, effort: float) -> Turn:
        """Give the optimum."""
        problem = self.best.problem.pseudoforest
        assert problem
        settle(problem, self.best)
        yield Finished()
        yield 1e-4 + pass_cost(problem)


def marginals_of(plain: Problem) -> Generator[float, None, Floats]:
    """Return the flat max-marginals of a pseudoforest, each variable's best being zero."""
    model = plain.model
    peeling = plain.skeleton.peeling
    scratch = scratch_for(plain)
    beliefs = plain.unary.copy()
    kernels.absorb_trees(model, peeling, beliefs, scratch)
    marginals = np.full_like(beliefs, FORBIDDEN)
    if len(peeling.cycles):
        trails = np.empty_like(beliefs)
        states = int(plain.sizes[peeling.cycles].max())
        lap = 1e-9 * len(peeling.cycles) * states**2  # at most; a small problem needs no better
        if lap * states > _STEP:
            lap = pass_cost(plain) * len(peeling.cycles) / plain.num_variables
        count = 1 + int(_STEP / lap)
        for first in range(0, states, count):
            kernels.cycle_marginals(
                model, peeling, beliefs, marginals, trails, scratch, first, count
            )
            yield lap * min(count, states - first)
    kernels.tree_marginals(model, peeling, beliefs, marginals, scratch)
    return below_best(marginals, model.offsets)
