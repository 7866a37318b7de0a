"""Optimal rate control under interference cancellation, over continuous rates or a table.

Each link's range of rates is cut into intervals. Scoring an interval at its top, and testing
feasibility at its bottom, gives a discrete problem whose optimum bounds the continuous one; and the
bottoms of its solution are feasible rates. That problem has one cycle per component at most, so it
is solved exactly. Intervals that cannot win are dropped and those that might are cut finer, until
rates and bound meet.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import maxsum

from .._common.checks import Array, kind_of, number
from .._network.links import Network
from .._phy.model import optimum_of
from .._phy.rates import RateSet, rate_cap, usable_rates
from .._phy.regions import RateRegions, limits_of, rate_regions
from .._phy.regions_kernels import INSIDE, count_allowed, fill_tables, raise_rates
from .._phy.utilities import (
    LogUtility,
    Utility,
    UtilityLike,
    as_utility,
    in_order,
    magnitudes,
    merits,
    minimums_for,
    refuse_max_min,
    utility_to,
    with_minimums,
    without_outage,
)
from .._slot.judge import Claim, certificate, judged
from .._slot.plan import RatePlan
from .._slot.ranked import settled

TOLERANCE = 1e-3  # of the rates, by default
_FIRST_TOPS = 0.5 ** np.arange(8)  # as shares of a link's highest rate
_PIECES = 4  # into which an interval is cut
_MOST_ROUNDS = 100
_MOST_INTERVALS = 12_000_000


class _Intervals(NamedTuple):
    """Sorted by link, and then by rate. Each link has at least one."""

    link: Array
    low: Array
    high: Array


def _one_later(values: Array) -> Array:
    """Do as ``np.roll(values, 1)``, in a tenth of its time."""
    return np.concatenate([values[-1:], values[:-1]])


class _Problem:
    """Links in one band, which is a `share` of the carrier. Each may have a rate `elsewhere`."""

    def __init__(
        self,
        regions: RateRegions,
        utility: Utility,
        share: float = 1.0,
        elsewhere: Array | None = None,
    ) -> None:
        self.regions = regions
        self._utility = utility
        self._share = share
        self._elsewhere = elsewhere
        self.links = np.arange(len(regions.dominant))
        self.served = regions.reuse1 > 0
        dominant = regions.dominant
        mirrored = (dominant[dominant] == self.links) & (dominant < self.links)
        self._owners = np.flatnonzero((dominant >= 0) & ~mirrored)
        self._edges = np.stack([self._owners, dominant[self._owners]], axis=1)
        victims = np.argsort(dominant, kind="stable")
        self._victims = np.searchsorted(dominant[victims], np.arange(len(dominant) + 1)), victims

    def overall(self, rates: Array, links: Array) -> Array:
        """Turn rates in this band into those over the whole carrier; the first axis is `links`."""
        if self._elsewhere is None:
            return rates
        return np.asarray((self._share * rates.T + self._elsewhere[links]).T)

    def utility_of(self, rates: Array, links: Array) -> Array:
        """Return the utility of each rate; zero for links that hear no signal."""
        values = utility_to(self._utility, links, self.overall(rates, links))
        return np.where(self.served[links], values, 0)

    def graph(self, offsets: Array, rates: Array, scores: Array) -> maxsum.FactorGraph:
        """Build the problem of picking one of each link's rising rates, feasibly."""
        starts = np.concatenate([[0], (offsets[self._owners + 1] - offsets[self._owners]).cumsum()])
        counts = np.empty(starts[-1], np.int64)
        regions = self.regions
        count_allowed(limits_of(regions), regions.dominant, self._owners, offsets, rates, counts)
        allowed = maxsum.Threshold(maxsum.Ragged(counts, starts))
        return maxsum.FactorGraph.from_arrays(maxsum.Ragged(scores, offsets), self._edges, allowed)

    def raised(self, rates: Array, cap: float) -> Array:
        """Take up the slack between feasible rates, staying just inside each region."""
        limits = limits_of(self.regions)
        rates = rates * INSIDE**2
        inner = np.where(limits == cap, cap, limits * INSIDE)
        raise_rates(inner, self.regions.dominant, *self._victims, rates)
        return rates

    def reachable(self, minimums: Array) -> Array:
        """Keep as many minimums as can be reached together, and set the others to zero."""
        pairs = np.stack([np.zeros(len(minimums)), minimums * (1 + 1e-10)], axis=1)  # room to round
        listed = np.stack([self.links >= 0, (minimums > 0) & (pairs[:, 1] <= self.regions.own)], 1)
        offsets = np.concatenate([[0], np.cumsum(listed.sum(axis=1))])
        graph = self.graph(offsets, pairs[listed], 1.0 * (pairs[listed] > 0))
        return np.asarray(pairs[self.links, optimum_of(graph)])

    def first_intervals(self, least: Array) -> _Intervals:
        """Cut each range at the corners of the regions, so that a corner is bounded exactly."""
        regions = self.regions
        interfered = np.flatnonzero(self.regions.dominant >= 0)
        link = np.concatenate(
            [self.links.repeat(len(_FIRST_TOPS)), self.links, regions.dominant[interfered]]
        )
        shares = np.outer(regions.own, _FIRST_TOPS).ravel()
        high = np.minimum(
            np.concatenate([shares, regions.reuse1, regions.other[interfered]]), regions.own[link]
        )
        order = np.lexsort((high, link))
        link = link[order]
        high = high[order]
        first = np.diff(link, prepend=-1) > 0
        low = np.maximum(np.where(first, 0, np.nextafter(_one_later(high), np.inf)), least[link])
        return _Intervals(*(column[low <= high] for column in (link, low, high)))


