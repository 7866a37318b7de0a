"""Exact answers where each component has at most one cycle, with no need for convergence.

Trees are absorbed into the variables that they hang from, at one message for each edge. What is
left of a component is a single cycle, which is solved by conditioning on one of its variables.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import FORBIDDEN, ROOT, Floats, Ints
from .._messages.edges import termwise, workspace
from .._messages.rounding import hidden_by_rounding, upper_sum
from .._model import examples
from .._model.context import Context
from .._model.effort import pass_cost
from .._model.graph import FactorGraph, problem_of
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.ragged import Ragged
from .._model.subsolver import Stage, Subsolver
from . import unicyclic_kernels as kernels

NAME = "dynamic programming"
_SHALLOW = 100  # additions; up to here, the worst case is good enough


def scratch_for(problem: Problem, exact_below: float = np.inf) -> kernels.Scratch:
    """Allocate what the kernels need for one variable at a time."""
    most = problem.skeleton.most_states
    rows = np.empty(most), np.empty(most), np.empty(most)
    return kernels.Scratch(*rows, workspace(most), exact_below)


def _absorb_trees(problem: Problem, scratch: kernels.Scratch) -> Floats:
    """Return each state's score plus the best that the trees below it can add."""
    beliefs = problem.unary.copy()
    kernels.absorb_trees(problem.model, problem.skeleton.peeling, beliefs, scratch)
    return beliefs


def bound_trees(problem: Problem) -> tuple[Floats, Floats]:
    """Return the same from above, less some constants; and those, one for each variable."""
    beliefs, taken = problem.unary.copy(), np.zeros(problem.num_variables)
    scratch = scratch_for(problem, problem.exact_below)
    kernels.bound_trees(problem.model, problem.skeleton.peeling, beliefs, taken, scratch)
    return beliefs, taken


def _assign(problem: Problem, beliefs: Floats, scratch: kernels.Scratch) -> tuple[Ints, float]:
    """Return the best assignment, or any if none is feasible, and the score of its cycles."""
    model, peeling = problem.model, problem.skeleton.peeling
    assignment, score = np.zeros(len(peeling.up), np.int64), 0.0
    if len(peeling.cycles):
        path, trails = np.empty_like(assignment), np.empty_like(beliefs)
        score = kernels.assign_cycles(model, peeling, beliefs, assignment, path, trails, scratch)
    kernels.assign_trees(model, peeling, beliefs, assignment, scratch.work)
    return assignment, score


def settle(problem: Problem, best: Incumbent) -> None:
    """Give an incumbent the optimum and a bound. `problem` is its own, or that merged.

    The bound is a proof, unless huge scores cancel and their rounding hides the small ones.
    """
    scratch, skeleton = scratch_for(problem), problem.skeleton
    assignment = _assign(problem, _absorb_trees(problem, scratch), scratch)[0]
    best.offer(assignment, NAME)
    value = best.value if problem is best.problem else problem.score(assignment)
    depth, rewards = 2 * len(assignment), termwise(problem.model)[1]
    if depth > _SHALLOW:
        depth = kernels.deepest_sum(skeleton.ends, skeleton.peeling, np.zeros_like(assignment))
    best.tighten(value + hidden_by_rounding(value, rewards, depth + 4), NAME)
    if not best.proved_by:
        _settle_rounding_up(problem, best)


def _settle_rounding_up(problem: Problem, best: Incumbent) -> None:
    """Solve again, following the rounding of each sum rather than allowing for the worst."""
    peeling, (beliefs, taken) = problem.skeleton.peeling, bound_trees(problem)
    kernels.centre_cycles(problem.model, peeling, best.assignment, beliefs, taken)
    assignment, cycles = _assign(problem, beliefs, scratch_for(problem, problem.exact_below))
    roots = beliefs[(problem.offsets[:-1] + assignment)[peeling.up == ROOT]]
    best.offer(assignment, NAME)
    best.tighten(upper_sum(np.concatenate([taken, roots, [cycles]])), NAME)


class DynamicProgramming(Subsolver):
    """Solves a pseudoforest in one step."""

    name, stage, example = NAME, Stage.OPENING, examples.ring

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Tell whether each component has at most one cycle."""
        return context.best.problem.pseudoforest is not None

    def turn(self, effort: float) -> Iterator[float]:
        """Give the optimum."""
        problem = self.best.problem.pseudoforest
        assert problem
        settle(problem, self.best)
        self.done = True
        yield 1e-4 + pass_cost(problem)


def max_marginals(graph: FactorGraph) -> Ragged:
    """Compute exactly what it costs to hold each variable to each of its states.

    Parameters
    ----------
    graph : FactorGraph
        With at most one cycle in each component. A cycle takes K times the work of a path.

    Returns
    -------
    Ragged
        For each variable and state, the best value with that state minus the optimum: zero for
        the states of optimal assignments, and infinite for those in no feasible one. Components
        are judged separately, and the graph's limit is ignored.

    Raises
    ------
    ValueError
        If a component has several cycles. `BeliefPropagation` gives estimates there.
    """
    plain = problem_of(graph).pseudoforest
    if plain is None:
        raise ValueError(
            "graph has a component with several cycles, so max-marginals are not exact"
        )
    return Ragged(plain.objective.in_sense(marginals_of(plain)), plain.offsets)


def marginals_of(plain: Problem) -> Floats:
    """Return the flat max-marginals of a pseudoforest, each variable's best being zero."""
    model, peeling, scratch = plain.model, plain.skeleton.peeling, scratch_for(plain)
    beliefs = _absorb_trees(plain, scratch)
    marginals = np.full_like(beliefs, FORBIDDEN)
    if len(peeling.cycles):
        trails = np.empty_like(beliefs)
        kernels.cycle_marginals(model, peeling, beliefs, marginals, trails, scratch)
    kernels.tree_marginals(model, peeling, beliefs, marginals, scratch)
    tops = np.maximum.reduceat(marginals, model.offsets[:-1])
    marginals -= np.repeat(np.where(tops > FORBIDDEN, tops, 0), plain.sizes)
    return marginals
