"""Where links are dropped. Each class also takes the radio settings of `Topology`."""

import attrs
import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from .._common.checks import (
    Array,
    count,
    decibels,
    floats,
    kind_of,
    number,
    one_of,
    positive,
    setting,
)
from .._common.limits import LINK_BYTES, MOST_LINKS, check_memory
from .._network.layout import Layout
from .base import ACCESS, Topology
from .channels import P1411, Channel, DualStripeLoss, IndoorOffice, LogDistance, Shadowing, Walls


def _for_each_user(topology: Topology, of_cells: Array) -> Array:
    """Repeat the rows that belong to the transmitters, for each of their receivers."""
    each = topology.users_per_cell or 1
    users = len(of_cells) * each
    check_memory(users * LINK_BYTES, f"lower the links or users_per_cell: {users:,} receivers")
    return of_cells.repeat(each, axis=0)


def _on_the_floor(points: Array) -> Array:
    """Give points that have no height one of zero."""
    placed = np.zeros((len(points), 3))
    placed[:, : points.shape[1]] = points
    return placed


def _check_rooms(links: int, rooms: int) -> None:
    if links > rooms:
        raise ValueError(f"links is {links}, but there are only {rooms} apartments")


@attrs.frozen(kw_only=True)
class Apartments(Topology):
    """The paper's block of square apartments, with both ends of a link anywhere in one of them.

    Parameters
    ----------
    rows, columns : int
        The size of the block, in apartments.
    links : int
        How many apartments have a link.
    size_m : float
        The side of an apartment.

    See Also
    --------
    Road, DualStripe

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.Apartments(rows=3, columns=3, links=6).drop(seed=0)
    <Network: 6 links, 36 paths>
    """

    rows: int = setting(4, count())
    columns: int = setting(4, count())
    links: int = setting(10, count(1, MOST_LINKS))
    size_m: float = setting(10.0, positive)
    channel: Channel = setting(
        LogDistance(38.46, 20, 0.7) + Walls(10) + Shadowing(10), kind_of(Channel)
    )

    def __attrs_post_init__(self) -> None:
        count(1, 10 * MOST_LINKS)("rows times columns", self.rows * self.columns)
        _check_rooms(self.links, self.rows * self.columns)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        needed = 8 * self.rows * self.columns + LINK_BYTES * self.links
        check_memory(needed, "so many rows, columns and links")
        rooms = np.zeros((self.links, 4), int)
        chosen = rng.permutation(self.rows * self.columns)[: self.links]
        rooms[:, 1], rooms[:, 0] = np.divmod(chosen, self.columns)
        homes = _for_each_user(self, rooms)
        both = np.concatenate([rooms, homes])[:, :2]
        points = _on_the_floor((both + rng.random(both.shape)) * self.size_m)
        return Layout(points[: self.links], points[self.links :], rooms, homes)


