"""From the bytes of a text table to rows of cells, and from cells to numbers."""

import codecs
import csv
import io
import math
import re
import unicodedata
import warnings
from pathlib import Path
from typing import NamedTuple

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_HEARD = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_NUMBER = re.compile(r"([+-]?(?:(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:e[+-]?[0-9]+)?|inf))\s*(dbm?)?")
_DASHES = str.maketrans("\u2212\u2013\u2014", "---")


class Row(NamedTuple):
    """The cells of one line."""

    line: int
    cells: list[str]


def decode(data: bytes, path: Path, encoding: str | None) -> str:
    """Decode by the byte-order mark, else as told, else as UTF-8; warn of any further guess."""
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else None
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding or unmarked)
    try:
        return data.decode(known or "utf-8")
    except LookupError:
        raise ValueError(f"there is no text encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        place = f"{path}, line {data.count(10, 0, error.start) + 1}"
        if known:
            raise ValueError(f"{place}: the text is not valid {known}") from None
    warnings.warn(
        f"{place}: not UTF-8, so read as Windows-1252; if names look wrong, give the encoding",
        stacklevel=4,
    )
    return data.decode("cp1252", errors="replace")


def _delimiter(lines: list[str]) -> str:
    """Pick the first separator that most lines with a digit have, outside quotes."""
    bare = [re.sub(r'"[^"]*"', "0", line) for line in lines if re.search(r"\d", line)][-50:]
    for delimiter in "\t;|,":
        if 2 * sum(delimiter in line for line in bare) >= max(len(bare), 1):
            return delimiter
    return " "


def read_rows(path: Path, encoding: str | None) -> list[Row]:
    """Return the rows that have any content, with spaces tidied and empty columns left out."""
    text = unicodedata.normalize("NFC", decode(path.read_bytes(), path, encoding))
    text = text.removesuffix("\x1a")
    lines = [line.rstrip("\n") for line in io.StringIO(text, newline=None)]
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    lines = ["" if re.match(r'# |"?sep=.', line) else line for line in lines]
    delimiter = declared[1] if declared else _delimiter(lines)
    source = (line.strip(" ") + "\n" for line in lines)
    try:
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=False)
        rows = [
            Row(reader.line_num, [" ".join(cell.split()) for cell in cells]) for cells in reader
        ]
    except (csv.Error, ValueError) as error:
        raise ValueError(f"{path}: not a table of text ({error})") from None
    rows = [row for row in rows if any(row.cells)]
    used = sorted({k for row in rows for k, cell in enumerate(row.cells) if cell})
    if not used:
        raise ValueError(f"{path}: the file is empty")
    # An empty column inside a bare matrix may be a transmitter that no one hears.
    if used[-1] - used[0] + 1 == len(rows):
        used = list(range(used[0], used[-1] + 1))
    return [Row(line, [cells[k] for k in used if k < len(cells)]) for line, cells in rows]


def _match(cell: str) -> re.Match[str] | None:
    return _NUMBER.fullmatch(cell.translate(_DASHES).lower().removeprefix("'"))


def is_number(cell: str) -> bool:
    """Tell whether a cell holds a number."""
    return _match(cell) is not None


def is_text(cell: str) -> bool:
    """Tell whether a cell holds neither a number nor a way of saying "not heard"."""
    return not is_number(cell) and cell.translate(_DASHES).lower() not in _NOT_HEARD


class Numbers:
    """Converts the cells of one file, which must agree on the decimal mark and with the unit."""

    def __init__(self, path: Path, unit: str | None) -> None:
        self._path, self._unit = path, unit
        self._marks: dict[str, int] = {}

    def __call__(self, cell: str, line: int) -> float:
        """Return a cell's value, or NaN for "not heard"."""
        place, found = f"{self._path}, line {line}", _match(cell)
        if found is None:
            if is_text(cell):
                raise ValueError(f"{place}: {cell[:40]!r} is not a number")
            return math.nan
        if found[2] and found[2] != self._unit:
            raise ValueError(f"{place}: {cell!r} is not in the stated unit")
        for mark in set(found[1]) & set(".,"):
            self._marks.setdefault(mark, line)
        if len(self._marks) > 1:
            raise ValueError(f"{place}: {cell!r} mixes decimal points with decimal commas")
        return float(found[1].replace(",", "."))