def _cut(intervals: _Intervals, pieces: Array) -> _Intervals:
    """Cut each interval into so many pieces (or none), in equal ratios."""
    link, low, high, count = (column.repeat(pieces) for column in (*intervals, pieces))
    above = pieces.cumsum().repeat(pieces) - 1 - np.arange(len(link))
    ratio = np.divide(low, high, out=np.full(len(low), 2.0**-_PIECES), where=low > 0)
    tops = np.maximum(high * ratio ** (above / count), low)
    bottoms = np.where(above == count - 1, low, _one_later(tops))
    return _Intervals(link, bottoms, tops)


class _Bracket:
    """The best feasible rates so far and, for each component, a bound and whether they meet."""

    def __init__(
        self, problem: _Problem, component: Array, start: Array, tolerance: float, cap: float
    ) -> None:
        self._problem = problem
        self._tolerance = tolerance
        self._cap = cap
        self.component = component
        self.rates = problem.raised(start, cap)
        self._values = self._value(self.rates)
        self.bounds = self.gaps = self.allowance = np.full(component.max() + 1, np.inf)
        self.done = np.zeros(len(self.bounds), bool)

    def _totals(self, values: Array) -> Array:
        return np.bincount(self.component, values)

    def _value(self, rates: Array) -> Array:
        return self._totals(self._problem.utility_of(rates, self._problem.links))

    def update(self, bottoms: Array, top_scores: Array) -> None:
        """Take in the optimum over the intervals: one for each link."""
        found = self._problem.raised(bottoms, self._cap)
        found_values = self._value(found)
        better = (found_values > self._values) & ~self.done
        self.rates = np.where(better[self.component], found, self.rates)
        values = self._values = np.where(better, found_values, self._values)
        rounding = 1e-12 * self._totals(np.abs(top_scores))
        if not np.isfinite(values).all():
            raise ValueError("the utility must be finite for every rate above zero")
        self.allowance = self._value(self.rates * (1 + self._tolerance)) - values + 2 * rounding
        # A thousandth of the allowance is given away, so that even a bound that is exact stays
        # above an optimum that was computed numerically or rounded.
        highest = self._totals(top_scores) + rounding + self.allowance / 1000
        self.bounds = np.where(self.done, self.bounds, highest)
        self.gaps = self.bounds - values
        self.done |= self.gaps <= self.allowance

    def claim(self, utility: Utility) -> Claim:
        """Return the bound on all components, each judged alone so that none hides a fault."""
        sizes = self._totals(magnitudes(utility, self.rates))
        bounds, closed = judged(self._values, self.bounds, sizes, self.allowance)
        return Claim(float(bounds.sum()), allowance=float(self.allowance.sum() * closed.all()))

    def pieces(self, intervals: _Intervals, loss: Array, width: Array) -> Array:
        """Say into how many pieces to cut each interval; none drops it.

        `loss` is how far it falls short of the bound, and `width` the utility that it spans.
        """
        own = self.component[intervals.link]
        share = self.allowance / np.bincount(self.component)
        kept = ~self.done[own] & (loss <= self.gaps[own])
        # Cut what is both too coarse, and close enough to the best for its coarseness to matter.
        coarse = (width > share[own] / 2) & (intervals.low < intervals.high * (1 - 1e-13))
        near = loss <= 2 * np.where(intervals.low > 0, width, 0)
        return np.where(kept & coarse & near, _PIECES, kept)


