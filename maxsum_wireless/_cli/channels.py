"""The command that plans the channels of access points."""

from pathlib import Path
from typing import Any

import attrs
import click
import numpy as np

from .._radio.cells import Cells, coverage_of, noise_under
from .._radio.units import to_db
from .._readers import levels, read_survey, request_for
from .._readers.users import assemble_cells, assemble_neighbours, hear_each_other
from .._schedulers.channels import ChannelPlan, plan_channels
from .printing import check_out, json_option, out_option, report
from .reading import names_in, reading_options, with_levels


def _read(given: dict[str, Any]) -> Cells:
    headers = [given[f"{role}_column"] for role in ("value", "transmitter", "receiver")]
    how = [given[key] for key in ("file", "values", "receivers", "variable", "encoding", "sheet")]
    request = request_for(
        *how, headers, given["not_heard"], False, given["average"], given["check"]
    )  # type: ignore[call-arg]
    survey = read_survey(
        request := attrs.evolve(request, cells=True, ignore=given["ignore_columns"])
    )
    if survey.carrier is not None:
        request.warn("the column of channels is ignored: every access point may take any")
        survey = survey._replace(carrier=None)
    power, noise = levels(given["values"], given["tx_power_dbm"], given["noise_dbm"])
    if hear_each_other(survey):
        return assemble_neighbours(request, survey, power, noise)
    return assemble_cells(request, survey, power, noise, bias_db=given["bias_db"])


def _rows(cells: Cells, plan: ChannelPlan, channels: list[Any]) -> list[dict[str, Any]]:
    same = plan.channels[coverage_of(cells).home[cells.user]] == plan.channels[cells.cell]
    heard = to_db(noise_under(cells, cells.received_mw * same, np.ones(cells.num_cells)))
    rows = []
    for cell, name in enumerate(names_in(cells)[1]):
        own = cells.serving == cell
        row = {"access_point": name, "channel": channels[plan.channels[cell]]}
        if np.isfinite(plan.sinr_db).any():
            worst = float(plan.sinr_db[own].min(initial=np.inf))
            rows.append(row | {"users": int(own.sum()), "worst_sinr_db": worst})
        else:  # they only hear each other
            rows.append(
                row | {"noise_and_interference_dbm": float(heard[own].max(initial=-np.inf))}
            )
    return rows


@click.command("channels")
@reading_options
@click.option(
    "--channels",
    "listed",
    default="1,6,11",
    show_default=True,
    help="The names of channels that do not overlap, or how many there are.",
)
@click.option("--time-limit", type=float, default=10.0, show_default=True, help="In seconds.")
@out_option
@json_option
def channels_command(
    listed: str, time_limit: float, out: Path | None, as_json: bool, **given: Any
) -> None:
    """Give each access point of the survey in FILE a channel, for the least interference.

    FILE says how well each position hears each access point, or how they hear each other.
    """
    check_out(out, given["file"])
    names: list[Any] = [int(x) if x.isdecimal() else x for x in map(str.strip, listed.split(","))]
    if len(names) == 1 and isinstance(names[0], int):
        names = list(range(1, min(names[0], 1001) + 1))
    if not names or "" in names or len(set(names)) < len(names):
        raise ValueError(
            f"--channels must be a count, or distinct names like 1,6,11, not {listed!r}"
        )
    cells = with_levels(_read, given)
    plan = plan_channels(cells, len(names), time_limit=time_limit)
    rows = _rows(cells, plan, names)
    summary = {key: getattr(plan, key) for key in ("interference", "bound", "optimal")}
    summary |= {"channels": [row["channel"] for row in rows], "access_points": rows}
    proof = "proved the least" if plan.optimal else f"none has less than {plan.bound:.4g}"
    report(rows, summary, f"interference {plan.interference:.4g}: {proof}", out, as_json)
