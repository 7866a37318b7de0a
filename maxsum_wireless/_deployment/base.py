"""From positions to a network: losses, who serves whom, and noise."""

import abc
import copy
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import (
    Array,
    Growing,
    copied,
    count,
    decibels,
    flag,
    kind_of,
    later_field,
    one_of,
    positive,
    setting,
)
from .._common.limits import ALWAYS_FITS, FADING_BYTES, PATH_BYTES, check_memory
from .._common.subclassing import Extensible
from .._common.units import from_db, thermal_noise_dbm
from .._network.cells import Cells
from .._network.layout import Layout, Paths
from .._network.links import Network
from .._network.wiring import Wiring
from .association import Radio, cover
from .channels import PATHS_AT_ONCE, Channel, LogDistance, checked_loss_db, scatter
from .neighbours import default_radius_m, far_gain, near_paths, paths_within

ACCESS = one_of("closed", "open", "open-in-turn", "open-shared")
_DENSE_UP_TO = 2000  # links
_DENSE_PAIRS = 10**7  # of a user and a cell


def _choose_cells(loss_db: Array, access: str) -> Array:
    """Return the transmitter that each receiver takes, from a dense matrix of losses."""
    if access == "open":
        from scipy.optimize import linear_sum_assignment

        return np.asarray(linear_sum_assignment(loss_db)[1])
    if access == "open-shared":
        return np.asarray(loss_db.argmin(axis=1))
    cells = np.empty(len(loss_db), int)
    taken = np.zeros(len(loss_db))
    for receiver, losses in enumerate(loss_db):
        cells[receiver] = np.argmin(losses + taken)
        taken[cells[receiver]] = np.inf
    return cells


def _match_near_cells(wiring: Wiring, loss_db: Array) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # Positive, since zero would mean "no path"; whole, since the matching can cycle on rounding.
    costs = np.round(100 * (loss_db - loss_db.min())) + 1
    matrix = csr_array((costs, wiring.transmitter, wiring.receiver_offsets.astype(np.int32)))
    return np.asarray(min_weight_full_bipartite_matching(matrix)[1])


