"""Groups of states that all exclude each other, so that one of them holds at most."""

from collections.abc import Generator

import numpy as np

from .._arrays import FORBIDDEN, Ints
from .._model.context import Context
from .._model.effort import slices
from .._model.problem import Problem
from .._model.skeleton_kernels import label_components
from .ising import free_spins

_ENTRY_COST, _MOST_ENTRIES = 1e-8, 3e8  # of looking through the tables
_MOST_PAIRS, _MOST_GREEDY = 5e6, 300_000


def _forbidden_pairs(problem: Problem) -> Generator[float, None, Ints | None]:
    """List the distinct pairs of states that exclude each other, unless they are too many."""
    keys, states, count = [], len(problem.unary), 0
    for low, high, cost in slices(
        len(problem.edges), _ENTRY_COST * problem.skeleton.table_sizes.sum()
    ):
        tables = problem.dense(2 * np.arange(low, high))
        holes = np.flatnonzero(tables.values == FORBIDDEN)
        edge = np.searchsorted(tables.offsets, holes, side="right") - 1
        i, j = problem.edges[low + edge].T
        rows, columns = np.divmod(holes - tables.offsets[edge], problem.sizes[j])
        one, other = problem.offsets[i] + rows, problem.offsets[j] + columns
        keys.append(np.minimum(one, other) * states + np.maximum(one, other))
        if (count := count + len(holes)) > _MOST_PAIRS:
            return None
        yield cost
    ordered = np.sort(np.concatenate(keys))
    return np.stack(np.divmod(ordered[np.diff(ordered, prepend=-1) > 0], states), axis=1)


def _cover_greedily(pairs: Ints, group: Ints, unused: int) -> None:
    """Put the states of these pairs into groups that exclude each other, numbered from `unused`."""
    rivals: dict[int, set[int]] = {}
    for one, other in pairs.tolist():
        rivals.setdefault(one, set()).add(other)
        rivals.setdefault(other, set()).add(one)
    waiting = set(rivals)
    for number, state in enumerate(sorted(rivals, key=lambda x: len(rivals[x])), unused):
        candidates = {state} & waiting
        while candidates:
            member = min(candidates)
            group[member] = number
            waiting.remove(member)
            candidates = (waiting if member == state else candidates) & rivals[member]


def find_groups(problem: Problem) -> Generator[float, None, Ints | None]:
    """Give each state the number of a group that all exclude each other, or -1; None for no group.

    A group has three states at least, since TRW-S knows of pairs already.
    """
    pairs = yield from _forbidden_pairs(problem)
    if pairs is None or not len(pairs):
        return None
    group = np.empty(len(problem.unary), np.int32)
    count = label_components(pairs.astype(np.int32).ravel(), group)
    sizes, inside = np.bincount(group), np.bincount(group[pairs[:, 0]], minlength=count)
    loose = (inside < sizes * (sizes - 1) // 2)[group]
    group[loose], rest = -1, pairs[loose[pairs[:, 0]]]
    if len(rest) <= _MOST_GREEDY:
        _cover_greedily(rest, group, count)
        yield 1e-6 * len(rest)
    kept = (group >= 0) & (np.bincount(group + 1)[group + 1] > 2)
    numbers = np.full(len(group), -1)
    numbers[kept] = np.unique(group[kept], return_inverse=True)[1]
    return numbers if kept.any() else None


def groups(context: Context) -> Generator[float, None, Ints | None]:
    """Find the groups, unless looking through the tables would take too long."""
    entries = context.problem.skeleton.table_sizes.sum()
    affordable = min(_MOST_ENTRIES, context.settings.seconds_left() / 10 / _ENTRY_COST)
    if not 0 < entries < affordable or free_spins(context):
        return None
    return (yield from find_groups(context.problem))
