"""A long table: one path to a row."""

import re

import numpy as np

from .survey import Request, Survey, option, role_of
from .text import Numbers, Row, is_number

_VALUE = r"(^|[^a-z])(rssi?|rsrp|power|dbm?|gain|loss|pathloss|value|level|signal)($|[^a-z])"
_FLAGS = dict.fromkeys(("", "0", "false", "no", "n", "f"), False)
_FLAGS |= dict.fromkeys(("1", "true", "yes", "y", "t", "x"), True)


def _named_columns(request: Request, cells: list[str]) -> dict[str, int]:
    """Return the columns that the user names, and for the rest those whose headers tell."""
    folded = [cell.casefold() for cell in cells]
    named = {
        x: folded.index(key)
        for x, name in request.columns.items()
        if (key := name.casefold()) in folded
    }
    roles = {k: role_of(cell) for k, cell in enumerate(cells) if k not in named.values()}
    found: dict[str, int] = {}
    for k in sorted(roles, key=lambda k: roles[k] in ("cell", "user")):  # "tx" counts before "cell"
        if (role := request.direction(roles[k])) and role not in request.columns:
            found.setdefault(role, k)
    return found | named


def long_header(request: Request, rows: list[Row]) -> tuple[int, dict[str, int]] | None:
    """Find a row that names a transmitter and a receiver column, and which columns those are."""
    for index, (_, cells) in enumerate(rows[:20]):
        columns = _named_columns(request, cells)
        wanted = {"transmitter", "receiver", *request.columns} <= columns.keys()
        if wanted and sum(map(bool, cells)) > 2:
            return index, columns
    if request.columns:
        names = ", ".join(map(repr, request.columns.values()))
        request.fail(f"no row has the headers {names}, and those of a transmitter and a receiver")
    return None


def _value_column(request: Request, header: Row, body: list[Row], taken: list[int]) -> int:
    others = [k for k, cell in enumerate(header.cells) if cell and k not in taken]
    if len(others) > 1:  # columns of remarks do no harm
        others = [k for k in others if any(is_number(x[k]) for _, x in body if k < len(x))]
    likely = [k for k in others if len(others) == 1 or re.search(_VALUE, header.cells[k].lower())]
    if len(likely) != 1:
        held = ", ".join(repr(header.cells[k]) for k in others) or "none"
        request.fail(
            f"columns of numbers: {held}; pick one with {option('value_column')}", header.line
        )
    for k in others:
        varies = len({cells[k] for _, cells in body if k < len(cells)}) > 1
        if k != likely[0] and varies and re.search("chan|freq|band", header.cells[k].lower()):
            request.warn(f"the column {header.cells[k]!r} is ignored: all paths share one channel")
    return likely[0]


def _is_marked(request: Request, cell: str, line: int) -> bool:
    flag = _FLAGS.get(re.sub(r"(?<=\d)[.,]0*$", "", cell.lower()))
    if flag is None:
        request.fail(f"'serving' must be 1 or 0, or yes or no, not {cell[:40]!r}", line)
    return flag


def read_long(request: Request, rows: list[Row], columns: dict[str, int]) -> Survey:
    """Read the rows below a header, which is the first."""
    header, *body = rows
    if request.receivers == "columns":
        ways = f"{option('uplink')} or {option('receiver_column')}"
        request.fail(f"{option('receivers')} is for a matrix; in a long table use {ways}")
    if (
        request.uplink
        and not request.cells
        and role_of(header.cells[columns["receiver"]]) != "cell"
    ):
        request.fail(f"{option('uplink')} needs columns for cells and users", header.line)
    if not body:
        request.fail("the table has no rows")
    if "value" not in columns:
        columns["value"] = _value_column(request, header, body, list(columns.values()))
    number, found = Numbers(request), []
    receivers: dict[str, int] = {}
    transmitters: dict[str, int] = {}
    for line, cells in body:
        field = {role: cells[k] if k < len(cells) else "" for role, k in columns.items()}
        if not (field["receiver"] and field["transmitter"]) or any(cells[len(header.cells) :]):
            request.fail("needs a transmitter, a receiver and one value", line)
        found.append(
            (
                receivers.setdefault(field["receiver"], len(receivers)),
                transmitters.setdefault(field["transmitter"], len(transmitters)),
                number(field["value"], line),
                line,
                _is_marked(request, field.get("serving", ""), line),
            )
        )
    receiver, transmitter, value, lines, marks = map(np.array, zip(*found, strict=True))
    shape, names = (len(receivers), len(transmitters)), (list(receivers), list(transmitters))
    serving = marks if "serving" in columns else None
    roles = {role_of(header.cells[columns[end]]) for end in ("transmitter", "receiver")}
    survey = Survey(
        receiver, transmitter, value, lines, shape, *names, listed=True, serving=serving
    )
    return survey._replace(
        of_users=roles == {"user", "cell"} and shape[request.uplink] > shape[not request.uplink]
    )
