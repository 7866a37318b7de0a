"""What schedulers know of the channel, where that is late, noisy or cautious."""

from collections import deque
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array
from .._common.limits import check_memory
from .._common.units import from_db
from .._network.store import wiring_of

SETTINGS = "stale_slots", "estimate_error_db", "margin_db"  # of `Dynamics`, and of `Protocol`


class Estimator:
    """Turns the true network of each slot into the one that the radios believe."""

    def __init__(self, stale_slots: int, error_db: float, rng: Generator) -> None:
        self._past: deque[Any] = deque(maxlen=min(stale_slots + 1, 2**62))
        self._error_db = error_db
        self._rng = rng

    def estimate(self, network: Any, margin_db: float | Array) -> Any:
        """Take the next slot's network. Until one is old enough, the first slot's stands in.

        Each path has one error, in all bands. Each user's own signal is understated by the margin.
        """
        self._remember(network)
        old = self._past[0]
        if not (np.any(margin_db) or self._error_db):
            return old
        error = self._error_db * self._rng.standard_normal(len(network.received_mw))
        error[wiring_of(network).direct] -= margin_db
        return attrs.evolve(old, received_mw=old.received_mw * from_db(error))

    def _remember(self, network: Any) -> None:
        past = self._past
        if past and len(past) != past.maxlen and network is not past[-1]:
            gains = network.received_mw, network.subband_gain, network.antenna_gain
            each = sum(x.nbytes for x in gains if x is not None)
            check_memory(each * (len(past) + 1), f"lower stale_slots: {len(past) + 1:,} channels")
        past.append(network)
