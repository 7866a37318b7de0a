"""The best rates for given actions, where receivers cancel: the paper's problem in each band."""

from collections.abc import Sequence

import attrs
import numpy as np

from .._common.checks import Array
from .._network.wiring import picked
from .._phy.regions import RateRegions, limits_of
from .._phy.utilities import refuse_max_min
from .._slot.decision import Decision
from .._slot.task import Task
from .continuous_rates import solve_rates

_PASSES = 2  # over the bands, where the utility joins them


def _side_by_side(parts: Sequence[RateRegions]) -> RateRegions:
    """Join the regions of networks of one size, so that one call solves them all."""
    dominant = np.array([part.dominant for part in parts])
    shifts = dominant.shape[1] * np.arange(len(parts))[:, None]
    limits = np.concatenate([limits_of(part) for part in parts], axis=1)
    return RateRegions(np.where(dominant < 0, -1, dominant + shifts).ravel(), limits)


def _solved(
    task: Task, parts: Sequence[RateRegions], users: Array, elsewhere: Array
) -> tuple[Array, Array]:
    """Solve one band of several plans, given each cell's user and its rate in the other bands."""
    bands = task.phy.transmit.bands
    utility = attrs.evolve(task.utility, weights=picked(task.weights, users.ravel(), 0))
    minimums = None
    if task.minimums is not None:
        minimums = bands * (picked(task.minimums, users.ravel(), 0) - elsewhere.ravel()).clip(0)
    problem = _side_by_side(parts), utility, minimums, task.phy.rates
    rates, slack = solve_rates(*problem, share=1 / bands, elsewhere=elsewhere.ravel())
    return rates.reshape(users.shape), slack.reshape(users.shape).sum(axis=1)


def with_best_rates(task: Task, decisions: Sequence[Decision]) -> tuple[list[Decision], Array]:
    """Add rates to some decisions. Also return by how much better rates might beat each.

    Where the utility joins the bands, they are improved in turn, and that amount is infinite.
    """
    refuse_max_min(task.utility)
    regions = [task.regions(decision) for decision in decisions]
    users = np.array([task.users_by_band(decision) for decision in decisions])
    rates = task.phy.rates.lowered(np.array([[band.reuse1 for band in own] for own in regions]))
    bands = rates.shape[1]
    is_split = task.splits_over_bands
    slack = np.full(len(decisions), 0.0 if is_split else np.inf)
    for band in [*range(bands)] * (1 if is_split else _PASSES):
        same_user = (users == users[:, band, None]) & (np.arange(bands) != band)[:, None]
        elsewhere = (rates * same_user).sum(axis=1) / bands * (not is_split)
        parts = [own[band] for own in regions]
        rates[:, band], more = _solved(task, parts, users[:, band], elsewhere)
        slack += more
    return [x._replace(attempted=own) for x, own in zip(decisions, rates, strict=True)], slack


def completed(task: Task, decision: Decision) -> Decision:
    """Give a decision its rates, if it has only actions and the receivers cancel."""
    if decision.choices is None or decision.attempted is not None or not task.phy.cancels:
        return decision
    return with_best_rates(task, [decision._replace(known=None, bound=None)])[0][0]
