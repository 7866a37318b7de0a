"""Cells with many users each, and the links that they make in a slot."""

from collections.abc import Sequence
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import Array, amounts, flag, floats, per_link
from .._common.labels import Names, by_name, located, with_names
from .._common.units import capacity, from_db, to_db
from .interference import receive
from .links import Network
from .store import PathStore, check_decibels, check_linear, names_for, sparse_entries, wiring_of
from .wiring import Wiring, frozen, picked, strongest


def _entries(matrix: Any, name: str) -> tuple[tuple[int, int], Array, Array]:
    """Return a matrix's shape, and the flat indices and the values of its entries in order."""
    sparse = hasattr(matrix, "tocoo")
    matrix = matrix if sparse else floats(matrix, name)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix of users by cells, not of shape {matrix.shape}")
    if not sparse:
        return matrix.shape, np.arange(matrix.size), matrix.reshape(-1)
    keys, values = sparse_entries(matrix, name)
    return matrix.shape, np.sort(keys), values[np.argsort(keys)]


def _at_the_ends(
    shape: tuple[int, int],
    names: tuple[Names, Names],
    uplink: bool,
    powers: Any,
    noise: Any,
    unit: str,
) -> tuple[Array, Array]:
    """Return a power for each transmitter, and a noise for each receiver."""
    flag("uplink", bool(uplink) if isinstance(uplink, np.bool_) else uplink)
    numbers = floats if unit == "dbm" else amounts

    def for_each(values: Any, side: int, name: str) -> Array:
        listed = numbers(by_name(values, names[side], shape[side], name), name)
        return per_link(listed, shape[side], name, ("users", "cells")[side])

    return for_each(powers, int(not uplink), f"tx_power_{unit}"), for_each(
        noise, int(uplink), f"noise_{unit}"
    )


def _cells_of(serving: Any, shape: tuple[int, int], users: Names, cells: Names) -> Array:
    """Return each user's cell, given by its index or its name."""
    serving = located(by_name(serving, users, shape[0], "serving"), cells, "serving")
    if (own := indices_below(serving, shape[1], "serving")).shape != shape[:1]:
        raise ValueError(f"serving needs a cell for each of {shape[0]} users")
    return own


def indices_below(values: ArrayLike, size: int, name: str) -> Array:
    """Return a new array of integers from -1 up to but not including `size`."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.isin(array, range(-1, size)).all():
        raise ValueError(f"{name} must hold indices from 0 to {size - 1}, or -1 for none")
    return array.astype(np.int64)


def associate(user: Array, cell: Array, signal: Array, bias_db: Any, shape: Any) -> Array:
    """Give each user the cell of its strongest path after the cells' bias, or -1 if it has none."""
    if bias_db is not None:
        bias = per_link(floats(bias_db, "bias_db"), shape[1], "bias_db", "cells")
        if bias.max() > 300:
            raise ValueError("bias_db has a value beyond 300 dB")
        signal = signal * from_db(bias)[cell]
    return picked(cell.astype(np.int64), strongest(user, signal, shape[0]), -1)


def _as_released(_: type, fields: list[Any]) -> list[Any]:
    """Keep the name under which the constructor has always taken the wiring."""
    return [x.evolve(alias="coverage") if x.name == "_wiring" else x for x in fields]


