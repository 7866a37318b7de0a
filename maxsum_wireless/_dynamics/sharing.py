"""Long-run rates on a channel that stands still, when slots may take turns.

This is gradient scheduling (Stolyar, 2005) with an average over all slots so far, which is the
method of Frank and Wolfe. With minimum rates, each step is a mix of slots that meets them, from a
linear program whose prices then steer the next slot.
"""

import math
import warnings
from collections import defaultdict
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import Array, count
from .._common.limits import check_memory
from .._network.cells import AnyNetwork, Cells, even_rates
from .._network.links import Network
from .._phy.scheme import Scheme
from .._phy.utilities import LogUtility, Utility, UtilityLike, as_utility
from .._schedulers.names import SchedulerLike, resolve, task_for
from .._slot.decision import Decision
from .._slot.outcome import plan_of
from .._slot.plan import Plan
from .._slot.run import Run
from .simulation import slot_task

_TURNS = 40  # slots for each user of the fullest cell
_SLOT_BYTES = 24  # for each rate of a slot that is kept
_MANY_SLOTS = 1000  # beyond them, a quarter of those turns must do
_PATIENCE = 5  # slots in a row that bring the minimums no nearer
_ROOM = 1e-6  # above a minimum, for the linear program's rounding


@attrs.frozen(eq=False, kw_only=True)
class SharedPlan(Plan):
    """A `Plan` whose rates are averages over slots that take turns.

    Attributes
    ----------
    slots : tuple of Plan or of CellPlan
        Each has the weighted sum rate of its own slot as its utility.
    shares : ndarray, shape (slots,)
        Each one's share of the time.
    """

    slots: tuple[Plan, ...] = attrs.field(repr=False)
    shares: Array = attrs.field(repr=False)


class SlotPool:
    """The distinct slots that a scheduler has come up with."""

    def __init__(
        self, network: AnyNetwork, scheme: Scheme, scheduler: SchedulerLike, seed: Any
    ) -> None:
        self.network = network
        self.scheme = scheme
        self.goes_in_turn = scheduler == "round_robin"
        self._decide = resolve(scheduler, network)
        self._run = Run(seed, slot=0)
        self._places: dict[bytes, int] = {}
        self.rates: list[Array] = []
        self.decisions: list[tuple[Array, Decision]] = []  # with the weights that led to each

    def ask(self, weights: Array) -> int:
        """Schedule one more slot, and return its place in the lists."""
        task = slot_task(self.network, self.scheme, weights)
        decision = self._decide(task, self._run)
        rates = task.rates(decision)
        place = self._places.setdefault(rates.tobytes(), len(self.rates))
        if place == len(self.rates):
            self.rates.append(rates)
            self.decisions.append((weights, decision))
        return place


