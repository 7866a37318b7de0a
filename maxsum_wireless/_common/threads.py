"""Running the parts of one slot side by side. Kernels and numpy release the GIL."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import maxsum

_WORTH_A_THREAD = 4000  # paths in each part


def for_each_part(work: Callable[[int], None], parts: int, paths: int) -> None:
    """Call ``work(part)`` for each part; on all cores, if the parts are large."""
    threads = min(parts, maxsum.available_cores()) if paths >= _WORTH_A_THREAD else 1
    if threads == 1:
        for part in range(parts):
            work(part)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(parts)))  # an error or Ctrl-C cancels the parts that wait
