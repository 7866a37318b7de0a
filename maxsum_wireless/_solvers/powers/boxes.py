"""Continuous powers for a weighted sum rate, which has many local optima."""

import itertools
import math

import numpy as np

from ..._common.checks import Array
from ..._common.units import capacity
from ..._phy.utilities import NEARLY, SumRate
from ..._slot.run import Budget
from . import boxes_kernels as kernels
from .ascent import Ascent
from .climb_kernels import Links, Space, improve
from .linear import FEW_LINKS, Gains

_MOST_BYTES = 2**29  # of the boxes
_PIECE = 0.004  # estimated seconds, for one call of a kernel
_SEARCH_SHARE = 0.25  # of the effort, for the local search


def space_for(links: int, boxes: int, stop: Array | None = None) -> Space:
    """Allocate room for so many boxes. Several searches may share one flag to `stop`."""
    stop = np.zeros(1, bool) if stop is None else stop
    held = np.empty((boxes, 2, links)), np.empty(boxes), np.arange(boxes, dtype=np.int32)
    return Space(np.zeros(links), np.zeros(3), np.empty((8, links)), *held, stop)


def _polished(
    gains: Gains, weights: Array, minimums: Array, shares: Array, budget: Budget
) -> Array:
    """Go to the nearest local optimum of the links that are on."""
    on = np.flatnonzero(shares * gains.signal > 0)
    polished = 0 * shares
    if len(on):
        ascent = Ascent(gains.among(on), SumRate(weights=weights[on]), minimums[on], budget)
        *_, (polished[on], _) = itertools.islice(
            ascent.steps(shares[on], shares[on]), 8 if minimums.any() else 1
        )
    return polished


def best_sum_rate(
    gains: Gains,
    weights: Array,
    minimums: Array,
    starts: list[Array],
    tolerance: float,
    budget: Budget,
) -> tuple[Array, float]:
    """Return the best powers found above some SINRs, which the starts meet, and a bound in bits."""

    def utility_of(shares: Array) -> float:
        return float(weights @ gains.rates(shares))

    polished = (_polished(gains, weights, minimums, start, budget) for start in starts)
    best = max(polished, key=utility_of)
    if len(best) > FEW_LINKS:  # boxes would gain nothing
        return best, float(weights @ capacity(gains.signal, 0)) * (1 + 1e-12)
    count = len(best)
    rng = np.random.default_rng(0)
    links = Links(gains.signal, gains.cross.T.copy(), 1.0 * weights, NEARLY * minimums)
    space = space_for(count, _MOST_BYTES // (16 * count + 12) // 2)
    space.best[:] = best
    space.tally[0] = utility_of(best) * math.log(2)
    improve(links, space, rng.random((2, count)))
    bound = kernels.split(links, space, tolerance, 0)
    climbs = int(_PIECE * _SEARCH_SHARE / (4e-7 * count**2)) + 2
    splits = int(_PIECE / (2e-8 * count**2 + 1e-6)) + 1
    while bound > space.tally[0] * (1 + tolerance) and not budget.is_spent:
        bound = kernels.split(links, space, tolerance, splits)
        if bound > space.tally[0] * (1 + tolerance):
            improve(links, space, rng.random((climbs, count)))
        budget.charge(_PIECE * (1 + _SEARCH_SHARE))
    best = max(
        best, space.best, _polished(gains, weights, minimums, space.best, budget), key=utility_of
    )
    return best / (best.max() or 1), bound / math.log(2)  # raising all alike helps every link
