"""Exact answers where each component has at most one cycle, with no need for convergence.

Trees are absorbed into the variables that they hang from, at one message for each edge. What is
left of a component is a single cycle, which is solved by conditioning on one of its variables.
"""

import numpy as np

from .._compute.arrays import FORBIDDEN, Floats, Ints
from .._compute.edges import workspace
from .._model.graph import FactorGraph, problem_of
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.ragged import Ragged
from . import unicyclic_kernels as kernels

NAME = "dynamic programming"


def scratch_for(problem: Problem) -> kernels.Scratch:
    """Allocate what the kernels need for one variable at a time."""
    most = problem.skeleton.most_states
    return kernels.Scratch(np.empty(most), np.empty(most), np.empty(most), workspace(most))


def absorb_trees(problem: Problem, scratch: kernels.Scratch) -> Floats:
    """Return each state's score plus the best that the trees below it can add."""
    beliefs = problem.unary.copy()
    kernels.absorb_trees(problem.model, problem.skeleton.peeling, beliefs, scratch)
    return beliefs


def best_assignment(problem: Problem) -> Ints:
    """Return an optimal assignment of an untangled problem; any assignment if none is feasible."""
    model, peeling, scratch = problem.model, problem.skeleton.peeling, scratch_for(problem)
    beliefs, assignment = absorb_trees(problem, scratch), np.zeros(len(peeling.up), np.int64)
    if len(peeling.cycles):
        path, trails = np.empty_like(assignment), np.empty_like(beliefs)
        kernels.assign_cycles(model, peeling, beliefs, assignment, path, trails, scratch)
    kernels.assign_trees(model, peeling, beliefs, assignment, scratch.work)
    return assignment


def settle(problem: Problem, best: Incumbent) -> None:
    """Give an incumbent the optimum of its problem, of which `problem` is an untangled form."""
    best.offer(best_assignment(problem), NAME)
    best.prove(NAME)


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
    plain = problem_of(graph).untangled
    if plain is None:
        raise ValueError(
            "graph has a component with several cycles, so max-marginals are not exact"
        )
    return Ragged(plain.objective.in_sense(marginals_of(plain)), plain.offsets)


def marginals_of(plain: Problem) -> Floats:
    """Return the flat max-marginals of an untangled problem, each variable's best being zero."""
    model, peeling, scratch = plain.model, plain.skeleton.peeling, scratch_for(plain)
    beliefs = absorb_trees(plain, scratch)
    marginals = np.full_like(beliefs, FORBIDDEN)
    if len(peeling.cycles):
        trails = np.empty_like(beliefs)
        kernels.cycle_marginals(model, peeling, beliefs, marginals, trails, scratch)
    kernels.tree_marginals(model, peeling, beliefs, marginals, scratch)
    tops = np.maximum.reduceat(marginals, model.offsets[:-1])
    marginals -= np.repeat(np.where(tops > FORBIDDEN, tops, 0), plain.sizes)
    return marginals
