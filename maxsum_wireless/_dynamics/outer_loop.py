"""Outer-loop link adaptation (Sampath, Kumar and Holtzman, 1997): a margin for each user."""

import numpy as np

from .._common.checks import Array

_FIRST_STEP_DB = 4.0  # for a loss; steps shrink, so that a margin is found soon and then held
_LAST_STEP_DB = 0.5
_RANGE_DB = -10.0, 40.0
_PATIENCE = 100  # slots in which a user that has data sends none


class OuterLoop:
    """Raises a margin after a loss, and lowers it by less after a success.

    The two steps balance where the share of transmissions lost is the target.
    """

    def __init__(self, target: float, margin_db: float, users: int) -> None:
        self.margin_db = np.full(users, float(margin_db))
        self._target = target
        self._start_db = margin_db
        self._turns = np.zeros(users)  # slots in which each has sent
        self._sent = np.zeros(users)
        self._idle = np.zeros(users)

    def update(self, sent: Array, lost: Array, has_data: Array) -> None:
        """Take each user's transmissions in one slot, and how many of them were lost."""
        self._turns += sent > 0
        self._sent += sent
        self._idle = np.where(sent > 0, 0, self._idle + has_data)
        step = np.maximum(_FIRST_STEP_DB / np.sqrt(1 + self._target * self._turns), _LAST_STEP_DB)
        # A turn counts for one transmission on average, however many bands it has.
        excess = (lost - self._target * sent) * self._turns / np.maximum(self._sent, 1)
        # A margin that leaves no rate in a table would otherwise never see a success.
        is_stuck = (self._idle > _PATIENCE) & (self.margin_db > self._start_db)
        change = step * excess / (1 - self._target) - _LAST_STEP_DB * is_stuck
        self.margin_db = np.clip(self.margin_db + change, *_RANGE_DB)
