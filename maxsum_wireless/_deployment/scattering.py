"""Placing small cells among macro cells. Points on the ground are complex numbers here."""

from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array
from .._network.layout import Layout
from .small_cells import SmallCells

_MOST_DRAWS = 1000  # of one point, before its distances are taken to leave no room


class Area(NamedTuple):
    """The ground that the macro cells cover."""

    masts: Array
    shifts: Array  # to the layout itself, and to its copies
    from_mast_m: float  # the least distance of a user
    draw: Callable[[Array], Array]  # a point in each of some macro cells


def on_the_ground(points: Array) -> Array:
    """Turn complex points into rows of x and y."""
    return np.stack([points.real, points.imag], axis=1)


def _distances(area: Area, others: Array, rank: int = 1) -> Callable[[Array], Array]:
    """Return what measures from points to the nearest of some others or, at rank 2, the next."""
    from scipy.spatial import KDTree

    tree = KDTree(on_the_ground(np.add.outer(area.shifts, others).ravel()))
    return lambda points: np.asarray(tree.query(on_the_ground(points), [rank])[0][:, 0])


def _redrawn(
    points: Array, draw: Callable[[Array], Array], misfit: Callable[[Array], Array], settings: str
) -> Array:
    """Draw again, by their indices, the points that do not fit, until all do."""
    for _ in range(_MOST_DRAWS):
        misplaced = np.flatnonzero(misfit(points))
        if not len(misplaced):
            return points
        points[misplaced] = draw(misplaced)
    raise ValueError(f"there is no room for these small_cells; lower {settings}")


def _small_sites(area: Area, cells: int, small: SmallCells) -> Array:
    """Draw one small cell in each macro cell, so many times over; shape (cells, per_cell)."""
    to_mast = _distances(area, area.masts)
    sites = np.empty((cells, small.per_cell), complex)
    for turn in range(small.per_cell):
        earlier = sites[:, :turn].ravel()

        def misfit(points: Array, earlier: Array = earlier) -> Array:
            to_another = _distances(area, np.append(earlier, points), rank=2)
            is_near_mast = to_mast(points) < small.from_site_m
            return np.asarray(is_near_mast | (to_another(points) < small.apart_m))

        first = area.draw(np.arange(cells))
        sites[:, turn] = _redrawn(first, area.draw, misfit, "per_cell, apart_m or from_site_m")
    return sites


def _users(area: Area, even: Array, sites: Array, small: SmallCells, rng: Generator) -> Array:
    """Move some evenly spread users to hotspots, and all away from the small cells' feet."""
    cell = np.arange(len(even)) // (len(even) // len(sites))
    is_hot = rng.random(len(even)) < small.hotspot_share
    centre = sites[cell, rng.integers(small.per_cell, size=len(even))]

    def draw(users: Array) -> Array:
        radius, angle = rng.random((2, len(users)))
        offset = small.hotspot_radius_m * np.sqrt(radius) * np.exp(2j * np.pi * angle)
        return np.where(is_hot[users], centre[users] + offset, area.draw(cell[users]))

    to_mast = _distances(area, area.masts)
    to_small = _distances(area, sites.ravel())

    def misfit(points: Array) -> Array:
        is_near_mast = to_mast(points) < area.from_mast_m
        return np.asarray(is_near_mast | (to_small(points) < small.from_user_m))

    first = np.where(is_hot, draw(np.arange(len(even))), even)
    return _redrawn(first, draw, misfit, "per_cell or from_user_m")


def with_small_cells(layout: Layout, area: Area, small: SmallCells, rng: Generator) -> Layout:
    """Add the second tier to a layout of macro cells, each with as many users."""
    assert layout.site is not None
    cells = len(layout.tx_m)
    sites = _small_sites(area, cells, small)
    users = layout.rx_m.copy()
    if sites.size:
        even = users[:, 0] + 1j * users[:, 1]
        users[:, :2] = on_the_ground(_users(area, even, sites, small, rng))
    added = np.column_stack([on_the_ground(sites.ravel()), np.full(sites.size, small.height_m)])
    pointing = layout.azimuth_deg
    return attrs.evolve(
        layout,
        tx_m=np.concatenate([layout.tx_m, added]),
        rx_m=users,
        site=np.append(layout.site, len(area.masts) + np.arange(sites.size)),
        azimuth_deg=None if pointing is None else np.append(pointing, np.zeros(sites.size)),
        tier=np.repeat([0, 1], [cells, sites.size]),
    )
