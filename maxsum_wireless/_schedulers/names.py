"""Schedulers by name, for links and for cells."""

import difflib
import functools
import re
from collections.abc import Callable
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._baselines import cells as cell_baselines
from .._baselines import fractional
from .._baselines import links as baselines
from .._baselines.cells import FractionalPowerControl, fractional_power
from .._baselines.links import FlashLinQ, ITLinQ
from .._common.checks import kind_of
from .._network.cells import AnyNetwork, Cells, num_rates
from .._network.links import Network
from .._phy.scheme import Scheme
from .._phy.utilities import Utility, in_order, minimums_for
from .._slot.decision import Decision, checked
from .._slot.run import Run
from .._slot.task import Scheduler, Task
from .._solvers import bands, default, exact
from .._solvers.decoded_rates import completed
from .._solvers.powers import schedulers as powers
from .._solvers.proofs.dolls import branch_and_bound
from .._solvers.proofs.enumeration import exhaustive
from .._solvers.protocol import Protocol, negotiate
from .borrowed import checked_for_cells, on_cells

SchedulerLike: TypeAlias = (
    str
    | Protocol
    | FlashLinQ
    | ITLinQ
    | FractionalPowerControl
    | Callable[[Any, Scheme, Utility], Any]
)

_ON_BOTH: dict[str, Scheduler] = {
    "auto": default.auto,
    "priced": default.searched,
    "exact": exact.exact,
    "optimal": exact.optimal,
    "branch_and_bound": functools.partial(branch_and_bound, default.auto),
    "exhaustive": exhaustive,
    "fp": fractional.fractional,
    "fractional_power_control": functools.partial(fractional_power, FractionalPowerControl()),
}
_FOR_LINKS: dict[str, Scheduler] = _ON_BOTH | {
    "select_powers": powers.select,
    "least_powers": powers.least,
    **dict.fromkeys(("reuse1", "all_on", "proportional_fair"), baselines.all_on),
    "round_robin": baselines.round_robin,
    "greedy": baselines.greedy,
    "flashlinq": baselines.linq(FlashLinQ()),
    "itlinq": baselines.linq(ITLinQ()),
    "fplinq": fractional.fplinq,
    "wmmse": fractional.wmmse,
}
# Under any other name, each cell picks its user alone, and then their links are scheduled.
_FOR_CELLS: dict[str, Scheduler] = _ON_BOTH | {
    **dict.fromkeys(("reuse1", "all_on", "proportional_fair"), cell_baselines.proportional_fair),
    "round_robin": cell_baselines.round_robin,
}
# Where each band has its own actions, these still see all bands at once.
_ON_THE_CARRIER = (
    "auto",
    "priced",
    "reuse1",
    "all_on",
    "proportional_fair",
    "round_robin",
    "fractional_power_control",
)
ALGORITHM_1 = re.compile(r"bp([1-9][0-9]{0,5})")


def _own(rule: Callable[..., Any], task: Task, run: Run) -> Decision:
    named = getattr(rule, "func", rule)  # through a partial
    name = repr(getattr(named, "__name__", type(named).__name__))
    answer = rule(task.network, task.scheme, task.utility)
    if task.has_cells:
        return checked_for_cells(answer, task, name)
    return checked(answer, task.phy, task.network.labels, name)


def _for_links(scheduler: str | Protocol | FlashLinQ | ITLinQ) -> Scheduler:
    if isinstance(scheduler, Protocol):
        return functools.partial(negotiate, scheduler)
    if isinstance(scheduler, FlashLinQ | ITLinQ):
        return baselines.linq(scheduler)
    if rounds := ALGORITHM_1.fullmatch(str(scheduler)):
        return functools.partial(exact.algorithm_1, int(rounds[1]))
    if str(scheduler) not in _FOR_LINKS:
        [nearest] = difflib.get_close_matches(str(scheduler).lower(), [*_FOR_LINKS, "bp4"], 1, 0)
        raise ValueError(f"there is no scheduler {scheduler!r}; the nearest is {nearest!r}")
    return _FOR_LINKS[scheduler]


def _decided(name: SchedulerLike, scheduler: Scheduler, task: Task, run: Run) -> Decision:
    way = _in_bands(name, scheduler, task) if task.phy.transmit.per_band else scheduler
    return completed(task, way(task, run))


def _in_bands(name: SchedulerLike, scheduler: Scheduler, task: Task) -> Scheduler:
    """Return the form that a scheduler takes where each band has its own actions."""
    if callable(name) or isinstance(name, FractionalPowerControl) or name in _ON_THE_CARRIER:
        return scheduler
    if name == "exhaustive" and not task.splits_over_bands:
        return scheduler
    if name == "branch_and_bound":
        return functools.partial(bands.bounded, scheduler, default.auto)
    return functools.partial(bands.band_by_band, scheduler)


def resolve(scheduler: SchedulerLike, network: AnyNetwork | None = None) -> Scheduler:
    """Return the function behind any way of naming a scheduler, for this kind of network.

    Where receivers cancel, the actions of any scheduler get the best rates that they allow.
    """
    return functools.partial(_decided, scheduler, _named(scheduler, network))


def _named(scheduler: SchedulerLike, network: AnyNetwork | None) -> Scheduler:
    if callable(scheduler):
        return functools.partial(_own, scheduler)
    if isinstance(scheduler, FractionalPowerControl):
        return functools.partial(fractional_power, scheduler)
    for_links = _for_links(scheduler)
    if not isinstance(network, Cells):
        return for_links
    if isinstance(scheduler, Protocol) and (scheduler.carry_over or scheduler.stale_slots):
        raise ValueError("carry_over and stale_slots need links: those of cells change every slot")
    return _FOR_CELLS.get(str(scheduler)) or functools.partial(on_cells, for_links)


def is_separable(scheduler: SchedulerLike) -> bool:
    """Tell whether it treats networks put side by side just as it treats each alone."""
    return isinstance(scheduler, str) and (
        scheduler in ("exact", "optimal", "reuse1", "all_on")
        or bool(ALGORITHM_1.fullmatch(scheduler))
    )


def task_for(
    network: AnyNetwork, scheme: Scheme, utility: Utility, min_rates: ArrayLike | None = None
) -> Task:
    """Check a user's arguments, and make the task for their kind of network."""
    kind_of(Network, Cells)("network", network)
    kind_of(Scheme)("scheme", scheme)
    cells = isinstance(network, Cells)
    count = num_rates(network)
    minimums = minimums_for(min_rates, network.labels, count, "users" if cells else "links")
    utility = in_order(utility, network.labels, count)
    return Task(network, scheme, utility, minimums)
