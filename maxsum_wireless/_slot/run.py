"""What a scheduler keeps from slot to slot, and how long it may work."""

import contextlib
import functools
import signal
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from maxsum import clock

_PATIENCE = 10.0  # estimated seconds
_GRACE = 0.1  # seconds past the limit, for the last touches to a plan
_BRIEF = 0.05  # seconds


@attrs.define(eq=False)
class Run:
    """What a scheduler keeps from one slot to the next."""

    seed: Any
    slot: int | None = None  # None for a decision that stands for all time
    memory: dict[str, Any] = attrs.Factory(dict)
    time_limit: float | None = None  # this and the next are for the searches that give bounds
    tolerance: float | None = None
    patience: float = _PATIENCE  # estimated seconds of work, where there is no time limit
    stands_alone: bool = False  # if not, a plan that Ctrl-C cut short must not pass for a result

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The scheduler's own random stream."""
        return np.random.default_rng(self.seed)

    @contextlib.contextmanager
    def budget(self) -> Iterator["Budget"]:
        """Start the clock. If the run stands alone, a first Ctrl-C only spends the budget."""
        budget = Budget(self.time_limit, self.patience)
        is_main = threading.current_thread() is threading.main_thread()
        is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if not (self.stands_alone and is_main and is_usual):
            yield budget
            return
        signal.signal(signal.SIGINT, budget.interrupt)
        try:
            yield budget
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        if budget.is_interrupted:
            warnings.warn("interrupted; this is the best plan so far", stacklevel=5)


class Budget:
    """A time limit from now; or so many seconds' counted work, so that a rerun is the same."""

    def __init__(self, seconds: float | None, patience: float = _PATIENCE) -> None:
        self._patience = patience
        self._seconds = seconds
        self._start = clock()
        self._work = 0.0
        self.is_interrupted = False

    def interrupt(self, *_: object) -> None:
        """Take Ctrl-C. A young search passes it on, to end the loop that it is in."""
        if self.is_interrupted or clock() - self._start < _BRIEF:
            raise KeyboardInterrupt
        self.is_interrupted = True

    def charge(self, seconds: float) -> None:
        """Count some work by its estimated time."""
        self._work += seconds

    @property
    def used(self) -> float:
        """The share that has been spent."""
        if self.is_interrupted:
            return 1.0
        if self._seconds is None:
            return self._work / self._patience
        return (clock() - self._start) / self._seconds if self._seconds else 1.0

    @property
    def is_spent(self) -> bool:
        """Whether to stop."""
        return self.used >= 1

    def is_overdue(self, share: float = 1.0) -> bool:
        """Tell whether even work that is not counted must stop, given a share of the time."""
        is_late = self._seconds is not None and (
            clock() - self._start > share * self._seconds + _GRACE
        )
        return self.is_interrupted or is_late
