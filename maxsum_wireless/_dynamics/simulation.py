"""Scheduling slot by slot."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from maxsum import kernel

from .._deployment.channels import rician, scatter
from .._radio.checks import Array, count, kind_of, number, setting
from .._radio.network import Network, with_power
from .._radio.utilities import LogUtility, SumRate, UtilityLike, as_utility, link_weights
from .._schedulers.front import SchedulerLike, resolve
from .._schedulers.task import Run, Task
from .._schemes.base import Scheme, bind
from .traffic import BLOCK, Queues, Traffic

_LOWEST_AVERAGE = 1e-3  # bit/s/Hz; it keeps marginal utilities finite


@attrs.frozen(kw_only=True)
class Dynamics:
    """What changes from slot to slot.

    Parameters
    ----------
    slots : int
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
    """

    slots: int = setting(1000, count())
    traffic: Traffic | None = setting(None, kind_of(Traffic))
    smoothing: float = setting(0.01, number(0, 1, above=True))
    fading_correlation: float | None = setting(None, number(-1, 1))
    k_factor: float = setting(0.0, number(0))


@attrs.frozen(eq=False)
class Simulation:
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
        The rate that each link was given.
    queue_trace : ndarray, shape (slots, flows), or None
    """

    throughput: Array
    backlog: Array
    delays: Mapping[int, int] = attrs.field(repr=False)
    messages: float
    bits: float
    rate_trace: Array | None = attrs.field(repr=False)
    queue_trace: Array | None = attrs.field(repr=False)

    @property
    def jain_index(self) -> float:
        """Jain's fairness index of the throughputs, from 1 / flows to 1; 1 if all are zero."""
        squares = np.mean(self.throughput**2)
        return float(self.throughput.mean() ** 2 / squares) if squares else 1.0

    def outage(self, rate: float) -> float:
        """Return the share of flows whose throughput is below a rate in bit/s/Hz."""
        return float(np.mean(self.throughput < rate))

    def delay_percentile(self, percent: float) -> float:
        """Return a percentile of the delivered packets' delays in slots; NaN if there are none."""
        if not self.delays:
            return np.nan
        delays, packets = np.array(list(self.delays.items())).T
        return float(np.percentile(delays, percent, weights=packets, method="inverted_cdf"))


@kernel
def _correlate(samples: Array, state: Array, correlation: float) -> None:
    """Turn rows of independent samples into the steps of a stationary first-order process."""
    fresh = math.sqrt(1 - correlation * correlation)
    for slot in range(len(samples)):
        for k in range(len(state)):
            state[k] = samples[slot, k] = correlation * state[k] + fresh * samples[slot, k]


def _faded(network: Network, dynamics: Dynamics, rng: Generator) -> Iterator[Network]:
    """Yield the network of each slot."""
    if dynamics.fading_correlation is None:
        yield from itertools.repeat(network)
        return
    bands, antennas = (
        0 if x is None else x.shape[1] for x in (network.subband_gain, network.antenna_gain)
    )
    paths, width = len(network.received_mw), max(bands + antennas, 1)
    state, slots = scatter(rng, paths * width), max(1, min(BLOCK, 2**20 // (paths * width)))
    while True:
        samples = scatter(rng, slots, len(state))
        _correlate(samples, state, float(dynamics.fading_correlation))
        amplitudes = rician(samples, dynamics.k_factor).reshape(slots, paths, width)
        gains = amplitudes.real**2 + amplitudes.imag**2
        if not bands + antennas:
            yield from (with_power(network, mw) for mw in gains[..., 0] * network.received_mw)
            continue
        for amplitude, gain in zip(amplitudes, gains, strict=True):
            in_bands, on_antennas = (
                gain[:, :bands] if bands else None,
                amplitude[:, bands:] if antennas else None,
            )
            yield attrs.evolve(network, subband_gain=in_bands, antenna_gain=on_antennas)


def simulate(
    network: Network,
    scheme: Scheme,
    dynamics: Dynamics,
    utility: UtilityLike | None = None,
    *,
    scheduler: SchedulerLike = "auto",
    seed: Any = 0,
    traces: bool = False,
) -> Simulation:
    """Schedule slot after slot, each time for the highest weighted sum rate.

    A link whose weight is zero has nothing to send, and does not interfere.

    Parameters
    ----------
    network : Network
    scheme : Scheme
    dynamics : Dynamics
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
    """
    kind_of(Scheme)("scheme", scheme)
    kind_of(Dynamics)("dynamics", dynamics)
    goal, decide, links = as_utility(utility, LogUtility()), resolve(scheduler), network.num_links
    if dynamics.fading_correlation is not None:  # else gains that play no part would fade instead
        ignored: dict[str, Any] = dict.fromkeys(bind(scheme, network).ignored_gains)
        network = attrs.evolve(network, **ignored)
    fading, arrivals, choices = np.random.default_rng(seed).spawn(3)
    queues = Queues(dynamics.traffic, links, arrivals) if dynamics.traffic else None
    run, priorities = Run(choices), link_weights(goal, links)
    total, average, messages, bits = np.zeros(links), np.full(links, 0.1), 0, 0
    rate_trace, queue_trace = [], []
    for slot, now in zip(range(dynamics.slots), _faded(network, dynamics, fading), strict=False):
        if queues:
            weights = queues.weights(slot) * priorities
        else:
            weights = goal.marginal(np.maximum(average, _LOWEST_AVERAGE))
        if np.count_nonzero(weights) < links:
            now = with_power(now, now.received_mw * (weights > 0)[now.transmitter])
        run.slot = slot
        task = Task(now, scheme, SumRate(weights=weights))
        rates = task.rates(decision := decide(task, run))
        messages, bits = messages + decision.messages, bits + decision.bits
        if queues:
            queues.serve(slot, rates.tolist())
        else:
            total += rates
            average += dynamics.smoothing * (rates - average)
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
    )
