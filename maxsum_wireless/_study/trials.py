"""The work of a study: some schedulers on a block of drops."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._common.checks import Array
from .._common.units import to_db
from .._dynamics.sharing import SlotPool, take_turns
from .._dynamics.simulation import Dynamics, run_slots, slot_task
from .._network.cells import AnyNetwork, Cells
from .._network.links import Network, side_by_side
from .._network.wiring import picked
from .._phy.scheme import Scheme
from .._phy.utilities import Utility, link_weights, total_of
from .._schedulers.names import SchedulerLike, is_separable, resolve, task_for
from .._slot.decision import Decision
from .._slot.outcome import certificate_of, power_of
from .._slot.run import Run
from .._slot.task import Task
from .blocks import Block, stacked
from .entries import Entry, WithScheme, scheduler_of

DECISIONS = "power", "choices", "served", "time"
_HEARD_SLOTS = 300  # of a simulation, over which SINRs are averaged
_OFF = 1e-6  # an SINR; continuous powers only tend to zero
_GOLDEN = (5**0.5 - 1) / 2  # its multiples pick slots that are in step with no cycle


class Trial(NamedTuple):
    """What a study does with each drop."""

    scheme: Scheme
    utility: Utility
    schedulers: Mapping[str, Entry]
    dynamics: Dynamics | None
    seed: int
    min_rates: Any
    keep_decisions: bool


def _together(trial: Trial, networks: Sequence[Network]) -> Task | None:
    """Return one task for all the networks, if the scheme treats them just as it does each."""
    links = networks[0].num_links
    utility = trial.utility
    shapes = {
        (x.num_links, np.shape(x.subband_gain)[1:], np.shape(x.antenna_gain)[1:])  # type: ignore[arg-type]
        for x in networks
    }
    if len(shapes) > 1 or trial.min_rates is not None or trial.keep_decisions:
        return None
    weights = (
        None if utility.weights is None else np.tile(link_weights(utility, links), len(networks))
    )
    task = Task(side_by_side(networks), trial.scheme, attrs.evolve(utility, weights=weights))
    return task if task.phy.is_built_in and not task.phy.transmit.per_band else None


def _alone(values: Mapping[str, Any]) -> Block:
    """Make a block of one drop and one scheduler."""
    return {key: np.asarray(x, float)[None, None] for key, x in values.items() if x is not None}


class _Log:
    """What a study notes of the slots of one drop: the SINRs, and perhaps the decisions."""

    def __init__(self, trial: Trial) -> None:
        self._keep = trial.keep_decisions
        self._slots: list[dict[str, Any]] = []
        self._nats: Any = 0.0
        self._time: Any = 0.0

    def hear(self, task: Task, decision: Decision, time: float = 1.0) -> None:
        """Count a slot's SINRs."""
        sinr = task.sinr(decision)
        self._nats += time * np.log1p(sinr).sum(axis=0)
        self._time += time * (sinr > _OFF).sum(axis=0)

    def keep(self, task: Task, decision: Decision, time: float) -> None:
        """Keep a slot's decision, if the study wants it."""
        if self._keep:
            self._slots.append(_decided(task, decision) | {"time": time})

    def found(self) -> dict[str, Any]:
        """Return each user's effective SINR while it is served, and the slots that were kept."""
        keys = [
            key for key in DECISIONS if self._slots and all(x[key] is not None for x in self._slots)
        ]
        sinr_db = to_db(np.expm1(self._nats / np.where(self._time > 0, self._time, np.nan)))
        return {"sinr_db": sinr_db} | {key: [slot[key] for slot in self._slots] for key in keys}


def _sinr_db(trial: Trial, task: Task, decision: Decision) -> Any:
    log = _Log(trial)
    log.hear(task, decision)
    return log.found()["sinr_db"]


def _decided(task: Task, decision: Decision) -> dict[str, Array | None]:
    decision = task.tidied(decision)
    return {
        "power": power_of(task, decision),
        "choices": decision.choices,
        "served": decision.served,
    }


def _of_rounds(task: Task, decision: Decision, drops: int) -> dict[str, Array]:
    """Tell for each drop whether its messages converged, and whether its choices are certified."""
    if decision.is_settled is None or decision.choices is None:
        return {}
    found: dict[str, Any] = {"converged": decision.is_settled.reshape(drops, -1).all(axis=1)}
    if not (task.phy.cancels or task.phy.transmit.per_band):  # which no one model covers
        found["certified"] = task.model.are_optimal(decision.choices, drops)
    return found


def _once(trial: Trial, scheduler: SchedulerLike, network: Network, number: int) -> Block:
    task = task_for(network, trial.scheme, trial.utility, trial.min_rates)
    decision = resolve(scheduler)(task, Run((trial.seed, number, 2)))
    rates = task.rates(decision)
    bits = decision.bits / network.num_links
    found: dict[str, Any] = {"rates": rates, "bits": bits}
    if decision.bound is not None and (proof := certificate_of(task, decision, rates)):
        found["bound"] = proof.bound
    found["sinr_db"] = _sinr_db(trial, task, decision)
    found |= {key: x.item() for key, x in _of_rounds(task, decision, 1).items()}
    if task.minimums is not None:
        power = power_of(task, decision)
        found["unmet"] = np.mean(rates < task.minimums)
        found["mean_power"] = None if power is None else power.mean()
    return _alone(found | (_decided(task, decision) if trial.keep_decisions else {}))


