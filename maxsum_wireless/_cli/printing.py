"""What the commands print and write."""

import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from maxsum import printable

from .._study.saving import csv_line, save_csv

json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON alone.")
out_option = click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Also write a CSV file."
)


def print_table(rows: Sequence[Sequence[object]]) -> None:
    """Print rows in aligned columns."""
    rows = [[printable(x) for x in row] for row in rows]
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo(
            "  ".join(
                str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)
            ).rstrip()
        )


def _strict(value: Any) -> Any:
    """Put None in the place of each number that is not finite."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_out(out: Path | None, file: Path) -> None:
    """Refuse to write over the input."""
    if out and out.resolve() == file.resolve():
        raise ValueError(f"{out}: --out would overwrite the network's own file")


def report(
    rows: list[dict[str, Any]],
    summary: dict[str, Any],
    verdict: str,
    out: Path | None,
    as_json: bool,
) -> None:
    """Show a table and a verdict, or else the whole answer as JSON; and save the table."""
    rows = _strict(rows)
    if out:
        save_csv(out, [csv_line(rows[0]), *(csv_line(row.values()) for row in rows)])
    if as_json:
        click.echo(json.dumps(_strict(summary), allow_nan=False))
        return
    cells = [
        [f"{x:.4g}" if isinstance(x, float) else "-" if x is None else x for x in row.values()]
        for row in rows
    ]
    print_table([list(rows[0]), *cells])
    click.echo("\n".join(["", *map(printable, verdict.split("\n"))]))
