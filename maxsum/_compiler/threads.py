"""Running kernels side by side.

Kernels release the GIL, so plain threads suffice. Unlike numba's ``parallel=True``, they are safe
under concurrent callers and after a fork.
"""

import functools
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

T = TypeVar("T")
_SWITCH_INTERVAL = 1e-4  # seconds


def available() -> int:
    """Return the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(available(), thread_name_prefix="maxsum")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run(task: Callable[[int], T], count: int, stop: Callable[[], None] = lambda: None) -> list[T]:
    """Return ``[task(0), ..., task(count - 1)]``, computed at the same time."""
    if count == 1:
        return [task(0)]
    others = [_pool().submit(task, index) for index in range(1, count)]
    try:
        return [task(0), *(future.result() for future in others)]
    except BaseException:
        stop()
        wait(others)  # they are still writing to the caller's arrays
        raise


def share(
    task: Callable[[Any], T], items: Sequence[Any], threads: int, stop: Callable[[], None]
) -> list[T]:
    """Return ``task(item)`` for each item, from so many threads that each take the next one.

    After an error or Ctrl-C, `stop` is called to cut the other tasks short.
    """
    results: list[Any] = [None] * len(items)
    waiting = enumerate(items)

    def work(_: int) -> None:
        for index, item in waiting:
            results[index] = task(item)

    # A thread that returns from a kernel would wait 5 ms for another that runs Python.
    usual = sys.getswitchinterval()
    sys.setswitchinterval(min(usual, _SWITCH_INTERVAL))
    try:
        run(work, min(threads, len(items)), stop)
    finally:
        if usual > 1.5 * _SWITCH_INTERVAL:  # else a concurrent caller has it to put back
            sys.setswitchinterval(usual)
    return results
