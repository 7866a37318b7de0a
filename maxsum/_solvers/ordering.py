"""Orders in which to eliminate variables, and what each would cost.

Eliminating a variable leaves a table over its remaining neighbours. No one rule keeps those
small: least fill-in suits irregular graphs, and a sweep from one side suits grids.
"""

import heapq
import math
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

from .._graph import FactorGraph

_WIDEST = 40  # variables in one table
_PAUSE_EVERY = 100  # variables
VARIABLE_COST = 4e-5  # of ordering or eliminating one variable, whatever its table's size
ENTRY_COST = 4e-9


class Plan(NamedTuple):
    """An order, if one was found within the memory allowed; else a size that it would exceed."""

    order: list[int] | None
    cost: float
    memory: float  # bytes at the peak


def _neighbours(graph: FactorGraph) -> Generator[float, None, list[set[int]]]:
    incidence, neighbours = graph._skeleton.incidence, []
    others = graph._skeleton.ends[incidence.ends ^ 1]
    for variable in range(graph.num_variables):
        own = others[incidence.offsets[variable] : incidence.offsets[variable + 1]]
        neighbours.append(set(own.tolist()))
        if variable % (20 * _PAUSE_EVERY) == 0:
            yield 0.0
    return neighbours


def _remove(neighbours: list[set[int]], variable: int) -> set[int]:
    scope = neighbours[variable]
    for other in scope:
        neighbours[other] |= scope
        neighbours[other] -= {variable, other}
    return scope


def _least_fill_first(neighbours: list[set[int]], sizes: list[int], most: float) -> Iterator[int]:
    """Yield variables, looking at `neighbours` as the caller's eliminations change it."""

    def priority(variable: int) -> tuple[float, float, int]:
        scope = neighbours[variable]
        entries = math.prod(sizes[other] for other in scope) if len(scope) <= _WIDEST else math.inf
        if entries > most:
            return math.inf, entries, variable
        return sum(len(scope) - 1 - len(scope & neighbours[v]) for v in scope), entries, variable

    # A variable is first ranked by its degree alone, and properly once it reaches the top.
    heap: list[tuple[float, float, int]] = [(-1, len(own), v) for v, own in enumerate(neighbours)]
    current = dict(enumerate(heap))
    heapq.heapify(heap)
    while heap:
        entry = heapq.heappop(heap)
        if current.get(entry[2]) is not entry:
            continue
        if entry[0] >= 0:
            del current[entry[2]]
        yield entry[2] if entry[0] >= 0 else -1
        for other in neighbours[entry[2]] if entry[0] >= 0 else [entry[2]]:
            current[other] = priority(other)
            heapq.heappush(heap, current[other])


def _measure(
    order: Iterable[int], neighbours: list[set[int]], sizes: list[int], memory: float
) -> Generator[float, None, Plan]:
    """Follow an order, in which -1 is a pause, until it ends or needs more than `memory`."""
    chosen, cost, held, peak = [], 0.0, 0.0, 0.0
    waiting: dict[int, list[frozenset[int]]] = {}
    tables: dict[frozenset[int], float] = {}  # tables on one scope are added up as they appear
    for step, variable in enumerate(order, start=1):
        if step % _PAUSE_EVERY == 0:
            yield _PAUSE_EVERY * VARIABLE_COST / 2
        if variable < 0:
            continue
        scope = frozenset(_remove(neighbours, variable))
        entries = math.prod(float(sizes[other]) for other in scope)
        peak = max(peak, held + 26 * entries)  # the table, its choices and two partial sums
        if peak > memory or len(scope) > _WIDEST:
            return Plan(None, math.inf, peak)
        held += entries - sum(tables.pop(used, 0) for used in waiting.pop(variable, []))
        if scope and scope not in tables:
            tables[scope] = 8 * entries
            held += 8 * entries
            for other in scope:
                waiting.setdefault(other, []).append(scope)
        cost += VARIABLE_COST + ENTRY_COST * entries * sizes[variable]
        chosen.append(variable)
    return Plan(chosen, cost, peak)


def plan_elimination(graph: FactorGraph, memory: float) -> Generator[float, None, Plan]:
    """Return the cheaper of the two orders."""
    sizes, skeleton = graph.num_states.tolist(), graph._skeleton
    sweep = skeleton.breadth_first(skeleton.breadth_first()[::-1])[::-1].tolist()
    swept = yield from _measure(sweep, (yield from _neighbours(graph)), sizes, memory)
    if swept.cost < 2 * VARIABLE_COST * len(sizes):
        return swept
    neighbours = yield from _neighbours(graph)
    greedy = _least_fill_first(neighbours, sizes, memory / 26)
    filled = yield from _measure(greedy, neighbours, sizes, memory)
    return min(swept, filled, key=lambda plan: (plan.cost, plan.memory))
