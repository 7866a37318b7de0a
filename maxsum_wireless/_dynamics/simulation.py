"""Scheduling slot by slot."""

import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array, Growing, count, kind_of, later_field, number, setting
from .._network.cells import AnyNetwork, Cells, even_rates, num_rates
from .._network.duplex import half_duplex
from .._network.links import Network, with_power
from .._phy.scheme import Scheme
from .._phy.utilities import LogUtility, SumRate, UtilityLike, as_utility, link_weights
from .._schedulers.names import SchedulerLike, resolve, task_for
from .._slot.decision import Decision
from .._slot.run import Run
from .._slot.task import Task
from .fading import faded, faded_by_band
from .knowledge import Knowledge, in_one_place, is_imperfect
from .traffic import Queues, Traffic, on_links

_LOOKS = 40  # at the queues, to see whether they grow
_LARGE_CARRIER = 2**18  # gains, beyond which drawing them would take most of a slot
_LOWEST_SHARE = 0.01  # of the first average rate; it keeps marginal utilities finite


@attrs.frozen(kw_only=True)
class Dynamics(Growing):
    """What changes from slot to slot.

    Parameters
    ----------
    slots : int
        How many to simulate.
    traffic : Traffic, optional
        Without it every link always has data, and is weighted by its marginal utility at its
        average rate (gradient scheduling; Stolyar, 2005).
    smoothing : float
        The share of that average that each slot's rate replaces: the paper's alpha.
    fading_correlation : float, optional
        Fade each path, with this correlation between its amplitudes in successive slots. For a
        Doppler shift f and a slot length T it is ``scipy.special.j0(2 * pi * f * T)``. Where the
        scheme uses the network's subbands or antennas, those fade instead.
    k_factor : float
        As for `Fading`.
    stale_slots : int
        How old the gains are that schedulers see. With this or any of the settings below, rates
        are picked from the estimate, and one that the true channel cannot carry is lost.
    estimate_error_db : float
        The standard deviation of the error in each path's gain, drawn anew in each slot.
    margin_db : float
        By how much each receiver understates its own signal, to be safe.
    target_loss : float, optional
        An outer loop tunes each link's margin, from `margin_db` on, until this share of its
        transmissions is lost. 0.1 is usual.

    See Also
    --------
    simulate, Traffic

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> dynamics = mw.Dynamics(slots=100, fading_correlation=0.99)
    >>> mw.simulate(mw.Apartments().drop(seed=0), mw.OnOff(), dynamics).throughput.shape
    (10,)
    """

    slots: int = setting(1000, count())
    traffic: Traffic | None = setting(None, kind_of(Traffic))
    smoothing: float = setting(0.01, number(0, 1, above=True))
    fading_correlation: float | None = setting(None, number(-1, 1))
    k_factor: float = setting(0.0, number(0))
    stale_slots: int = setting(0, count(0), later=True)
    estimate_error_db: float = setting(0.0, number(0, 40), later=True)
    margin_db: float = setting(0.0, number(0, 40), later=True)
    target_loss: float | None = setting(None, number(0, 0.9, above=True), later=True)


