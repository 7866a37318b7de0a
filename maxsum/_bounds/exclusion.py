"""Bounds that know that of states which all exclude each other, one holds at most."""

from collections.abc import Generator, Iterator

import numpy as np

from .._arrays import EPSILON, FORBIDDEN, Floats, Ints
from .._clock import paused
from .._messages.rounding import raised
from .._model.effort import slices
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.skeleton_kernels import label_components
from .trws import Relaxation

NAME = "the Gilmore-Lawler bound"
ENTRY_COST = 1e-8  # of looking through the tables
_MOST_PAIRS, _MOST_GREEDY = 5e6, 300_000


def _forbidden_pairs(problem: Problem) -> Generator[float, None, Ints | None]:
    """List the distinct pairs of states that exclude each other, unless they are too many."""
    keys, states, count = [], len(problem.unary), 0
    for low, high, cost in slices(
        len(problem.edges), ENTRY_COST * problem.skeleton.table_sizes.sum()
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


def priced(
    relaxation: Relaxation, group: Ints, prices: Floats, softness: float
) -> tuple[Problem, Floats]:
    """Move each group's price towards that at which one of its states is wanted, and no more.

    A state pays its group's price, and the total gets every price once, which lowers no feasible
    assignment's score. Returns the problem, in which `prices` are paid already, and the new ones.
    """
    problem, beliefs, members = relaxation.problem, relaxation.beliefs, np.flatnonzero(group >= 0)
    owner = np.repeat(np.arange(problem.num_variables), problem.sizes)
    order = np.lexsort((beliefs, owner))
    advantage = np.where(relaxation.live > FORBIDDEN, beliefs, FORBIDDEN)
    advantage[order[problem.offsets[1:] - 1]] = -beliefs[
        order[np.maximum(problem.offsets[1:] - 2, 0)]
    ]
    reach = np.abs(advantage[np.isfinite(advantage)]).max(initial=0)
    ranked = advantage.clip(-reach, reach)[
        members[np.lexsort((advantage[members], group[members]))]
    ]
    sizes = np.bincount(group[members])
    last = np.cumsum(sizes) - 1
    # Many states that tie for second place count for more than one, or the prices would stall.
    close = np.exp(((ranked - np.repeat(ranked[last - 1], sizes)) / softness).clip(-50, 0))
    second = ranked[last - 1] + softness * np.log(np.add.reduceat(close, last + 1 - sizes) - 1)
    new = np.maximum(prices + (ranked[last] + second) / 4, 0)
    unary = raised(relaxation.live, np.append(prices - new, 0)[group])
    rounding = EPSILON * (len(new) + 4) * (new + prices).sum()
    unary[: problem.sizes[0]] = raised(unary[: problem.sizes[0]], (new - prices).sum() + rounding)
    return Problem(problem.skeleton, unary, problem.factors), new


def assignment_cost(problem: Problem, group: Ints) -> float:
    """Estimate the effort of `assignment_bound`; infinite unless the groups are like places."""
    count, groups = problem.num_variables, group.max() + 1
    if np.count_nonzero(group >= 0) < 2 * count:
        return np.inf
    return float(len(group) * (3e-5 + 4e-10 * count * count * max(groups, count)))


def assignment_bound(problem: Problem, group: Ints, best: Incumbent) -> Iterator[float]:
    """Bound each state by the best matching of the others to groups (Gilmore, 1962; Lawler, 1963).

    Each edge gives half its score to either end. A last matching then picks among the states.
    """
    with paused():
        from scipy.optimize import linear_sum_assignment

    count, offsets, members = problem.num_variables, problem.offsets, np.flatnonzero(group >= 0)
    owner, groups = np.repeat(np.arange(count), problem.sizes), group.max() + 1
    spared, rounding = np.unique(owner[group < 0]), 8 * count * count * EPSILON

    def best_matching(scores: Floats, skipped: list[int]) -> float:
        matrix = np.full((count, groups + len(spared)), FORBIDDEN)
        matrix[owner[members], group[members]] = scores[members]
        if len(spared):
            loose = np.maximum.reduceat(np.where(group < 0, scores, FORBIDDEN), offsets[:-1])
            matrix[spared, groups + np.arange(len(spared))] = loose[spared]
        matrix = np.delete(matrix, skipped, axis=0)
        try:
            taken = matrix[linear_sum_assignment(matrix, maximize=True)]
        except ValueError:  # there is no feasible one
            return FORBIDDEN
        margin = rounding * np.abs(matrix[matrix > FORBIDDEN]).max(initial=0)
        return float(taken.sum() + margin) if len(taken) == len(matrix) else FORBIDDEN

    gains, cost = np.full(len(group), FORBIDDEN), assignment_cost(problem, group) / len(group)
    for variable in range(count):
        ends = problem.incidence.ends[slice(*problem.incidence.offsets[variable : variable + 2])]
        halves = np.tile(
            np.where(problem.unary > FORBIDDEN, 0, FORBIDDEN), (problem.sizes[variable], 1)
        )
        for other, table in zip(
            problem.skeleton.ends[ends ^ 1], problem.dense(ends.astype(np.int64)), strict=True
        ):
            part = halves[:, offsets[other] : offsets[other + 1]]
            part[:] = raised(part, table.reshape(part.shape) / 2)
        for state, scores in enumerate(halves, offsets[variable]):
            gains[state] = best_matching(scores, [variable])
            yield cost
    best.tighten(best_matching(raised(problem.unary, gains), []), NAME)
