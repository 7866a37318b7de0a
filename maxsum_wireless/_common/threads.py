"""Running the parts of one slot side by side. Kernels and numpy release the GIL."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import maxsum

_WORTH_A_THREAD = 4000  # paths in each part


def for_each_part(work: Callable[[int], None], parts: int, paths: int) -> None:
    """Call ``work(part)`` for each part; on all cores, if the parts are large."""
    threads = min(parts, maxsum.available_cores()) if paths >= _WORTH_A_THREAD else 1
    waiting = iter(range(parts))

    def take_parts() -> None:
        try:
            for part in waiting:
                work(part)
        finally:
            deque(waiting, 0)  # after an error or Ctrl-C, the other threads find nothing left

    if threads == 1:
        take_parts()
        return
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(take_parts) for _ in range(threads - 1)]
        take_parts()
    for other in others:
        other.result()