@attrs.frozen(eq=False)
class Simulation(Growing):
    """What a run of slots achieved. Without routes, flow i is link i.

    Attributes
    ----------
    throughput : ndarray, shape (flows,)
        The mean rate delivered, in bit/s/Hz.
    backlog : ndarray, shape (flows,)
        The data still queued at the end; zero without traffic.
    delays : mapping
        From a delay in slots, at least 1, to the number of packets delivered with it.
    messages, bits : float
        What a `Protocol` sent, for each link and slot.
    rate_trace : ndarray, shape (slots, n), or None
        The rate that each link got.
    queue_trace : ndarray, shape (slots, flows), or None
        With `traces` and traffic, each flow's backlog in each slot.
    delivered : float or None
        With traffic, the share of the data that arrived which was delivered. The rest has no delay.
    growing : ndarray of bool, shape (flows,), or None
        With traffic, the flows whose queues grew through the whole run, by more than chance would.
    lost : float or None
        Where `Dynamics` makes knowledge imperfect, the share of the transmissions that were lost.
        Each band of each link that has a rate in a slot is one.
    margin_db : ndarray, shape (n,), or None
        Likewise, each link's margin at the end.
    """

    throughput: Array
    backlog: Array
    delays: Mapping[int, int] = attrs.field(repr=False)
    messages: float
    bits: float
    rate_trace: Array | None = attrs.field(repr=False)
    queue_trace: Array | None = attrs.field(repr=False)
    delivered: float | None = later_field()
    growing: Array | None = later_field()
    lost: float | None = later_field()
    margin_db: Array | None = later_field()

    @property
    def jain_index(self) -> float:
        """Jain's fairness index of the throughputs, from 1 / flows to 1; 1 if all are zero."""
        squares = np.mean(self.throughput**2)
        return float(self.throughput.mean() ** 2 / squares) if squares else 1.0

    def outage(self, rate: float) -> float:
        """Return the share of flows whose throughput is below a rate in bit/s/Hz.

        Parameters
        ----------
        rate : float
            The least that counts as served.
        """
        return float(np.mean(self.throughput < rate))

    def delay_percentile(self, percent: float) -> float:
        """Return a percentile of the delivered packets' delays in slots; NaN if there are none.

        Parameters
        ----------
        percent : float
            From 0 to 100.
        """
        if not self.delays:
            return np.nan
        delays, packets = np.array(list(self.delays.items())).T
        return float(np.percentile(delays, percent, weights=packets, method="inverted_cdf"))


def _channels(
    network: AnyNetwork, dynamics: Dynamics, per_band: bool, rng: Generator
) -> Iterator[AnyNetwork]:
    """Return the network of each slot."""
    if dynamics.fading_correlation is None:
        return itertools.repeat(network)
    gains = network.subband_gain
    is_large = per_band and gains is not None and gains.size > _LARGE_CARRIER
    fade = faded_by_band if is_large and network.antenna_gain is None else faded
    return fade(network, float(dynamics.fading_correlation), float(dynamics.k_factor), rng)


def slot_task(
    network: AnyNetwork, scheme: Scheme, weights: Array, margins: Array | None = None
) -> Task:
    """Ask for the highest weighted sum rate; whoever has a weight of zero is silent."""
    if isinstance(network, Network) and np.count_nonzero(weights) < len(weights):
        network = with_power(network, network.received_mw * (weights > 0)[network.transmitter])
    return Task(network, scheme, SumRate(weights=weights), None, margins)


def _with_relays(network: Network, traffic: Traffic, can_pause: bool) -> Network:
    """Keep each relay of a route from sending while it receives, if that is asked for."""
    hops = [
        hop
        for route in traffic.routes or ()
        for hop in itertools.pairwise(route)
        if len(set(hop)) > 1
    ]
    if not hops or traffic.full_duplex:
        return network
    if traffic.full_duplex is None:
        cause = "each relay of a route is taken to send and receive at once"
        warnings.warn(f"{cause}; the traffic's full_duplex says whether it can", stacklevel=4)
        return network
    if not can_pause:
        raise ValueError(
            "full_duplex=False needs a power scheme, such as OnOff, in which links can pause"
        )
    return half_duplex(network, *np.transpose(hops))


def simulate(
    network: Network | Cells,
    scheme: Scheme,
    dynamics: Dynamics,
    utility: UtilityLike | None = None,
    *,
    scheduler: SchedulerLike = "auto",
    seed: Any = 0,
    traces: bool = False,
) -> Simulation:
    """Schedule slot after slot, each time for the highest weighted sum rate.

    A link whose weight is zero has nothing to send, and does not interfere. For cells, read "user"
    in place of "link".

    Parameters
    ----------
    network : Network or Cells
        The links, or the cells with their users.
    scheme : Scheme
        What each link or cell may choose.
    dynamics : Dynamics
        The number of slots, the traffic, the fading, and what schedulers know of it.
    utility : Utility or callable, optional
        What the average rates are worth; `LogUtility` by default. With traffic, only its weights
        count: they multiply those of the queues.
    scheduler : str, Protocol or callable
        As for `schedule`.
    seed : int or sequence of int
        Schedulers run with one seed meet the same fading and the same arrivals.
    traces : bool
        Whether to keep each slot's rates and queues. Otherwise memory does not grow with the
        slots, as long as the queues are stable.

    Returns
    -------
    Simulation

    See Also
    --------
    Dynamics, share_time

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> run = mw.simulate(network, mw.OnOff(max_rate=5), mw.Dynamics(slots=500))
    >>> run.throughput.round(1)
    array([2.5, 2.5])
    """
    return run_slots(network, scheme, dynamics, utility, scheduler, seed, traces)


