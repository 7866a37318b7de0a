"""Schedulers by name, and the plans that they lead to."""

import difflib
import functools
import math
import re
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._radio.checks import Array, kind_of
from .._radio.network import Network
from .._radio.utilities import LogUtility, SumRate, Utility, UtilityLike, as_utility, floors_for
from .._schemes.base import Scheme
from .._schemes.power import OnOff
from . import baselines, model
from .baselines import FlashLinQ, ITLinQ
from .decision import Decision, Powers, checked
from .plan import ModelCertificate, Plan
from .priced import auto, priced
from .protocol import Protocol, negotiate
from .task import Run, Scheduler, Task

SchedulerLike: TypeAlias = (
    str | Protocol | FlashLinQ | ITLinQ | Callable[[Network, Scheme, Utility], ArrayLike | Powers]
)


_NAMED: dict[str, Scheduler] = {
    "auto": auto,
    "exact": model.exact,
    "priced": priced,
    "exhaustive": model.exhaustive,
    "optimal": model.optimal,
    "reuse1": baselines.all_on,
    "all_on": baselines.all_on,
    "round_robin": baselines.round_robin,
    "greedy": baselines.greedy,
    "flashlinq": baselines.linq(FlashLinQ()),
    "itlinq": baselines.linq(ITLinQ()),
    "fplinq": baselines.fplinq,
    "wmmse": baselines.wmmse,
}
_ALGORITHM_1 = re.compile(r"bp([1-9][0-9]{0,5})")


def _own(rule: Callable[[Network, Scheme, Utility], Any], task: Task, run: Run) -> Decision:
    named = getattr(rule, "func", rule)  # through a partial
    name = getattr(named, "__name__", type(named).__name__)
    return checked(rule(task.network, task.scheme, task.utility), task.binding, repr(name))


def resolve(scheduler: SchedulerLike) -> Scheduler:
    """Return the function behind any way of naming a scheduler."""
    if isinstance(scheduler, Protocol):
        return functools.partial(negotiate, scheduler)
    if isinstance(scheduler, FlashLinQ | ITLinQ):
        return baselines.linq(scheduler)
    if callable(scheduler):
        return functools.partial(_own, scheduler)
    if rounds := _ALGORITHM_1.fullmatch(str(scheduler)):
        return functools.partial(model.algorithm_1, int(rounds[1]))
    if str(scheduler) not in _NAMED:
        [nearest] = difflib.get_close_matches(str(scheduler).lower(), [*_NAMED, "bp4"], 1, 0)
        raise ValueError(f"there is no scheduler {scheduler!r}; the nearest is {nearest!r}")
    return _NAMED[scheduler]


def is_separable(scheduler: SchedulerLike) -> bool:
    """Tell whether it treats networks put side by side just as it treats each alone."""
    return isinstance(scheduler, str) and (
        scheduler in ("exact", "optimal", "reuse1", "all_on")
        or bool(_ALGORITHM_1.fullmatch(scheduler))
    )


def _certify(task: Task, chosen: Array, merit: tuple[int, float]) -> ModelCertificate:
    """Judge choices by the optimum of the dominant-interferer model."""
    network, scheme = task.network, task.scheme
    best, links = task.best_in_model, np.arange(len(chosen))
    pairs = scheme.pair_rates(network)
    own, optimum = (
        task.merit(pairs[links, x, x[network.dominant]], Decision(x)) for x in (chosen, best)
    )
    exact = task.binding.is_exact
    optimal = own[0] == optimum[0] and (
        own[1] >= optimum[1] or math.isclose(own[1], optimum[1], rel_tol=1e-12)
    )
    # A plan with links in outage has fewer terms than the optimum, so nothing bounds its sum.
    bound = own[1] if optimal else optimum[1] if own[0] == optimum[0] else math.inf
    if exact and merit[0] == own[0] and math.isclose(merit[1], own[1], rel_tol=1e-9):
        return ModelCertificate("true network", own[1], bound, optimal)
    return ModelCertificate("dominant interferer", own[1], bound, optimal)


def schedule(
    network: Network,
    scheme: Scheme,
    utility: UtilityLike | None = None,
    *,
    scheduler: SchedulerLike = "auto",
    seed: int = 0,
    min_rates: ArrayLike | None = None,
) -> Plan:
    """Choose what each link does under a scheme.

    Parameters
    ----------
    network : Network
    scheme : Scheme
    utility : Utility or callable, optional
        `LogUtility` by default.
    scheduler : str, Protocol, FlashLinQ, ITLinQ or callable
        ``"auto"`` is ``"exact"`` where the dominant-interferer model is exact, and ``"priced"``
        elsewhere. See :doc:`/wireless/schemes` for all the names. A function of the network, the
        scheme and the utility returns each link's index of choice, booleans for off and on, or
        `Powers`.
    seed : int
        For the schedulers that draw random numbers.
    min_rates : float or array_like, shape (n,), optional
        In bit/s/Hz. Meeting as many as possible comes before the utility, and ``unmet`` marks the
        rest. Baselines take no notice of them.

    Returns
    -------
    Plan
    """
    kind_of(Network)("network", network)
    kind_of(Scheme)("scheme", scheme)
    floors = floors_for(min_rates, network.num_links)
    task = Task(network, scheme, as_utility(utility, LogUtility()), floors)
    decision = resolve(scheduler)(task, Run(seed))
    merit, proof = task.merit(rates := task.rates(decision), decision), None
    if scheduler == "exhaustive":
        proof = ModelCertificate("true network", merit[1], merit[1], True)
    elif decision.choices is not None:
        proof = _certify(task, decision.choices, merit)
    outage = task.utility(rates) == -np.inf
    unmet = None if floors is None else rates < floors
    return Plan(rates, merit[1], outage, decision.choices, decision.power, proof, unmet=unmet)


def schedule_links(
    network: Network,
    weights: ArrayLike | None = None,
    *,
    gap_db: float = 0.0,
    max_rate: float = math.inf,
    scheduler: SchedulerLike = "auto",
    seed: int = 0,
) -> Plan:
    """Switch links on or off for the highest weighted sum rate, with all interferers counted.

    Parameters
    ----------
    network : Network
    weights : array_like, shape (n,), optional
    gap_db, max_rate : float
        The loss from Shannon capacity, and the cap in bit/s/Hz.
    scheduler, seed
        As for `schedule`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> network = Network.from_db([[-60, -62], [-61, -65]], tx_power_dbm=0, noise_dbm=-100)
    >>> schedule_links(network).active
    array([ True, False])
    """
    scheme = OnOff(gap_db=gap_db, max_rate=max_rate)
    return schedule(network, scheme, SumRate(weights=weights), scheduler=scheduler, seed=seed)
