"""The ``maxsum`` command. Plugins add to it through the entry-point group ``maxsum.plugins``."""

import gc
import json
import logging
import math
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import attrs
import click
import numpy as np

from . import _formats
from ._compiler.jit import is_writable
from ._formats.assignments import read_assignment
from ._formats.registry import BUILT_IN, format_of
from ._formats.text import save_text
from ._formats.uai import as_mar, as_pr
from ._graph.graph import FactorGraph, describe_violations
from ._graph.result import Progress, Result, in_full
from ._graph.structure import structure
from ._limits import MAX_ENTRIES
from ._marginals.front import Method as SumMethod
from ._marginals.front import marginals
from ._printing import printable
from ._solve import METHODS, Method, certify, k_best, solve
from ._warmup import warm_ups

_OBJECTS_PER_COLLECTION = 100_000  # new ones, after which Python looks for cycles of garbage
_FILE = click.Path(dir_okay=False, path_type=Path)
_json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON alone.")


def _reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add the options that go to `read`."""
    formats = (
        f"One of {', '.join(BUILT_IN)}, or of another package. By default, FILE's suffix says."
    )
    limit = "Refuse a file that declares more states and table entries."
    for option in (
        click.option(
            "--max-entries",
            type=click.IntRange(0),
            default=MAX_ENTRIES,
            show_default=True,
            help=limit,
        ),
        click.option("--colours", type=click.IntRange(1), help="For the format colouring."),
        click.option(
            "--sense", type=click.Choice(["min", "max"]), help="For qubo, maxcut and qap."
        ),
        click.option("--format", metavar="NAME", help=formats),
    ):
        command = option(command)
    return command


def _plugins(group: str = "maxsum.plugins") -> Any:
    from importlib.metadata import entry_points

    return entry_points(group=group)


class _WithPlugins(click.Group):
    """A group that imports a plugin only when its command is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self.commands, *_plugins().names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.commands and cmd_name in _plugins().names:
            self.add_command(_plugins()[cmd_name].load(), cmd_name)
        return self.commands.get(cmd_name)


@click.group("maxsum", cls=_WithPlugins)
@click.version_option(package_name="maxsum", prog_name="maxsum")
def cli() -> None:
    """Maximise a sum of pairwise terms. FILE may be compressed with gzip, xz or bzip2."""