@attrs.frozen(kw_only=True)
class DualStripe(Topology):
    """Two buildings of 2 x 10 apartments, each 10 m square and 3 m high, across a 10 m street.

    Parameters
    ----------
    floors : int
        How many each building has.
    links : int
        How many apartments have a link.

    See Also
    --------
    DualStripeLoss, Apartments

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.DualStripe(floors=2, links=12).drop(seed=0)
    <Network: 12 links, 144 paths>
    """

    floors: int = setting(1, count(1, MOST_LINKS // 40))
    links: int = setting(10, count(1, MOST_LINKS))
    channel: Channel = setting(DualStripeLoss(), kind_of(Channel))

    def __attrs_post_init__(self) -> None:
        _check_rooms(self.links, 40 * self.floors)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        chosen = rng.permutation(40 * self.floors)[: self.links]
        floor, row, column = np.unravel_index(chosen, (self.floors, 4, 10))
        corners = np.stack([10 * column, 10 * (row + row // 2), 3 * floor + 1.5], axis=1)
        tx, rx = (
            x + rng.random(x.shape) * (10, 10, 0) for x in (corners, _for_each_user(self, corners))
        )
        rooms = np.stack([column, row, floor, row // 2], axis=1)
        return Layout(tx, rx, rooms, _for_each_user(self, rooms))


@attrs.frozen(kw_only=True)
class Office(Topology):
    """The open-access hall of 3GPP TR 38.901: sites 3 m up, and as many users 1 m up.

    Its channel is the mixed office, whose median SIR is 4 dB above that of the open office,
    ``IndoorOffice(sight="open")``.

    Parameters
    ----------
    rows, columns : int
        Of sites. The default hall is 120 x 50 m.
    spacing_m : float
        Between neighbouring sites.

    See Also
    --------
    IndoorOffice

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.Office().drop(seed=0)
    <Network: 12 links, 144 paths>
    """

    rows: int = setting(2, count())
    columns: int = setting(6, count())
    spacing_m: float = setting(20.0, positive)
    channel: Channel = setting(IndoorOffice(), kind_of(Channel))
    access: str = setting("open", ACCESS)

    def __attrs_post_init__(self) -> None:
        count(1, MOST_LINKS)("rows times columns", self.rows * self.columns)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        row, column = np.divmod(np.arange(self.rows * self.columns), self.columns)
        sites = np.stack([column + 0.5, row + 0.75, 0 * row], axis=1) * self.spacing_m
        hall = np.array([self.columns, self.rows + 0.5, 0]) * self.spacing_m
        up = np.array([0, 0, 1])
        return Layout(sites + 3 * up, rng.random(_for_each_user(self, sites).shape) * hall + up)


@attrs.frozen(kw_only=True)
class Road(Topology):
    """The paper's road, which wraps around, lined with apartments that hold a cell each.

    As many mobiles as cells pick their cells, and then drive on before a handover can follow. By
    default they are matched one to one. That differs from the paper, in which each takes its
    strongest cell; ``users_per_cell=1`` does that, with a shared cell dividing its time.

    Parameters
    ----------
    apartments_per_side : int
        How many line each side of the road.
    apartment_width_m, apartment_depth_m, road_width_m : float
        An apartment's size along the road and across it, and the road's width.
    min_speed_m_s, max_speed_m_s : float
        Each mobile's speed is uniform between these, in either direction.
    max_delay_s : float
        Each mobile drives for a time uniform from zero to this.

    See Also
    --------
    Apartments

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.Road().drop(seed=0)
    <Network: 10 links, 100 paths>
    """

    apartments_per_side: int = setting(5, count(1, 2500))
    apartment_width_m: float = setting(10.0, positive)
    apartment_depth_m: float = setting(20.0, positive)
    road_width_m: float = setting(10.0, positive)
    min_speed_m_s: float = setting(15.0, number(0))
    max_speed_m_s: float = setting(25.0, number(0))
    max_delay_s: float = setting(1.0, number(0))
    channel: Channel = setting(LogDistance(10, 37) + Shadowing(10), kind_of(Channel))
    access: str = setting("open", ACCESS)

    def __attrs_post_init__(self) -> None:
        number(self.min_speed_m_s)("max_speed_m_s", self.max_speed_m_s)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        side, number = np.divmod(np.arange(2 * self.apartments_per_side), self.apartments_per_side)
        length = self.apartments_per_side * self.apartment_width_m
        tx = rng.random((len(side), 3))
        rx = rng.random(_for_each_user(self, tx).shape)
        tx[:, 0] = (number + tx[:, 0]) * self.apartment_width_m
        tx[:, 1] = (2 * side - 1) * (self.road_width_m / 2 + tx[:, 1] * self.apartment_depth_m)
        rx = (rx - (0, 0.5, 0)) * (length, self.road_width_m, 0)
        return Layout(tx * (1, 1, 0), rx, period_m=length)

    def move(self, layout: Layout, rng: Generator) -> Layout:
        """Let the mobiles drive on."""
        rx = layout.rx_m.copy()
        links = len(layout.rx_m)
        speed = rng.uniform(self.min_speed_m_s, self.max_speed_m_s, links) * rng.choice(
            [-1, 1], links
        )
        rx[:, 0] = (rx[:, 0] + speed * rng.uniform(0, self.max_delay_s, links)) % layout.period_m
        return attrs.evolve(layout, rx_m=rx)


@attrs.frozen(kw_only=True)
class DeviceToDevice(Topology):
    """The benchmark of Cui, Shen and Yu: pairs of devices scattered over a square.

    A receiver is drawn again until it is inside the square and 1 m from every transmitter.

    Parameters
    ----------
    links : int
        The number of pairs.
    side_m : float
        The side of the square.
    min_length_m, max_length_m : float
        Each link's length is uniform between these.

    See Also
    --------
    P1411, schedule_links

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.DeviceToDevice(links=20, side_m=500).drop(seed=0)
    <Network: 20 links, 400 paths>
    """

    links: int = setting(50, count(1, MOST_LINKS))
    side_m: float = setting(500.0, positive)
    min_length_m: float = setting(2.0, number(0))
    max_length_m: float = setting(65.0, positive)
    channel: Channel = setting(P1411(), kind_of(Channel))
    tx_power_dbm: float = setting(40.0, decibels)
    noise_figure_db: float = setting(5.0, decibels)
    direct_gain_db: float = setting(2.5, decibels)

    def __attrs_post_init__(self) -> None:
        number(self.min_length_m)("max_length_m", self.max_length_m)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        from scipy.spatial import KDTree

        tx = rng.random((self.links, 3)) * (self.side_m, self.side_m, 0)
        own = _for_each_user(self, tx)
        tree = KDTree(tx)
        rx = own.copy()
        pending = np.arange(len(own))
        for _ in range(1000):
            length = rng.uniform(self.min_length_m, self.max_length_m, len(pending))
            step = length * np.exp(2j * np.pi * rng.random(len(pending)))
            rx[pending, :2] = own[pending, :2] + np.stack([step.real, step.imag], axis=1)
            outside = ((rx[pending] < 0) | (rx[pending] > self.side_m)).any(axis=1)
            pending = pending[outside | (tree.query(rx[pending])[0] < 1)]
            if not len(pending):
                return Layout(tx, rx)
        raise ValueError("the receivers do not fit: check side_m, links and the links' lengths")


def _points(values: ArrayLike) -> Array:
    points = floats(values, "positions")
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not np.isfinite(points).all():
        raise ValueError(
            f"positions must be finite, with shape (n, 2) or (n, 3), not {points.shape}"
        )
    return _on_the_floor(points)


@attrs.frozen(kw_only=True, eq=False)
class Positions(Topology):
    """Your own positions. Only the channel is drawn anew for each drop.

    Parameters
    ----------
    tx_m, rx_m : array_like, shape (n, 2) or (n, 3)
        In metres. Under open access their numbers may differ, which gives `Cells`.
    room_size_m : float, optional
        Divide the ground into square rooms from the origin, 3 m high, for `Walls` and `Floors`.

    See Also
    --------
    Topology

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.Positions(tx_m=[(0, 0), (40, 0)], rx_m=[(10, 0), (30, 0)]).drop().sinr_db.round(1)
    array([9.5, 9.5])
    """

    tx_m: Array = attrs.field(converter=_points)
    rx_m: Array = attrs.field(converter=_points)
    room_size_m: float | None = setting(None, positive)

    def __attrs_post_init__(self) -> None:
        count()("the number of tx_m", len(self.tx_m))
        count()("the number of rx_m", len(self.rx_m))
        if self.access == "closed" or self.users_per_cell:
            one_of(len(self.tx_m) * (self.users_per_cell or 1))(
                "the number of rx_m", len(self.rx_m)
            )

    def place(self, rng: Generator) -> Layout:
        """Return the positions."""
        ends = self.tx_m.copy(), self.rx_m.copy()
        if self.room_size_m is None:
            return Layout(*ends)
        size = self.room_size_m, self.room_size_m, 3
        tx_room, rx_room = (np.pad((x // size).astype(int), [(0, 0), (0, 1)]) for x in ends)
        return Layout(*ends, tx_room, rx_room)
