"""Where the radios are, and the geometry of the paths between them."""

import functools

import attrs
import numpy as np

from .._common.checks import Array, Growing, later_field

TIERS = "macro", "small"


@attrs.frozen(eq=False)
class Layout(Growing):
    """The positions of one drop.

    Transmitter i serves receiver i. For `Cells`, the transmitters are the cells and the receivers
    the users, of which there may be more.

    Attributes
    ----------
    tx_m, rx_m : ndarray, shape (n, 3)
        Positions in metres: x, y and height.
    tx_room, rx_room : ndarray of int, shape (n, 4), or None
        Column, row, floor and building.
    period_m : float or None
        The length after which x wraps around.
    copies_m : ndarray, shape (k, 2), or None
        Where the layout wraps around in the plane: the shifts to the copies that surround it.
    site : ndarray of int, shape (n,), or None
        For each transmitter. Those of one site share a mast.
    azimuth_deg : ndarray, shape (n,), or None
        Where each transmitter's antenna points, anticlockwise from the x axis.
    indoor_m : ndarray, shape (n,), or None
        How far inside a building each receiver is; zero outdoors.
    wall_db : ndarray, shape (n,), or None
        The loss through each receiver's outer wall, if the layout has drawn it for all channels.
    tier : ndarray of int, shape (n,), or None
        For each transmitter, where there are `SmallCells`: 0 for a macro cell, 1 for a small one.

    See Also
    --------
    Topology, Paths

    Examples
    --------
    >>> import numpy as np
    >>> import maxsum_wireless as mw
    >>> layout = mw.Layout(tx_m=np.array([[0.0, 0, 3]]), rx_m=np.array([[4.0, 0, 0]]))
    >>> mw.Paths(layout, np.array([0]), np.array([0])).distance_m
    array([5.])
    """

    tx_m: Array
    rx_m: Array
    tx_room: Array | None = None
    rx_room: Array | None = None
    period_m: float | None = None
    copies_m: Array | None = later_field()
    site: Array | None = later_field()
    azimuth_deg: Array | None = later_field()
    indoor_m: Array | None = later_field()
    wall_db: Array | None = later_field()
    tier: Array | None = later_field()


@attrs.frozen(eq=False)
class Paths:
    """Pairs of a receiver and a transmitter, as a `Channel` sees them.

    Attributes
    ----------
    layout : Layout
        Where all the radios are.
    receiver, transmitter : ndarray of int, shape (p,)
        The two ends of each path, as rows of ``layout.rx_m`` and ``layout.tx_m``.
    offset_m : ndarray, shape (p, 3)
        From transmitter to receiver, the short way round.
    distance_m : ndarray, shape (p,)
        The length of each path; below 1 m it counts as 1 m.
    crossings : ndarray of int, shape (p, 4)
        How many columns, rows, floors and buildings apart the ends are.
    """

    layout: Layout
    receiver: Array
    transmitter: Array

    @functools.cached_property
    def offset_m(self) -> Array:
        """From transmitter to receiver, the short way round, shape (p, 3)."""
        layout = self.layout
        offset: Array = layout.rx_m.take(self.receiver, 0) - layout.tx_m.take(self.transmitter, 0)
        if layout.period_m:
            offset[:, 0] -= layout.period_m * np.round(offset[:, 0] / layout.period_m)
        if layout.copies_m is not None:
            direct = offset[:, :2].copy()
            for shift in layout.copies_m:
                other = direct - shift
                nearer = np.hypot(*other.T) < np.hypot(*offset.T[:2])
                offset[nearer, :2] = other[nearer]
        return offset

    @functools.cached_property
    def distance_m(self) -> Array:
        """The length of each path; below 1 m it counts as 1 m."""
        squared = np.einsum("pk,pk->p", self.offset_m, self.offset_m)
        return np.asarray(np.sqrt(np.maximum(squared, 1)))

    @functools.cached_property
    def crossings(self) -> Array:
        """How many columns, rows, floors and buildings apart the ends are, shape (p, 4)."""
        there = self.layout.tx_room
        here = self.layout.rx_room
        if there is None or here is None:
            raise ValueError("this channel needs a topology that has rooms")
        return np.asarray(np.abs(here.take(self.receiver, 0) - there.take(self.transmitter, 0)))
