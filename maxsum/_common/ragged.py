"""Rows of different lengths in one flat array."""

import operator
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._arrays import offsets_of
from .checks import as_integers, as_numbers


def _values(values: ArrayLike) -> NDArray[Any]:
    return as_numbers(values, "values").copy()


def _offsets(offsets: ArrayLike) -> NDArray[np.int64]:
    return as_integers(offsets, "offsets").copy()


@attrs.frozen(eq=False)
class Ragged:
    """Rows of different lengths, such as the scores of each variable's states.

    Index it to get a row. ``np.asarray`` gives a matrix where all rows are equally long.

    Parameters
    ----------
    values : array_like, shape (total,)
        All rows, one after another.
    offsets : array_like of int, shape (rows + 1,)
        Row ``i`` is ``values[offsets[i]:offsets[i + 1]]``.

    See Also
    --------
    FactorGraph.from_arrays, max_marginals

    Examples
    --------
    >>> from maxsum import Ragged
    >>> Ragged([1.0, 2.0, 3.0], [0, 1, 3])[1]
    array([2., 3.])
    """

    values: NDArray[Any] = attrs.field(converter=_values)
    offsets: NDArray[np.int64] = attrs.field(converter=_offsets)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> NDArray[Any]:
        row = range(len(self))[operator.index(index)]
        return self.values[self.offsets[row] : self.offsets[row + 1]]

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return (self[row] for row in range(len(self)))

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        lengths = np.diff(self.offsets)
        if np.any(lengths != lengths[:1]):
            raise ValueError("the rows differ in length, so they do not form a matrix")
        return np.array(self.values.reshape(len(self), lengths.max(initial=0)), dtype, copy=copy)


def ragged_view(values: NDArray[Any], offsets: NDArray[np.int64]) -> Ragged:
    """Wrap arrays of our own, without the copy that a caller's get."""
    rows = object.__new__(Ragged)
    object.__setattr__(rows, "values", values)
    object.__setattr__(rows, "offsets", offsets)
    return rows


def flatten_rows(
    rows: ArrayLike | Ragged, name: str, read: Callable[[Any, str], NDArray[Any]] = as_numbers
) -> tuple[NDArray[Any], NDArray[np.int64]]:
    """Return the values of a matrix, a list of rows or a `Ragged`, and new offsets into them."""
    if isinstance(rows, Ragged):
        values = rows.values
        offsets = rows.offsets.astype(np.int64)
        spans = offsets.ndim == values.ndim == 1 and offsets[:1].tolist() == [0]
        if not (spans and offsets[-1] == len(values) and (offsets[1:] >= offsets[:-1]).all()):
            raise ValueError(f"{name} has offsets that do not rise from 0 to its number of values")
        return values, offsets
    if isinstance(rows, list | tuple):
        parts = [read(row, f"{name}[{index}]") for index, row in enumerate(rows)]
        for index, part in enumerate(parts):
            if part.ndim != 1:
                raise ValueError(f"{name}[{index}] must be 1-D, but has shape {part.shape}")
        values = np.concatenate(parts) if parts else np.empty(0)
        return values, offsets_of(np.array([len(part) for part in parts], np.int64))
    matrix = read(rows, name)
    if matrix.ndim != 2:
        raise ValueError(f"{name} must be 2-D or a list of 1-D arrays, not of shape {matrix.shape}")
    return matrix.reshape(-1), np.arange(len(matrix) + 1, dtype=np.int64) * matrix.shape[1]


def first_rows(rows: Ragged, count: int) -> Ragged:
    """Return so many rows."""
    return ragged_view(rows.values[: rows.offsets[count]], rows.offsets[: count + 1])
