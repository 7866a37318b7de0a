"""Solving each piece of a graph once for each assignment of the few variables that cut it off.

A plain search would solve a piece again under every choice made elsewhere. This is dynamic
programming on a tree of pieces (Jegou and Terrioux, 2003), any solver doing the work inside each.
"""

import itertools
import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Floats, Ints, offsets_of
from .._messages.rounding import upper_sum
from .._model import examples
from .._model.context import Context, Solver
from .._model.effort import spend
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.ragged import Ragged
from .._model.skeleton import Skeleton
from .._model.subsolver import Subsolver

NAME = "solving the pieces between separators"
_MOST_VARIABLES, _MOST_EDGES = 3000, 1e5
_FIRST_COST = 0.4  # estimated seconds; the many small solves show nothing sooner
_MOST_JOINT = 130  # assignments of one separator
_LEAST_PIECE, _LARGEST_SHARE = 8, 0.6  # of the variables


class Piece(NamedTuple):
    """Some variables, and those nearer the root through which alone they meet the rest."""

    own: list[int]
    separator: list[int]


def find_pieces(problem: Problem) -> Generator[float, None, list[Piece] | None]:
    """Cut an elimination tree at its small separators. A piece precedes the one it hangs from."""
    neighbours: dict[int, set[int]] = {variable: set() for variable in range(problem.num_variables)}
    for one, other in problem.edges.tolist():
        neighbours[one].add(other)
        neighbours[other].add(one)
    sizes, pieces = problem.sizes.tolist(), []
    uncut: list[tuple[list[int], set[int]]] = []  # subtrees, each with the variables around it
    while neighbours:
        variable = min(neighbours, key=lambda each: len(neighbours[each]))
        scope = neighbours.pop(variable)
        for other in scope:
            neighbours[other] |= scope
            neighbours[other] -= {variable, other}
        own = [variable, *(x for below, around in uncut if variable in around for x in below)]
        uncut = [(below, around) for below, around in uncut if variable not in around]
        small = math.prod(sizes[other] for other in scope) <= _MOST_JOINT
        if not scope or (small and min(len(own), len(neighbours) - len(scope)) >= _LEAST_PIECE):
            pieces.append(Piece(own, sorted(scope)))
        else:
            uncut.append((own, scope))
        if max(len(own), len(scope)) > _LARGEST_SHARE * problem.num_variables or len(scope) > 200:
            return None
        yield 1e-7 * (len(neighbours) + len(uncut)) + 3e-8 * len(scope) ** 2
    return pieces


def _subproblem(problem: Problem, piece: Piece, below: list[tuple[Piece, Floats]]) -> Problem:
    """Build a piece with its separator, and one more variable for each separator below it."""
    variables, places = piece.own + piece.separator, np.full(problem.num_variables, -1)
    places[variables] = np.arange(len(variables))
    pairs = places[problem.edges]
    inside = np.flatnonzero((pairs.min(axis=1) >= 0) & (pairs.min(axis=1) < len(piece.own)))
    rows = Ragged(problem.unary, problem.offsets)
    unary = [rows[x] for x in piece.own] + [np.zeros(problem.sizes[x]) for x in piece.separator]
    edges, tables = pairs[inside].tolist(), [problem.dense(2 * inside).values]
    for child, values in below:
        shape = problem.sizes[child.separator].tolist()
        for variable, states in zip(child.separator, np.indices(shape), strict=True):
            edges.append([len(unary), places[variable]])
            tables.append(
                np.where(
                    states.reshape(-1, 1) == np.arange(problem.sizes[variable]), 0, FORBIDDEN
                ).ravel()
            )
        unary.append(values)
    skeleton = Skeleton(
        offsets_of(np.array([len(x) for x in unary])), np.array(edges, np.int32).ravel()
    )
    return Problem.from_tables(skeleton, np.concatenate(unary), np.concatenate(tables))


def solve_pieces(
    problem: Problem, pieces: list[Piece], solver: Solver, best: Incumbent
) -> Iterator[float]:
    """Give an incumbent the optimum, and a bound made of the pieces' bounds."""
    waiting: list[tuple[Piece, Floats]] = []
    answers: list[dict[tuple[int, ...], Ints]] = []
    share = best.share / (len(pieces) + 1)  # of the tolerance, since each piece adds its own
    for piece in pieces:
        hangs = [not set(child.separator).isdisjoint(piece.own) for child, _ in waiting]
        part = _subproblem(problem, piece, list(itertools.compress(waiting, hangs)))
        waiting, values = (
            [entry for entry, taken in zip(waiting, hangs, strict=True) if not taken],
            [],
        )
        firsts = part.offsets[len(piece.own) :][: len(piece.separator) + 1]
        answers.append({})
        for states in np.ndindex(*problem.sizes[piece.separator]):
            unary = part.unary.copy()
            unary[firsts[0] : firsts[-1]], unary[firsts[:-1] + np.array(states, int)] = FORBIDDEN, 0
            solved = Incumbent(Problem(part.skeleton, unary, part.factors), share)
            yield from solver(solved)
            if solved.refuted:
                best.withdraw()
            values.append(solved.summand)
            answers[-1][states] = solved.assignment[: len(piece.own)]
        waiting.append((piece, np.array(values)))
    assignment = np.zeros(problem.num_variables, np.int64)
    for piece, answer in zip(pieces[::-1], answers[::-1], strict=True):
        assignment[piece.own] = answer[tuple(assignment[piece.separator])]
    best.offer(assignment, NAME)
    best.tighten(upper_sum(np.concatenate([bounds for _, bounds in waiting])), NAME)


def _find_and_solve(problem: Problem, solver: Solver, best: Incumbent) -> Iterator[float]:
    if pieces := (yield from find_pieces(problem)):
        yield from solve_pieces(problem, pieces, solver, best)


class Separators(Subsolver):
    """Looks for small separators, and has the loop solve each piece."""

    name, complete, example = NAME, True, examples.blocks

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._steps, self._begun = _find_and_solve(context.problem, context.solve, self.best), False

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Tell whether the graph is small enough to look through."""
        problem = context.problem
        return problem.num_variables <= _MOST_VARIABLES and len(problem.edges) < _MOST_EDGES

    def needs(self) -> float:
        """Wait until the quick methods have had their chance."""
        return 0.0 if self._begun else _FIRST_COST

    def turn(self, effort: float) -> Iterator[float]:
        """Go on with the pieces."""
        self._begun = True
        self.done = yield from spend(self._steps, effort)
