"""The command that schedules a network from a file."""

import functools
import tomllib
import warnings
from pathlib import Path
from typing import Any, get_args

import attrs
import click
import numpy as np
from click.core import ParameterSource

from .._common.checks import positive
from .._common.units import to_db
from .._dynamics.sharing import SharedPlan, share_time
from .._network.cells import AnyNetwork, Cells, associate
from .._network.links import Network
from .._phy.rates import RATE_TABLES
from .._phy.scheme import Scheme
from .._phy.utilities import BetaFair, SumRate, Utility
from .._readers import Values
from .._schedulers.front import TIMED, schedule
from .._schedulers.names import task_for
from .._schedulers.power_front import best_plan, least_plan
from .._slot.plan import Plan, RatePlan
from .._solvers.continuous_rates import select_rates
from .._study.code import import_code, offered
from .._study.settings import KINDS, build, build_scheduler
from .printing import check_out, json_option, out_option, report
from .reading import each, links_or_cells, names_in, reading_options, with_levels, with_third_axis
from .study import code_option

_CONTINUOUS = "select_powers", "least_powers"


def _rate_table(text: str | None) -> str | list[float] | None:
    try:
        return text if text is None or text in RATE_TABLES else [*map(float, text.split(","))]
    except ValueError:
        raise ValueError(
            f"--rate-table must be rates like 0.5,1,2 or one of {', '.join(RATE_TABLES)}"
        ) from None


def _scheme(given: dict[str, Any], kind: str, own: dict[str, Any]) -> Scheme:
    table = {"max_rate": given["max_rate"], "rate_table": _rate_table(given["rate_table"])}
    table["gap_db"] = (
        3.0 if given["gap_db"] is None and kind in KINDS["scheme"] else given["gap_db"]
    )
    if receiver := {x: given[x] for x in ("decoding", "residue_db") if given[x] is not None}:
        if kind in ("rate_control", "han_kobayashi"):
            raise ValueError(f"--decoding and --residue-db need a power scheme, not {kind}")
        table["receiver"] = receiver
    for text in given["settings"]:
        try:
            setting = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            raise ValueError(
                f"--set must be like most=1 or levels=[0,0.5,1], not {text!r}"
            ) from None
        for key in setting.keys() & given.keys() & table.keys():
            if given[key] is not None:
                warnings.warn(f"--set {key} overrules --{key.replace('_', '-')}", stacklevel=1)
        table |= setting
    scheme: Scheme = build(
        "scheme", {k: x for k, x in table.items() if x is not None} | {"kind": kind}, own
    )
    return scheme


def _utility(given: dict[str, Any], weights: Any) -> Utility:
    if given["utility"] == "beta_fair":
        return BetaFair(1.0 if given["beta"] is None else given["beta"], weights=weights)
    if given["beta"] is not None:
        raise ValueError("--beta applies only with --utility beta_fair")
    utility: Utility = KINDS["utility"][given["utility"]](weights=weights)
    return utility


def _link_rows(network: Network, scheme: Scheme, plan: Plan) -> list[dict[str, Any]]:
    if isinstance(plan, RatePlan):
        return [attrs.asdict(link) for link in plan.report()]
    columns = {"link": names_in(network)[0], "rate": plan.rates.tolist()}
    if plan.choices is not None:
        columns["choice"] = _meanings(scheme, network, plan.choices)
    elif plan.power is not None:
        columns["power"] = _listed(plan.power) if plan.power.ndim > 1 else plan.power.tolist()
    return _rows(columns)


def _listed(rows: Any) -> list[str]:
    return [" ".join(f"{x:.4g}" for x in row) for row in rows]


def _meanings(scheme: Scheme, network: Network, chosen: Any) -> list[Any]:
    """Say what each link's choice means: a number, the subbands taken, or else its index."""
    meant = np.asarray(scheme.choices(network))[np.arange(len(chosen)), chosen.T]
    meant = meant.T if chosen.ndim > 1 else meant
    if meant.dtype == bool and meant.ndim == 2:
        return [" ".join(map(str, np.flatnonzero(taken))) or None for taken in meant]
    if meant.dtype.kind == "f" and meant.ndim == 2:
        return _listed(meant)
    return (meant if meant.ndim == 1 and meant.dtype.kind in "iuf" else chosen).tolist()  # type: ignore[no-any-return]


def _user_rows(cells: Cells, plan: Plan) -> list[dict[str, Any]]:
    users, names = names_in(cells)
    slots, shares = (plan.slots, plan.shares) if isinstance(plan, SharedPlan) else ([plan], [1.0])
    return _rows(
        {
            "user": users,
            "cell": [names[cell] if cell >= 0 else None for cell in cells.serving],
            "rate": plan.rates.tolist(),
            "time": np.dot(shares, [slot.active for slot in slots]).tolist(),
            "sinr_db": cells.sinr_db.tolist(),
        }
    )