def _finite(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {k: None for k, x in fields.items() if isinstance(x, float) and math.isinf(x)}


def _print(fields: dict[str, Any], as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(_finite(fields), allow_nan=False))
        return
    for name, value in fields.items():
        if isinstance(value, dict):
            value = [f"{variable}={state}" for variable, state in value.items()]
        text = " ".join(map(str, value)) if isinstance(value, list) else value
        text = in_full(value) if isinstance(value, float) else "-" if value is None else text
        click.echo(f"{name.replace('_', ' '):<11} {printable(text)}")


def _summary(result: Result, graph: FactorGraph) -> dict[str, Any]:
    names = "value", "bound", "gap", "found_by", "proved_by"
    fields: dict[str, Any] = {"status": result.status.value, "sense": graph.sense}
    fields |= {name: getattr(result, name) for name in names}
    fields |= {"seconds": round(result.seconds, 4), "assignment": result.assignment.tolist()}
    labels = graph.label(result.assignment)
    if labels != dict(enumerate(fields["assignment"])):
        fields["labels"] = {str(variable): state for variable, state in labels.items()}
    if broken := describe_violations(graph, result.assignment):
        fields["misses"] = ", ".join(broken)
    return fields


def _statistics(results: list[Result]) -> dict[str, Any]:
    return {
        "statistics": [attrs.asdict(each) for first in results[:1] for each in first.statistics]
    }


def _print_ranks(results: list[Result], graph: FactorGraph, as_json: bool) -> None:
    """Print each rank. The JSON also has the fields of the first, as without --best."""
    ranks = [{"rank": place} | _summary(result, graph) for place, result in enumerate(results, 1)]
    overall = {"complete": all(result.converged for result in results)}
    if as_json:
        first = _summary(results[0], graph) if results else {"status": "infeasible"}
        _print(
            first | overall | {"ranks": list(map(_finite, ranks))} | _statistics(results), as_json
        )
        return
    for fields in ranks:
        _print(fields, as_json)
        click.echo()
    _print(overall if results else {"status": "infeasible"}, as_json)


class _Ticker:
    """Shows value, bound and gap on standard error as they move."""

    def __init__(self) -> None:
        self._seconds = 0.0
        self._line = ""

    def __call__(self, now: Progress) -> None:
        line = f"value {in_full(now.value):<18} bound {in_full(now.bound):<18} gap {now.gap:.4g}"
        if line != self._line and now.seconds >= 1.1 * self._seconds + 0.1:
            self._seconds = now.seconds
            self._line = line
            click.echo(f"{now.seconds:7.1f} s  {line}", err=True)


@cli.command("solve")
@click.argument("file", type=_FILE)
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True)
@click.option("--time-limit", type=click.FloatRange(0), help="In seconds.")
@click.option("--relative-gap", type=click.FloatRange(0), help="Stop this near: 0.01 for 1%.")
@click.option("--seed", type=click.IntRange(0), default=0, help="For local search.")
@click.option("--threads", type=click.IntRange(1), help="All cores by default.")
@click.option(
    "--start", type=_FILE, help="An assignment to improve on, in a form that certify reads."
)
@click.option("--best", metavar="K", type=click.IntRange(1), help="List the K best assignments.")
@click.option(
    "--within", type=click.FloatRange(0), help="List those at most so far from the optimum."
)
@click.option("--evidence", type=_FILE, help="Apply this evidence, not the one beside FILE.")
@click.option("--result", "result_file", type=_FILE, help="Also write a UAI result file.")
@click.option("--verbose", "-v", is_flag=True, help="Log the search, and where its time went.")
@_reading_options
@_json_option
def solve_command(
    file: Path,
    method: Method,
    time_limit: float | None,
    relative_gap: float | None,
    seed: int,
    threads: int | None,
    start: Path | None,
    best: int | None,
    within: float | None,
    evidence: Path | None,
    result_file: Path | None,
    verbose: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Solve the problem in FILE. Ctrl-C prints the best answer so far."""
    ranked = not (best is within is None)
    if ranked and method != "auto":
        raise click.UsageError(
            f"--{'best' if best else 'within'} does not apply to --method {method}"
        )
    if ranked and relative_gap is not None:
        raise click.UsageError("--relative-gap does not apply to --best or --within")
    graph = _formats.read(file, evidence=evidence or True, **reading)
    states = read_assignment(start, graph) if start else None
    options: dict[str, Any] = {
        "time_limit": time_limit,
        "start": states,
        "threads": threads,
        "seed": seed,
    }
    if not ranked:
        options |= {"relative_gap": relative_gap, "callback": None if verbose else _Ticker()}
    if verbose:
        logging.getLogger("maxsum").setLevel(logging.INFO)
    try:
        results = (
            k_best(graph, best, within=within, **options)
            if ranked
            else [solve(graph, method, **options)]
        )
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    if ranked:
        _print_ranks(results, graph, as_json)
    else:
        _print(_summary(results[0], graph) | (_statistics(results) if as_json else {}), as_json)
    if result_file and results:
        _formats.write_result(results[0].assignment, result_file)


@cli.command("marginals")
@click.argument("file", type=_FILE)
@click.option("--method", type=click.Choice(get_args(SumMethod)), default="auto", show_default=True)
@click.option("--time-limit", type=click.FloatRange(0), help="In seconds.")
@click.option("--temperature", type=float, default=1.0, show_default=True)
@click.option("--damping", type=float, help="For the method bp.")
@click.option("--seed", type=click.IntRange(0), default=0, help="For orders and sampling.")
@click.option("--evidence", type=_FILE, help="Apply this evidence, not the one beside FILE.")
@click.option("--mar", type=_FILE, help="Also write the probabilities as a UAI result file.")
@click.option("--pr", type=_FILE, help="Also write log10 Z as a UAI result file.")
@_reading_options
@_json_option
def marginals_command(
    file: Path,
    evidence: Path | None,
    mar: Path | None,
    pr: Path | None,
    as_json: bool,
    **given: Any,
) -> None:
    """Print each state's probability in FILE, and log Z. Ctrl-C prints the estimates so far."""
    names = "method", "time_limit", "temperature", "damping", "seed"
    options = {name: given.pop(name) for name in names}
    graph = _formats.read(file, evidence=evidence or True, **given)
    try:
        found = marginals(graph, callback=_Ticker(), **options)
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    fields = {name: getattr(found, name) for name in ("exact", "log_z", "lower", "upper")}
    fields |= {"log10_z": found.log_z / math.log(10), "seconds": round(found.seconds, 4)}
    rows = [own.tolist() for own in found.probabilities]
    if as_json:
        labels = {"variables": list(map(str, graph.variables))}
        _print(fields | labels | {"probabilities": rows}, as_json)
    else:
        _print(fields, as_json)
        for variable, row in zip(graph.variables, rows, strict=True):
            click.echo(f"{printable(variable):<11} {' '.join(f'{x:.6g}' for x in row)}")
    for target, text in ((mar, as_mar(found.probabilities)), (pr, as_pr(found.log_z))):
        if target:
            save_text(target, [text])


def _describe(graph: FactorGraph) -> dict[str, Any]:
    shape = structure(graph)
    return {
        "sense": graph.sense,
        "variables": graph.num_variables,
        "max_states": int(graph.num_states.max(initial=0)),
        "edges": len(np.unique(np.sort(graph.edges), axis=0)),
        "larger_factors": len(graph.scopes),
        "constraints": len(graph.constraints),
        "components": len(shape.cycles),
        "cycles": int(shape.cycles.sum()),
        "unicyclic": shape.unicyclic,
        "limit": graph.limit,
    }


@cli.command("info")
@click.argument("file", type=_FILE)
@_reading_options
@_json_option
def info_command(file: Path, as_json: bool, **reading: Any) -> None:
    """Describe the size and structure of the problem in FILE."""
    _print(_describe(_formats.read(file, **reading)), as_json)


@cli.command("convert")
@click.argument("file", type=_FILE)
@click.argument("target", type=_FILE)
@_reading_options
def convert_command(file: Path, target: Path, **reading: Any) -> None:
    """Write the problem in FILE to TARGET, in the format that its suffix names."""
    graph = _formats.read(file, **reading)
    _formats.write(graph, target)
    _, written = format_of(target, None, for_writing=True)
    if written.sense not in (None, graph.sense):
        warnings.warn(f"{target} has the opposite sense, so its values are negated", stacklevel=1)


@cli.command("certify")
@click.argument("file", type=_FILE)
@click.argument("solution", type=_FILE)
@click.option("--time-limit", type=click.FloatRange(0), default=10.0, show_default=True)
@_reading_options
@_json_option
def certify_command(
    file: Path, solution: Path, time_limit: float, as_json: bool, **reading: Any
) -> None:
    """Tell whether SOLUTION is optimal for the problem in FILE.

    SOLUTION is a result in the form of UAI, QAPLIB or a MaxSAT solver, the output of solve --json,
    or a list of state indices.
    """
    graph = _formats.read(file, **reading)
    verdict = certify(graph, read_assignment(solution, graph), time_limit=time_limit)
    names = "optimal", "value", "bound", "gap", "exact", "reason"
    _print({name: getattr(verdict, name) for name in names}, as_json)


@cli.command("compile")
def compile_command() -> None:
    """Compile all kernels now, so that no later run waits for them."""
    from tqdm import tqdm

    if not is_writable():
        raise ValueError("compiled code cannot be kept: set NUMBA_CACHE_DIR to a writable folder")
    logging.getLogger("maxsum.compiler").setLevel(logging.ERROR)  # the bar says it all
    runs = warm_ups()
    for plugin in _plugins("maxsum.warm_ups"):
        runs |= plugin.load()()
    style = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
    for name in (bar := tqdm(runs, bar_format=style, disable=None)):  # None: only on a terminal
        bar.set_description_str(name)
        runs[name]()


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        tqdm.write(record.getMessage(), sys.stderr)  # above any progress bar


def _complain(message: object, *_: object, **__: object) -> None:
    click.echo(f"maxsum: {printable(' '.join(str(message).split()))}", err=True)


def main() -> None:
    """Run the command. Bad input ends with one line on standard error and exit status 2."""
    logging.getLogger("maxsum.compiler").setLevel(logging.INFO)
    logging.getLogger("maxsum").addHandler(_LogLines())
    warnings.showwarning = _complain
    # numba and matplotlib have so many lasting objects that walking them took a fifth of a run.
    gc.freeze()
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    try:
        sys.exit(cli.main(prog_name="maxsum", standalone_mode=False) or 0)
    except click.Abort:
        _complain("interrupted")
        sys.exit(130)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.ClickException as error:
        _complain(error.format_message())
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else error)
    except (ValueError, MemoryError, ModuleNotFoundError) as error:
        _complain(str(error) or "out of memory")
    sys.exit(2)