@attrs.frozen(eq=False, repr=False, getstate_setstate=False, field_transformer=_as_released)
class Cells(PathStore):
    """Cells that each serve several users, one at a time, in the downlink or the uplink.

    Build them with `from_db`, `from_linear`, `read_cells` or a topology's ``drop``. They are stored
    as a list of the p *paths* that are heard, so a sparse network needs no matrix.

    Attributes
    ----------
    received_mw : ndarray, shape (p,)
        The power on each path when its transmitter is at full power.
    noise_mw : ndarray, shape (users,), or (cells,) in the uplink
        Each receiver's noise.
    labels, cell_labels : tuple of str, or None
        The names of the users, and of the cells.
    layout : Layout or None
        Its ``tx_m`` are the cells and its ``rx_m`` the users, in both directions.
    subband_gain, antenna_gain : ndarray, shape (p, k), or None
        As for `Network`.
    tx_power_mw : ndarray, shape (cells,), or (users,) in the uplink
        Full power.

    See Also
    --------
    Network, read_cells

    Examples
    --------
    >>> from maxsum_wireless import Cells
    >>> cells = Cells.from_db([[-70, -90], [-80, -85], [-88, -75]], 20, -95)
    >>> cells.serving, cells.sinr_db.round(1)
    (array([0, 0, 1]), array([20.,  5., 13.]))
    """

    cell_labels: tuple[str, ...] | None = None
    tx_power_mw: Array | None = attrs.field(default=None, kw_only=True)

    @classmethod
    def from_db(
        cls,
        gain_db: Any,
        tx_power_dbm: ArrayLike = 0.0,
        noise_dbm: ArrayLike = -103.0,
        serving: ArrayLike | None = None,
        uplink: bool = False,
        *,
        bias_db: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
        cell_labels: Sequence[str] | None = None,
    ) -> Self:
        """Build cells from gains in decibels.

        Parameters
        ----------
        gain_db : array_like or scipy sparse matrix, shape (users, cells)
            ``-inf``, or an entry that a sparse matrix does not store, means "not heard".
        tx_power_dbm : float or array_like, shape (cells,), or (users,) in the uplink
            Each transmitter's full power.
        noise_dbm : float or array_like, shape (users,), or (cells,) in the uplink
            Each receiver's noise.
        serving : array_like of int, shape (users,), optional
            Each user's cell, by index or name, or -1. By default it has the strongest signal.
        uplink : bool
            Whether the users transmit.
        bias_db : array_like, shape (cells,), optional
            Added to each cell's signal when users pick the strongest; it changes no power.
        labels, cell_labels : sequence of str, optional
            A name for each user, and for each cell; by default, a DataFrame's. A Series or a
            mapping in any other argument goes by them.

        Returns
        -------
        Cells
        """
        gain_db, labels, cell_labels = with_names(gain_db, labels, cell_labels, square=False)
        shape, keys, gains = _entries(gain_db, "gain_db")
        powers, noise = _at_the_ends(
            shape, (labels, cell_labels), uplink, tx_power_dbm, noise_dbm, "dbm"
        )
        check_decibels(gains, powers, noise)
        linear = from_db(gains), from_db(powers), from_db(noise)
        return cls._built(shape, keys, *linear, serving, uplink, bias_db, labels, cell_labels)

    @classmethod
    def from_linear(
        cls,
        gain: Any,
        tx_power_mw: ArrayLike,
        noise_mw: ArrayLike,
        serving: ArrayLike | None = None,
        uplink: bool = False,
        *,
        bias_db: ArrayLike | None = None,
        labels: Sequence[str] | None = None,
        cell_labels: Sequence[str] | None = None,
    ) -> Self:
        """Build cells from linear power gains and milliwatts; otherwise as `from_db`.

        Parameters
        ----------
        gain : array_like, shape (users, cells)
            Linear power gains.
        tx_power_mw, noise_mw : float or array_like
            Each transmitter's full power, and each receiver's noise.
        serving, uplink, bias_db, labels, cell_labels : optional
            As for `from_db`.
        """
        gain, labels, cell_labels = with_names(gain, labels, cell_labels, square=False)
        shape, keys, gains = _entries(gain, "gain")
        ends = _at_the_ends(shape, (labels, cell_labels), uplink, tx_power_mw, noise_mw, "mw")
        linear = amounts(gains, "gain"), *ends
        check_linear(*linear)
        return cls._built(shape, keys, *linear, serving, uplink, bias_db, labels, cell_labels)

    @classmethod
    def _built(
        cls,
        shape: tuple[int, int],
        keys: Array,
        gains: Array,
        powers: Array,
        noise: Array,
        serving: ArrayLike | None,
        uplink: bool,
        bias_db: ArrayLike | None,
        labels: Sequence[str] | None,
        cell_labels: Sequence[str] | None,
    ) -> Self:
        user, cell = np.divmod(keys[gains > 0], shape[1])
        received = gains[gains > 0] * powers[user if uplink else cell]
        if serving is None:
            bias_db = by_name(bias_db, cell_labels, shape[1], "bias_db", default=0)
            own = associate(user, cell, received, bias_db, shape)
        elif bias_db is not None:
            raise ValueError("give serving or bias_db, not both")
        else:
            own = _cells_of(serving, shape, labels, cell_labels)
        wiring, source = Wiring.for_cells(shape[1], own, bool(uplink), user, cell)
        return cls(
            wiring,
            picked(received, source, 0),
            noise,
            names_for(labels, shape[0], "labels", "users"),
            cell_labels=names_for(cell_labels, shape[1], "cell_labels", "cells"),
            tx_power_mw=frozen(powers.copy()),
        )

    @property
    def num_users(self) -> int:
        """The number of users."""
        return len(self.serving)

    @property
    def num_cells(self) -> int:
        """The number of cells."""
        return self._wiring.cells

    @property
    def serving(self) -> Array:
        """Each user's cell, or -1 if it has none; shape (users,)."""
        return self._wiring.serving

    @property
    def uplink(self) -> bool:
        """Whether the users transmit."""
        return self._wiring.uplink

    @property
    def user(self) -> Array:
        """The user at one end of each path, shape (p,)."""
        return self._wiring.user

    @property
    def cell(self) -> Array:
        """The cell at the other end, shape (p,)."""
        return self._wiring.cell

    @property
    def sinr_db(self) -> Array:
        """Each user's SINR when all cells that have users are at full power; shape (users,).

        In the uplink, each other cell interferes with the mean power of its users.
        """
        signal = signal_of(self)
        return to_db(signal / expected_noise(self, self.received_mw, signal > 0))

    def links(self, served: ArrayLike) -> Network:
        """Return the links of one slot, on which everything that takes a `Network` works.

        Parameters
        ----------
        served : array_like of int, shape (cells,)
            Each cell's user, by index or name, or -1 if it is silent.

        Returns
        -------
        Network
            Link c joins cell c and its user. That of a silent cell has no power on any path.
        """
        return links_of(self, checked_served(self, served, "served", banded=False))

    def __repr__(self) -> str:
        sizes = f"{self.num_cells} cells, {self.num_users} users, {len(self.user)} paths"
        return f"<Cells: {sizes}, {'uplink' if self.uplink else 'downlink'}>"