def _rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _plan(network: AnyNetwork, scheme: Scheme, given: dict[str, Any], own: dict[str, Any]) -> Plan:
    names = [*map(str, names_in(network)[0])]
    utility = _utility(given, each(given["weights"], "weights", names, 1))
    least = each(given["min_rates"], "min_rates", names, 0)
    if given["time_limit"] is not None and given["scheduler"] not in TIMED:
        raise ValueError(f"--time-limit applies only with --scheduler {' or '.join(TIMED)}")
    if (
        type(scheme) is KINDS["scheme"]["rate_control"]
        and isinstance(network, Network)
        and not (given["scheduler"] or given["settings"])
    ):
        options = {key: getattr(scheme, key) for key in ("rate_table", "gap_db", "max_rate")}
        return select_rates(
            network, utility, tolerance=given["tolerance"], min_rates=least, **options
        )
    scheduler = build_scheduler(given["scheduler"] or "auto", own)
    limit = given["time_limit"]
    if scheduler in _CONTINUOUS and isinstance(network, Network):
        task = task_for(network, scheme, utility, least)
        return (
            least_plan(task)
            if scheduler == "least_powers"
            else best_plan(task, given["tolerance"], limit)
        )
    if click.get_current_context().get_parameter_source("tolerance") is ParameterSource.COMMANDLINE:
        warnings.warn("--tolerance has no effect with this scheme or scheduler", stacklevel=1)
    # For a sum of rates, taking turns gains nothing over the best slot.
    once = isinstance(utility, SumRate) and least is None and scheduler != "round_robin"
    options = {"scheduler": scheduler, "seed": given["seed"], "min_rates": least}
    if once or isinstance(network, Network):
        return schedule(network, scheme, utility, time_limit=limit, **options)
    if limit is not None:
        raise ValueError("--time-limit is for one slot, which cells get with --utility sum_rate")
    return share_time(network, scheme, utility, **options)


def _settings(
    network: AnyNetwork, kind: str, scheme: Scheme, given: dict[str, Any]
) -> dict[str, Any]:
    """Say what the plan rests on, wherever each setting came from."""
    noise = to_db(network.noise_mw).round(6)
    cap = task_for(network, scheme, SumRate()).phy.rates.cap
    association = "each link's own transmitter"
    if isinstance(network, Cells):
        shape = network.num_users, network.num_cells
        strongest = associate(network.user, network.cell, network.received_mw, None, shape)
        association = (
            "the strongest cell"
            if np.array_equal(network.serving, strongest)
            else "the column 'serving'"
        )
        association = (
            association if given["bias_db"] is None else "the strongest cell after the bias"
        )
    return {
        "scheme": kind,
        "gap_db": float(scheme.gap_db),
        "max_rate": cap,
        "noise_dbm": noise[0].item() if np.ptp(noise) == 0 else noise.tolist(),
        "association": association,
    }


def _in_words(used: dict[str, Any]) -> str:
    noise = " to ".join(
        f"{x:.4g}" for x in np.unique([np.min(used["noise_dbm"]), np.max(used["noise_dbm"])])
    )
    cap = f", rates up to {used['max_rate']:.4g}" if used["max_rate"] < np.inf else ""
    return (
        f"scheme {used['scheme']}, gap {used['gap_db']:g} dB{cap}, noise {noise} dBm; "
        f"association: {used['association']}"
    )


def _verdict(plan: Plan, optimal: bool) -> str:
    said = f"rates in bit/s/Hz; utility {plan.utility:.6g}"
    if plan.choices is None and plan.bound < np.inf:  # rates or powers were chosen freely
        closed = "within the tolerance" if optimal else "the tolerance was not reached"
        return f"{said}, bound {plan.bound:.6g}: {closed}"
    bound = f", bound {plan.bound:.6g}" if plan.bound < np.inf else ""
    if plan.certificate and plan.certificate.model == "rate grid" and bound:
        bound += " on the rate grid"
    return f"{said}{bound}: {'the best among the choices' if optimal else 'not proved the best'}"


