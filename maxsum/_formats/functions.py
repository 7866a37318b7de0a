"""What all readers share: a list of functions, each over some variables."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import attrs
import numpy as np

from .._arrays import FORBIDDEN, Flags, Floats, offsets_of
from .._common.checks import LARGEST_SCORE, WHOLE_LIMIT, warn
from .._graph.constraint_rows import encode_constraints
from .._graph.constraints import Linear
from .._graph.graph import FactorGraph
from .._graph.names import Names
from .._problem.problem import Objective, Problem
from .._problem.skeleton import Skeleton
from .._problem.sparse_tables import LargerFactor, SparseTable, strides_of
from .knapsacks import Term, knapsack
from .text import Tokens

Table = Callable[[], Floats]  # built only once the whole file is known to be sound
_AT_ONCE = 64  # functions


@attrs.frozen(eq=False)
class Sparse:
    """The table that has `default` but for the rows ``(states..., cost)`` of `tuples`."""

    shape: tuple[int, ...]
    default: float
    tuples: Floats

    def __call__(self) -> Floats:
        """Spell it out, flat."""
        table = np.full(math.prod(self.shape), self.default)
        table[(self.tuples[:, :-1] @ strides_of(self.shape)).astype(np.int64)] = self.tuples[:, -1]
        return table


def _is_huge(scores: Floats) -> Flags:
    return np.asarray((np.abs(scores) >= WHOLE_LIMIT) & (scores != FORBIDDEN))


class Functions:
    """Collects a file's variables and functions, within a limit on their total size."""

    def __init__(self, tokens: Tokens, max_entries: int) -> None:
        self.sizes: list[int] = []
        self._tokens = tokens
        self._max_entries = max_entries
        self._entries = 0
        self._functions: list[tuple[Sequence[int], Table, int]] = []
        self._constraints: list[Linear] = []
        self._huge_signs: set[float] = set()  # of the entries past float64's whole numbers

    def _reserve(self, entries: int, index: int | None, variables: int = 0) -> None:
        self._entries += entries
        variables += len(self.sizes)
        self._tokens.check_size(self._entries, self._max_entries, index, variables)

    def add_variable(self, size: int, index: int | None = None, copies: int = 1) -> None:
        """Declare the next variable, or several; `index` is its token's."""
        if size == 0:
            self._tokens.fail(f"variable {len(self.sizes)} has no states", index)
        self._reserve(size * copies, index, copies)
        self.sizes += [size] * copies

    def shape(self, name: str, scope: Sequence[int], index: int | None = None) -> tuple[int, ...]:
        """Check a function's scope, and return the shape of its table."""
        if len(set(scope)) < len(scope):
            [(repeated, _)] = Counter(scope).most_common(1)
            self._tokens.fail(f"{name} names variable {repeated} twice", index)
        shape = tuple(map(self.sizes.__getitem__, scope))
        if len(scope) <= 2:  # a larger one is never spelt out
            self._reserve(math.prod(shape), index)
        return shape

    def add(self, scope: Sequence[int], table: Table, index: int) -> None:
        """Add a function, whose table is in the file's own sense."""
        self._functions.append((scope, table, index))

    def add_knapsack(
        self,
        name: str,
        keyword: str,
        scope: Sequence[int],
        capacity: int,
        terms: list[Term],
        index: int,
    ) -> None:
        """Add a linear constraint."""
        sizes = {variable: self.sizes[variable] for variable in scope}
        self._reserve(sum(sizes.values()), index)
        try:
            self._constraints.append(knapsack(keyword, sizes, capacity, terms))
        except ValueError as error:
            self._tokens.fail(f"{name} {error}", index)

    def _maximised(self, entries: Floats, sign: float, index: int) -> Floats:
        scores = sign * entries.reshape(-1) + 0.0
        huge = scores[_is_huge(scores)]
        if not len(huge):
            return scores
        self._huge_signs.update(np.sign(huge).tolist())
        if np.abs(huge).max() > LARGEST_SCORE[8]:
            cause = f"an entry is {sign * np.inf:+} or beyond {LARGEST_SCORE[8]:g} in magnitude"
            self._tokens.fail(cause, index)
        return scores

    def _pairwise_scores(self, sign: float) -> Iterator[tuple[Sequence[int], Floats]]:
        """Yield the functions of up to two variables, maximised and checked in batches."""
        functions = [each for each in self._functions if len(each[0]) <= 2]
        for start in range(0, len(functions), _AT_ONCE):
            scopes, tables, indices = zip(*functions[start : start + _AT_ONCE], strict=True)
            entries = [table().reshape(-1) for table in tables]
            scores = sign * np.concatenate(entries) + 0.0
            if _is_huge(scores).any():
                for own, index in zip(entries, indices, strict=True):
                    self._maximised(own, sign, index)
            ends = itertools.pairwise(itertools.accumulate(map(len, entries), initial=0))
            yield from zip(scopes, (scores[low:high] for low, high in ends), strict=True)

    def _sparse_table(
        self, scope: Sequence[int], table: Table, sign: float, index: int
    ) -> SparseTable:
        shape = tuple(self.sizes[variable] for variable in scope)
        entries = (
            np.append(table.tuples[:, -1], table.default) if isinstance(table, Sparse) else table()
        )
        scores = self._maximised(entries, sign, index)
        try:
            if isinstance(table, Sparse):
                sparse = SparseTable.from_tuples(
                    shape, table.tuples[:, :-1], scores[:-1], float(scores[-1])
                )
            else:
                sparse = SparseTable.from_table(scores.reshape(shape))
        except ValueError as error:
            self._tokens.fail(f"a factor of {len(scope)} variables is too large: {error}", index)
        self._reserve(sparse.outline.entries, index)
        return sparse

    def _larger(self, sign: float) -> tuple[LargerFactor, ...]:
        larger = []
        sparse_tables: dict[int, SparseTable] = {}  # by the identity of a table
        for scope, table, index in self._functions:
            if len(scope) > 2:
                if id(table) not in sparse_tables:
                    sparse_tables[id(table)] = self._sparse_table(scope, table, sign, index)
                larger.append(LargerFactor(tuple(scope), sparse_tables[id(table)]))
        return tuple(larger)

    def graph(
        self,
        sign: float,
        limit: float | None = None,
        names: Names | None = None,
        exact: bool = True,
    ) -> FactorGraph:
        """Build the graph. `exact` says whether the format means its costs to the last digit."""
        # Functions on one pair add up, in the orientation of the first.
        pairs: dict[frozenset[int], tuple[int, Sequence[int]]] = {}
        for scope, _, _ in self._functions:
            if len(scope) == 2:
                pairs.setdefault(frozenset(scope), (len(pairs), scope))
        offsets = offsets_of(np.array(self.sizes, np.int64))
        skeleton = Skeleton(offsets, np.array([s for _, s in pairs.values()], np.int32).reshape(-1))
        starts = offsets_of(skeleton.table_sizes).tolist()
        unary = np.zeros(offsets[-1])
        tables = np.zeros(starts[-1])
        constant = 0.0
        for scope, scores in self._pairwise_scores(sign):
            if len(scope) == 2:
                edge, first = pairs[frozenset(scope)]
                turned = scores if scope == first else scores.reshape(self.sizes[scope[0]], -1).T
                tables[starts[edge] : starts[edge + 1]] += turned.ravel()
            elif scope:
                unary[offsets[scope[0]] : offsets[scope[0] + 1]] += scores
            else:
                constant += float(scores[0])
        floor = FORBIDDEN if limit is None else sign * limit
        if constant == FORBIDDEN:  # constants are finite, so say it with a limit that none can beat
            constant = 0.0
            floor = np.inf
        problem = Problem.from_tables(skeleton, unary, tables)
        knapsacks, sources = encode_constraints(self._constraints, Names(), problem.sizes)
        larger = self._larger(sign)
        objective = Objective(sign, constant, floor, rounded=exact and bool(self._huge_signs))
        if objective.rounded and len(self._huge_signs) > 1:
            warn(
                f"{self._tokens.path} has costs of both signs past 2**53, which float64 rounds; "
                "where they cancel, values and proofs are for the rounded costs"
            )
        problem = attrs.evolve(problem, objective=objective, rows=knapsacks)
        names = names or Names()
        return FactorGraph(
            problem, names, larger, constraints=self._by_name(names), sources=sources
        )

    def _by_name(self, names: Names) -> tuple[Linear, ...]:
        variables = names.variables or range(len(self.sizes))
        return tuple(
            attrs.evolve(each, variables=[variables[index] for index in each.variables])
            for each in self._constraints
        )


def check_states(
    tokens: Tokens, name: str, shape: tuple[int, ...], tuples: Floats, first: int
) -> None:
    """Refuse tuples, whose first token has the index `first`, that name no state."""
    states = tuples[:, :-1]
    wrong = np.zeros(tuples.shape, bool)
    wrong[:, :-1] = (states < 0) | (states >= shape) | (states != np.floor(states))
    tokens.refuse(wrong, f"{name} must list states of its variables", first)
