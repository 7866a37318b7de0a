"""Schedulers for cells to compare with. Each sets powers, and cancels nothing."""

import numpy as np

from ..._radio.cells import expected_noise
from ..._radio.checks import Array
from ..._radio.coverage import strongest
from ..decision import Decision
from ..task import Run
from .task import CellTask, is_on


def best_users(task: CellTask, worth: Array) -> Array:
    """Return each cell's waiting user of the most worth, or -1 if it has none."""
    worth = np.where(task.waiting, np.maximum(worth, -1e300), -np.inf)
    return strongest(task.coverage.home, worth, task.network.num_cells, -np.inf)


def _worth_in(task: CellTask, power: Array) -> Array:
    """Value each user while all cells are on, given the power on each path."""
    noise = expected_noise(task.network, power, task.waiting)
    return task.worth(task.binding.shannon(power[task.coverage.direct] / noise))


def uncoordinated_users(task: CellTask) -> Array:
    """Let each cell take the user that is worth the most, if all cells are at full power."""
    return best_users(task, _worth_in(task, task.full_power.mean(axis=1)))


def proportional_fair(task: CellTask, run: Run) -> Decision:
    """Reuse 1, each cell deciding alone: proportional fair, under the log utility's weights."""
    if task.has_bands:
        served = np.stack([best_users(task, _worth_in(task, x)) for x in task.full_power.T], 1)
    else:
        served = uncoordinated_users(task)
    return Decision(power=1.0 * is_on(served), served=served)


def round_robin(task: CellTask, run: Run) -> Decision:
    """Reuse 1, each cell serving its waiting users in turn."""
    home, users = task.coverage.home, np.arange(task.network.num_users)
    last = run.memory.get("last", np.full(task.network.num_cells, -1))
    served = best_users(task, -1.0 * ((users - last[home] - 1) % len(users)))
    run.memory["last"] = np.where(served >= 0, served, last)
    return Decision(power=1.0 * is_on(served), served=served)
