"""What arrives of rates that were picked from an estimate of the channel.

A *transmission* is one user's codeword in one band of one slot. It arrives whole or not at all.
"""

from typing import NamedTuple

import attrs

from .._common.checks import Array
from .._phy.cancellation import CancelOne
from .._phy.regions_kernels import INSIDE
from .._slot.decision import Decision, served_in
from .._slot.task import Task


class Delivery(NamedTuple):
    """One slot's outcome for each user."""

    rates: Array  # that arrived, in bit/s/Hz
    sent: Array  # transmissions
    lost: Array


def _aimed_like(truth: Task, belief: Task) -> Task:
    """Point each beam of a link that is simply on where the estimate says is best."""
    transmit = attrs.evolve(truth.phy.transmit, aim=belief.phy.transmit.best_actions)
    aimed = attrs.evolve(truth)
    aimed.phy = attrs.evolve(truth.phy, transmit=transmit)
    return aimed


def _attempts(truth: Task, belief: Task, decision: Decision) -> tuple[Array, Array]:
    """Return the rates picked, and the most that the channel carries; both (bands, users)."""
    phy = truth.phy
    if decision.power is not None and phy.transmit.steers and decision.served is None:
        truth = _aimed_like(truth, belief)
    if decision.power is not None or phy.sets_powers:
        return phy.rates.of(belief.sinr(decision)), phy.rates.of(truth.sinr(decision))
    attempted = belief.rates(decision)
    if phy.is_built_in and isinstance(phy.receiver, CancelOne):
        return attempted[None], truth.rates(Decision(attempted=attempted))[None]
    return attempted[None], truth.rates(decision._replace(known=None))[None]


def _counted(attempted: Array, most: Array) -> tuple[Array, Array, Array]:
    """Return what each transmission adds to a rate, whether it was sent, and whether lost."""
    is_lost = attempted * INSIDE > most
    return attempted * ~is_lost / len(attempted), attempted > 0, is_lost


def delivery(truth: Task, belief: Task, decision: Decision) -> Delivery:
    """Send the rates that a decision has on the believed channel over the true one."""
    if decision.attempted is not None and truth.phy.cancels:
        by_cell = _counted(decision.attempted, truth.decoded(decision))
    elif truth.needs_links(decision):
        served = served_in(decision)
        links = delivery(truth.among(served), belief.among(served), decision._replace(served=None))
        by_cell = links.rates[None], links.sent[None], links.lost[None]
    else:
        return Delivery(*(x.sum(axis=0) for x in _counted(*_attempts(truth, belief, decision))))
    return Delivery(*(truth.by_user(decision, x) for x in by_cell))
