"""The one rule by which we and the peers are timed. It needs nothing but Python."""

import time

REPEATS = 3  # beside a peer


def fastest(function, repeats=REPEATS):
    """Return a function's result and its least time in seconds, after one call to warm it."""
    result, times = function(), []
    for _ in range(repeats):
        del result
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)
