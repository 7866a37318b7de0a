"""Assignments in falling order, from the tables of variable elimination (Nilsson, 1998).

Going back through the order, each variable's tables tell what each of its states loses, given the
states already chosen. A *detour* from an assignment takes another state at one variable, and the
best ones after it. Each assignment is one detour from just one better assignment.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._compute.arrays import FORBIDDEN, Floats, Ints, offsets_of
from .._compute.edges import evaluate
from .._model.problem import Problem
from .._model.ranking import Ranking
from . import elimination

MEMORY_FACTOR = 9  # every table is kept, at 8 bytes for each byte of plain elimination


class _Path(NamedTuple):
    """An assignment, by rank in the order."""

    states: list[int]
    scores: Floats  # of every state, given the states of the higher ranks


def _follow(buckets: list[elimination.Bucket], offsets: Ints, path: _Path, start: int) -> None:
    """Choose again below the rank `start`, wherever a state that matters has changed."""
    changed, states = {start}, path.states
    for rank in reversed(range(start)):
        if start == len(buckets) or any(not changed.isdisjoint(scope) for scope in buckets[rank]):
            scores = path.scores[offsets[rank] : offsets[rank + 1]]
            scores[:] = sum(
                table[tuple(states[axis] for axis in scope[:-1])]
                for scope, table in buckets[rank].items()
            )
            if states[rank] != (state := int(scores.argmax())):
                states[rank] = state
                changed.add(rank)


def rank_all(
    problem: Problem, order: list[int], ranking: Ranking, lift: Callable[[Ints], Ints]
) -> Iterator[float]:
    """Complete a ranking. `lift` turns an assignment into one of the ranking's own problem."""
    buckets: list[elimination.Bucket] = []
    yield from elimination.eliminate(problem, order, buckets)
    sizes, ranks, ages = problem.sizes[order], np.argsort(order), itertools.count()
    offsets, owners = offsets_of(sizes), np.repeat(np.arange(len(order)), sizes)
    path, start = _Path([0] * len(order), np.empty(offsets[-1])), len(order)
    heap: list[tuple[float, int, _Path, int, Iterator[tuple[float, int]]]] = []

    def push(parent: _Path, detours: Iterator[tuple[float, int]]) -> None:
        for bound, place in itertools.islice(detours, 1):
            heapq.heappush(heap, (-bound, -next(ages), parent, place, detours))

    while not ranking.proved_by:
        _follow(buckets, offsets, path, start)
        states = np.array(path.states)
        ranking.offer(assignment := lift(states[ranks]), elimination.NAME)
        value, magnitude = evaluate(ranking.problem.model, assignment)
        if value > FORBIDDEN:
            taken = offsets[:start] + states[:start]
            bounds = path.scores[: offsets[start]] - np.repeat(path.scores[taken], sizes[:start])
            bounds += value + ranking.margin(magnitude)
            bounds[taken] = FORBIDDEN
            places = np.flatnonzero((bounds >= ranking.cutoff) & (bounds > FORBIDDEN))
            places = places[np.argsort(-bounds[places])]
            push(path, zip(bounds[places], places, strict=True))
        ranking.tighten(float(-heap[0][0]) if heap else FORBIDDEN, elimination.NAME)
        if heap:
            _, _, parent, place, detours = heapq.heappop(heap)
            push(parent, detours)
            path, start = _Path(parent.states.copy(), parent.scores.copy()), int(owners[place])
            path.states[start] = int(place - offsets[start])
        yield 1e-4 + 1e-6 * start