@attrs.frozen(kw_only=True)
class Topology(Growing, Extensible, abc.ABC):
    """A way to drop links at random, with the radio settings that every topology takes.

    Parameters
    ----------
    channel : Channel
        The loss on each path. Each topology has its own default.
    tx_power_dbm, bandwidth_hz, noise_figure_db : float
        Each transmitter's full power; and the bandwidth and noise figure, which give the noise.
    direct_gain_db : float
        An antenna gain on each link's own path only.
    access : {"closed", "open", "open-in-turn", "open-shared"}
        Under ``"closed"`` each receiver keeps its own transmitter. ``"open"`` matches them one to
        one for the least total loss in dB. ``"open-in-turn"`` lets each receiver take the
        strongest free one. ``"open-shared"`` gives each its strongest, and a shared transmitter
        then counts as several links at full power.
    subbands, antennas : int, optional
        Draw Rayleigh fading in so many subbands, or from so many transmit antennas.
    radius_m : float, optional
        Keep only the paths within this distance, and add a bound on the rest to the noise. By
        default all are kept up to 2,000 links, and beyond that about 120 for each receiver.
    users_per_cell : int, optional
        Place so many users for each transmitter, and drop `Cells`. Under any open access each user
        takes its strongest cell, and a cell's users share its time.
    uplink : bool
        For cells: whether the users transmit.
    uplink_power_dbm : float, optional
        Their power; by default `tx_power_dbm`.
    bias_db : sequence of float, optional
        For each cell, added to its signal when users pick the strongest.

    See Also
    --------
    Positions, Channel, Layout

    Examples
    --------
    >>> import numpy as np
    >>> import maxsum_wireless as mw
    >>> class Line(mw.Topology):
    ...     def place(self, rng):
    ...         tx = np.outer(20.0 * np.arange(5), [1, 0, 0])
    ...         return mw.Layout(tx, tx + rng.normal(0, 3, tx.shape))
    >>> Line().drop(seed=0)
    <Network: 5 links, 25 paths>
    """

    channel: Channel = setting(LogDistance(), kind_of(Channel))
    tx_power_dbm: float = setting(0.0, decibels)
    bandwidth_hz: float = setting(5e6, positive)
    noise_figure_db: float = setting(4.0, decibels)
    direct_gain_db: float = setting(0.0, decibels)
    access: str = setting("closed", ACCESS)
    subbands: int | None = setting(None, count(1, 4096))
    antennas: int | None = setting(None, count(1, 4096))
    radius_m: float | None = setting(None, positive)
    users_per_cell: int | None = setting(None, count(1, 10**6), later=True)
    uplink: bool = setting(False, flag, later=True)
    uplink_power_dbm: float | None = setting(None, decibels, later=True)
    bias_db: Sequence[float] | None = later_field(copied)

    @abc.abstractmethod
    def place(self, rng: Generator) -> Layout:
        """Draw the positions at which receivers pick their transmitters.

        With `users_per_cell`, list so many receivers for the first transmitter, then for the next.

        Parameters
        ----------
        rng : numpy.random.Generator
            The one source of chance.
        """

    def move(self, layout: Layout, rng: Generator) -> Layout:
        """Return the positions when rates are scheduled; by default nothing has moved.

        Parameters
        ----------
        layout : Layout
            As `place` has drawn it.
        rng : numpy.random.Generator
            The one source of chance.
        """
        return layout

    def drop(self, seed: int | Generator = 0) -> Any:
        """Draw one network.

        Parameters
        ----------
        seed : int or numpy.random.Generator
            The same seed gives the same network.

        Returns
        -------
        Network, or Cells if there are users for each cell
        """
        rng = np.random.default_rng(seed)
        start = self.place(rng)
        layout = self.move(start, rng)
        links = len(start.rx_m)
        if self.users_per_cell or links != len(start.tx_m):
            return self._drop_cells(start, layout, rng)
        if self.uplink or self.bias_db is not None:
            raise ValueError("uplink and bias_db are for cells; set users_per_cell")
        noise = np.full(links, self._noise_mw)
        if self.radius_m is None and (links <= _DENSE_UP_TO or layout.period_m):
            self._check_size(layout, None)
            wiring = Wiring.complete(links)
        elif layout.period_m or self.access not in ("closed", "open"):
            raise ValueError(
                "radius_m needs closed or open access, and a layout that does not wrap"
            )
        else:
            radius = self.radius_m or default_radius_m(layout)
            self._check_size(layout, radius)
            wiring = near_paths(layout, radius)
            noise += from_db(self.tx_power_dbm) * far_gain(layout, radius, self.channel)
        # A copy of the stream gives the earlier positions the same shadowing as the later ones.
        earlier = None if layout is start else self._losses(start, wiring, copy.deepcopy(rng))
        loss = self._losses(layout, wiring, rng)
        if self.access != "closed":
            cells, wiring, loss = self._associate(
                wiring, loss if earlier is None else earlier, loss
            )
            rooms = None if layout.tx_room is None else layout.tx_room[cells]
            layout = attrs.evolve(layout, tx_m=layout.tx_m[cells], tx_room=rooms)
        if self.direct_gain_db:
            loss[wiring.direct] -= self.direct_gain_db
        fading = self._fading(len(loss), rng)
        return Network(wiring, from_db(self.tx_power_dbm - loss), noise, None, layout, *fading)

    def _drop_cells(self, start: Layout, layout: Layout, rng: Generator) -> Cells:
        users, _ = start.rx_m.shape
        cells, _ = start.tx_m.shape
        each = self.users_per_cell
        with_users = cells if start.tier is None else np.count_nonzero(start.tier == 0)
        if each and users != each * with_users:
            raise ValueError(f"users_per_cell is {each}, but {with_users} cells have {users} users")
        if self.access == "closed" and (not each or self.bias_db is not None):
            raise ValueError("closed access needs users_per_cell, and takes no bias_db")
        own = np.arange(users) // each if each and self.access == "closed" else None
        radius = self.radius_m
        if radius is None and users * cells > _DENSE_PAIRS:
            radius = default_radius_m(layout)
        self._check_size(layout, radius)
        radio = self._radio(layout, radius)
        wiring, gains, far = cover(radio, start, layout, own, rng)
        users_power = self.tx_power_dbm if self.uplink_power_dbm is None else self.uplink_power_dbm
        power = from_db(users_power if self.uplink else self.tx_power_dbm)
        fading = self._fading(len(gains), rng)
        noise = self._noise_mw + power * far
        full = np.full(users, power) if self.uplink else power * radio.power
        received = full[wiring.transmitter] * gains
        return Cells(wiring, received, noise, None, layout, *fading, tx_power_mw=full)

    def _radio(self, layout: Layout, radius_m: float | None) -> Radio:
        alike = np.ones(len(layout.tx_m))
        return Radio(self.channel, self.direct_gain_db, self.bias_db, self.uplink, radius_m, alike)

    def _check_size(self, layout: Layout, radius_m: float | None) -> None:
        """Refuse a drop whose paths, with their subbands and antennas, take too much memory."""
        paths = len(layout.rx_m) * len(layout.tx_m)
        each = PATH_BYTES + FADING_BYTES * ((self.subbands or 0) + (self.antennas or 0))
        if radius_m is not None and paths * each > ALWAYS_FITS:
            paths = min(paths, paths_within(layout, radius_m))
        settings = "the links or users, radius_m, subbands or antennas"
        check_memory(paths * each, f"lower {settings}: a drop of {paths:,} paths")

    @property
    def _noise_mw(self) -> float:
        return float(10 ** (thermal_noise_dbm(self.bandwidth_hz, self.noise_figure_db) / 10))

    def _fading(self, paths: int, rng: Generator) -> tuple[Array | None, Array | None]:
        """Draw the gains in subbands, and from antennas."""
        bands = np.abs(scatter(rng, paths, self.subbands)) ** 2 if self.subbands else None
        return bands, scatter(rng, paths, self.antennas) if self.antennas else None

    def _losses(self, layout: Layout, wiring: Wiring, rng: Generator) -> Array:
        loss = np.empty(len(wiring.receiver))
        for start in range(0, len(loss), PATHS_AT_ONCE):
            part = slice(start, start + PATHS_AT_ONCE)
            paths = Paths(layout, wiring.receiver[part], wiring.transmitter[part])
            loss[part] = checked_loss_db(self.channel, paths, rng)
        return loss

    def _associate(self, wiring: Wiring, judged: Array, loss: Array) -> tuple[Array, Wiring, Array]:
        """Choose cells by the `judged` losses, and renumber so that cell i serves receiver i."""
        links = wiring.cells
        if len(loss) == links * links:
            cells = _choose_cells(judged.reshape(links, links), self.access)
            return cells, wiring, loss.reshape(links, links)[:, cells].reshape(-1)
        cells = _match_near_cells(wiring, judged)
        renumbered = np.argsort(cells).astype(np.int32)[wiring.transmitter]
        return cells, Wiring.for_links(links, wiring.receiver, renumbered), loss
