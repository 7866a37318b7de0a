"""Orders in which to eliminate variables, and what each would cost.

Eliminating a variable leaves a table over its remaining neighbours. No one rule keeps those
small: least fill-in suits irregular graphs, and a sweep from one side suits grids.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Ints
from .._common.checks import TooLargeError, refusal
from .._problem.problem import Problem
from .._problem.skeleton import Skeleton

_WIDEST = 40  # variables in one table
_TRIFLING = 1024  # joint states of all variables
_FEW = 10  # variables, which may have so few
_PAUSE_EVERY = 100  # variables
VARIABLE_COST = 4e-5  # of ordering or eliminating one variable, whatever its table's size
ENTRY_COST = 4e-9
_ENTRY_BYTES = 26  # while a table is built: itself, its choices and two partial sums

Rule = Callable[[list[set[int]], int], float]  # the variable with the least goes next


class Plan(NamedTuple):
    """An order and its cost; None if none was found within the memory allowed."""

    order: list[int] | None
    cost: float


def _neighbours(skeleton: Skeleton, members: Ints) -> Generator[float, None, list[set[int]]]:
    """Return the adjacency among some variables, numbered by their places in `members`."""
    incidence = skeleton.incidence
    neighbours = []
    places = np.full(len(skeleton.sizes), -1)
    places[members] = np.arange(len(members))
    others = places[skeleton.ends[incidence.ends ^ 1]]
    for count, variable in enumerate(members):
        own = others[incidence.offsets[variable] : incidence.offsets[variable + 1]]
        neighbours.append(set(own.tolist()) - {-1})
        if count % _PAUSE_EVERY == 0:
            yield min(_PAUSE_EVERY, len(members)) * VARIABLE_COST / 20
    return neighbours


def _remove(neighbours: list[set[int]], variable: int) -> None:
    scope = neighbours[variable]
    for other in scope:
        own = neighbours[other]
        own |= scope
        own -= {variable, other}


def _fill_in(neighbours: list[set[int]], variable: int) -> float:
    """Count the edges that eliminating a variable would add."""
    scope = neighbours[variable]
    shared = map(scope.intersection, map(neighbours.__getitem__, scope))
    return len(scope) * (len(scope) - 1) - sum(map(len, shared))


def _weighted_growth(sizes: Ints, rng: np.random.Generator) -> Rule:
    """Weigh an edge by its ends' bits; rank by the weight added less that removed, with noise."""
    bits = np.log2(sizes).tolist()
    noise = rng.random(len(sizes)).tolist()

    def growth(neighbours: list[set[int]], variable: int) -> float:
        scope = neighbours[variable]
        total = noise[variable]
        for other in scope:
            strangers = sum(map(bits.__getitem__, scope - neighbours[other])) - bits[other]
            total += bits[other] * (strangers / 2 - bits[variable])
        return float(total)

    return growth


def _greedy(neighbours: list[set[int]], sizes: list[int], most: float, rule: Rule) -> Iterator[int]:
    """Yield variables, looking at `neighbours` as the caller's eliminations change it."""

    def priority(variable: int) -> tuple[float, float, int]:
        scope = neighbours[variable]
        entries = math.prod(map(sizes.__getitem__, scope)) if len(scope) <= _WIDEST else math.inf
        return math.inf if entries > most else rule(neighbours, variable), entries, variable

    # A variable is first ranked by its degree alone, and properly once it reaches the top.
    heap: list[tuple[float, float, int]] = [
        (-math.inf, len(own), v) for v, own in enumerate(neighbours)
    ]
    current = dict(enumerate(heap))
    heapq.heapify(heap)
    while heap:
        entry = heapq.heappop(heap)
        if current.get(entry[2]) is not entry:
            continue
        variable = entry[2]
        ranked = entry[0] > -math.inf
        if ranked:
            del current[variable]
        yield variable if ranked else -1
        for other in neighbours[variable] if ranked else [variable]:
            current[other] = priority(other)
            heapq.heappush(heap, current[other])


