"""Writing files: whole or not at all, and with text that stays text."""

import csv
import io
import os
import re
import uuid
from collections.abc import Iterable, Sequence
from pathlib import Path


def save(path: Path, content: str | bytes) -> None:
    """Replace a file in one step, so that a reader or a crash never sees a part of it."""
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        os.replace(draft, path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def as_cell(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would take for a formula, date or number."""
    risky = isinstance(value, str) and re.match(r"\s*[=+\-@.\d]|[\t\r]|(?i:true|false)$", value)
    return f"'{value}" if risky and not re.fullmatch(r"0|[1-9][0-9]{0,10}", str(value)) else value


def csv_line(cells: Iterable[object]) -> str:
    """Return one row of a CSV file, without its line end."""
    line = io.StringIO()
    csv.writer(line).writerow(map(as_cell, cells))
    return line.getvalue().removesuffix("\r\n")


def save_csv(path: Path, lines: Sequence[str]) -> None:
    """Write rows from `csv_line`, marked as UTF-8 where a spreadsheet would otherwise guess."""
    text = "\n".join(lines) + "\n"
    save(path, text if text.isascii() else "\ufeff" + text)
