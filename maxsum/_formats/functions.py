"""What all formats share: a list of functions over at most two variables each."""

import math
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from .._arrays import FORBIDDEN, Floats, offsets_of
from .._model.checks import LARGEST_SCORE
from .._model.graph import FactorGraph, problem_of
from .._model.names import Names
from .._model.problem import Objective, Problem
from .._model.ragged import Ragged
from .._model.skeleton import Skeleton
from .text import Tokens

Table = Callable[[], Floats]  # built only once the whole file is known to be sound


class Functions:
    """Collects a file's variables and functions, within a limit on their total size."""

    def __init__(self, tokens: Tokens, max_entries: int) -> None:
        self.sizes: list[int] = []
        self._tokens, self._max_entries, self._entries = tokens, max_entries, 0
        self._functions: list[tuple[Sequence[int], Table, int]] = []

    def _reserve(self, entries: int, index: int | None) -> None:
        self._entries += entries
        self._tokens.check_size(self._entries, self._max_entries, index)

    def add_variable(self, size: int, index: int | None = None) -> None:
        """Declare the next variable; `index` is its token's."""
        if size == 0:
            self._tokens.fail(f"variable {len(self.sizes)} has no states", index)
        self._reserve(size, index)
        self.sizes.append(size)

    def check_arity(self, name: str, arity: int, index: int | None = None) -> None:
        """Refuse a function of three or more variables."""
        if arity > 2:
            cause = f"{name} has {arity} variables; only unary and pairwise factors are supported"
            self._tokens.fail(cause, index)

    def shape(self, name: str, scope: Sequence[int], index: int | None = None) -> tuple[int, ...]:
        """Check a function's scope, and return the shape of its table."""
        if len(set(scope)) < len(scope):
            self._tokens.fail(f"{name} names variable {scope[0]} twice", index)
        shape = tuple(self.sizes[variable] for variable in scope)
        self._reserve(math.prod(shape), index)
        return shape

    def add(self, scope: Sequence[int], table: Table, index: int) -> None:
        """Add a function, whose table is in the file's own sense."""
        self._functions.append((scope, table, index))

    def graph(
        self, sign: float, limit: float | None = None, names: Names | None = None
    ) -> FactorGraph:
        """Build the graph."""
        # Functions on one pair add up, in the orientation of the first.
        pairs: dict[frozenset[int], tuple[int, Sequence[int]]] = {}
        for scope, _, _ in self._functions:
            if len(scope) == 2:
                pairs.setdefault(frozenset(scope), (len(pairs), scope))
        offsets = offsets_of(np.array(self.sizes, np.int64))
        skeleton = Skeleton(offsets, np.array([s for _, s in pairs.values()], np.int32).reshape(-1))
        starts = offsets_of(skeleton.table_sizes)
        unary, tables, constant = np.zeros(offsets[-1]), np.zeros(starts[-1]), 0.0
        for scope, table, index in self._functions:
            scores = sign * table().reshape(-1) + 0.0
            if np.count_nonzero((np.abs(scores) > LARGEST_SCORE[8]) & (scores != FORBIDDEN)):
                cause = f"an entry is {sign * np.inf:+} or beyond {LARGEST_SCORE[8]:g} in magnitude"
                self._tokens.fail(cause, index)
            if len(scope) == 2:
                edge, first = pairs[frozenset(scope)]
                rows = scores.reshape(self.sizes[scope[0]], -1)
                tables[starts[edge] : starts[edge + 1]] += (
                    rows if scope == first else rows.T
                ).ravel()
            elif scope:
                unary[offsets[scope[0]] : offsets[scope[0] + 1]] += scores
            else:
                constant += float(scores[0])
        floor = FORBIDDEN if limit is None else sign * limit
        if constant == FORBIDDEN:  # constants are finite, so say it with a limit that none can beat
            constant, floor = 0.0, np.inf
        problem = Problem.from_tables(skeleton, unary, tables)
        objective = Objective(sign, constant, floor)
        return FactorGraph(attrs.evolve(problem, objective=objective), names or Names())


def sparse_table(shape: tuple[int, ...], default: float, tuples: Floats) -> Table:
    """Return the table that has `default` but for the rows ``(states..., cost)`` of `tuples`."""

    def build() -> Floats:
        table = np.full(math.prod(shape), default)
        strides = np.array([math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
        table[(tuples[:, :-1] @ strides).astype(np.int64)] = tuples[:, -1]
        return table

    return build


def check_states(
    tokens: Tokens, name: str, shape: tuple[int, ...], tuples: Floats, first: int
) -> None:
    """Refuse tuples, whose first token has the index `first`, that name no state."""
    states, wrong = tuples[:, :-1], np.zeros(tuples.shape, bool)
    wrong[:, :-1] = (states < 0) | (states >= shape) | (states != np.floor(states))
    tokens.refuse(wrong, f"{name} must list states of its variables", first)


def functions_of(graph: FactorGraph) -> Iterator[tuple[list[int], Floats]]:
    """Yield the scope and maximised table of the constant, each variable and each edge."""
    problem = problem_of(graph)
    _, constant, floor = problem.objective
    if floor == np.inf or constant:
        yield [], np.array([FORBIDDEN if floor == np.inf else constant])
    for variable, scores in enumerate(Ragged(problem.unary, problem.offsets)):
        yield [variable], scores
    for edge, scope in enumerate(problem.edges.tolist()):
        yield scope, problem.dense(np.array([2 * edge])).values


def worst_total(graph: FactorGraph) -> float:
    """Return a maximised score that no feasible assignment falls below."""
    worst = (table[table > FORBIDDEN] for _, table in functions_of(graph))
    return math.fsum(finite.min() for finite in worst if len(finite))
