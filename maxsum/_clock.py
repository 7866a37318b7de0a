"""A clock that stands still while code is compiled or loaded, and what the user sees meanwhile."""

import contextlib
import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Iterator

LOG = logging.getLogger("maxsum.compiler")
_FIRST_NOTICE, _NEXT_NOTICE = 0.5, 4.0  # seconds of waiting


class _Pauses:
    lock = threading.RLock()
    depth = 0
    # The length of all finished pauses, and when the present one began. One tuple, so that
    # other threads read both at once.
    state: tuple[float, float | None] = 0.0, None
    announced: float | None = None


def _forget_other_threads() -> None:
    """After a fork, end the pauses of threads that the child does not have."""
    _Pauses.lock, _Pauses.depth = threading.RLock(), 0
    _Pauses.state = time.perf_counter() - clock(), None


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)


def clock() -> float:
    """Return a time in seconds that leaves out the pauses."""
    total, since = _Pauses.state
    return (time.perf_counter() if since is None else since) - total


@contextlib.contextmanager
def paused() -> Iterator[None]:
    """Stop the clock, for work that a user who has run the program before would not wait for."""
    with _Pauses.lock:
        _Pauses.depth += 1
        if _Pauses.depth == 1:
            _Pauses.state = _Pauses.state[0], time.perf_counter()
    try:
        yield
    finally:
        with _Pauses.lock:
            _Pauses.depth -= 1
            if _Pauses.depth == 0:
                _Pauses.state = time.perf_counter() - clock(), None


def announce(name: str) -> None:
    """Log a compilation. Once the wait is noticeable, and then now and again, say why it lasts."""
    LOG.debug("compiling %s", name)
    waited = time.perf_counter() - clock()
    if _Pauses.announced is None and waited > _FIRST_NOTICE:
        LOG.warning("maxsum: compiling kernels for some seconds; later runs use the cached code")
    elif _Pauses.announced is not None and waited > _Pauses.announced + _NEXT_NOTICE:
        LOG.info("maxsum: still compiling after %.0f s, now %s", waited, name)
    else:
        return
    _Pauses.announced = waited


@contextlib.contextmanager
def undisturbed() -> Iterator[None]:
    """Hold back Ctrl-C, which numba would swallow or be left in disorder by, and the collector."""
    collecting, handler = gc.isenabled(), signal.getsignal(signal.SIGINT)
    holding = callable(handler) and threading.current_thread() is threading.main_thread()
    presses: list[int] = []
    if holding:
        signal.signal(signal.SIGINT, lambda number, _: presses.append(number))
    gc.disable()  # it would take a fifth of the time, and find little
    try:
        yield
    finally:
        if collecting:
            gc.enable()
        if holding:
            signal.signal(signal.SIGINT, handler)
        if presses:
            signal.raise_signal(signal.SIGINT)
