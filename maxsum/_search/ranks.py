"""The search for the k best assignments, once the best has been looked for.

States that cannot reach the k-th value are dropped. What is left is eliminated and enumerated if
that is affordable; until then, branch and bound takes turns with repeated solving.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from .._arrays import EPSILON, FORBIDDEN, Floats
from .._bounds.ising import ising_form
from .._bounds.trws import Relaxation
from .._exact import enumeration, unicyclic
from .._exact.ordering import plan_elimination
from .._messages.decoding import add_neighbours
from .._messages.edges import termwise
from .._messages.rounding import hidden_by_rounding
from .._model.effort import first_effort, pass_cost, spend
from .._model.incumbent import Solution
from .._model.problem import Problem
from .._model.ranking import Ranking
from .._presolve import reduction
from .bounding import Bounding
from .partitioning import Partition
from .settings import Settings

_NEIGHBOUR = "changing one variable"


def _try_neighbours(ranking: Ranking, entry: Solution) -> Iterator[float]:
    """Offer the best assignments that differ from an entry's at one variable."""
    problem, assignment = ranking.problem, entry.assignment
    scores, taken = problem.unary.copy(), problem.offsets[:-1] + assignment
    add_neighbours(problem.model, problem.incidence, assignment, scores)
    values = entry.value + (scores - np.repeat(scores[taken], problem.sizes))
    values[taken] = FORBIDDEN
    places = np.flatnonzero(values > ranking.value)
    for place in places[np.argsort(-values[places], kind="stable")[: ranking.k]]:
        if values[place] > ranking.value and not ranking.proved_by:
            other, variable = (
                assignment.copy(),
                np.searchsorted(problem.offsets, place, "right") - 1,
            )
            other[variable] = place - problem.offsets[variable]
            ranking.offer(other, _NEIGHBOUR)
            yield 3e-5 + 1e-8 * len(problem.edges)
    yield from (1e-4 + pass_cost(problem) / 4, 0.0)


def _spread(ranking: Ranking, tried: dict[int, Solution]) -> Iterator[float]:
    """Try the neighbours of each entry that has not been tried, best first."""
    while entry := next((each for each in ranking.entries if id(each) not in tried), None):
        tried[id(entry)] = entry
        yield from _try_neighbours(ranking, entry)


def _within_reach(problem: Problem, ranking: Ranking) -> Floats:
    """Drop the states of a pseudoforest whose max-marginals fall short of the k-th value."""
    losses, value = -unicyclic.marginals_of(problem), ranking.entries[0].value
    rewards, depth = termwise(problem.model)[1], 8 * problem.num_variables + 8

    def error(loss: float) -> float:
        return hidden_by_rounding(value - loss, rewards, depth)

    most, ordered = ranking.bound - ranking.value, np.unique(losses[losses < np.inf])
    # States that lose different amounts do so in different assignments.
    errors = error(0) + depth * EPSILON * ordered
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > 2 * errors]
    most = min([most, *distinct[ranking.k - 1 : ranking.k]])
    return np.where(losses <= most + 2 * error(most), problem.unary, FORBIDDEN)


def _enumeration(
    problem: Problem, live: Floats, ranking: Ranking, memory: float
) -> Generator[float, None, tuple[float, Iterator[float]]]:
    """Return the cost of enumerating the assignments of live states, and the steps that do it."""
    if reduction.affordable(problem, live, leaves=True):
        smaller = yield from reduction.restricted(problem, live)
        order, cost = yield from plan_elimination(
            smaller.problem, memory / enumeration.MEMORY_FACTOR
        )
        if order:
            return cost, enumeration.rank_all(smaller.problem, order, ranking, smaller.lift)
    return math.inf, iter(())


def rank(ranking: Ranking, settings: Settings) -> Iterator[float]:
    """Work until every rank is proved."""
    for cost in _work(ranking, settings):
        if ranking.proved_by:
            return
        yield cost


def _work(ranking: Ranking, settings: Settings) -> Iterator[float]:
    problem = ranking.problem.compact
    for entry in ranking.entries[:1]:
        yield from _try_neighbours(ranking, entry)
    yield 0.0
    live = problem.unary
    if problem.skeleton.is_pseudoforest:
        live = _within_reach(problem, ranking)
        yield from (yield from _enumeration(problem, live, ranking, settings.memory))[1]
        yield 0.0
    relaxation, ising = Relaxation(problem, ranking), ising_form(problem)
    relaxation.live[:] = live
    # The search for independent sets skips those that can be enlarged.
    ising = None if ising and ising.constrained else ising
    with closing(Bounding(relaxation, ising, settings)) as bounding:
        yield from _take_turns(ranking, bounding, settings)


def _take_turns(ranking: Ranking, bounding: Bounding, settings: Settings) -> Iterator[float]:
    problem = ranking.problem.compact
    solving = Partition(ranking, lambda: bounding.relaxation.live, settings).steps()
    effort, tried = first_effort(problem), math.inf
    cost, enumerating = math.inf, iter(list[float]())
    spread_from: dict[int, Solution] = {}
    while True:
        yield from spend(_spread(ranking, spread_from), effort / 4)
        yield from bounding.relaxation.relax(effort)
        live = bounding.relaxation.live
        if (states := np.count_nonzero(live > FORBIDDEN)) < 0.9 * tried:
            cost, enumerating = yield from _enumeration(problem, live, ranking, settings.memory)
            tried = float(states)
        if cost <= 16 * effort:
            yield from enumerating
        yield from bounding.round(effort)
        yield from spend(solving, effort)
        effort *= 2
