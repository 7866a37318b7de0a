"""Running calls here, in worker processes, or on any executor."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from typing import TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

_IN_FLIGHT = 2000  # calls handed to an executor at a time


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def as_finished(
    calls: Mapping[Key, Callable[[], Value]], workers: int, executor: Executor | None
) -> Iterator[tuple[Key, Value]]:
    """Yield each call's key and result, in the order in which they finish."""
    if executor is None and (workers == 1 or len(calls) < 2):
        yield from ((key, call()) for key, call in calls.items())
        return
    if executor is None:
        with ProcessPoolExecutor(workers, initializer=_follow_parent) as pool:
            yield from as_finished(calls, workers, pool)
        return
    waiting = iter(calls)
    running: dict[Future[Value], Key] = {}
    try:
        while True:
            for key in itertools.islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(calls[key])] = key
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future.result()
    finally:
        for future in running:
            future.cancel()