AnyNetwork: TypeAlias = Network | Cells


def num_rates(network: AnyNetwork) -> int:
    """Count those that get a rate: the links, or the users."""
    return wiring_of(network).users


def signal_of(network: AnyNetwork) -> Array:
    """Return the power in mW on each user's own path; zero for a user without a cell."""
    wiring = wiring_of(network)
    return np.asarray(network.received_mw[wiring.direct] * (wiring.serving >= 0))


def even_rates(network: AnyNetwork) -> Array:
    """Guess each rate in bit/s/Hz, above zero, if all are on and a cell's users take turns."""
    rates = np.maximum(capacity(from_db(network.sinr_db), 0), 1e-9)
    if isinstance(network, Cells):
        rates /= np.bincount(network.serving + 1)[network.serving + 1]
    return np.asarray(rates)


def activity(cells: AnyNetwork, users: Array) -> Array:
    """Return each transmitter's share of the time, if the users in a mask take turns."""
    wiring = wiring_of(cells)
    counts = np.bincount(wiring.home, users, wiring.cells)
    if wiring.uplink:
        return np.asarray(users / np.maximum(counts[wiring.home], 1))
    return np.asarray(1.0 * (counts > 0))


def expected_noise(cells: AnyNetwork, power: Array, users: Array) -> Array:
    """Return each user's noise plus interference while those in a mask take turns at full power."""
    wiring = wiring_of(cells)
    found = receive(wiring, cells.noise_mw, power[None], activity(cells, users)[None])
    return np.asarray(found.interference[0, wiring.own_receiver])


def served_by(cells: Cells, serving: Array) -> Cells:
    """Return downlink cells in which the users have other cells, and that have no other gains."""
    wiring, origin = Wiring.for_cells(cells.num_cells, serving, False, cells.user, cells.cell)
    received = picked(cells.received_mw, origin, 0)
    names = cells.labels, cells.layout, None, None, cells.cell_labels
    return Cells(wiring, received, cells.noise_mw, *names, tx_power_mw=cells.tx_power_mw)


def checked_served(cells: Cells, served: ArrayLike, name: str, banded: bool) -> Array:
    """Return each cell's user, perhaps in each subband, or say what is wrong."""
    if not (isinstance(served, np.ndarray) and served.dtype.kind == "i"):  # as plans hold them
        served = by_name(served, cells.cell_labels, cells.num_cells, name, default=-1)
        served = located(served, cells.labels, name)
    users = indices_below(served, cells.num_users, name)
    if users.shape[:1] != (cells.num_cells,) or users.ndim > 1 + banded:
        raise ValueError(f"{name} needs a user, or -1, for each of {cells.num_cells} cells")
    wrong = (users >= 0) & (np.arange(cells.num_cells) != cells.serving[users].T).T
    if wrong.any():
        user = users[wrong][0]
        cell = np.argwhere(wrong)[0, 0]
        raise ValueError(
            f"{name} gives cell {cell} user {user}, whose cell is {cells.serving[user]}"
        )
    return users


def links_on(cells: Cells, wiring: Wiring, paths: Array, noise: Array) -> Network:
    """Return a network whose paths are copies of some of the cells'; -1 gives one without power."""
    bands, antennas = (
        None if gains is None else gains[paths]
        for gains in (cells.subband_gain, cells.antenna_gain)
    )
    received = cells.received_mw[paths] * (paths >= 0)
    return Network(wiring, received, noise, None, None, bands, antennas)


def links_of(cells: Cells, served: Array) -> Network:
    """Do the work of `Cells.links`, for valid users."""
    wiring = wiring_of(cells)
    count = cells.num_cells
    is_served = np.zeros(cells.num_users, bool)
    silent = np.flatnonzero(served < 0)
    is_served[served[served >= 0]] = True
    paths = np.flatnonzero(is_served.take(wiring.user))
    paths = paths[(served >= 0).take(wiring.cell[paths])]
    ends = wiring.home.take(wiring.user[paths]), wiring.cell[paths]
    receiver, transmitter = (
        np.concatenate([end, silent]).astype(np.int32) for end in ends[:: -1 if cells.uplink else 1]
    )
    order = np.argsort(
        receiver.astype(np.min_scalar_type(count)), stable=True
    )  # short keys sort fast
    paths = np.concatenate([paths, np.full(len(silent), -1)])[order]
    noise = cells.noise_mw if cells.uplink else cells.noise_mw[served]
    return links_on(
        cells, Wiring.for_links(count, receiver[order], transmitter[order]), paths, noise
    )
