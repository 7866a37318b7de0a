"""Finding the values and the labels in a text table: a matrix, or a long list of paths."""

import itertools
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .cells import Numbers, Row, is_number, is_text

_ROLES = {
    "transmitter": r"tx|transmitter|source|src|from|sender|ap|cell",
    "receiver": r"rx|receiver|destination|dst|to|ue|user",
    "serving": r"serving|serves",
}


class Table(NamedTuple):
    """A square matrix, sparse or with NaN for "not heard", and its rows' and columns' names."""

    values: Any
    rows: Sequence[str] | None = None
    columns: Sequence[str] | None = None


def _are_numbering(cells: Sequence[str], consecutive: bool) -> bool:
    """Tell whether cells look like rising identifiers, or like 0, 1, 2 or 1, 2, 3."""
    if not cells or not all(re.fullmatch(r"[0-9]{1,18}", cell) for cell in cells):
        return False
    steps = np.diff(list(map(int, cells)))
    return bool(int(cells[0]) <= 1 and np.all(steps == 1) if consecutive else np.all(steps > 0))


def _holds_values(cells: list[str], width: int) -> bool:
    """Tell whether a row is most of the table's width, with more numbers than text."""
    numbers, texts = sum(map(is_number, cells[1:] or cells)), sum(map(is_text, cells[1:]))
    return 2 * len(cells) > width and numbers > texts


def _without_notes(rows: list[Row]) -> list[Row]:
    """Drop the titles above a table, and the notes below it."""
    width = max(len(row.cells) for row in rows)
    numeric = [k for k, row in enumerate(rows) if _holds_values(row.cells, width)]
    if not numeric:
        return rows
    filled = max(width - 1, min(width, 2))  # the cells that a header has, at least
    headers = [k for k in range(numeric[0]) if sum(map(bool, rows[k].cells)) >= filled]
    stop = len(rows)
    while stop > numeric[-1] + 1 and len(rows[stop - 1].cells) == 1:
        stop -= 1
    rows = rows[headers[-1] if headers else numeric[0] : stop]
    if len(rows) > 1 and len(rows[0].cells) == width - 1 and all(map(is_text, rows[0].cells)):
        # Above labelled rows it is a header without a corner, as R writes it; else it is a title.
        header = [Row(rows[0].line, ["", *rows[0].cells])]
        rows = header * (len(rows) == width) + rows[1:]
    while len(rows) > width + 1 and not any(rows[-1].cells[1:]) and is_text(rows[-1].cells[0]):
        rows.pop()
    return rows


def _find_labels(top: list[str], side: list[str]) -> tuple[bool, bool]:
    """Tell whether the first row, and whether the first column, are labels rather than values.

    Text is a label. Numbers are labels only where they look it and the rest is then square.
    """
    headed, labelled = (2 * sum(map(is_text, x[1:] or x)) >= len(x[1:] or x) for x in (top, side))
    if not is_number(top[0]) and len(side) == len(top) > 1:
        # An empty corner may be a link that is not heard, so it takes 0, 1, 2 to overrule that.
        strict = not (top[0] or headed or labelled)
        if (headed or _are_numbering(top[1:], strict)) and (
            labelled or _are_numbering(side[1:], strict)
        ):
            return True, True
    headed |= len(side) == len(top) - labelled + 1 and _are_numbering(top[labelled:], True)
    labelled |= len(top) == len(side) - headed + 1 and _are_numbering(side[headed:], True)
    return headed, labelled


def read_matrix(path: Path, rows: list[Row], number: Numbers) -> Table:
    """Read a square matrix, which may have a row and a column of labels."""
    rows = _without_notes(rows)
    width = max(len(row.cells) for row in rows)
    for line, cells in rows:
        if len(cells) < width:
            raise ValueError(
                f"{path}, line {line}: has {len(cells)} cells, but other rows have {width}"
            )
    top, side = rows[0].cells, [row.cells[0] for row in rows]
    headed, labelled = _find_labels(top, side)
    values = [[number(cell, line) for cell in cells[labelled:]] for line, cells in rows[headed:]]
    if len(values) != width - labelled or not values:
        raise ValueError(
            f"{path}, lines {rows[0].line} to {rows[-1].line}: {len(values)} rows by "
            f"{width - labelled} columns of values are not a square matrix (a long table needs the "
            "headers transmitter and receiver)"
        )
    return Table(
        np.array(values), side[headed:] if labelled else None, top[labelled:] if headed else None
    )


