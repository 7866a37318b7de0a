"""Proofs where receivers cancel: every combination of actions, with its best rates.

A combination is first bounded by free cancellation, in which each receiver loses its strongest
interferer whatever the rates. Only those that might still win have their rates solved.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ..._slot.decision import Decision
from ..._slot.run import Budget, Run
from ..._slot.states import combinations
from ..._slot.task import Task
from ..continuous_rates import TOLERANCE
from ..decoded_rates import with_best_rates

_AT_ONCE = 256  # combinations whose rates are solved side by side
_LOOK_COST = 6e-5  # estimated seconds for a combination
_SOLVE_COST = 3e-5  # and for each of its links


def _hopeful(task: Task, decision: Decision, merit: tuple[int, float]) -> bool:
    """Tell whether some actions would beat a merit, if cancellation were free."""
    signal, _, rest = task.reception(decision).levels
    return task.merit(task.phy.rates.mean(signal / rest), decision) > merit


def _in_groups(decisions: Iterable[Decision]) -> Iterator[list[Decision]]:
    decisions = iter(decisions)
    while group := list(itertools.islice(decisions, _AT_ONCE)):
        yield group


def enumerated(task: Task, best: Decision, budget: Budget | None) -> Decision:
    """Improve on a plan by trying all actions. It gets a bound if all were tried and solved."""
    merit = task.judge(best)
    bounds: list[tuple[int, float]] = []
    for group in _in_groups(combinations(task)):
        if budget and budget.is_spent:
            return best
        hopeful = [decision for decision in group if _hopeful(task, decision, merit)]
        if budget:
            budget.charge(_LOOK_COST * len(group) + _SOLVE_COST * len(hopeful) * task.wiring.cells)
        if not hopeful:
            continue
        for plan, slack in zip(*with_best_rates(task, hopeful), strict=True):
            rank, utility = found = task.judge(plan)
            bounds.append((rank, utility + slack))
            if found > merit:
                best = plan
                merit = found
    # Continuous rates are the best only for the minimums that they meet, so all must be met.
    meets_all = task.minimums is None or np.all(task.rates(best) >= task.minimums)
    is_table = task.phy.rates.table is not None
    if not (task.splits_over_bands and (meets_all or is_table)):
        return best
    bound = max([merit, *bounds])[1]
    return best._replace(bound=bound, higher_ranks=0, tolerance=0.0 if is_table else TOLERANCE)


def exhaustive(task: Task, run: Run) -> Decision:
    """Try every combination on the true network."""
    if not task.phy.cancels:
        return max(combinations(task), key=task.judge)
    [first], _ = with_best_rates(task, [next(combinations(task))])
    return enumerated(task, first, None)
