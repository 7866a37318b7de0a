"""Sites on a hexagonal grid, as in the calibration of 3GPP TR 38.901."""

import functools
import math

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import (
    Array,
    count,
    decibels,
    flag,
    floats,
    kind_of,
    number,
    one_of,
    per_link,
    positive,
    setting,
)
from .._common.limits import MOST_LINKS
from .._common.units import from_db
from .._network.layout import Layout
from .association import Radio
from .base import ACCESS, Topology
from .channels import Channel
from .scattering import Area, on_the_ground, with_small_cells
from .small_cells import SmallCells, two_tiers
from .urban import SectorAntenna, UMa, UMi, Urban, draw_walls_db, urban_term

_SIXTH = np.exp(1j * np.pi / 3)  # of a turn; points on the ground are complex numbers here
_DEEPEST_M = 25.0


@attrs.frozen(kw_only=True)
class UrbanMacro(Topology):
    """Rings of masts around a central one, with users spread evenly over their hexagons.

    The defaults are those of the large-scale calibration of 3GPP TR 38.901 at 6 GHz. An indoor user
    is on a random floor of a building of four to eight, and the others are 1.5 m above the ground.

    Parameters
    ----------
    sites : int
        1, 7, 19, 37 and so on.
    sectors : {1, 3}
        The cells of each site. Three point at 30, 150 and 270 degrees.
    spacing_m, site_height_m : float
        The distance between neighbouring sites, and the height of their antennas.
    min_distance_m : float
        Over the ground, between a user and a site.
    indoor_share : float
        The share of users that are in buildings.
    wrap_around : bool
        Whether copies of the layout surround it, so that no cell is at an edge.
    small_cells : SmallCells, optional
        A second tier. `users_per_cell` then counts the users in the area of each macro cell.

    See Also
    --------
    UrbanMicro, UMa

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.UrbanMacro(sites=7, users_per_cell=4).drop(seed=0)
    <Cells: 21 cells, 84 users, 1764 paths, downlink>
    """

    sites: int = setting(19, count(1, 10**6))
    sectors: int = setting(3, one_of(1, 3))
    spacing_m: float = setting(500.0, positive)
    site_height_m: float = setting(25.0, positive)
    min_distance_m: float = setting(35.0, number(0))
    indoor_share: float = setting(0.8, number(0, 1))
    wrap_around: bool = setting(True, flag)
    channel: Channel = setting(UMa() + SectorAntenna(), kind_of(Channel))
    tx_power_dbm: float = setting(49.0, decibels)
    uplink_power_dbm: float = setting(23.0, decibels)
    bandwidth_hz: float = setting(20e6, positive)
    noise_figure_db: float = setting(9.0, decibels)
    access: str = setting("open", ACCESS)
    users_per_cell: int = setting(10, count(1, 10**6))
    small_cells: SmallCells | None = setting(None, kind_of(SmallCells), later=True)

    def __attrs_post_init__(self) -> None:
        if self.sites != 1 + 3 * self._rings * (self._rings + 1):
            raise ValueError(f"sites must make whole rings (1, 7, 19, 37, ...), not {self.sites}")
        number(0, self.spacing_m / 2)("min_distance_m", self.min_distance_m)
        count(1, MOST_LINKS)("the number of users", self.sites * self.sectors * self.users_per_cell)
        if small := self.small_cells:
            two_tiers(self.channel, small)  # to refuse a second carrier at once
            count(0, MOST_LINKS)(
                "the number of small cells", self.sites * self.sectors * small.per_cell
            )
            if self.access == "closed":
                raise ValueError("small_cells need open access, since they bring no users")

    @property
    def _rings(self) -> int:
        return math.isqrt(self.sites // 3)

    def place(self, rng: Generator) -> Layout:
        """Draw the positions."""
        rings = self._rings
        across, up = np.indices((2 * rings + 1,) * 2).reshape(2, -1) - rings
        grid = (across + up * _SIXTH)[np.abs(across + up) <= rings]
        masts = self.spacing_m * grid[np.argsort(np.abs(grid).round(6), stable=True)]
        site, sector = np.divmod(np.arange(self.sites * self.sectors), self.sectors)
        cell = np.arange(len(site)).repeat(self.users_per_cell)
        users = len(cell)
        ground = self._in_cells(masts, rng, cell)
        inside = rng.random(users) < self.indoor_share
        height = 1.5 + 3 * inside * rng.integers(rng.integers(4, 9, users))
        depths = rng.uniform(0, _DEEPEST_M, (2, users))
        buildings = self._buildings
        is_flat = buildings is not None and buildings.walls == "flat"
        copies = self.spacing_m * (rings + (rings + 1) * _SIXTH) * _SIXTH ** np.arange(6)
        layout = Layout(
            np.column_stack([on_the_ground(masts[site]), np.full(len(site), self.site_height_m)]),
            np.column_stack([on_the_ground(ground), height]),
            copies_m=on_the_ground(copies) if self.wrap_around else None,
            site=site,
            azimuth_deg=30.0 + 120 * sector if self.sectors > 1 else None,
            indoor_m=inside * (depths[0] if is_flat else depths.min(axis=0)),
        )
        if self.small_cells is None:
            return layout
        shifts = np.append(0, copies[: 6 * self.wrap_around])
        draw = functools.partial(self._in_cells, masts, rng)
        area = Area(masts, shifts, self.min_distance_m, draw)
        layout = with_small_cells(layout, area, self.small_cells, rng)
        walls = None if buildings is None else draw_walls_db(buildings, users, rng)
        return attrs.evolve(layout, wall_db=walls)

    @property
    def _buildings(self) -> Urban | None:
        """The channel model that says what users' buildings are like."""
        if self.small_cells is None:
            return urban_term(self.channel)
        tiers = two_tiers(self.channel, self.small_cells)
        return urban_term(tiers.macro + tiers.small)

    def _radio(self, layout: Layout, radius_m: float | None) -> Radio:
        radio = super()._radio(layout, radius_m)
        if (small := self.small_cells) is None or layout.tier is None:
            return radio
        given = floats(0 if self.bias_db is None else self.bias_db, "bias_db")
        bias = per_link(given, len(layout.tier), "bias_db", "cells of both tiers")
        return radio._replace(
            channel=two_tiers(self.channel, small),
            bias_db=bias + small.bias_db * layout.tier,
            power=from_db((small.tx_power_dbm - self.tx_power_dbm) * layout.tier),
        )

    def _in_cells(self, masts: Array, rng: Generator, cells: Array) -> Array:
        """Draw a point in the area of each of some macro cells."""
        site, sector = np.divmod(cells, self.sectors)
        thirds = sector if self.sectors > 1 else rng.integers(3, size=len(cells))
        return np.asarray(masts[site] + self._in_a_sector(rng, len(cells)) * _SIXTH ** (2 * thirds))

    def _in_a_sector(self, rng: Generator, users: int) -> Array:
        """Draw points in the third of a hexagon that lies around 30 degrees, a rhombus."""
        sides = self.spacing_m / math.sqrt(3) * np.exp(1j * np.radians([-30, 90]))
        points = np.empty(users, complex)
        pending = np.arange(users)
        while len(pending):
            points[pending] = rng.random((len(pending), 2)) @ sides
            pending = pending[np.abs(points[pending]) < self.min_distance_m]
        return points


@attrs.frozen(kw_only=True)
class UrbanMicro(UrbanMacro):
    """The layout of `UrbanMacro` with the defaults for street canyons: low, close sites.

    See Also
    --------
    UrbanMacro, UMi

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.UrbanMicro(sites=1, uplink=True).drop(seed=0)
    <Cells: 3 cells, 30 users, 90 paths, uplink>
    """

    spacing_m: float = setting(200.0, positive)
    site_height_m: float = setting(10.0, positive)
    min_distance_m: float = setting(10.0, number(0))
    channel: Channel = setting(UMi() + SectorAntenna(), kind_of(Channel))
    tx_power_dbm: float = setting(44.0, decibels)
