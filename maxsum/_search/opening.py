"""The first work on a large image: fast sweeps, with expansion moves now and then."""

import itertools
from collections.abc import Iterator

from .._bounds.smooth import SmoothRelaxation
from .._moves import expansion

_FIRST_MOVES = 20  # after so many sweeps, and then each time they have doubled
_SLOW = 1e-3  # the share of the gap that a sweep closes


def open_image(smooth: SmoothRelaxation) -> Iterator[float]:
    """Sweep while that pays, each time ending in a pause that costs nothing."""
    problem, best, idle, moves_at = smooth.problem, smooth.best, 0, _FIRST_MOVES
    yield from smooth.start()
    for sweeps in itertools.count(1):
        before = smooth.bound
        if sweeps == moves_at:
            beliefs, moves_at = (yield from smooth.beliefs()), 2 * moves_at
            yield from expansion.improve(problem, best, beliefs, share=0.03, fewest=1.5)
        else:
            yield from smooth.sweep(decode=sweeps <= 2 or sweeps % 5 == 0)
        yield 0.0
        idle = 0 if before - smooth.bound > _SLOW * (best.bound - best.value) else idle + 1
        if idle == 3:
            return
