"""The work of a study: some schedulers on a block of drops."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._dynamics.sharing import SlotPool, take_turns
from .._dynamics.simulation import Dynamics, simulate
from .._radio.cells import AnyNetwork, Cells
from .._radio.checks import Array
from .._radio.network import Network, side_by_side
from .._radio.utilities import Utility, link_weights
from .._schedulers.names import SchedulerLike, is_separable, resolve
from .._schedulers.task import Run, Task
from .._schemes.base import Scheme
from .folder import Block


class Trial(NamedTuple):
    """What a study does with each drop."""

    scheme: Scheme
    utility: Utility
    schedulers: Mapping[str, SchedulerLike]
    dynamics: Dynamics | None
    seed: int


def _together(trial: Trial, networks: Sequence[Network]) -> Task | None:
    """Return one task for all the networks, if the scheme treats them just as it does each."""
    links, utility = networks[0].num_links, trial.utility
    shapes = {
        (x.num_links, np.shape(x.subband_gain)[1:], np.shape(x.antenna_gain)[1:])  # type: ignore[arg-type]
        for x in networks
    }
    if len(shapes) > 1:
        return None
    weights = (
        None if utility.weights is None else np.tile(link_weights(utility, links), len(networks))
    )
    task = Task(side_by_side(networks), trial.scheme, attrs.evolve(utility, weights=weights))
    return task if task.binding.joinable else None


def _scheduled_once(trial: Trial, networks: Sequence[Network], drops: range) -> Block:
    shape = len(drops), len(trial.schedulers), max(network.num_links for network in networks)
    rates, bits, together = np.full(shape, np.nan), np.zeros(shape[:2]), _together(trial, networks)
    for column, scheduler in enumerate(trial.schedulers.values()):
        decide = resolve(scheduler)
        if together and is_separable(scheduler):
            rates[:, column] = together.rates(decide(together, Run(None))).reshape(shape[0], -1)
            continue
        for row, (number, network) in enumerate(zip(drops, networks, strict=True)):
            task, links = Task(network, trial.scheme, trial.utility), network.num_links
            decision = decide(task, Run((trial.seed, number, 2)))
            rates[row, column, :links], bits[row, column] = (
                task.rates(decision),
                decision.bits / links,
            )
    return {"rates": rates, "bits": bits}


def _taking_turns(trial: Trial, cells: Cells, number: int) -> Block:
    rates, bits = [], []
    for scheduler in trial.schedulers.values():
        pool = SlotPool(cells, trial.scheme, scheduler, (trial.seed, number, 2))
        own, shares = take_turns(pool, trial.utility)
        rates.append(own)
        bits.append(shares @ [decision.bits for _, decision in pool.decisions] / cells.num_users)
    return {"rates": np.array([rates]), "bits": np.array([bits])}


def _simulated(trial: Trial, network: AnyNetwork, dynamics: Dynamics, number: int) -> Block:
    problem = network, trial.scheme, dynamics, trial.utility
    seed = trial.seed, number, 2
    runs = [simulate(*problem, scheduler=x, seed=seed) for x in trial.schedulers.values()]
    return {
        "rates": np.array([[run.throughput for run in runs]]),
        "bits": np.array([[run.bits for run in runs]]),
        "backlog": np.array([[run.backlog.sum() for run in runs]]),
        "delay_median": np.array([[run.delay_percentile(50) for run in runs]]),
        "delay_p95": np.array([[run.delay_percentile(95) for run in runs]]),
    }


def with_utility(trial: Trial, block: Block) -> Block:
    """Add the utility of each drop's rates. With traffic there is none: queues set the weights."""
    if "utility" in block or (trial.dynamics and trial.dynamics.traffic):
        return block
    rates: Array = block["rates"].T
    worth = np.where(np.isnan(rates), 0, trial.utility(np.nan_to_num(rates, nan=1)))
    return block | {"utility": worth.sum(axis=0).T}


def run_block(trial: Trial, network_of: Callable[[int], Any], drops: range) -> Block:
    """Run the schedulers on these drops."""
    first = network_of(drops[0])  # only links that are scheduled once come several at a time
    if trial.dynamics:
        block = _simulated(trial, first, trial.dynamics, drops[0])
    elif isinstance(first, Cells):
        block = _taking_turns(trial, first, drops[0])
    else:
        block = _scheduled_once(trial, [first, *map(network_of, drops[1:])], drops)
    return with_utility(trial, block)
