"""The ``maxsum wireless`` commands."""

import contextlib
import hashlib
import inspect
import json
import logging
import math
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, get_args

import attrs
import click

from ._radio.rate_tables import RATE_TABLES
from ._radio.utilities import BetaFair, LogUtility, SumRate
from ._readers import Values, read_network
from ._schedulers.continuous import select_rates
from ._study.figures import name_of
from ._study.outputs import summary_json
from ._study.result import title_of
from ._study.saving import csv_line, save_csv
from ._study.study import SHIPPED, Study, settings_of

_json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON alone.")


@click.group()
def wireless() -> None:
    """Schedule radio links, and run studies."""


def _print_table(rows: Sequence[Sequence[object]]) -> None:
    rows = [[str(x) if str(x).isprintable() else repr(x) for x in row] for row in rows]
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo(
            "  ".join(
                str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)
            ).rstrip()
        )


def _estimate(statistics: dict[str, Any], key: str) -> str:
    value, interval = statistics[key], statistics.get(f"{key}_ci")
    if value is None:
        return "-"
    return f"{value:#.3g}" + (f" [{interval[0]:#.3g}, {interval[1]:#.3g}]" if interval else "")


def _print_point(point: dict[str, Any]) -> None:
    schemes = point["schemes"]
    columns = {
        "p10": "10th percentile",
        "median": "median",
        "geomean": "geometric mean",
        "mean": "mean",
    }
    extras = [key for key in ("bits", "delay_p95") if any(own.get(key) for own in schemes.values())]
    if point["settings"]:
        click.echo(name_of(point["settings"]))
    for title, suffix, more in (
        ("bit/s/Hz", "", extras),
        (f"gain over {next(iter(schemes))}", "_gain", []),
    ):
        rows = [
            [
                name,
                *(_estimate(own, key + suffix) for key in columns),
                *(f"{own[key] or 0:.0f}" for key in more),
            ]
            for name, own in schemes.items()
        ]
        _print_table([[title, *columns.values(), *more], *rows[bool(suffix) :]])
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


@wireless.command("study")
@click.argument("source", metavar="STUDY")
@click.option("--drops", type=click.IntRange(1), help="Overrides the study's.")
@click.option("--seed", type=click.IntRange(0), help="Overrides the study's.")
@click.option(
    "--out", type=click.Path(file_okay=False, path_type=Path), help="By default, under results/."
)
@click.option("--overwrite", is_flag=True, help="Replace the results in that folder.")
@click.option("--workers", type=click.IntRange(1), default=1, help="Processes on this machine.")
@click.option("--scheduler", "address", metavar="ADDRESS", help="Run on this Dask cluster.")
@_json_option
def study_command(
    source: str,
    drops: int | None,
    seed: int | None,
    out: Path | None,
    overwrite: bool,
    workers: int,
    address: str | None,
    as_json: bool,
) -> None:
    """Run or resume a study.

    STUDY is a TOML file, or one of apartment, road, d2d, signalling and queues.
    """
    study = Study.load(source)
    study = study.replace(drops=drops or study.drops, seed=study.seed if seed is None else seed)
    if out is None:
        digest = hashlib.sha256(json.dumps(settings_of(study)).encode()).hexdigest()[:8]
        out = Path("results", re.sub(r"\W", "_", study.name) + "-" + digest)
    with _cluster(address) as executor:
        result = study.run(
            out, workers=workers, executor=executor, overwrite=overwrite, progress=True
        )
    if as_json:
        click.echo(summary_json(result))
    else:
        click.echo(f"{title_of(result)}; 95% confidence intervals in brackets\n")
        for point in result.summary:
            _print_point(point)
    click.echo(f"rates.csv, rates.png and the summary are in {out}", err=True)


@wireless.command("template")
@click.argument("name", type=click.Choice(list(SHIPPED)), default="apartment")
def template_command(name: str) -> None:
    """Print a shipped study file, to start your own from."""
    click.echo(SHIPPED[name].read_text(encoding="utf-8"), nl=False)


def _rate_table(text: str | None) -> str | list[float] | None:
    try:
        return text if text is None or text in RATE_TABLES else [*map(float, text.split(","))]
    except ValueError:
        raise ValueError(
            f"--rate-table must be rates like 0.5,1,2 or one of {', '.join(RATE_TABLES)}"
        ) from None


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


