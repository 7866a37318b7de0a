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

from .._arrays import FORBIDDEN, Floats, Ints, offsets_of
from .._messages.rounding import raised
from .._model.problem import Problem
from .._model.ranking import Ranking
from . import elimination

NAME = elimination.NAME
MEMORY_FACTOR = 9  # every table is kept, at 8 bytes for each byte of plain elimination


class _Path(NamedTuple):
    """An assignment, by rank in the order."""

    states: list[int]
    losses: Floats  # at least, for each state, given the higher ranks; NaN where it is no detour


def _follow(buckets: list[elimination.Bucket], offsets: Ints, path: _Path, start: int) -> None:
    """Choose again below the rank `start`, wherever a state that matters has changed."""
    changed, states = {start}, path.states
    for rank in reversed(range(start)):
        tables = buckets[rank].tables
        if start == len(buckets) or any(not changed.isdisjoint(scope) for scope in tables):
            scores = sum(
                table[tuple(states[axis] for axis in scope[:-1])] for scope, table in tables.items()
            )
            state, losses = int(np.argmax(scores)), path.losses[offsets[rank] : offsets[rank + 1]]
            top, error = np.max(scores), buckets[rank].error
            with np.errstate(invalid="ignore"):  # a forbidden state's loss is NaN
                losses[:] = np.maximum(top - scores - error(top) - error(scores), 0)
            losses[state] = np.nan
            if states[rank] != state:
                states[rank] = state
                changed.add(rank)


def rank_all(
    problem: Problem, order: list[int], ranking: Ranking, lift: Callable[[Ints], Ints]
) -> Iterator[float]:
    """Complete a ranking. `lift` turns an assignment into one of the ranking's own problem."""
    buckets: list[elimination.Bucket] = []
    _, bound = yield from elimination.eliminate(problem, order, buckets)
    sizes, ranks, ages = problem.sizes[order], np.argsort(order), itertools.count()
    offsets, owners = offsets_of(sizes), np.repeat(np.arange(len(order)), sizes)
    path, start, discarded = _Path([0] * len(order), np.empty(offsets[-1])), len(order), FORBIDDEN
    heap: list[tuple[float, int, _Path, int, Iterator[tuple[float, int]]]] = []

    def push(parent: _Path, detours: Iterator[tuple[float, int]]) -> None:
        for bound, place in itertools.islice(detours, 1):
            heapq.heappush(heap, (-bound, -next(ages), parent, place, detours))

    while not ranking.proved_by:
        _follow(buckets, offsets, path, start)
        ranking.offer(lift(np.array(path.states)[ranks]), NAME)
        bounds = raised(np.array(bound), -path.losses[: offsets[start]])
        places = np.flatnonzero((bounds >= ranking.cutoff) & (bounds > FORBIDDEN))
        places, discarded = places[np.argsort(-bounds[places])], max(discarded, ranking.negligible)
        push(path, zip(bounds[places], places, strict=True))
        ranking.tighten(max(float(-heap[0][0]) if heap else FORBIDDEN, discarded), NAME)
        yield 1e-4 + 1e-6 * start
        if not heap:
            return
        lowered, _, parent, place, detours = heapq.heappop(heap)
        push(parent, detours)
        path, start = _Path(parent.states.copy(), parent.losses.copy()), int(owners[place])
        path.states[start], bound = int(place - offsets[start]), -lowered
