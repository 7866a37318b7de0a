"""The urban channels and the sector antenna of 3GPP TR 38.901.

They follow the public implementations in ns-3, Sionna and handoverlab; the report's own text was
not consulted.
"""

import abc
import math
from typing import ClassVar

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array, Growing, count, flag, number, one_of, positive, setting
from .._common.units import from_db, to_db
from .._network.layout import Paths
from .channels import SIGMAS, Channel, terms_of

_LIGHT_M_S = 3e8  # as rounded in the published check values
_INDOOR_SIGMA_DB = 7.0
_FLAT_WALL_DB = 20.0
_INDOOR_DB_PER_M = 0.5


def wall_loss_db(frequency_hz: float, high: Array) -> Array:
    """Return the mean loss through the outer wall of buildings of high or of low loss."""
    ghz = frequency_hz / 1e9
    glass, coated, concrete = (from_db(-x) for x in (2 + 0.2 * ghz, 23 + 0.3 * ghz, 5 + 4 * ghz))
    return 5 - to_db(np.where(high, 0.7 * coated + 0.3 * concrete, 0.3 * glass + 0.7 * concrete))


@attrs.frozen
class Urban(Growing, Channel):
    """What the models for macro cells and for street canyons have in common."""

    frequency_hz: float = setting(6e9, positive)
    sight: str = setting("random", one_of("random", "always", "never"))
    shadowing: bool = setting(True, flag)
    high_loss_share: float = setting(0.5, number(0, 1))
    walls: str = setting("materials", one_of("materials", "flat"), later=True)

    # The loss at 1 m and 1 GHz, the slope up to the breakpoint, and the weight of the breakpoint.
    _CLEAR: ClassVar[tuple[float, float, float]]
    # The same at 1 m, the slopes by distance and by frequency, and the gain for a metre of height.
    _BLOCKED: ClassVar[tuple[float, float, float, float]]
    _BLOCKED_SIGMA_DB: ClassVar[float]
    _SIGHT_M: ClassVar[float]

    @abc.abstractmethod
    def _elevation(self, ground_m: Array, height_m: Array) -> Array:
        """Return the report's C(d, h): how much a user's height lifts it above the clutter."""

    def chance_of_sight(self, ground_m: Array, height_m: Array) -> Array:
        """Return the chance of a line of sight, by the outdoor distance and the user's height.

        Parameters
        ----------
        ground_m, height_m : array_like
            That distance and that height, in metres.
        """
        near = 18 / np.maximum(ground_m, 18)
        chance = near + (1 - near) * np.exp(-np.asarray(ground_m) / self._SIGHT_M)
        return np.asarray(np.minimum(chance * (1 + self._elevation(ground_m, height_m)), 1))

    def loss_db(self, paths: Paths, rng: Generator) -> Array:
        """Return each path's loss. A user's paths to the sectors of one site share their draws."""
        layout = paths.layout
        site = paths.transmitter if layout.site is None else layout.site[paths.transmitter]
        keys = paths.receiver.astype(np.int64) * len(layout.tx_m) + site
        _, first, pair = np.unique(keys, return_index=True, return_inverse=True)
        pairs = Paths(layout, paths.receiver[first], paths.transmitter[first])
        mast = layout.tx_m[pairs.transmitter, 2]
        height = layout.rx_m[pairs.receiver, 2]
        if min(mast.min(), height.min()) <= 1:
            raise ValueError(f"{type(self).__name__} needs cells and users higher than 1 m")
        depth = np.zeros(len(first)) if layout.indoor_m is None else layout.indoor_m[pairs.receiver]
        ground = np.hypot(*pairs.offset_m.T[:2])
        chance = self.chance_of_sight(np.maximum(ground - depth, 0), height)
        seen = rng.random(len(first)) < {"always": 1, "never": 0}.get(self.sight, chance)
        clear = self._clear_db(ground, pairs.distance_m, mast, height, rng)
        median = np.where(
            seen, clear, np.maximum(clear, self._blocked_db(pairs.distance_m, height))
        )
        sigma = np.where(depth > 0, _INDOOR_SIGMA_DB, np.where(seen, 4, self._BLOCKED_SIGMA_DB))
        shadow = self.shadowing * sigma * rng.standard_normal(len(first))
        inside = building_loss_db(self._wall_db(pairs, rng), depth)
        return np.asarray((median + shadow + inside)[pair])

    def _clear_db(
        self, ground: Array, distance: Array, mast: Array, height: Array, rng: Generator
    ) -> Array:
        intercept, slope, weight = self._CLEAR
        ghz = self.frequency_hz / 1e9
        lifted, level = rng.random((2, len(ground)))
        levels = np.floor((np.minimum(height, mast) - 1.5 - 12) / 3 + 1e-9) + 1  # 12 m, 15 m, ...
        high = (lifted * (1 + self._elevation(ground, height)) >= 1) & (levels > 0)
        clutter = np.where(high, 12 + 3 * np.floor(level * levels), 1)
        knee = 4 * (mast - clutter) * (height - clutter) * self.frequency_hz / _LIGHT_M_S
        beyond = 40 * np.log10(distance) - weight * np.log10(knee**2 + (mast - height) ** 2)
        spread = np.where(ground <= knee, slope * np.log10(distance), beyond)
        return np.asarray(intercept + spread + 20 * math.log10(ghz))

    def _blocked_db(self, distance: Array, height: Array) -> Array:
        intercept, slope, by_frequency, by_height = self._BLOCKED
        fixed = intercept + by_frequency * math.log10(self.frequency_hz / 1e9)
        return np.asarray(fixed + slope * np.log10(distance) - by_height * (height - 1.5))

    def _wall_db(self, paths: Paths, rng: Generator) -> Array:
        """Give each receiver one building, unless the layout has done so."""
        if paths.layout.wall_db is not None:
            return np.asarray(paths.layout.wall_db[paths.receiver])
        users, user = np.unique(paths.receiver, return_inverse=True)
        return np.asarray(draw_walls_db(self, len(users), rng)[user])

    def least_loss_db(self, distance_m: Array) -> Array:
        """Return the loss with a line of sight, less three deviations of shadowing."""
        intercept, slope, _ = self._CLEAR
        fixed = intercept + 20 * math.log10(self.frequency_hz / 1e9) - SIGMAS * 4 * self.shadowing
        return np.asarray(fixed + slope * np.log10(distance_m))


