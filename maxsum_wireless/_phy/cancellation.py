"""Receivers that decode their dominant interferer: all of its message, or a common part."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from .._common.checks import Array
from .._common.limits import check_tables
from .._common.units import capacity
from .._network.links import Network
from .._network.store import derived
from .._network.wiring import frozen
from .rates import RateSet
from .receivers import Receiver
from .regions import RateRegions, limits_of, unchecked_regions
from .regions_kernels import carry, fill_tables
from .utilities import Utility, without_outage

if TYPE_CHECKING:
    from .scheme import Phy


@attrs.frozen(eq=False)
class OnGrid(Receiver):
    """For links at full power, each of which chooses among the rates of a grid."""

    rate_set: RateSet
    grid: Array

    def setup(self, network: Network) -> tuple[RateRegions, Array]:
        """Return the regions, and each link's grid, whose first rate it can always carry."""
        return derived(network, self._set_up)

    def _set_up(self, network: Network) -> tuple[RateRegions, Array]:
        regions = unchecked_regions(network, self.rate_set.gap_db, self.rate_set.cap)
        grid = np.empty((network.num_links, len(self.grid)))
        grid[:] = self.grid
        grid[:, 0] = np.minimum(self.grid[0], regions.reuse1)
        return regions, frozen(grid)


class CancelOne(OnGrid):
    """The paper's receiver: it decodes its dominant interferer jointly, where that helps."""

    def scores(self, phy: "Phy", utility: Utility) -> Array:
        """Score each rate once, and not once for each of the interferer's."""
        if not phy.is_built_in:
            return super().scores(phy, utility)
        regions, grid = self.setup(phy.network)
        check_tables(*grid.shape)
        scores = without_outage(utility(np.concatenate([np.zeros((len(grid), 1)), grid], axis=1)))
        return pair_tables(regions, grid, scores[:, 1:].copy(), scores[:, 0].copy())

    def rates(self, phy: "Phy", chosen: Array) -> Array:
        """Return the chosen rates where they are feasible, and zero elsewhere."""
        if not phy.is_built_in:
            return super().rates(phy, chosen)
        regions, grid = self.setup(phy.network)
        return feasible_rates(regions, grid[np.arange(len(chosen)), chosen])

    def carried(self, phy: "Phy", attempted: Array) -> Array:
        """Return the attempted rates where they are feasible, and zero elsewhere."""
        if phy.overrides("choices", "pair_rates", "rates", "costs"):
            name = type(phy.scheme).__name__
            raise ValueError(
                f"the scheduler 'optimal' cannot use the methods of {name}; try 'auto'"
            )
        return feasible_rates(self.setup(phy.network)[0], attempted)

    def delivered(self, phy: "Phy", known: Network, chosen: Array) -> Array:
        """Apply the paper's projection, and then lose what the true channel does not carry."""
        if phy.overrides("pair_rates", "rates"):
            return self.rates(phy, chosen)
        attempted = phy.scheme.choices(known)[np.arange(len(chosen)), chosen]
        rates = self.rate_set.lowered(self.setup(known)[0].project(attempted))
        return rates if known is phy.network else feasible_rates(self.setup(phy.network)[0], rates)


def pair_tables(regions: RateRegions, grid: Array, inside: Array, outside: Array) -> Array:
    """Give each pair of rates the link's `inside` value if it is feasible, else its `outside`."""
    tables = np.empty((*grid.shape, grid.shape[1]))
    fill_tables(limits_of(regions), regions.dominant, grid, inside, outside, tables)
    return tables


def feasible_rates(regions: RateRegions, attempted: Array) -> Array:
    """Keep each attempted rate that its link can carry; the rest are zero."""
    carried = np.empty_like(attempted)
    carry(limits_of(regions), regions.dominant, attempted, carried)
    return carried


def split_rate(receiver: OnGrid, powers: Array, own: Array, theirs: Array) -> Array:
    """Return the common plus the private rate of Han and Kobayashi (1981).

    The last axis of `own` and of `theirs` holds a private share of power and a common rate.
    """
    signal, interference, rest = powers
    gap_db = receiver.rate_set.gap_db
    private = signal * own[..., 0]
    rate = own[..., 1]
    # The grid's first rate may be the reuse-1 rate itself, which rounding must not rule out.
    slack = 1 + 1e-12

    def room(noise: Array, also: Array | float, its_rate: Array | float) -> Array:
        """Return the private rate left by the constraints that include another message."""
        common, alone, both = (
            slack * capacity((x + also) / noise, gap_db) - its_rate
            for x in (signal - private, private, signal)
        )
        return np.where(rate <= common, np.minimum(alone, both - rate), -1)

    residue = rest + interference * theirs[..., 0]
    decodable = interference * (1 - theirs[..., 0])
    joint = np.minimum(room(residue, 0, 0), room(residue, decodable, theirs[..., 1]))
    joint = np.where(theirs[..., 1] <= capacity(decodable / residue, gap_db), joint, -1)
    # Both parts together stay within the top rate, which is the most that a radio sends.
    most = np.minimum(np.maximum(joint, room(rest + interference, 0, 0)), receiver.grid[-1] - rate)
    steps = np.union1d([0.0], receiver.grid)
    return np.where(most >= 0, rate + steps[np.searchsorted(steps, most, side="right") - 1], 0)