def _measure(
    order: Iterable[int],
    neighbours: list[set[int]],
    sizes: list[int],
    memory: float,
    step_cost: float = VARIABLE_COST / 2,
) -> Generator[float, None, Plan]:
    """Follow an order, in which -1 is a pause, until it ends or needs more than `memory`."""
    chosen = []
    cost = 0.0
    held = 0.0
    waiting: dict[int, list[frozenset[int]]] = {}
    tables: dict[frozenset[int], float] = {}  # tables on one scope are added up as they appear
    for step, variable in enumerate(order, start=1):
        if step % _PAUSE_EVERY == 0:
            yield _PAUSE_EVERY * step_cost
        if variable < 0:
            continue
        scope = frozenset(neighbours[variable])
        entries = math.prod(map(sizes.__getitem__, scope), start=1.0)
        if held + _ENTRY_BYTES * entries > memory or len(scope) > _WIDEST:
            return Plan(None, math.inf)
        _remove(neighbours, variable)
        held += entries - sum(tables.pop(used, 0) for used in waiting.pop(variable, []))
        if scope and scope not in tables:
            tables[scope] = 8 * entries
            held += 8 * entries
            for other in scope:
                waiting.setdefault(other, []).append(scope)
        cost += VARIABLE_COST + ENTRY_COST * entries * sizes[variable]
        chosen.append(variable)
    return Plan(chosen, cost)


def sweep_of(skeleton: Skeleton) -> Ints:
    """Order the variables by falling distance from one at the graph's rim."""
    return skeleton.breadth_first(skeleton.breadth_first()[::-1])[::-1]


def too_large(problem: Problem, memory: float) -> TooLargeError:
    """Return the refusal, sized by the widest front between a sweep's past and its future."""
    ranks = np.argsort(sweep_of(problem.skeleton))
    bits = np.log2(problem.sizes)
    touched = ranks.copy()  # when each variable first enters a table
    np.minimum.at(touched, problem.edges.ravel(), ranks[problem.edges[:, ::-1].ravel()])
    fronts = np.cumsum(np.bincount(touched, bits, len(bits)) - np.bincount(ranks, bits))
    entries = 2.0 ** np.minimum(fronts, 900)
    needed = max(float(entries.sum() + (_ENTRY_BYTES + 8) * entries.max()), memory + 1)
    return refusal(
        f"exact elimination would need about {needed / 2**20:.3g} MiB for a part with "
        f"{problem.num_variables} variables, and memory_limit allows {memory / 2**20:,.0f} MiB; "
        "raise it, or use method='auto'",
        needed,
    )


def _plan_for(skeleton: Skeleton, members: Ints, memory: float) -> Generator[float, None, Plan]:
    """Return the cheaper of two orders of some variables, which come in the order of a sweep."""
    sizes = skeleton.sizes[members].tolist()
    neighbours = yield from _neighbours(skeleton, members)
    plan = yield from _measure(range(len(members)), neighbours, sizes, memory)
    if plan.cost > 2 * VARIABLE_COST * len(sizes):
        neighbours = yield from _neighbours(skeleton, members)
        greedy = _greedy(neighbours, sizes, memory / _ENTRY_BYTES, _fill_in)
        filled = yield from _measure(greedy, neighbours, sizes, memory)
        plan = min(plan, filled, key=lambda each: each.cost)
    return plan._replace(order=plan.order and members[plan.order].tolist())


def plan_elimination(skeleton: Skeleton, memory: float) -> Generator[float, None, Plan]:
    """Find an order. A large graph is first tried in part, since most that fail do so early."""
    if len(skeleton.sizes) <= _FEW:
        entries = math.prod(skeleton.sizes.tolist())
        if entries <= min(_TRIFLING, memory / _ENTRY_BYTES / 2):  # no order is worth looking for
            cost = VARIABLE_COST * len(skeleton.sizes) + 2 * ENTRY_COST * entries
            return Plan([*range(len(skeleton.sizes))], cost)
    sweep = sweep_of(skeleton)
    size = 3000
    while 3 * size < len(sweep):
        if (plan := (yield from _plan_for(skeleton, sweep[-size:], memory))).order is None:
            return plan
        size *= 6
    return (yield from _plan_for(skeleton, sweep, memory))


def plan_at_random(
    skeleton: Skeleton, memory: float, rng: np.random.Generator
) -> Generator[float, None, Plan]:
    """Draw another order. Where state counts differ, it is often cheaper by far."""
    sizes = skeleton.sizes.tolist()
    neighbours = yield from _neighbours(skeleton, np.arange(len(skeleton.sizes)))
    greedy = _greedy(
        neighbours, sizes, memory / _ENTRY_BYTES, _weighted_growth(skeleton.sizes, rng)
    )
    return (yield from _measure(greedy, neighbours, sizes, memory, step_cost=VARIABLE_COST))
