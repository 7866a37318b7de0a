"""A channel for each access point: a weighted colouring, which the core solves."""

import attrs
import numpy as np

import maxsum

from .._radio.cells import Cells, coverage_of, noise_under, signal_of
from .._radio.checks import Array, count, kind_of
from .._radio.units import to_db


@attrs.frozen(eq=False)
class ChannelPlan:
    """The channel of each cell.

    Attributes
    ----------
    channels : ndarray of int, shape (cells,)
        From 0.
    interference : float
        The sum over the users of their interference, each as a multiple of its signal plus noise.
    bound : float
        No plan has less.
    optimal : bool
        Whether this one is proved to have the least.
    sinr_db : ndarray, shape (users,)
        With all cells on.
    """

    channels: Array
    interference: float
    bound: float
    optimal: bool
    sinr_db: Array


def plan_channels(
    cells: Cells, channels: int = 3, *, time_limit: float | None = None, seed: int = 0
) -> ChannelPlan:
    """Give each cell one of some channels that do not overlap, for the least interference.

    Parameters
    ----------
    cells : Cells
        In the downlink. All are taken to be on, also those without users.
    channels : int
    time_limit, seed
        As for `maxsum.solve`.

    Returns
    -------
    ChannelPlan

    Examples
    --------
    >>> cells = Cells.from_db([[-50, -60, -90], [-60, -50, -60], [-90, -60, -50]])
    >>> plan = plan_channels(cells, 2)
    >>> plan.channels, plan.optimal
    (array([0, 1, 0]), True)
    """
    from scipy.sparse import coo_array, triu

    kind_of(Cells)("cells", cells)
    count(1, 1000)("channels", channels)
    if cells.uplink:
        raise ValueError("a channel plan needs cells in the downlink")
    coverage, signal, size = coverage_of(cells), signal_of(cells), cells.num_cells
    paths = np.flatnonzero(coverage.foreign & (cells.serving >= 0)[cells.user])
    shares = cells.received_mw[paths] / (signal + cells.noise_mw)[cells.user[paths]]
    harm = coo_array((shares, (cells.serving[cells.user[paths]], cells.cell[paths])), (size, size))
    pairs = triu(harm + harm.T).tocoo()
    graph = maxsum.FactorGraph.from_arrays(
        np.zeros((size, channels)),
        np.stack(pairs.coords, axis=1),
        maxsum.Scaled(np.eye(channels), pairs.data),
        "min",
    )
    result = maxsum.solve(graph, time_limit=time_limit, seed=seed)
    # Any renaming of the channels is as good, so name them in the order of their first cells.
    _, firsts, same = np.unique(result.assignment, return_index=True, return_inverse=True)
    chosen = np.argsort(np.argsort(firsts))[same]
    heard = cells.received_mw * (chosen[coverage.home[cells.user]] == chosen[cells.cell])
    sinr_db = to_db(signal / noise_under(cells, heard, np.ones(size)))
    return ChannelPlan(chosen, result.value, result.bound, result.status == "optimal", sinr_db)
