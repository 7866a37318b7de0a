"""Frames, series and mappings, put in the order of a network's names by the core's rule."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import maxsum

Names = Sequence[Any] | None


def _names_on(axis: Any) -> Names:
    labels = axis.tolist()
    return None if labels == list(range(len(labels))) else labels


def has_labels(values: Any) -> bool:
    """Tell whether this is a mapping, or a Series that pandas has not merely numbered."""
    return isinstance(values, Mapping) or (
        hasattr(values, "iloc") and bool(_names_on(values.index))
    )


def by_name(values: Any, names: Names, count: int, where: str, default: float | None = None) -> Any:
    """Put one value for each link, user or cell in their order."""
    if names is None and hasattr(values, "iloc"):
        if has_labels(values) and set(values.index) == set(range(count)):
            cause = f"{where} has shuffled numbers as labels, and is read by position"
            warnings.warn(f"{cause}; sort them, or pass .to_numpy()", stacklevel=4)
        return values
    return maxsum.align(values, names or range(count), where=where, default=default)


def with_names(matrix: Any, rows: Names, columns: Names, square: bool) -> tuple[Any, Names, Names]:
    """Return a matrix in order, with the names of its rows and columns: as given, else its own."""
    if not hasattr(matrix, "columns"):
        return matrix, rows, columns
    matrix = maxsum.align(matrix) if square else matrix
    own = [_names_on(axis) for axis in matrix.axes]
    # Names that are not its labels rename it.
    wanted = [
        given if given is not None and {*map(str, given)} == {*map(str, axis)} else axis.tolist()
        for given, axis in zip((rows, columns), matrix.axes, strict=True)
    ]
    if all(axis.is_unique for axis in matrix.axes):
        matrix = maxsum.align(matrix, *wanted)
    return matrix, own[0] if rows is None else rows, own[1] if columns is None else columns
