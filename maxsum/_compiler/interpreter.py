"""Running light kernels as plain Python, so that a tiny problem need not wait for the compiler.

The code is the same, and so are the results, to the last bit.
"""

import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Model
from .._clock import paused

_MOST_ENTRIES = 4000  # in all the arrays of one call
_BUDGET = 0.3  # seconds for each process; one that needs more is better off compiling
_DETOUR = 2e-4  # seconds at most, to find a call's types and miss its entry in the cache


class _State:
    lock = threading.RLock()
    spent = 0.0
    waiting: list[Callable[[], None]] | None = []  # noqa: RUF012 (None once edges are compiled)


class _Thread(threading.local):
    is_interpreting = False


_this = _Thread()


def _entries(value: Any) -> int:
    return sum(map(_entries, value)) if isinstance(value, tuple) else getattr(value, "size", 0)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value


def run(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a kernel's Python source, and return what its compiled form would."""
    if _this.is_interpreting:
        return _plain(function(*arguments))
    start = time.perf_counter()
    _this.is_interpreting = True
    try:
        with paused(), np.errstate(all="ignore"):
            return _plain(function(*arguments))
    finally:
        _this.is_interpreting = False
        _State.spent += time.perf_counter() - start + _DETOUR


def affordable(arguments: tuple[Any, ...]) -> bool:
    """Tell whether a call is small enough to run as plain Python, or part of one that is."""
    return _this.is_interpreting or (
        _State.spent < _BUDGET and _entries(arguments) <= _MOST_ENTRIES
    )


def before_compiled_call(arguments: tuple[Any, ...]) -> None:
    """Catch up on what was deferred, if a kernel that is about to be loaded may need it."""
    if any(isinstance(argument, Model) for argument in arguments):
        stop_deferring()


def defer(preparation: Callable[[], None]) -> None:
    """Do what only compiled kernels need for a `Model`, but not before one of them is loaded."""
    with _State.lock:
        if _State.waiting is not None:
            _State.waiting.append(preparation)
            return
    preparation()


def stop_deferring() -> None:
    """Do all that has been deferred, and from now on defer nothing."""
    with _State.lock:
        for preparation in _State.waiting or ():
            preparation()
        _State.waiting = None


def retire() -> None:
    """Compile everything from now on, however small its input."""
    _State.spent = _BUDGET