def _refine(problem: _Problem, minimums: Array | None, tolerance: float, cap: float) -> _Bracket:
    least = np.zeros(len(problem.links)) if minimums is None else problem.reachable(minimums)
    start = problem.regions.reuse1 if minimums is None else least
    intervals = problem.first_intervals(least)
    bracket = None
    for _ in range(_MOST_ROUNDS):
        link, low, high = intervals
        offsets = np.searchsorted(link, np.arange(len(problem.links) + 1))
        top, bottom = (np.maximum(problem.utility_of(end, link), -1e240) for end in (high, low))
        if (top < bottom - 1e-12 * np.abs(bottom)).any():
            raise ValueError("the utility must never fall as the rate rises")
        graph = problem.graph(offsets, low, top)
        bracket = bracket or _Bracket(
            problem, maxsum.structure(graph).component, start, tolerance, cap
        )
        chosen = offsets[:-1] + optimum_of(graph)
        bracket.update(low[chosen], top[chosen])
        if bracket.done.all():
            break
        pieces = bracket.pieces(intervals, -maxsum.max_marginals(graph).values, top - bottom)
        pieces[chosen] = np.maximum(pieces[chosen], 1)
        if pieces.max() == 1 or pieces.sum() > _MOST_INTERVALS:
            break
        intervals = _cut(intervals, pieces)
    assert bracket is not None
    return bracket


def _from_table(problem: _Problem, utility: Utility, table: Array, minimums: Array | None) -> Array:
    """Return the best rates among those of a table, which starts with zero."""
    regions = problem.regions
    link = problem.links.repeat(len(table))
    rates = np.tile(table, (len(problem.links), 1))
    utilities = problem.utility_of(rates.ravel(), link).reshape(rates.shape)
    possible = rates <= regions.own[:, None]
    # A link pays no price for what it could never reach.
    utilities[~possible[:, 1], 0] = 0
    if minimums is not None:
        minimums = minimums * (minimums <= np.max(rates * possible, axis=1))
    scores = with_minimums(without_outage(utilities.copy()), rates, minimums)
    offsets = np.searchsorted(link[possible.ravel()], np.arange(len(problem.links) + 1))
    chosen = optimum_of(problem.graph(offsets, rates[possible], scores[possible]))

    def carried(links: Array, dominant: Array) -> Array:
        found = np.empty((len(links), len(table), len(table)))
        limits = np.ascontiguousarray(limits_of(regions)[:, links])
        fill_tables(limits, dominant, rates[links], rates[links], np.full(len(links), -1.0), found)
        least = None if minimums is None else problem.overall(minimums, problem.links)
        ranked = merits(utility, problem.overall(found.clip(0), links), least, links)
        return np.where(found < 0, -np.inf, ranked)

    priced = (scores != utilities)[problem.links, chosen]
    return table[settled(regions.dominant, chosen, priced, carried)]


