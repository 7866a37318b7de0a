"""The cells that disturb each other most, which the searches move together."""

import numpy as np

from .._common.checks import Array
from .._network.cells import signal_of
from .._slot.run import Run
from .._slot.task import Task
from . import neighbours_kernels as kernels

NEIGHBOURS = 32  # that are listed for each cell
_FITS_CACHE = 1000  # cells


def _neighbours(task: Task) -> Array:
    """List for each cell the few others whose paths to its users are strongest, or the reverse."""
    wiring = task.wiring
    power = task.network.received_mw
    share = wiring.interferes * power / (power + signal_of(task.network)[wiring.user] + 1e-300)
    ends = wiring.cell, wiring.home[wiring.user]
    short = np.min_scalar_type(wiring.cells)  # short keys sort fast
    orders = [np.argsort(end.astype(short), stable=True) for end in ends]
    offsets = np.array(
        [np.append(0, np.bincount(end, None, wiring.cells).cumsum()) for end in ends]
    )
    others = np.array([ends[1][orders[0]], ends[0][orders[1]]], np.uint32)
    neighbours = np.full((wiring.cells, NEIGHBOURS), -1)
    room = np.zeros(wiring.cells), neighbours, np.empty(NEIGHBOURS)
    kernels.find_neighbours(offsets, others, share[np.array(orders)], *room)
    return neighbours


def _side_by_side(neighbours: Array) -> Array:
    """Order the cells so that each finds its neighbours' paths still in the processor's cache."""
    cells = len(neighbours)
    if cells < _FITS_CACHE:
        return np.arange(cells)
    order = np.empty(cells, np.int64)
    kernels.breadth_first(neighbours, np.zeros(cells, bool), order)
    return order


def neighbours_of(task: Task, run: Run) -> tuple[Array, Array]:
    """Return each cell's neighbours, the nearest first and then -1; and an order of the cells."""
    if "neighbours" not in run.memory:  # fading leaves them much the same
        listed = _neighbours(task)
        run.memory["neighbours"] = listed, _side_by_side(listed)
    listed, order = run.memory["neighbours"]
    return listed, order
