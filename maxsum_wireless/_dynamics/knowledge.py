"""Scheduling a slot on what is known of the channel, and counting what is lost."""

from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array
from .._common.units import from_db
from .._network.cells import AnyNetwork
from .._slot.decision import Decision
from .._slot.estimate import SETTINGS, Estimator
from .._slot.task import Task
from .._solvers.protocol import Protocol
from .losses import delivery
from .outer_loop import OuterLoop

if TYPE_CHECKING:
    from .simulation import Dynamics


def is_imperfect(dynamics: "Dynamics") -> bool:
    """Tell whether schedulers see anything but the true channel."""
    return any(getattr(dynamics, name) for name in (*SETTINGS, "target_loss"))


def in_one_place(dynamics: "Dynamics", scheduler: Any) -> tuple["Dynamics", Any]:
    """Move a protocol's faults of knowledge to dynamics that have any, for one estimate."""
    if not (is_imperfect(dynamics) and isinstance(scheduler, Protocol)):
        return dynamics, scheduler
    moved: dict[str, Any] = {x: getattr(scheduler, x) for x in SETTINGS if getattr(scheduler, x)}
    for name in moved:
        if getattr(dynamics, name):
            raise ValueError(f"{name} is given in both Dynamics and Protocol; give it in one")
    cleared: dict[str, Any] = dict.fromkeys(moved, 0)
    return attrs.evolve(dynamics, **moved), attrs.evolve(scheduler, **cleared)


class Knowledge:
    """The estimates of one simulation, and the transmissions that they have cost."""

    def __init__(self, dynamics: "Dynamics", users: int, rng: Generator) -> None:
        self._estimator = Estimator(dynamics.stale_slots, dynamics.estimate_error_db, rng)
        self.margin_db = np.full(users, float(dynamics.margin_db))
        target = dynamics.target_loss
        self._loop = OuterLoop(target, dynamics.margin_db, users) if target else None
        self._sent = 0.0
        self._lost = 0.0

    def estimate(self, network: AnyNetwork) -> tuple[AnyNetwork, Array]:
        """Return what schedulers see of the next slot, and the linear margins in that."""
        return self._estimator.estimate(network, self.margin_db), from_db(self.margin_db)

    def deliver(self, truth: Task, belief: Task, decision: Decision) -> Array:
        """Return the rates that arrive."""
        rates, sent, lost = delivery(truth, belief, decision)
        self._sent += sent.sum()
        self._lost += lost.sum()
        if self._loop:
            self._loop.update(sent, lost, truth.weights > 0)
            self.margin_db = self._loop.margin_db
        return rates

    @property
    def share_lost(self) -> float:
        """Of all transmissions so far."""
        return float(self._lost / max(self._sent, 1))