def _taking_turns(trial: Trial, scheduler: SchedulerLike, cells: Cells, number: int) -> Block:
    minimums = task_for(cells, trial.scheme, trial.utility, trial.min_rates).minimums
    pool = SlotPool(cells, trial.scheme, scheduler, (trial.seed, number, 2))
    rates, shares = take_turns(pool, trial.utility, minimums)
    bits = shares @ [decision.bits for _, decision in pool.decisions] / cells.num_users
    found = {
        "rates": rates,
        "bits": bits,
        "unmet": None if minimums is None else np.mean(rates < minimums),
    }
    log = _Log(trial)
    for place in np.flatnonzero(shares):
        weights, decision = pool.decisions[place]
        task = slot_task(cells, trial.scheme, weights)
        log.hear(task, decision, shares[place])
        log.keep(task, decision, shares[place])
    return _alone(found | log.found())


def _simulated(trial: Trial, scheduler: SchedulerLike, network: AnyNetwork, number: int) -> Block:
    assert trial.dynamics
    log = _Log(trial)
    slots = trial.dynamics.slots

    def watch(slot: int, task: Task, decision: Decision) -> None:
        if slot * _GOLDEN % 1 < _HEARD_SLOTS / slots:
            log.hear(task, decision)
        log.keep(task, decision, 1 / slots)

    problem = network, trial.scheme, trial.dynamics, trial.utility
    run = run_slots(*problem, scheduler, (trial.seed, number, 2), False, watch)
    found = {"rates": run.throughput, "bits": run.bits, "backlog": run.backlog.sum()}
    found["lost"] = run.lost
    found |= {"delay_median": run.delay_percentile(50), "delay_p95": run.delay_percentile(95)}
    if run.growing is not None:
        found |= {"delivered": run.delivered, "growing": run.growing.mean()}
    return _alone(found | log.found())


def with_utility(trial: Trial, block: Block) -> Block:
    """Add the utility of each drop's rates. With traffic there is none: queues set the weights."""
    if "utility" in block or (trial.dynamics and trial.dynamics.traffic):
        return block
    rates: Array = block["rates"].T
    utilities = np.where(np.isnan(rates), np.nan, trial.utility(np.nan_to_num(rates, nan=1)))
    return block | {"utility": total_of(trial.utility, utilities).T}


def _column(
    trial: Trial,
    scheduler: SchedulerLike,
    networks: Sequence[Any],
    drops: range,
    together: Callable[[Scheme], Task | None],
) -> Block:
    """Run one scheduler on some drops."""
    way: Callable[..., Block] = _taking_turns if isinstance(networks[0], Cells) else _once
    way = _simulated if trial.dynamics else way
    if not (way is _once and is_separable(scheduler) and (task := together(trial.scheme))):
        each = zip(networks, drops, strict=True)
        return stacked([way(trial, scheduler, *drop) for drop in each], 0)
    decision = resolve(scheduler)(task, Run(None))
    found = {"rates": task.rates(decision), "sinr_db": _sinr_db(trial, task, decision)}
    block = {key: x.reshape(len(drops), 1, -1) for key, x in found.items()}
    block |= {key: 1.0 * x[:, None] for key, x in _of_rounds(task, decision, len(drops)).items()}
    return block | {"bits": np.zeros((len(drops), 1))}


def _tiers(networks: Sequence[AnyNetwork], schedulers: int) -> Block:
    """Note the tier of each user's cell, where there are two. Cells come one to a block."""
    cells = networks[0]
    if not isinstance(cells, Cells) or cells.layout is None or cells.layout.tier is None:
        return {}
    tiers = picked(1.0 * cells.layout.tier, cells.serving, np.nan)
    return {"tier": np.tile(tiers, (1, schedulers, 1))}


def run_block(trial: Trial, network_of: Callable[[int], Any], drops: range) -> Block:
    """Run the schedulers on these drops."""
    networks = [network_of(number) for number in drops]
    tasks: dict[int, Task | None] = {}  # by the scheme's id, since a user's own may have no hash

    def together(scheme: Scheme) -> Task | None:
        if id(scheme) not in tasks:
            tasks[id(scheme)] = _together(trial._replace(scheme=scheme), networks)
        return tasks[id(scheme)]

    columns = []
    for entry in trial.schedulers.values():
        own = trial._replace(scheme=entry.scheme) if isinstance(entry, WithScheme) else trial
        columns.append(_column(own, scheduler_of(entry), networks, drops, together))
    block = stacked(columns, 1)
    if not (trial.dynamics and trial.dynamics.traffic and trial.dynamics.traffic.routes):
        block |= _tiers(networks, len(columns))  # flows along routes are not the users
    return with_utility(trial, block)