@wireless.command("schedule")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--values", type=click.Choice(get_args(Values)), required=True, help="What FILE holds."
)
@click.option(
    "--receivers",
    type=click.Choice(["rows", "columns"]),
    help="Of a matrix; by default what its corner cell says, or else rows.",
)
@click.option("--noise-dbm", type=float, default=-103.0, show_default=True)
@click.option("--tx-power-dbm", type=float, help="For gains and losses; 0 by default.")
@click.option("--variable", help="The array to take from an npz or mat file.")
@click.option("--sheet", help="The sheet to take from an xlsx file.")
@click.option("--value-column", help="Its header, in a long table.")
@click.option("--transmitter-column", help="Its header, in a long table.")
@click.option("--receiver-column", help="Its header, in a long table.")
@click.option(
    "--uplink", is_flag=True, help="Under headers for cells and users, the users transmit."
)
@click.option(
    "--links", nargs=2, multiple=True, metavar="TX RX", help="Name a link; repeat for each."
)
@click.option(
    "--not-heard", metavar="MARK", multiple=True, help="A number or word that means this."
)
@click.option("--average", is_flag=True, help="Average repeated measurements, in linear power.")
@click.option("--check/--no-check", default=True, help="Whether to doubt implausible numbers.")
@click.option("--encoding", help="Of a text file that is not Unicode.")
@click.option(
    "--utility",
    type=click.Choice(["log", "sum_rate", "beta_fair"]),
    default="log",
    show_default=True,
)
@click.option("--beta", type=float, help="For beta_fair; 1 by default.")
@click.option("--rate-table", help=f"One of {', '.join(RATE_TABLES)}, or rates like 0.5,1,2.")
@click.option("--gap-db", type=float, default=3.0, show_default=True)
@click.option("--max-rate", type=float, help="In bit/s/Hz; 5 by default, and none with a table.")
@click.option("--tolerance", type=float, default=1e-3, show_default=True)
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Also write a CSV file."
)
@_json_option
def schedule_command(file: Path, out: Path | None, as_json: bool, **given: Any) -> None:
    """Choose the best rates, with interference cancellation, for the network in FILE.

    FILE is a matrix, or a table of transmitter, receiver and value: text, xlsx, npy, npz or mat.
    """
    if out and out.resolve() == file.resolve():
        raise ValueError(f"{out}: --out would overwrite the network's own file")
    if given["beta"] is not None and given["utility"] != "beta_fair":
        raise ValueError("--beta applies only with --utility beta_fair")
    beta = 1.0 if given["beta"] is None else given["beta"]
    given["links"] = given["links"] or None
    reading = inspect.signature(read_network).parameters.keys() & given.keys()
    network = read_network(file, **{key: given[key] for key in reading})
    utility = {"log": LogUtility(), "sum_rate": SumRate(), "beta_fair": BetaFair(beta)}[
        given["utility"]
    ]
    options = {key: given[key] for key in ("tolerance", "gap_db", "max_rate")}
    plan = select_rates(network, utility, rate_table=_rate_table(given["rate_table"]), **options)
    links = [{key: _finite(x) for key, x in attrs.asdict(link).items()} for link in plan.report()]
    closed = bool(plan.certificate and plan.certificate.optimal)
    if out:
        save_csv(out, [csv_line(links[0]), *(csv_line(link.values()) for link in links)])
    if as_json:
        totals = {"utility": _finite(plan.utility), "bound": _finite(plan.bound), "optimal": closed}
        per_link = {"rates": plan.rates.tolist(), "outage": plan.outage.tolist(), "links": links}
        click.echo(json.dumps(totals | per_link, allow_nan=False))
        return
    cells = [
        [f"{x:.4g}" if isinstance(x, float) else "-" if x is None else x for x in link.values()]
        for link in links
    ]
    _print_table([list(links[0]), *cells])
    verdict = "within the tolerance" if closed else "the tolerance was not reached"
    click.echo(
        f"\nrates in bit/s/Hz; utility {plan.utility:.6g}, bound {plan.bound:.6g}: {verdict}"
    )