def long_header(rows: list[Row]) -> tuple[int, dict[str, int]] | None:
    """Find a row that names a transmitter and a receiver column, and which columns those are."""
    for index, (_, cells) in enumerate(rows[:20]):
        names = [re.sub(r"[\s_-]*(id|name|index)?$", "", cell[:40].lower()) for cell in cells]
        found = {
            role: k
            for role, words in _ROLES.items()
            for k, x in enumerate(names)
            if re.fullmatch(words, x)
        }
        others = [k for k, cell in enumerate(cells) if cell and k not in found.values()]
        if len(others) > 1:  # columns of remarks do no harm
            body = [row.cells for row in rows[index + 1 : index + 100]]
            others = [k for k in others if any(is_number(x[k]) for x in body if k < len(x))]
        if {"transmitter", "receiver"} <= found.keys() and len(others) == 1:
            return index, found | {"value": others[0], "last": len(cells) - 1}
    return None


def _serving(path: Path, pairs: list[tuple[str, str]]) -> dict[str, str]:
    """Work out which transmitter serves each receiver, in a table that does not say."""
    receivers, transmitters = (list(dict.fromkeys(names)) for names in zip(*pairs, strict=True))
    if set(receivers) <= set(transmitters) or set(transmitters) <= set(receivers):
        names = list(dict.fromkeys(receivers + transmitters))
        return {
            name: name
            for name in (sorted(names, key=int) if all(map(str.isdecimal, names)) else names)
        }
    tails = [
        {re.sub(r"^\D*", "", name): name for name in names} for names in (receivers, transmitters)
    ]
    if tails[0].keys() == tails[1].keys() and len(tails[0]) == len(receivers) == len(transmitters):
        return {name: tails[1][tail] for tail, name in tails[0].items()}
    ranks = [{name: k for k, name in enumerate(names)} for names in (receivers, transmitters)]
    scan = [(ranks[0][receiver], ranks[1][transmitter]) for receiver, transmitter in pairs]
    in_order = any(all(a[::way] < b[::way] for a, b in itertools.pairwise(scan)) for way in (1, -1))
    if len(receivers) != len(transmitters) or not in_order:
        raise ValueError(
            f"{path}: cannot tell which transmitter serves each receiver; give both ends of a link "
            "one name, or add a column 'serving' with 1 on each link's own path"
        )
    warnings.warn(
        f"{path}: pairing by order of appearance ({transmitters[0]} serves {receivers[0]}, ...); "
        "a column 'serving' would settle it",
        stacklevel=4,
    )
    return dict(zip(receivers, transmitters, strict=True))


def read_long(path: Path, rows: list[Row], columns: dict[str, int], number: Numbers) -> Table:
    """Read one path a row, into a sparse matrix whose rows receive."""
    from scipy.sparse import coo_array

    values: dict[tuple[str, str], float] = {}
    marked = []
    for line, cells in rows:
        field = {role: cells[k] if k < len(cells) else "" for role, k in columns.items()}
        pair = field["receiver"], field["transmitter"]
        if not all(pair) or pair in values or any(cells[max(columns.values()) + 1 :]):
            cause = (
                "repeats a pair"
                if pair in values
                else "needs a transmitter, a receiver and one value"
            )
            raise ValueError(f"{path}, line {line}: {cause}")
        values[pair] = number(field["value"], line)
        if field.get("serving", "").lower() not in ("", "0", "false", "no"):
            marked.append(pair)
    if not values:
        raise ValueError(f"{path}: the table has no rows")
    serving = dict(marked) if "serving" in columns else _serving(path, list(values))
    receivers, transmitters = (
        {x: k for k, x in enumerate(names)} for names in (serving, serving.values())
    )
    strays = [pair for pair in values if pair[0] not in receivers or pair[1] not in transmitters]
    if strays or len(transmitters) < max(len(serving), len(marked)):
        raise ValueError(
            f"{path}: 'serving' must mark one path of each receiver and each transmitter"
        )
    # A misspelt name would otherwise pass for one more link.
    listed = {receiver for receiver, _ in values}
    for pair in serving.items():
        if pair not in values:
            cause = f"{path}: no row gives the path from {pair[1]!r} to its own receiver"
            if pair[0] in listed:
                raise ValueError(f"{cause}; check the name, or add that row with an empty value")
            warnings.warn(f"{cause}, so it only interferes", stacklevel=4)
    heard = {pair: value for pair, value in values.items() if not np.isnan(value)}
    places = [receivers[pair[0]] for pair in heard], [transmitters[pair[1]] for pair in heard]
    matrix = coo_array((list(heard.values()), places), shape=(len(serving),) * 2, dtype=float)
    return Table(matrix, list(serving))
