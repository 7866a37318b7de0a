"""Published schedulers to compare with. Each sets transmit powers, and cancels nothing.

They take the gap and the cap from the scheme, and the links' weights from the utility. In a dense
matrix `power`, entry [i, j] is what receiver i gets from transmitter j, over that receiver's noise.
"""

from collections.abc import Callable

import numpy as np

from .._radio.checks import Array
from .._radio.network import powers_of
from .._radio.units import capacity, from_db
from .._radio.utilities import link_weights
from .task import Decision, Run, Scheduler, Task

_FLASHLINQ_SIR = from_db(9.0)
_ITLINQ_MARGIN, _ITLINQ_EXPONENT = from_db(25.0), 0.7
_ROUNDS = 100


def _rates(task: Task, sinr: Array) -> Array:
    return np.asarray(np.minimum(capacity(sinr, task.scheme.gap_db), task.binding.cap))


def _sinr(power: Array, shares: Array) -> Array:
    return np.asarray(power.diagonal() * shares / (_cross(power) @ shares + 1))


def _cross(power: Array) -> Array:
    return np.asarray(power - np.diag(power.diagonal()))


def all_on(task: Task, run: Run) -> Decision:
    """Reuse 1: every link at full power."""
    signal, strongest, rest = powers_of(task.network)
    return Decision(_rates(task, signal / (strongest + rest)), power=np.ones(len(signal)))


def round_robin(task: Task, run: Run) -> Decision:
    """One link at a time, among those that have a signal."""
    snr = powers_of(task.network)[0] / task.network.noise_mw
    waiting, shares = np.flatnonzero(snr), np.zeros(len(snr))
    if len(waiting) and run.slot is None:
        shares[waiting] = 1 / len(waiting)
    elif len(waiting):
        turn = waiting[np.searchsorted(waiting, run.memory.get("next", 0)) % len(waiting)]
        shares[turn], run.memory["next"] = 1, turn + 1
    return Decision(shares * _rates(task, snr), power=shares)


def _on_matrix(rule: Callable[[Task, Array, Array], Array]) -> Scheduler:
    def scheduler(task: Task, run: Run) -> Decision:
        network = task.network
        power = network.received_matrix_mw() / network.noise_mw[:, None]
        shares = rule(task, power, link_weights(task.utility, len(power))).astype(float)
        return Decision(_rates(task, _sinr(power, shares)), power=shares)

    return scheduler


def _admit_in_turn(priority: Array, admits: Callable[[int, Array], bool]) -> Array:
    on = np.zeros(len(priority), bool)
    for link in np.argsort(-priority, kind="stable"):
        on[link] = priority[link] > 0 and admits(link, on)
    return on


@_on_matrix
def greedy(task: Task, power: Array, weights: Array) -> Array:
    """Keep each link, the most valuable first, if the weighted sum rate rises."""
    signal, cross = power.diagonal(), _cross(power)

    def helps(link: int, on: Array) -> bool:
        before, joined = cross @ on + 1, on | (np.arange(len(on)) == link)
        after = _rates(task, signal * joined / (before + cross[:, link]))
        return bool(weights @ after > weights @ _rates(task, signal * on / before))

    return _admit_in_turn(weights * _rates(task, signal), helps)


@_on_matrix
def flashlinq(task: Task, power: Array, weights: Array) -> Array:
    """FlashLinQ (Wu and others, 2010), with priority by weight and then by index."""
    snr = power.diagonal()

    def yields_to_none(link: int, on: Array) -> bool:
        harmless = np.all(snr[on] > _FLASHLINQ_SIR * power[on, link])
        return bool(harmless and snr[link] > _FLASHLINQ_SIR * power[link, on].sum())

    return _admit_in_turn(weights * (snr > 0), yields_to_none)


@_on_matrix
def itlinq(task: Task, power: Array, weights: Array) -> Array:
    """ITLinQ (Naderializadeh and Avestimehr, 2014), with priority by weight and then by index."""
    most = _ITLINQ_MARGIN * power.diagonal() ** _ITLINQ_EXPONENT

    def is_independent(link: int, on: Array) -> bool:
        return bool(np.all(np.maximum(power[link, on], power[on, link]) <= most[link]))

    return _admit_in_turn(weights * (most > 0), is_independent)


@_on_matrix
def fplinq(task: Task, power: Array, weights: Array) -> Array:
    """FPLinQ (Shen and Yu, 2017): fractional programming on relaxed on/off decisions."""
    signal, cross, shares = power.diagonal().copy(), _cross(power), np.ones(len(power))
    for _ in range(_ROUNDS):
        own, noise = signal * shares, cross @ shares + 1
        pull = weights * (1 + own / noise) * signal
        auxiliary = pull * shares / (own + noise) ** 2  # the square of the method's y
        shares = np.minimum(1, auxiliary * pull / ((auxiliary @ power) ** 2 + 1e-300))
    return shares > 0.25


@_on_matrix
def wmmse(task: Task, power: Array, weights: Array) -> Array:
    """WMMSE (Shi, Razaviyayn, Luo and He, 2011), until the sum rate gains under 0.001."""
    channel, amplitude, total = np.sqrt(power.diagonal()), np.ones(len(power)), -np.inf
    for _ in range(_ROUNDS):
        sinr = _sinr(power, amplitude**2)
        before, total = total, weights @ np.log2(1 + sinr)
        if total - before < 1e-3:
            break
        receiver, inverse_error = (
            channel * amplitude / (power @ amplitude**2 + 1),
            weights * (1 + sinr),
        )
        pull = inverse_error * receiver
        amplitude = np.minimum(1, pull * channel / ((pull * receiver) @ power + 1e-300))
    return amplitude**2
