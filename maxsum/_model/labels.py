"""Reading pandas objects by their labels, rather than by position."""

import warnings
from collections.abc import Hashable, Sequence
from typing import Any

States = Sequence[Sequence[Hashable]]


def is_labelled(values: Any) -> bool:
    """Tell whether this is a pandas Series or DataFrame."""
    return hasattr(values, "axes") and hasattr(values, "iloc")


def _places(labels: Any, names: Sequence[Hashable], where: str) -> Any:
    """Return the place of each name among an axis's labels."""
    given = labels.tolist()
    if len(given) == len(names) and set(given) == set(names):
        places = {label: place for place, label in enumerate(given)}
        return [places[name] for name in names]
    if given == list(range(len(given))):  # as pandas numbers an axis that has no labels
        return slice(None)
    if not isinstance(names, range) and not set(given).isdisjoint(names):
        stray = next((x for x in [*given, *names] if (x in given) != (x in names)), None)
        raise ValueError(f"{where}: its labels and the names differ in {stray!r}, or repeat")
    if not isinstance(names, range):
        hint = "pass .to_numpy() to go by position"
        warnings.warn(
            f"{where}: its labels are not the names, and are ignored; {hint}", stacklevel=5
        )
    return slice(None)


def aligned(values: Any, axes: States, where: str) -> Any:
    """Put a Series or a DataFrame in the order of some names; return anything else as it is."""
    if not is_labelled(values) or values.ndim != len(axes):
        return values
    wanted = [set(names) for names in axes]
    if wanted != wanted[::-1] and wanted[::-1] == [set(labels) for labels in values.axes]:
        values = values.T
    places = [_places(*axis, where) for axis in zip(values.axes, axes, strict=True)]
    return values.iloc[tuple(places)]


def aligned_unary(unary: Any, variables: Sequence[Hashable] | None, states: States | None) -> Any:
    """Align a DataFrame of scores, or a list of Series."""
    if is_labelled(unary) and unary.ndim == 2:
        numbers = [
            sorted(x) == list(range(len(x))) != list(x) for x in unary.axes if x.dtype.kind in "iu"
        ]
        if variables is None and states is None and any(numbers):
            hint = "call .sort_index() to go by label, or .to_numpy() to go by position"
            warnings.warn(
                f"unary has shuffled labels, and is read by position; {hint}", stacklevel=3
            )
        if variables is not None:
            unary = unary.iloc[_places(unary.index, variables, "unary")]
        if states is not None:
            unary = [row for _, row in unary.iterrows()]
    if states is None or not isinstance(unary, list | tuple) or len(unary) != len(states):
        return unary
    return [aligned(row, [states[i]], f"unary[{i}]") for i, row in enumerate(unary)]


def aligned_tables(pairwise: Any, edges: Any, states: States | None) -> Any:
    """Align a DataFrame that all edges share, or those in a list."""
    if states is None:
        return pairwise
    tables = [pairwise] * len(edges) if is_labelled(pairwise) else pairwise
    listed = isinstance(tables, list | tuple) and len(tables) == len(edges)
    if not listed or not any(map(is_labelled, tables)):
        return pairwise
    done: dict[Any, Any] = {}  # so that a shared table stays shared
    keys = [(id(table), states[i], states[j]) for table, (i, j) in zip(tables, edges, strict=True)]
    for table, key in zip(tables, keys, strict=True):
        if key not in done:
            done[key] = aligned(table, key[1:], "pairwise")
    return [done[key] for key in keys]