def _best_mix(pool: SlotPool, gains: Array, minimums: Array) -> tuple[Array, Array, Array]:
    """Mix the slots for the most `gains`, less the shortfalls as shares of the minimums.

    Return the slots' shares, those shortfalls, and what a unit of each rate would be worth.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array, eye_array, hstack

    rates = np.transpose(pool.rates)
    asked = np.flatnonzero(minimums)
    reached = csr_array(rates[asked] / (minimums[asked, None] * (1 + _ROOM)))
    slots = rates.shape[1]
    values = gains @ rates
    unit = values.max() or 1
    urgency = 1e6 if values.any() else 1
    found = linprog(
        np.concatenate([-values / unit, np.full(len(asked), urgency)]),
        -hstack([reached, eye_array(len(asked))]),
        -np.ones(len(asked)),
        [np.arange(slots + len(asked)) < slots],
        [1],
    )
    if not found.success:
        raise ValueError(f"min_rates span too wide a range to be solved for ({found.message})")
    short, prices = np.zeros((2, len(minimums)))
    short[asked] = found.x[slots:]
    prices[asked] = -unit * found.ineqlin.marginals / minimums[asked]
    return np.maximum(found.x[:slots], 0), short, np.maximum(prices, 0)


def _within_reach(pool: SlotPool, minimums: Array, effort: int) -> Array:
    """Gather slots that meet the minimums. Where none can be found, give up the worst missed."""
    minimums = minimums.copy()
    least = math.inf
    failures = 0
    pool.ask(1.0 * (minimums > 0))
    while minimums.any():
        _, short, prices = _best_mix(pool, 0 * minimums, minimums)
        if short.max() < _ROOM / 2:
            break
        failures = 0 if short.sum() < least - 1 / effort**2 else failures + 1
        least = min(least, short.sum())
        if failures > _PATIENCE:
            minimums[np.argmax(short)] = 0
            least = math.inf
            failures = 0
        pool.ask(prices)
    return minimums


def _slots_for(pool: SlotPool) -> int:
    """Give each user enough turns; where that is cheap, the same number to all of one cell."""
    network = pool.network
    if not isinstance(network, Cells):
        slots = _TURNS * min(network.num_links, 10)
        cycle = int(np.sum(network.sinr_db > -np.inf)) if pool.goes_in_turn else 1
        return -(-slots // cycle) * cycle if cycle else slots
    sizes = np.bincount(network.serving[network.serving >= 0], minlength=1)
    fullest = max(1, int(sizes.max()))
    cycle = math.lcm(*sizes[sizes > 0].tolist())
    slots = min(_TURNS * fullest, max(_MANY_SLOTS, _TURNS * fullest // 4))
    return -(-slots // cycle) * cycle if cycle <= slots else slots


def _starved(pool: SlotPool, utility: Utility, total: Array) -> Array:
    """Mark those that have a signal, but are in outage."""
    return np.asarray((utility(total) == -np.inf) & (pool.network.sinr_db > -np.inf))


def take_turns(
    pool: SlotPool, utility: Utility, minimums: Array | None = None, slots: int | None = None
) -> tuple[Array, Array]:
    """Return the long-run rates, and the share of the time that each of a pool's slots gets."""
    may_extend = slots is None and minimums is None  # a further slot would dilute a minimum rate
    slots = slots or _slots_for(pool)
    guess = even_rates(pool.network)
    check_memory(_SLOT_BYTES * slots * len(guess), f"{slots:,} turns among {len(guess):,} rates")
    minimums = 0 * guess if minimums is None else _within_reach(pool, minimums, slots)
    times = defaultdict[int, float](float)
    total = np.zeros(len(guess))
    prices = np.zeros(len(guess))
    for slot in range(slots):
        # The guess keeps the first weights finite, and in the right proportions.
        gains = utility.marginal((total + guess) / (slot + 1))
        mix = {pool.ask(gains + prices): 1.0}
        if minimums.any():
            shares, _, prices = _best_mix(pool, gains, minimums)
            mix = {int(place): shares[place] for place in np.flatnonzero(shares)}
        for place, share in mix.items():
            times[place] += share
            total += share * pool.rates[place]
    # Whoever is in outage only for want of slots gets one.
    while (starved := _starved(pool, utility, total)).any():
        place = pool.ask(starved / guess)
        if not pool.rates[place][starved].any():
            break
        if not may_extend:
            warnings.warn(
                f"{np.count_nonzero(starved)} get no rate in {slots} slots, though a further slot "
                "could serve some of them; ask for more slots",
                stacklevel=3,
            )
            break
        times[place] += 1
        total += pool.rates[place]
        slots += 1
    return total / slots, np.array([times[place] for place in range(len(pool.rates))]) / slots


def share_time(
    network: Network | Cells,
    scheme: Scheme,
    utility: UtilityLike | None = None,
    *,
    scheduler: SchedulerLike = "auto",
    seed: int = 0,
    min_rates: ArrayLike | None = None,
    slots: int | None = None,
) -> SharedPlan:
    """Find each user's or link's long-run rate, when different slots may take turns.

    Parameters
    ----------
    network : Cells or Network
        The links, or the cells with their users.
    scheme : Scheme
        What each link or cell may choose.
    utility : Utility or callable, optional
        What the long-run rates are worth; `LogUtility` by default. It should be concave.
    scheduler, seed
        As for `schedule`. Each slot is scheduled for a weighted sum rate.
    min_rates : float or array_like, shape (users,), optional
        In bit/s/Hz. Those for which no mix of slots is found are given up, and marked in ``unmet``.
    slots : int, optional
        How many to schedule; by default 40 for each user of the fullest cell, and down to 10 where
        that would be more than 1,000. For links it is 40 for each, up to 400. More follow while
        that ends an outage.

    Returns
    -------
    SharedPlan

    See Also
    --------
    schedule, simulate

    Examples
    --------
    >>> from maxsum_wireless import Cells, OnOff, share_time
    >>> cells = Cells.from_linear([[15], [3]], tx_power_mw=1, noise_mw=1)
    >>> share_time(cells, OnOff()).rates.round(2)
    array([2., 1.])
    """
    if slots is not None:
        count()("slots", slots)
    task = task_for(network, scheme, as_utility(utility, LogUtility()), min_rates)
    pool = SlotPool(network, scheme, scheduler, seed)
    rates, shares = take_turns(pool, task.utility, task.minimums, slots)
    used = (pool.decisions[place] for place in np.flatnonzero(shares))
    plans = tuple(plan_of(slot_task(network, scheme, weights), x) for weights, x in used)
    costs = shares @ [task.cost(decision) for _, decision in pool.decisions]
    utilities = task.utility(rates)
    return SharedPlan(
        rates=rates,
        utility=float(utilities[utilities > -np.inf].sum() - costs),
        outage=utilities == -np.inf,
        unmet=None if task.minimums is None else rates < task.minimums,
        slots=plans,
        shares=shares[shares > 0],
    )
