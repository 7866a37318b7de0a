"""Factors of three or more variables, as they are kept: some tuples of states, and a default."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Flags, Floats, Ints
from .._limits import FACTOR_ENTRIES, MEMORY

_ENTRY_BYTES = 24  # with the copies that are made on the way
_SMALL = 64  # entries; such a table lists all that it allows


def check_entries(entries: int, what: str) -> None:
    """Refuse tables that are too large, or that would not fit in memory."""
    if entries > _SMALL:
        FACTOR_ENTRIES.check(entries, what)
        MEMORY.check(_ENTRY_BYTES * entries, what)


class Outline(NamedTuple):
    """A sparse table's shape, number of tuples and default."""

    shape: tuple[int, ...]
    listed: int
    default: float

    @property
    def stretch(self) -> int:
        """The most variables that one auxiliary variable stands for."""
        return len(self.shape) if self.default == FORBIDDEN else 8 * max(self.listed, 1)

    @property
    def cases(self) -> int:
        """The most states that an auxiliary variable can have."""
        if self.default == FORBIDDEN:
            return self.listed
        return self.listed * (1 + min(self.stretch, len(self.shape))) + (
            self.stretch < len(self.shape)
        )

    @property
    def entries(self) -> int:
        """About how many entries the tables at its auxiliary variables have."""
        links = (len(self.shape) - 1) // self.stretch
        return self.cases * (sum(self.shape) + links * self.cases)

    def check(self) -> None:
        """Refuse a sparse table whose auxiliary variables would be too large."""
        check_entries(self.entries, f"its {self.listed:,} tuples, as pairwise tables,")


class SparseTable(NamedTuple):
    """A table of maximised scores. A clause lists one tuple: the one that breaks it."""

    shape: tuple[int, ...]
    tuples: Ints  # (listed, axes), distinct and sorted
    scores: Floats  # of each
    default: float = FORBIDDEN  # of all other tuples
    is_keyed: bool = False  # whether it was given as tuples, and not as an array

    @classmethod
    def from_table(cls, table: Floats) -> "SparseTable":
        """List what a table allows, unless most of it has one score."""
        default = FORBIDDEN
        if table.size > _SMALL:
            middle = float(np.partition(table, table.size // 2, axis=None)[table.size // 2])
            few = np.count_nonzero(table != middle) * table.ndim < table.size / 2
            default = middle if few else FORBIDDEN
        listed = table != default
        Outline(table.shape, int(np.count_nonzero(listed)), default).check()
        return cls(table.shape, np.argwhere(listed), table[listed], default)

    @classmethod
    def from_tuples(
        cls, shape: tuple[int, ...], tuples: Ints, scores: Floats, default: float
    ) -> "SparseTable":
        """Take tuples in any order. Of one that is listed twice, the last score counts."""
        if len(scores) > 1:
            tuples, lasts = np.unique(tuples[::-1], axis=0, return_index=True)
            scores = scores[::-1][lasts]
        differ = scores != default
        Outline(shape, int(np.count_nonzero(differ)), default).check()
        return cls(shape, tuples[differ].astype(np.int64), scores[differ], default, is_keyed=True)

    @property
    def size(self) -> int:
        """The number of all tuples."""
        return math.prod(self.shape)

    @property
    def forbids(self) -> bool:
        """Whether it may forbid a tuple."""
        return bool(self.scores.min(initial=self.default) == FORBIDDEN)

    @property
    def outline(self) -> Outline:
        """What decides the size of its auxiliary variables."""
        return Outline(self.shape, len(self.scores), self.default)

    def table(self) -> Floats:
        """Spell it out, flat."""
        check_entries(self.size, f"the table of a factor of {len(self.shape)} variables")
        table = np.full(self.size, self.default)
        table[self.tuples @ strides_of(self.shape)] = self.scores
        return table

    def in_full(self) -> "SparseTable":
        """Return the same table with all that it allows listed."""
        if self.default == FORBIDDEN:
            return self
        table = self.table()
        places = np.flatnonzero(table > FORBIDDEN)
        tuples = places[:, None] // strides_of(self.shape) % self.shape
        return SparseTable(self.shape, tuples, table[places])

    def part(self, rows: Flags, axes: Sequence[int]) -> "SparseTable":
        """Keep some tuples, and the axes on which those differ."""
        shape = tuple(self.shape[axis] for axis in axes)
        return SparseTable(shape, self.tuples[rows][:, axes], self.scores[rows], self.default)


def strides_of(shape: tuple[int, ...]) -> Ints:
    """Return how far a step along each axis moves in a flat table."""
    return np.cumprod(np.array([1, *shape[:0:-1]]))[::-1][: len(shape)]


class LargerFactor(NamedTuple):
    """A sparse table on some variables. Factors may share one."""

    scope: tuple[int, ...]
    sparse: SparseTable


def as_plain(factors: Sequence[LargerFactor]) -> list[tuple[Any, ...]]:
    """Turn factors into built-in types and arrays, for a pickle. What is shared stays so."""
    fields = {id(sparse): tuple(sparse) for _, sparse in factors}
    return [(scope, fields[id(sparse)]) for scope, sparse in factors]


def _unpickled(fields: tuple[Any, ...]) -> SparseTable:
    sparse = SparseTable(*fields)
    if len(fields) == len(SparseTable._fields):
        return sparse
    # Version 3 does not say how it was given, so a large table with few tuples counts as keyed.
    return sparse._replace(is_keyed=sparse.size > max(_SMALL, 16 * len(sparse.scores)))


def from_plain(stored: Sequence[tuple[Any, ...]]) -> tuple[LargerFactor, ...]:
    """Undo `as_plain`."""
    sparse_tables = {id(fields): _unpickled(fields) for _, fields in stored}
    return tuple(LargerFactor(scope, sparse_tables[id(fields)]) for scope, fields in stored)
