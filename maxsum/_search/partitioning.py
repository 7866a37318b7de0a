"""The k best by repeated solving (Lawler, 1972).

Once a set of assignments has given its best, the others fall into *cells*: those that first differ
from it at the first variable, at the second, and so on. Each cell is a problem for the prover.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Flags, Floats, Ints
from .._model.effort import SLICE
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.ranking import Ranking
from .search import START_COST, Search
from .settings import Settings

NAME = "repeated solving"
_SHARE = 0.125  # of the tolerance, so that a cell whose best ties with the last rank is negligible


class _Cell(NamedTuple):
    allowance: float  # of effort; the easy cells come first, to raise the cutoff for the rest
    lowered: float  # minus its bound
    age: int
    allowed: Flags  # the states of the set that it is part of
    best: Ints  # of that set
    variable: int


class Partition:
    """The cells that may still hold one of the k best. `live` gives the states worth trying."""

    def __init__(self, ranking: Ranking, live: Callable[[], Floats], settings: Settings) -> None:
        self._ranking, self._live, self._settings = ranking, live, settings
        self._problem, self._ages = ranking.problem, itertools.count()
        self._cells: list[_Cell] = []
        self._discarded = FORBIDDEN  # the most that the cells which were given up can hold

    def steps(self) -> Iterator[float]:
        """Work until every rank is proved."""
        ranking, cells = self._ranking, self._cells
        first = ranking.entries[0].assignment if ranking.entries else ranking.assignment
        ranking.offer(first, NAME)
        self._split(self._live() > FORBIDDEN, first, ranking.bound)
        while cells:
            for _ in range(len(cells) // 50 + 1):
                if -(cell := heapq.heappop(cells)).lowered >= ranking.cutoff:
                    yield from self._work_on(cell)
                self._discarded = max(self._discarded, ranking.negligible)
            ranking.tighten(max([self._discarded, *(-cell.lowered for cell in cells)]), NAME)
            yield 0.0
        ranking.tighten(self._discarded, NAME)

    def _split(self, allowed: Flags, best: Ints, bound: float) -> None:
        firsts, others = self._problem.offsets[:-1], allowed.copy()
        others[firsts + best] = False
        for variable in np.flatnonzero(np.logical_or.reduceat(others, firsts)).tolist():
            cell = _Cell(SLICE, -bound, -next(self._ages), allowed, best, variable)
            heapq.heappush(self._cells, cell)

    def _work_on(self, cell: _Cell) -> Iterator[float]:
        problem, ranking, variable = self._problem, self._ranking, cell.variable
        allowed, taken = cell.allowed & (self._live() > FORBIDDEN), problem.offsets[:-1] + cell.best
        kept = allowed[taken[:variable]]
        allowed[: problem.offsets[variable]] = allowed[taken[variable]] = False
        allowed[taken[:variable]] = kept
        if not np.logical_or.reduceat(allowed, problem.offsets[:-1]).all():
            yield from (5e-5, 0.0)
            return
        unary = np.where(allowed, problem.unary, FORBIDDEN)
        best, spent = Incumbent(Problem(problem.skeleton, unary, problem.factors), _SHARE), 0.0
        search = Search(best, self._settings)
        for cost in search.steps():
            yield from (cost, 0.0)
            if (spent := spent + cost) > cell.allowance or best.bound < ranking.cutoff:
                break
        search.collect()
        if best.value > FORBIDDEN:
            ranking.offer(best.assignment, best.found_by)
        if not best.proved_by and best.bound >= ranking.cutoff:
            lowered = max(cell.lowered, -best.bound)
            heapq.heappush(
                self._cells, cell._replace(allowance=4 * cell.allowance, lowered=lowered)
            )
        elif best.bound >= ranking.cutoff and best.bound > FORBIDDEN:
            self._split(allowed, best.assignment, best.bound)
        yield from (START_COST, 0.0)