def solve_rates(
    regions: RateRegions,
    utility: Utility,
    minimums: Array | None,
    rate_set: RateSet,
    *,
    share: float,
    elsewhere: Array,
) -> tuple[Array, Array]:
    """Return the best rates in one band, and each link's part of the gap to their bound."""
    problem = _Problem(regions, utility, share, elsewhere)
    if rate_set.table is not None:
        return _from_table(problem, utility, rate_set.table, minimums), 0 * elsewhere
    bracket = _refine(problem, minimums, TOLERANCE, rate_set.cap)
    return bracket.rates, (bracket.gaps / np.bincount(bracket.component))[bracket.component]


def select_rates(
    network: Network,
    utility: UtilityLike | None = None,
    *,
    tolerance: float = TOLERANCE,
    rate_table: str | ArrayLike | None = None,
    gap_db: float = 3.0,
    max_rate: float | None = None,
    min_rates: ArrayLike | None = None,
) -> RatePlan:
    """Choose the best rates for links at full power whose receivers can cancel one interferer.

    Parameters
    ----------
    network : Network
        The links.
    utility : Utility or callable, optional
        Any increasing function of the rate; `LogUtility` by default.
    tolerance : float
        Stop once the rates, all raised by this share, would reach the bound. Under the log utility
        the geometric-mean rate is then within this share of the optimum.
    rate_table : str or array_like, optional
        Use only zero and these rates in bit/s/Hz, or those of a name in `RATE_TABLES`. The answer
        is then exact, and serves as many links as it can if the utility of zero is ``-inf``.
    gap_db : float
        The loss from Shannon capacity.
    max_rate : float, optional
        The cap in bit/s/Hz: by default 5, and none with a table.
    min_rates : float or array_like, shape (n,), optional
        In bit/s/Hz. As many are met as can be, and ``unmet`` marks the rest.

    Returns
    -------
    RatePlan
        Its rates are always feasible and its bound always holds. ``plan.certificate.optimal``
        tells whether the tolerance was met.

    See Also
    --------
    rate_regions, RateControl

    Examples
    --------
    >>> from maxsum_wireless import Network, select_rates
    >>> network = Network.from_db([[-80, -75], [-95, -85]], tx_power_dbm=0, noise_dbm=-103)
    >>> plan = select_rates(network)
    >>> plan.rates.round(2), [link.cancels for link in plan.report()]
    (array([5.  , 2.41]), [True, False])
    """
    number(1e-9, 1)("tolerance", tolerance)
    kind_of(Network)("network", network)
    objective = in_order(as_utility(utility, LogUtility()), network.labels, network.num_links)
    minimums = minimums_for(min_rates, network.labels, network.num_links)
    return best_rates(network, objective, tolerance, rate_table, gap_db, max_rate, minimums)


def best_rates(
    network: Network,
    utility: Utility,
    tolerance: float,
    rate_table: str | ArrayLike | None,
    gap_db: float,
    max_rate: float | None,
    minimums: Array | None,
) -> RatePlan:
    """Do the work of `select_rates`."""
    refuse_max_min(utility)
    cap = rate_cap(max_rate, rate_table)
    regions = rate_regions(network, gap_db=gap_db, max_rate=cap)
    problem = _Problem(regions, utility)
    if rate_table is None:
        bracket = _refine(problem, minimums, tolerance, cap)
        rates = bracket.rates
        outage = ~problem.served
        value = float(utility(rates)[~outage].sum())
        claim = bracket.claim(utility)
    else:
        table = usable_rates(rate_table, cap)
        rates = _from_table(problem, utility, table, minimums)
        cap = table[-1]
        outage = (utility(rates) == -np.inf) | (regions.own < table[1])
        value = float(utility(rates)[~outage].sum())
        claim = Claim(value)  # the model was solved exactly
    proof = certificate("true network", value, magnitudes(utility, rates).sum(), claim)
    return RatePlan(
        rates=rates,
        utility=value,
        outage=outage,
        certificate=proof,
        unmet=None if minimums is None else rates < minimums,
        regions=regions,
        network=network,
        cap=cap,
    )