@click.command("schedule")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--values", type=click.Choice(get_args(Values)), required=True, help="What FILE holds."
)
@reading_options
@click.option("--cells", is_flag=True, help="FILE holds users by cells, even if it is square.")
@click.option("--uplink", is_flag=True, help="The users transmit, rather than the cells.")
@click.option(
    "--links", nargs=2, multiple=True, metavar="TX RX", help="Name a link; repeat for each."
)
@click.option("--full-duplex", is_flag=True, help="A node can hear while it sends.")
@click.option(
    "--scheme",
    help=f"One of {', '.join(KINDS['scheme'])}. By default the first, or power_control for "
    "cells without a rate table and for schedulers that need it.",
)
@click.option(
    "--set",
    "settings",
    metavar="KEY=VALUE",
    multiple=True,
    help="A setting of the scheme, like subbands=3.",
)
@click.option(
    "--decoding",
    type=click.Choice(["joint", "successive"]),
    help="Under a power scheme, let each receiver cancel its strongest interferer.",
)
@click.option("--residue-db", type=float, help="What successive decoding leaves of it.")
@click.option("--scheduler", help="A name such as greedy or fp; by default the best that we have.")
@code_option
@click.option(
    "--utility", type=click.Choice(list(KINDS["utility"])), default="log", show_default=True
)
@click.option("--beta", type=float, help="For beta_fair; 1 by default.")
@click.option("--weights", metavar="EACH", help="For each link or user.")
@click.option("--min-rates", metavar="EACH", help="For each link or user, in bit/s/Hz.")
@click.option("--rate-table", help=f"One of {', '.join(RATE_TABLES)}, or rates like 0.5,1,2.")
@click.option("--gap-db", type=float, help="The loss from Shannon capacity; 3 by default.")
@click.option(
    "--max-rate", type=float, help="In bit/s/Hz; by default 5 for rate control without a table."
)
@click.option("--tolerance", type=float, default=1e-3, show_default=True)
@click.option("--time-limit", type=float, help=f"In seconds, for {' and '.join(TIMED)}.")
@click.option(
    "--bandwidth-hz", type=float, help="Also give the rates in Mbit/s. It does not set the noise."
)
@click.option("--seed", type=click.IntRange(0), default=0, help="For the search.")
@out_option
@json_option
def schedule_command(out: Path | None, as_json: bool, **given: Any) -> None:
    """Schedule the links or the cells in FILE, and print each link's or user's rate.

    FILE is a matrix, or a table of transmitter, receiver and value: text, xlsx, npy, npz or mat.
    By default links get the best rates with interference cancellation, and the users of cells
    their long-run rates with power control.
    """
    check_out(out, given["file"])
    kind = given["scheme"]
    given["links"] = given["links"] or None
    own = offered([import_code(source) for source in given["code"]])
    deep = functools.partial(with_third_axis, antennas=kind == "beams")
    network = with_levels(deep if kind in ("beams", "subbands") else links_or_cells, given)
    if given["utility"] == "max_min":
        given["scheduler"] = given["scheduler"] or "select_powers"
    powered = isinstance(network, Cells) and given["rate_table"] is None
    powered |= given["scheduler"] in (*TIMED, *_CONTINUOUS) or given["decoding"] is not None
    if kind == "subbands" and network.subband_gain is not None:
        given["settings"] = f"subbands={network.subband_gain.shape[1]}", *given["settings"]
    if kind is None and isinstance(network, Cells) and not powered:
        warnings.warn(
            "with a rate table the default scheme is rate_control, so interference is cancelled "
            "and powers are not controlled; --scheme confirms that, or chooses another",
            stacklevel=1,
        )
    kind = kind or ("power_control" if powered else "rate_control")
    scheme = _scheme(given, kind, own)
    plan = _plan(network, scheme, given, own)
    optimal = bool(plan.certificate and plan.certificate.optimal and plan.bound < np.inf)
    summary: dict[str, Any] = {"utility": plan.utility, "bound": plan.bound, "optimal": optimal}
    summary["model"] = plan.certificate and plan.certificate.model
    summary |= (used := _settings(network, kind, scheme, given))
    rows = (
        _user_rows(network, plan)
        if isinstance(network, Cells)
        else _link_rows(network, scheme, plan)
    )
    if (bandwidth := given["bandwidth_hz"]) is not None:
        positive("--bandwidth-hz", bandwidth)
        rows = [row | {"rate_mbps": row["rate"] * bandwidth / 1e6} for row in rows]
    per_rate = {
        "rates": plan.rates,
        "outage": plan.outage,
        "unmet": plan.unmet,
        "power": plan.power,
    }
    lists = {key: x.tolist() for key, x in per_rate.items() if x is not None}
    if plan.unmet is not None:
        rows = [row | {"unmet": x} for row, x in zip(rows, lists["unmet"], strict=True)]
        if short := [
            repr(x) for x, row in zip(names_in(network)[0], rows, strict=True) if row["unmet"]
        ]:
            exact = optimal or (plan.choices is None and plan.bound < np.inf)
            cause = "cannot all be met" if exact else "were not all met by any plan found"
            warnings.warn(
                f"the minimum rates {cause}; these fail: {', '.join(short)}", stacklevel=1
            )
    table = {"users" if isinstance(network, Cells) else "links": rows}
    report(
        rows,
        {**summary, **lists, **table},
        f"{_in_words(used)}\n{_verdict(plan, optimal)}",
        out,
        as_json,
    )
