"""The scheduler "branch_and_bound": ever larger blocks are solved, until one holds all cells."""

import itertools
import math

import numpy as np

from ..._radio.checks import Array
from ..decision import Decision
from ..states import decision_of
from ..task import BaseTask, Budget, Run, Scheduler
from . import dolls_kernels as kernels
from .blocks import Partition

_FIRST_SIZE = 6  # cells in a block
_QUICK = 0.02  # a pass that takes less of the budget is followed by blocks of twice the size
_SLACK = 1e-13  # of a block's value; what gains less is not looked for
_STATE_COST = 6e-8  # estimated seconds at a node, for each entry


def _solve(block: kernels.Block, budget: Budget) -> tuple[float, Array | None]:
    """Return a bound on a block's value, and its best states unless the budget ran out."""
    count, none = len(block.states) - 1, block.reach[-1]
    heard, chosen = np.ones_like(block.reach), block.states[:-1].copy()
    search = kernels.Search(
        np.zeros(count + 1),
        heard,
        chosen,
        chosen.copy(),
        np.empty(count),
        0 * chosen,
        np.zeros(3, np.int64),
    )
    ranges = itertools.pairwise(block.states.tolist())
    alone = np.array([kernels.best_value(block, *own, heard[0], none, 0.0) for own in ranges])
    unit, node_cost = _SLACK * float(np.abs(alone).sum()), 2e-7 + _STATE_COST * len(block.place)
    for first in reversed(range(count)):
        # The last doll's best, with the new cell at its quietest, is the value to beat.
        heard[first], known = 1, search.best[first:]
        amid = heard[first] + block.cross[known].sum(axis=0)
        search.dolls[first] = sum(
            kernels.best_value(block, x, x + 1, amid, none, 0.0) for x in known.tolist()
        )
        slack = unit * (count - first)  # more than the last doll's, so that is not searched again
        search.cursor[:2], chosen[first] = first, block.states[first + 1]
        while search.cursor[1] >= first:
            if budget.is_spent:
                return float(search.dolls[first + 1] + alone[: first + 1].sum() + slack), None
            nodes = int(0.005 / node_cost) + 1
            budget.charge((nodes - kernels.explore(block, search, slack, nodes)) * node_cost)
        search.dolls[first] += slack
    return float(search.dolls[0]), search.best - block.states[:-1]


def _load_kernels(partition: Partition) -> None:
    """Compile before the clock starts."""
    _solve(partition.block(np.zeros(1, np.int64)), Budget(None))


def branch_and_bound(start: Scheduler, task: BaseTask, run: Run) -> Decision:
    """Improve on another scheduler's decision, and bound the utility in the true network."""
    partition, best = Partition(task), start(task, run)
    _load_kernels(partition)
    budget, count, bound = Budget(run.time_limit), len(partition.states), math.inf
    parts = math.ceil(count / _FIRST_SIZE)
    while parts and (bound == math.inf or not budget.is_spent):
        blocks, before = list(partition.cut(parts)), budget.used
        if not all(map(partition.fits, blocks)):
            if bound < math.inf:
                break
            blocks = list(np.arange(count)[:, None])
        bounds, chosen = zip(*(_solve(partition.block(x), budget) for x in blocks), strict=True)
        bound = min(bound, math.fsum(bounds))
        if len(blocks) == 1 and chosen[0] is not None:
            states = [
                partition.states[cell][k] for cell, k in zip(blocks[0], chosen[0], strict=True)
            ]
            best = max(best, decision_of(task, partition.named(blocks[0], states)), key=task.judge)
            return best._replace(bound=task.judge(best)[1])
        quick = budget.used - before < _QUICK
        parts = min(parts - 1, math.ceil(parts / (2 if quick else 1.3)))
    rates = task.rates(best)
    reached = math.fsum(partition.scores(rates) - partition.scores(0 * rates)) - task.cost(best)
    return best._replace(bound=task.judge(best)[1] + max(bound - reached, 0))
