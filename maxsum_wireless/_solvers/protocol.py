"""Algorithm 1 as messages over the air.

Each link has two conversations: its receiver with its own transmitter, and with its dominant
interferer's. Arrays of messages have the shape (links, 2, K), in that order.
"""

import attrs
import numpy as np

from .._common.checks import Array, Growing, count, flag, number, positive, setting
from .._network.links import Network
from .._slot.decision import Decision
from .._slot.estimate import Estimator
from .._slot.link_model import stood_still
from .._slot.run import Run
from .._slot.task import Task

_FLOAT_BITS = 32


@attrs.frozen(kw_only=True)
class Protocol(Growing):
    """A scheduler that runs the paper's Algorithm 1 between radios, with a real link's faults.

    In each round every receiver sends two messages, from its own scores and what it last heard,
    and the transmitters answer. Rates are judged on the true channel. With the defaults the
    messages are those of `maxsum.BeliefPropagation` on `Scheme.graph`.

    Parameters
    ----------
    rounds : int
        In each slot.
    bits : int, optional
        For each entry of a message. By default messages are exact, and count 32 bits an entry.
    span : float
        In units of utility: the quantiser covers so much below a message's best entry.
    loss : float
        The chance that a message is lost. Its hearer then keeps the one before.
    estimate_error_db : float
        The standard deviation of the error in each gain that a receiver knows.
    margin_db : float
        By how much each receiver understates its own signal, to be safe.
    stale_slots : int
        How old the receivers' knowledge of the gains is. `Dynamics` has this setting and the last
        two for any scheduler; give each in one place.
    carry_over : bool
        Whether a slot starts from the messages of the slot before.
    damping : float
        The paper's fractional updates: a transmitter keeps this share of each old message, from 0
        up to but not including 1. It slows the messages, and leaves their fixed points alone.
    noise : float
        In units of utility. To break ties, each link adds a random amount from zero to this to the
        score of each of its choices. It is drawn from the run's seed, and kept from slot to slot.

    See Also
    --------
    RateControl, maxsum.BeliefPropagation

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Apartments().drop(seed=0)
    >>> protocol = mw.Protocol(rounds=20, noise=1e-3)
    >>> mw.schedule(network, mw.RateControl(), scheduler=protocol).certificate.optimal
    True
    """

    rounds: int = setting(4, count())
    bits: int | None = setting(None, count(1, _FLOAT_BITS))
    span: float = setting(4.0, positive)
    loss: float = setting(0.0, number(0, 1))
    estimate_error_db: float = setting(0.0, number(0, 40))
    margin_db: float = setting(0.0, number(0, 40))
    stale_slots: int = setting(0, count(0))
    carry_over: bool = setting(False, flag)
    damping: float = setting(0.0, number(0, 1 - 1e-9), later=True)
    noise: float = setting(0.0, number(0, 1e6), later=True)


def _estimate(protocol: Protocol, network: Network, run: Run) -> Network:
    if "estimator" not in run.memory:
        settings = protocol.stale_slots, protocol.estimate_error_db
        run.memory["estimator"] = Estimator(*settings, run.rng)
    known: Network = run.memory["estimator"].estimate(network, protocol.margin_db)
    return known


def _preferences(shape: tuple[int, ...], run: Run) -> Array:
    """Return each link's own small liking for each choice, from 0 to 1."""
    if np.shape(run.memory.get("preferences", ())) != shape:
        run.memory["preferences"] = run.rng.random(shape)
    return np.asarray(run.memory["preferences"])


def _transmit(
    protocol: Protocol, messages: Array, inbox: Array, paired: Array, keep: float, run: Run
) -> None:
    """Blend into `inbox` the messages that get through, as they arrive."""
    messages = messages - messages.max(axis=2, keepdims=True)
    if protocol.bits:
        step = protocol.span / (2**protocol.bits - 1)
        messages = step * np.round(np.maximum(messages, -protocol.span) / step)
    through = paired[:, None] & (run.rng.random(inbox.shape[:2]) >= protocol.loss)
    inbox[through] = keep * inbox[through] + (1 - keep) * messages[through]


def negotiate(protocol: Protocol, task: Task, run: Run) -> Decision:
    """Run one slot's rounds."""
    known = _estimate(protocol, task.network, run)
    scores = (
        task if known is task.network else Task(known, task.scheme, task.utility)
    ).model.scores
    if protocol.noise:
        scores = scores + protocol.noise * _preferences(scores.shape[:2], run)[..., None]
    links = np.arange(len(scores))
    paired = known.dominant >= 0
    transmitters = np.stack([links, known.dominant], axis=1)
    at_tx, at_rx = np.zeros((2, len(links), 2, scores.shape[1]))
    if protocol.carry_over and "inboxes" in run.memory:
        same = run.memory["dominant"] == known.dominant
        at_tx[same], at_rx[same] = (inbox[same] for inbox in run.memory["inboxes"])
    # A link without an interferer needs no rounds: its scores go out with its pilot signal.
    at_tx[~paired, 0] = scores[~paired, :, 0]
    beside_lone = paired & ~paired[known.dominant]
    at_rx[beside_lone, 1] = at_tx[known.dominant[beside_lone], 0]

    def totals() -> Array:
        summed = at_tx[:, 0].copy()
        np.add.at(summed, known.dominant[paired], at_tx[paired, 1])
        return summed

    before = at_tx
    halves = 2 * protocol.rounds - (not protocol.carry_over)  # a last answer would go unused
    for half in range(halves):
        if half % 2:
            _transmit(protocol, totals()[transmitters] - at_tx, at_rx, paired, 0, run)
        else:
            before = at_tx.copy()
            to_own = (scores + at_rx[:, 1, None, :]).max(axis=2)
            to_interferer = (scores + at_rx[:, 0, :, None]).max(axis=1)
            _transmit(
                protocol,
                np.stack([to_own, to_interferer], axis=1),
                at_tx,
                paired,
                protocol.damping,
                run,
            )
    run.memory.update(dominant=known.dominant, inboxes=(at_tx, at_rx))
    chosen = totals().argmax(axis=1)
    sent = 2 * halves * int(np.count_nonzero(paired))
    bits = sent * scores.shape[1] * (protocol.bits or _FLOAT_BITS)
    is_settled = stood_still(*(each.reshape(len(links), -1) for each in (before, at_tx)))
    return Decision(chosen, known=known, messages=sent, bits=bits, is_settled=is_settled)
