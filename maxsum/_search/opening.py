"""The first work on a large image: fast sweeps, with expansion moves now and then."""

import itertools
from collections.abc import Iterator

from .._bounds.quantised import QuantisedRelaxation
from .._moves import expansion

_FIRST_MOVES = 12  # after so many sweeps, and then each time they have doubled
# Of the first sweeps. Good states come in half the time. More locks in early mistakes, and a sudden
# end upsets the messages.
_BOOSTS = [1.0] + [1.04] * (_FIRST_MOVES - 1) + [1.03, 1.02, 1.01]
_SLOW = 1e-3  # the share of the gap that a sweep closes


def open_image(smooth: QuantisedRelaxation) -> Iterator[float]:
    """Sweep while that pays, each time ending in a pause that costs nothing."""
    problem, best, idle, moves_at = smooth.problem, smooth.best, 0, _FIRST_MOVES
    yield from smooth.start()
    for sweeps, boost in enumerate(itertools.chain(_BOOSTS, itertools.repeat(1.0)), start=1):
        before = smooth.bound
        if sweeps == moves_at:
            beliefs, moves_at = (yield from smooth.beliefs(boost)), 2 * moves_at
            yield from expansion.improve(problem, best, beliefs, share=0.03, fewest=1.5)
        else:
            yield from smooth.sweep(sweeps == 1 or sweeps % 4 == 0, boost)
        yield 0.0
        stalled = boost == 1 and not before - smooth.bound > _SLOW * (best.bound - best.value)
        if (idle := idle + 1 if stalled else 0) == 3:
            return
