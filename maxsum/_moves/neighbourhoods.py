"""Large-neighbourhood search (Shaw, 1998): free a connected piece, and solve it by the loop.

It assumes nothing about a problem, so it is what remains where no other mover suits.
"""

from collections.abc import Iterator
from contextlib import closing

import attrs
import numpy as np

from .._arrays import FORBIDDEN, Floats, Ints, Model, offsets_of, positions
from .._compiler.jit import kernel
from .._compiler.simd import row
from .._messages.edges import add_scores
from .._model.context import Context
from .._model.effort import SLICE, spend
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.rows import Rows, excess, owners, rows_of
from .._model.skeleton import Skeleton
from .._model.subsolver import Stage, Subsolver

_ALLOWANCE = 2 * SLICE  # for one piece; pieces grow for as long as they are solved within it
_FIRST_SIZE, _MOST_ENTRIES = 12, 1e6  # variables; entries in a piece's tables


@kernel
def _add_borders(
    model: Model, ends: Ints, places: Ints, states: Ints, offsets: Ints, out: Floats
) -> None:
    """Add to the scores of the variables at some ends what the states opposite give them."""
    for end in ends:
        own = row(out, offsets, places[model.ends[end]])
        add_scores(model, end, states[model.ends[end ^ 1]], own)


def _rows_within(rows: Rows, places: Ints, assignment: Ints) -> Rows:
    """Return the rows of the free variables, with the room that the others leave."""
    members = np.flatnonzero(places[rows.variables] >= 0)
    kept, which, counts = np.unique(owners(rows)[members], return_inverse=True, return_counts=True)
    variables, starts = rows.variables[members], rows.starts[members]
    limits, sizes = -excess(rows, assignment)[kept], rows.starts[members + 1] - starts
    np.add.at(limits, which, rows.weights[starts + assignment[variables]])
    weights = rows.weights[positions(starts, sizes)]
    return rows_of(counts, places[variables], sizes, weights, limits, np.full(len(kept), np.inf))


def conditioned(problem: Problem, free: Ints, assignment: Ints) -> Problem:
    """Return the problem of some variables, up to a constant, while the others stay as they are."""
    adjacency, sizes = problem.skeleton.adjacency, problem.sizes[free]
    places, offsets = np.full(problem.num_variables, -1), offsets_of(sizes)
    places[free], firsts = np.arange(len(free)), adjacency.offsets[free]
    ends = adjacency.ends[positions(firsts, adjacency.offsets[free + 1] - firsts)].astype(np.int64)
    inside = places[problem.skeleton.ends[ends ^ 1]] >= 0
    unary = problem.unary[positions(problem.offsets[free], sizes)]
    _add_borders(problem.model, ends[~inside], places, assignment, offsets, unary)
    ends = ends[inside & (ends % 2 == 0)]
    skeleton = Skeleton(offsets, places[problem.edges[ends >> 1]].astype(np.int32).ravel())
    piece = Problem.from_tables(skeleton, unary, problem.dense(ends).values)
    return attrs.evolve(piece, rows=_rows_within(problem.rows, places, assignment))


class Neighbourhoods(Subsolver):
    """Solves one piece of the best assignment after another."""

    name, stage, in_parts, takes_rows = "large neighbourhoods", Stage.PARALLEL, False, True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._problem, self._size = self.best.problem, float(_FIRST_SIZE)
        self._rng, rows = context.rng, self._problem.rows
        order = np.argsort(rows.variables, kind="stable")
        counts = np.bincount(rows.variables, minlength=self._problem.num_variables)
        self._rows_at, self._row_offsets = owners(rows)[order], offsets_of(counts)

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Tell whether the tables of a first piece would be small enough."""
        return (_FIRST_SIZE * context.best.problem.skeleton.most_states) ** 2 < 2 * _MOST_ENTRIES

    def _neighbour(self, variable: int) -> int:
        """Draw one that shares an edge or a row with this; itself if there is none."""
        skeleton, rows = self._problem.skeleton, self._problem.rows
        ends = row(skeleton.adjacency.ends, skeleton.adjacency.offsets, variable)
        own, (kind, pick, fellow) = (
            row(self._rows_at, self._row_offsets, variable),
            self._rng.random(3),
        )
        if len(own) and (kind < 0.5 or not len(ends)):
            fellows = row(rows.variables, rows.members, own[int(pick * len(own))])
            return int(fellows[int(fellow * len(fellows))])
        return int(skeleton.ends[ends[int(pick * len(ends))] ^ 1]) if len(ends) else variable

    def piece(self) -> Ints:
        """Grow a connected set of variables at random."""
        found = [int(self._rng.integers(self._problem.num_variables))]
        seen = set(found)
        for pick in self._rng.random(8 * int(self._size)).tolist():
            if len(found) >= self._size:
                break
            if (variable := self._neighbour(found[int(pick * len(found))])) not in seen:
                seen.add(variable)
                found.append(variable)
        return np.sort(found)

    def turn(self, effort: float) -> Iterator[float]:
        """Solve a piece, if there is a feasible assignment to take it from."""
        problem, best, assignment = self._problem, self.best, self.best.assignment.copy()
        if best.value == FORBIDDEN:
            yield SLICE
            return
        inner = Incumbent(conditioned(problem, free := self.piece(), assignment))
        inner.offer(assignment[free], self.name)
        entries = len(inner.problem.factors.tables)
        yield 1e-5 * len(free) + 1e-8 * (entries + len(assignment) + len(problem.rows.variables))
        with closing(self.context.solve(inner)) as steps:
            solved = yield from spend(steps, _ALLOWANCE)
        growth = 1.1 if solved and entries < _MOST_ENTRIES else 0.85
        self._size = min(max(self._size * growth, 4), len(assignment))
        if np.any(assignment[free] != inner.assignment):
            assignment[free] = inner.assignment
            best.offer(assignment, self.name)