def draw_walls_db(model: Urban, buildings: int, rng: Generator) -> Array:
    """Draw the losses through outer walls. Flat ones draw too, so that the rest stays paired."""
    high = rng.random(buildings) < model.high_loss_share
    spread = model.shadowing * np.where(high, 6.5, 4.4) * rng.standard_normal(buildings)
    if model.walls == "flat":
        return np.full(buildings, _FLAT_WALL_DB)
    return np.asarray(wall_loss_db(model.frequency_hz, high) + spread)


def building_loss_db(wall_db: Array, depth_m: Array) -> Array:
    """Return the loss from outdoors to users so far behind these walls; none at a depth of zero."""
    return np.asarray((depth_m > 0) * (wall_db + _INDOOR_DB_PER_M * depth_m))


def urban_term(channel: Channel) -> Urban | None:
    """Return the urban model among a channel's terms, if it has one."""
    return next((term for term in terms_of(channel) if isinstance(term, Urban)), None)


@attrs.frozen
class UMa(Urban):
    """The urban macro-cell model of 3GPP TR 38.901, stated for 10 m to 5 km over the ground.

    Heights come from the layout, and so does a user's depth indoors, which adds a building's loss.

    Parameters
    ----------
    frequency_hz : float
        Of the carrier.
    sight : {"random", "always", "never"}
        Whether there is a line of sight.
    shadowing : bool
        Whether to add the model's own, and the spread of a building's loss.
    high_loss_share : float
        The share of buildings with coated glass.
    walls : {"materials", "flat"}
        An outer wall's loss goes by its glass and concrete, or is 20 dB as ns-3 and Sionna have it
        below 6 GHz. With flat walls, `UrbanMacro` also spreads users evenly to 25 m indoors.

    See Also
    --------
    UrbanMacro, UMi

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.UrbanMacro(sites=1, channel=mw.UMa(frequency_hz=2e9)).drop(seed=0)
    <Cells: 3 cells, 30 users, 90 paths, downlink>
    """

    _CLEAR = 28.0, 22.0, 9.0
    _BLOCKED = 13.54, 39.08, 20.0, 0.6
    _BLOCKED_SIGMA_DB = 6.0
    _SIGHT_M = 63.0

    def _elevation(self, ground_m: Array, height_m: Array) -> Array:
        ground = np.asarray(ground_m)
        above = np.maximum(np.asarray(height_m) - 13, 0) / 10
        return np.where(
            ground > 18, 1.25 * above**1.5 * (ground / 100) ** 3 * np.exp(-ground / 150), 0
        )


