"""Where the radios are, and the geometry of the paths between them."""

import functools

import attrs
import numpy as np

from .checks import Array


@attrs.frozen(eq=False)
class Layout:
    """The positions of one drop. Transmitter i serves receiver i.

    Attributes
    ----------
    tx_m, rx_m : ndarray, shape (n, 3)
        Positions in metres: x, y and height.
    tx_room, rx_room : ndarray of int, shape (n, 4), or None
        Column, row, floor and building.
    period_m : float or None
        The length after which x wraps around.
    """

    tx_m: Array
    rx_m: Array
    tx_room: Array | None = None
    rx_room: Array | None = None
    period_m: float | None = None


@attrs.frozen(eq=False)
class Paths:
    """Pairs of a receiver and a transmitter, as a `Channel` sees them.

    Attributes
    ----------
    layout : Layout
    receiver, transmitter : ndarray of int, shape (p,)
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
        return offset

    @functools.cached_property
    def distance_m(self) -> Array:
        """The length of each path; below 1 m it counts as 1 m."""
        squared = np.einsum("pk,pk->p", self.offset_m, self.offset_m)
        return np.asarray(np.sqrt(np.maximum(squared, 1)))

    @functools.cached_property
    def crossings(self) -> Array:
        """How many columns, rows, floors and buildings apart the ends are, shape (p, 4)."""
        there, here = self.layout.tx_room, self.layout.rx_room
        if there is None or here is None:
            raise ValueError("this channel needs a topology that has rooms")
        return np.asarray(np.abs(here.take(self.receiver, 0) - there.take(self.transmitter, 0)))