def run_slots(
    network: AnyNetwork,
    scheme: Scheme,
    dynamics: Dynamics,
    utility: UtilityLike | None,
    scheduler: SchedulerLike,
    seed: Any,
    traces: bool,
    watch: Callable[[int, Task, Decision], None] | None = None,
) -> Simulation:
    """Do the work of `simulate`, and show each slot to `watch`."""
    kind_of(Dynamics)("dynamics", dynamics)
    given = task_for(network, scheme, as_utility(utility, LogUtility()))
    dynamics, scheduler = in_one_place(dynamics, scheduler)
    decide = resolve(scheduler, network)
    objective = given.utility
    phy = given.phy
    links = num_rates(network)
    if dynamics.fading_correlation is not None:  # else gains that play no part would fade instead
        ignored: dict[str, Any] = dict.fromkeys(phy.ignored_gains)
        network = attrs.evolve(network, **ignored)
    fading, arrivals, choices = np.random.default_rng(seed).spawn(3)
    knowledge = Knowledge(dynamics, links, choices.spawn(1)[0]) if is_imperfect(dynamics) else None
    traffic = dynamics.traffic and on_links(dynamics.traffic, network.labels, links)
    queues = Queues(traffic, links, arrivals) if traffic else None
    if traffic and isinstance(network, Network):
        network = _with_relays(network, traffic, phy.sets_powers)
    run = Run(choices)
    priorities = link_weights(objective, links)
    # The users of a cell may differ by a factor of a thousand, so each has a scale of its own.
    average = even_rates(network) if isinstance(network, Cells) else np.full(links, 0.1)
    total = np.zeros(links)
    lowest = _LOWEST_SHARE * average
    messages = 0
    bits = 0
    rate_trace = []
    queue_trace = []
    looks = []
    between_looks = max(1, dynamics.slots // _LOOKS)
    channels = _channels(network, dynamics, phy.transmit.per_band, fading)
    for slot, now in enumerate(itertools.islice(channels, dynamics.slots)):
        if queues:
            weights = queues.weights(slot) * priorities
        else:
            weights = objective.marginal(np.maximum(average, lowest))
        run.slot = slot
        task = slot_task(now, scheme, weights)
        if knowledge:
            known, margins = knowledge.estimate(now)
            belief = slot_task(known, scheme, weights, margins)
            decision = decide(belief, run)
            rates = knowledge.deliver(task, belief, decision)
        else:
            decision = decide(task, run)
            rates = task.rates(decision)
        messages += decision.messages
        bits += decision.bits
        if queues:
            queues.serve(slot, rates.tolist())
            if slot % between_looks == 0:
                looks.append(queues.backlog())
        else:
            total += rates
            average += dynamics.smoothing * (rates - average)
        if watch:
            watch(slot, task, decision)
        if traces:
            rate_trace.append(rates)
            queue_trace.append(queues.backlog() if queues else [0.0] * links)
    return Simulation(
        np.array(queues.delivered if queues else total) / dynamics.slots,
        np.array(queues.backlog() if queues else [0.0] * links),
        dict(queues.delays) if queues else {},
        messages / (links * dynamics.slots),
        bits / (links * dynamics.slots),
        np.array(rate_trace) if traces else None,
        np.array(queue_trace) if traces else None,
        delivered=queues.share_delivered() if queues else None,
        growing=queues.growing(looks) if queues else None,
        lost=knowledge.share_lost if knowledge else None,
        margin_db=knowledge.margin_db if knowledge else None,
    )