@attrs.frozen
class UMi(Urban):
    """The urban micro-cell model of 3GPP TR 38.901, for street canyons.

    See Also
    --------
    UrbanMicro, UMa

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> mw.UrbanMicro(sites=1, channel=mw.UMi(sight="never")).drop(seed=0)
    <Cells: 3 cells, 30 users, 90 paths, downlink>
    """

    _CLEAR = 32.4, 21.0, 9.5
    _BLOCKED = 22.4, 35.3, 21.3, 0.3
    _BLOCKED_SIGMA_DB = 7.82
    _SIGHT_M = 36.0

    def _elevation(self, ground_m: Array, height_m: Array) -> Array:
        return np.zeros(np.shape(ground_m))


@attrs.frozen
class SectorAntenna(Channel):
    """The cell antenna of 3GPP TR 38.901: a column of elements of 8 dBi and 65 degrees.

    Its loss is minus its gain. In a layout without azimuths it is the same in all directions along
    the ground.

    Parameters
    ----------
    elements : int
        They are half a wavelength apart.
    downtilt_deg : float
        How far below the horizon the column is steered.

    See Also
    --------
    UrbanMacro

    Examples
    --------
    >>> import numpy as np
    >>> import maxsum_wireless as mw
    >>> antenna = mw.SectorAntenna(elements=1, downtilt_deg=0)
    >>> antenna.gain_dbi(np.array([90, 90]), np.array([0, 65]))
    array([ 8., -4.])
    """

    elements: int = setting(10, count(1, 1024))
    downtilt_deg: float = setting(12.0, number(-90, 90))

    def gain_dbi(self, zenith_deg: Array, azimuth_deg: Array) -> Array:
        """Return the gain, by the angle from straight up and that from where the antenna points.

        Parameters
        ----------
        zenith_deg, azimuth_deg : array_like
            The two angles, in degrees.
        """
        zenith = np.asarray(zenith_deg)
        azimuth = (np.asarray(azimuth_deg) + 180) % 360 - 180
        element = 8 - np.minimum(30, 12 * ((zenith - 90) ** 2 + azimuth**2) / 65**2)
        # The phase from one element to the next, in turns. The column sums to a ratio of sines.
        step = (np.cos(np.radians(zenith)) + math.sin(math.radians(self.downtilt_deg))) / 2
        column = self.elements * (np.sinc(self.elements * step) / np.sinc(step)) ** 2
        return np.asarray(element + to_db(column))

    def loss_db(self, paths: Paths, rng: Generator) -> Array:
        """Return each path's loss."""
        x, y, z = paths.offset_m.T
        pointing = paths.layout.azimuth_deg
        zenith = np.degrees(np.arctan2(np.hypot(x, y), z))
        if pointing is None:
            return -self.gain_dbi(zenith, 0 * zenith)
        return -self.gain_dbi(zenith, np.degrees(np.arctan2(y, x)) - pointing[paths.transmitter])

    def least_loss_db(self, distance_m: Array) -> float:
        """Return minus the highest gain."""
        return -8 - 10 * math.log10(self.elements)
