"""Schedulers written for links, on cells; and the other way round."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._radio.cells import checked_served
from ..._radio.network import with_power
from ..._radio.views import as_cells
from ..._schemes.power import OnOff
from ..decision import Decision, Powers, checked
from ..task import Run, Scheduler, Task
from .baselines import uncoordinated_users
from .task import CellTask, is_on


def on_cells(scheduler: Scheduler, task: CellTask, run: Run) -> Decision:
    """Let each cell pick its user alone, and then schedule their links."""
    served = uncoordinated_users(task)
    return scheduler(task.among(served), run)._replace(served=served)


def on_links(scheduler: Callable[[CellTask, Run], Decision], task: Task, run: Run) -> Decision:
    """Run a baseline for cells with each link as a cell."""
    cells = as_cells(with_power(task.network, task.binding.full_power().mean(axis=1)))
    scheme = OnOff(gap_db=task.scheme.gap_db, max_rate=task.binding.cap)
    return Decision(power=scheduler(CellTask(cells, scheme, task.utility), run).power)


def checked_for_cells(answer: Any, task: CellTask, name: str) -> Decision:
    """Turn what a user's scheduler returned into a decision, or say what is wrong with it."""
    paired = isinstance(answer, tuple) and len(answer) == 2 and np.ndim(answer[0]) > 0
    users, rest = answer if paired else (answer, None)
    served = checked_served(
        task.network, users, f"what the scheduler {name} returns", task.has_bands
    )
    if served.ndim > 1 and served.shape[1] != task.full_power.shape[1]:
        raise ValueError(f"the scheduler {name} must return a user for each cell and subband")
    links = task.among(served.reshape(len(served), -1).max(axis=1))
    rest = Powers(1.0 * is_on(served)) if rest is None else rest
    return checked(rest, links.binding, name)._replace(served=served)
