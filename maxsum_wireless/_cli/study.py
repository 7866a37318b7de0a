"""The commands for studies."""

import contextlib
import hashlib
import json
import logging
import math
import re
import textwrap
from collections.abc import Iterator
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

import click

from maxsum import printable

from .._study.code import import_code
from .._study.folder import FIGURE_FORMATS
from .._study.loading import SHIPPED
from .._study.outputs import summary_json
from .._study.result import title_of
from .._study.study import Study, settings_of
from .._study.summary import SINRS
from .._study.words import STATISTICS, point_label, with_unit
from .printing import json_option, print_table

code_option = click.option(
    "--code",
    metavar="FILE.py",
    multiple=True,
    help="Run this file or module, so that its classes and functions can be named.",
)
_OF_RATES = "p5", "p10", "median", "geomean", "mean"
_OF_DROPS = (
    "sum_rate",
    "utility",
    "bound",
    "unmet",
    "mean_power",
    "jain_index",
    "lost",
    "bits",
    "converged",
    "certified",
)
_OF_QUEUES = "delay_median", "delay_p95", "delivered"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:#.3g}"


def _estimate(statistics: dict[str, Any], key: str) -> str:
    value = statistics.get(key)
    interval = statistics.get(f"{key}_ci")
    if value is None:
        return "-"
    return _number(value) + (" [{}, {}]".format(*map(_number, interval)) if interval else "")


def _tells_anything(schemes: dict[str, Any], key: str) -> bool:
    values = [own.get(key) for own in schemes.values()]
    if key == "utility" and all(
        math.isclose(x.get(key) or 0, x["sum_rate"]) for x in schemes.values()
    ):
        return False
    return any(values) if key == "bits" else any(value is not None for value in values)


def _table(
    schemes: dict[str, Any], title: str, keys: tuple[str, ...], suffix: str = ""
) -> list[list[str]]:
    shown = [key for key in keys if _tells_anything(schemes, key + suffix)]
    heads = [
        STATISTICS[key][0] if keys is _OF_RATES else with_unit(*STATISTICS[key]) for key in shown
    ]
    rows = [
        [name, *(_estimate(own, key + suffix) for key in shown)] for name, own in schemes.items()
    ]
    return [[title, *heads], *rows]


def _of_tier(tier: str, schemes: dict[str, Any]) -> list[list[str]]:
    share = next(iter(schemes.values()))["share"]
    return _table(schemes, f"{tier} cells, {share:.0%} of users", _OF_RATES)


def _in_units(schemes: dict[str, Any]) -> list[list[str]]:
    """Tabulate a few rates in Mbit/s and the SINR, without intervals."""
    heads = {f"{key}_mbps": f"{STATISTICS[key][0]} (Mbit/s)" for key in ("p5", "median", "mean")}
    heads |= dict(zip(SINRS, ("SINR (dB): 5%", "50%", "95%"), strict=True))
    shown = [key for key in heads if _tells_anything(schemes, key)]
    rows = [
        [name, *("-" if own[key] is None else _number(own[key]) for key in shown)]
        for name, own in schemes.items()
    ]
    return [["in other units", *map(heads.__getitem__, shown)], *rows]


def _print_point(point: dict[str, Any]) -> None:
    schemes = point["schemes"]
    if point["settings"]:
        click.echo(printable(point_label(point["settings"])))
    queues = _table(schemes, "packets", _OF_QUEUES)
    gains = _table(schemes, f"gain over {next(iter(schemes))}", _OF_RATES, "_gain")
    if any(own.get("growing") for own in schemes.values()):
        marks = (
            f"{x:.0%} growing" if (x := own["growing"]) else "stable" for own in schemes.values()
        )
        queues = [[*row, mark] for row, mark in zip(queues, ["queues", *marks], strict=True)]
    rates = _table(schemes, "rates, bit/s/Hz", _OF_RATES)
    for table in (
        _table(schemes, "of a drop", _OF_DROPS),
        queues,
        rates,
        *(_of_tier(name, own) for name, own in point.get("tiers", {}).items()),
        _in_units(schemes),
        [gains[0], *gains[2:]],
    ):
        if len(table[0]) > 1 and len(table) > 1:
            print_table(table)
            click.echo()


@contextlib.contextmanager
def _cluster(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: install maxsum with its extra [dask]") from None
    logging.disable(logging.ERROR)  # Dask logs tracebacks, and a failure gets one line of our own
    with Client(address, timeout=15) as client:
        yield client.get_executor(pure=False)


@click.command("study")
@click.argument("source", metavar="STUDY")
@click.option("--drops", type=click.IntRange(1), help="Overrides the study's; more extend --out.")
@click.option("--seed", type=click.IntRange(0), help="Overrides the study's.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="By default, under results/."
)
@click.option("--overwrite", is_flag=True, help="Replace the results in that folder.")
@click.option("--workers", type=click.IntRange(1), default=1, help="Processes on this machine.")
@click.option("--scheduler", "address", metavar="ADDRESS", help="Run on this Dask cluster.")
@code_option
@click.option(
    "--figures",
    type=click.Choice(FIGURE_FORMATS),
    multiple=True,
    help="Also draw the figures in this format; repeat for several.",
)
@json_option
def study_command(
    source: str,
    drops: int | None,
    seed: int | None,
    out: Path | None,
    overwrite: bool,
    workers: int,
    address: str | None,
    code: tuple[str, ...],
    figures: tuple[str, ...],
    as_json: bool,
) -> None:
    """Run, resume or extend a study.

    STUDY is a TOML file, or one of apartment, road, joint, d2d, signalling, queues, macro and
    uplink.
    """
    study = Study.load(source, code=[import_code(x) for x in code])
    study = study.replace(drops=drops or study.drops, seed=study.seed if seed is None else seed)
    if out is None:
        digest = hashlib.sha256(json.dumps(settings_of(study)).encode()).hexdigest()[:8]
        out = Path("results", re.sub(r"\W", "_", study.name) + "-" + digest)
    with _cluster(address) as executor:
        result = study.run(
            out,
            workers=workers,
            executor=executor,
            overwrite=overwrite,
            progress=True,
            figures=["png", *figures],
        )
    if as_json:
        click.echo(summary_json(result))
    else:
        click.echo(f"{printable(title_of(result))}; 95% confidence intervals in brackets\n")
        for point in result.summary:
            _print_point(point)
        for note in result.notes:
            click.echo(
                textwrap.fill(printable(note), 100, initial_indent="- ", subsequent_indent="  ")
            )
    click.echo(f"the rates, the summary and the figures are in {printable(out)}", err=True)


@click.command("template")
@click.argument("name", type=click.Choice(list(SHIPPED)), default="apartment")
def template_command(name: str) -> None:
    """Print a shipped study file, to start your own from."""
    click.echo(SHIPPED[name].read_text(encoding="utf-8"), nl=False)
