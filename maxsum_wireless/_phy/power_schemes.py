"""Schemes in which a choice only changes the power that reaches each receiver."""

import abc
import functools
import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._common.checks import (
    Array,
    amounts,
    copied,
    count,
    decibels,
    flag,
    kind_of,
    later_field,
    number,
    setting,
)
from .._common.labels import by_name
from .._common.limits import check_bands
from .._network.links import Network, powers_of
from .._network.store import derived, wiring_of
from .decoding import CancelAfterPower, Cancellation
from .rates import RateSet, usable_rates
from .receivers import AS_NOISE, Receiver
from .scheme import Preset, Scheme, altered, bind, is_built_in, overrides
from .transmit import Transmit

_OFF_OR_ON = np.array([[[0.0], [1.0]]])


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class PowerScheme(Preset):
    """A scheme in which a choice only sets the power on each path. Subclasses write `power_gain`.

    A link's rate is its mean over B equal bands. The dominant-interferer model takes every other
    interferer at its loudest in each band, so its rates are never too high.

    Parameters
    ----------
    gap_db : float
        The loss from Shannon capacity.
    max_rate : float
        The cap in each band, in bit/s/Hz.
    receiver : Cancellation, optional
        By default, receivers treat all interference as noise.
    rate_table : str or sequence of float, optional
        Use only zero and these rates in each band, or those of a name in `RATE_TABLES`.

    See Also
    --------
    Scheme, PowerControl

    Examples
    --------
    >>> import numpy as np
    >>> import maxsum_wireless as mw
    >>> class Whisper(mw.PowerScheme):
    ...     def power_gain(self, network):
    ...         return np.array([[0.01], [1.0]])
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> plan = mw.schedule(network, Whisper())
    >>> plan.choices
    array([1, 1])
    """

    gap_db: float = setting(0.0, decibels)
    max_rate: float = setting(math.inf, number(0, math.inf, above=True))
    receiver: Cancellation | None = setting(None, kind_of(Cancellation), later=True)
    rate_table: str | Sequence[float] | None = later_field(copied)

    def __attrs_post_init__(self) -> None:
        self._rate_set()  # to refuse a bad table at once

    @abc.abstractmethod
    def power_gain(self, network: Network) -> Array:
        """Return the factor on each path's power, shape (p, K, B), or (K, B) for all paths.

        The middle axis is the choice of the path's transmitter. Full power spread evenly is 1 in
        every band.

        Parameters
        ----------
        network : Network
            The links.
        """

    def choices(self, network: Network) -> Array:
        """Return the choices' indices, unless a subclass has better names for them."""
        return _for_each_link(network, np.arange(self._transmit(network).actions))

    def pair_rates(self, network: Network) -> Array:
        """Return the rates of the dominant-interferer model."""
        return AS_NOISE.pair_rates(bind(self, network))

    def rates(self, network: Network, chosen: Array) -> Array:
        """Return the true rates, with all interferers counted and none cancelled."""
        indices = np.asarray(by_name(chosen, network.labels, network.num_links, "chosen"))
        phy = bind(self, network)
        size = phy.transmit.actions
        shapes = phy.transmit.shapes_of_actions(network.num_links)
        if indices.shape not in shapes or not np.isin(indices, range(size)).all():
            raise ValueError(
                f"chosen needs an index below {size} for each of {network.num_links} links"
            )
        return AS_NOISE.rates(phy, indices)

    def is_exact(self, network: Network) -> bool:
        """Tell whether no receiver hears a second interferer, and none cancels."""
        return self.receiver is None and bool(np.all(powers_of(network)[2] == network.noise_mw))

    def _transmit(self, network: Network) -> Transmit:
        gain = np.array(self.power_gain(network), float, order="C", ndmin=2)
        if (
            gain.ndim > 3
            or not gain.size
            or gain.shape[:-2] not in ((), (1,), network.receiver.shape)
        ):
            raise ValueError(f"power_gain must have shape (p, K, B) or (K, B), not {gain.shape}")
        if not (is_built_in(self) or np.all((gain >= 0) & (gain < np.inf))):
            raise ValueError("power_gain must be finite and not negative")
        return Transmit.of(network, gain)

    def _receiver(self) -> Receiver:
        is_own = not is_built_in(self) and overrides(self, "rates", "pair_rates")
        if is_own and (self.receiver is not None or self.rate_table is not None):
            name = type(self).__name__
            raise ValueError(
                f"{name} has rates of its own, so receiver and rate_table do not apply"
            )
        if self.receiver is not None:
            return CancelAfterPower(self.receiver)
        return Receiver() if is_own else AS_NOISE

    def _rate_set(self) -> RateSet:
        cap = float(self.max_rate)
        table = None if self.rate_table is None else usable_rates(self.rate_table, cap)
        return RateSet(self.gap_db, cap, table)


def _for_each_link(network: Network, choices: Array) -> Array:
    return np.broadcast_to(choices, (network.num_links, *choices.shape))


@functools.lru_cache(maxsize=8)
def _subsets(bands: int, sizes: range) -> Array:
    """Mark which bands each subset of these sizes takes, the smallest first."""
    subsets = (taken for size in sizes for taken in itertools.combinations(range(bands), size))
    return np.array([[band in taken for band in range(bands)] for taken in subsets])


def _levels(values: ArrayLike) -> Array:
    levels = amounts(values, "levels")
    if levels.ndim != 1 or not len(levels) or levels.max() > 1:
        raise ValueError("levels must be a list of shares of full power, from 0 to 1")
    return levels


def _with_two_levels(scheme: PowerScheme, levels: Array) -> tuple[Scheme, Array] | None:
    """Keep only the lowest level and the highest, and say which those were."""
    if len(levels) <= 2:
        return None
    ends = np.array([levels.argmin(), levels.argmax()])
    return altered(scheme, levels=levels[ends]), ends


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class OnOff(PowerScheme):
    """Each link is off (choice 0) or at full power (choice 1).

    See Also
    --------
    PowerControl, schedule_links

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> plan = mw.schedule(network, mw.OnOff(), mw.SumRate())
    >>> plan.power
    array([1., 0.])
    """

    def power_gain(self, network: Network) -> Array:
        """Return the factor on each path's power."""
        return np.array([[0.0], [1.0]])

    def _transmit(self, network: Network) -> Transmit:
        if type(self) is not OnOff:
            return super()._transmit(network)
        # A slot of ten links is so short that checking this again would show.
        return Transmit(wiring_of(network), network.received_mw[None], _OFF_OR_ON)


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class PowerControl(PowerScheme):
    """Each link picks one of a few powers.

    Parameters
    ----------
    levels : array_like, shape (K,)
        Linear shares of full power.
    penalty : float
        The utility that full power costs; a lower level costs its share of that.

    See Also
    --------
    OnOff, select_powers

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> plan = mw.schedule(network, mw.PowerControl(levels=[0.1, 0.3, 1]))
    >>> plan.power
    array([0.3, 1. ])
    """

    levels: Array = attrs.field(default=(0, 0.01, 0.1, 0.3, 1), converter=_levels)
    penalty: float = setting(0.0, number(0))

    def choices(self, network: Network) -> Array:
        """Return the levels."""
        return _for_each_link(network, self.levels)

    def power_gain(self, network: Network) -> Array:
        """Return the factor on each path's power."""
        return self.levels[:, None]

    def costs(self, network: Network) -> Array:
        """Return each level's penalty."""
        return self.penalty * self.levels

    def _is_off_or_on(self, network: Network) -> bool:
        return bool(self.levels.tolist() == [0, 1])

    def _coarser(self) -> tuple[Scheme, Array] | None:
        return _with_two_levels(self, self.levels)

    def _cost_of_power(self, costs: Array, shares: Array) -> float:
        if overrides(self, "costs"):
            return super()._cost_of_power(costs, shares)
        return float(self.penalty * shares.sum())


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class Subbands(PowerScheme):
    """Each link picks a subset of subbands or time slots, or a level of power in each.

    The network's `subband_gain` is used if it has one; otherwise all subbands are alike.

    Parameters
    ----------
    subbands : int
        How many equal parts the carrier has.
    most : int, optional
        The most that one link may take; 1 gives subband selection. Any number by default.
    concentrate : bool
        Whether the full power is shared among the subbands taken. Use False for time slots.
    levels : array_like, shape (K,), optional
        Shares of full power, of which a link or a cell picks one in each subband. No subsets are
        listed, so there may be many subbands. It needs ``concentrate=False``, and takes no `most`.
        A plan's ``choices`` and ``power`` then have a column for each subband.

    See Also
    --------
    PowerControl, plan_channels

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> plan = mw.schedule(network, mw.Subbands(subbands=2))
    >>> plan.rates.round(1)
    array([7.1, 7.1])
    >>> carrier = mw.Subbands(subbands=50, levels=[0, 0.1, 1], concentrate=False)
    >>> mw.schedule(network, carrier).power.shape
    (2, 50)
    """

    subbands: int = setting(2, count(1, 1024))
    most: int | None = setting(None, count())
    concentrate: bool = setting(True, flag)
    levels: Array | None = later_field(attrs.converters.optional(_levels))
    _gains = ("subband_gain",)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.levels is not None:
            if self.concentrate or self.most is not None:
                raise ValueError(
                    "levels give each subband a power of its own, so they need concentrate=False "
                    "and take no most"
                )
        elif sum(math.comb(self.subbands, size) for size in self._sizes) > 1025:
            raise ValueError(
                "subbands gives a link more than 1,025 subsets to choose from; set most, or give "
                "levels such as [0, 1] with concentrate=False"
            )

    @property
    def _sizes(self) -> range:
        return range(min(self.most or self.subbands, self.subbands) + 1)

    def choices(self, network: Network) -> Array:
        """Return the levels, or else which subbands each choice takes, shape (n, K, subbands)."""
        if self.levels is not None:
            return _for_each_link(network, self.levels)
        return _for_each_link(network, _subsets(self.subbands, self._sizes))

    def power_gain(self, network: Network) -> Array:
        """Return the factor on each path's power."""
        gain, band_gain = self._factors(network)
        return gain if band_gain is None else np.asarray(band_gain[:, None] * gain)

    def _factors(self, network: Network) -> tuple[Array, Array | None]:
        """Return what each choice sends in each subband, and each path's gain in that."""
        gain: Array = self.choices(network)[0] * 1.0
        if self.levels is not None:
            gain = gain[:, None].repeat(self.subbands, axis=1)
        if self.concentrate:
            gain *= self.subbands / np.maximum(gain.sum(axis=1, keepdims=True), 1)
        check_bands(len(network.received_mw), self.subbands)
        known = self.subbands if network.subband_gain is None else network.subband_gain.shape[1]
        if known != self.subbands:
            raise ValueError(f"subbands is {self.subbands}, but the network has gains for {known}")
        return gain, network.subband_gain

    def _transmit(self, network: Network) -> Transmit:
        if overrides(self, "power_gain"):
            return super()._transmit(network)
        transmit = Transmit.of(network, *self._factors(network))
        transmit.per_band = self.levels is not None and self.subbands > 1
        return transmit

    def _is_off_or_on(self, network: Network) -> bool:
        if self.levels is None:
            return super()._is_off_or_on(network)
        return bool(self.levels.tolist() == [0, 1])

    def _coarser(self) -> tuple[Scheme, Array] | None:
        if self.levels is not None:
            return _with_two_levels(self, self.levels)
        if len(self._sizes) <= 2:
            return None
        return attrs.evolve(self, most=1), np.arange(self.subbands + 1)


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class Beams(PowerScheme):
    """Each link is off (choice 0) or picks a beam.

    A path with the `antenna_gain` h has the power gain ``abs(sum(h * w)) ** 2`` under the beam w.

    Parameters
    ----------
    codebook : complex array_like, shape (beams, antennas), optional
        Each row is scaled to unit power. The discrete Fourier beams by default.
    levels : array_like, optional
        The shares of full power at which a beam may be sent; only full power by default. The
        choices after the first run through the beams for each level above zero in turn.

    See Also
    --------
    PowerControl, Subbands

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> network = mw.Apartments(antennas=4).drop(seed=0)
    >>> plan = mw.schedule(network, mw.Beams())
    >>> plan.choices.shape
    (10,)
    """

    codebook: ArrayLike | None = attrs.field(default=None, converter=copied)
    levels: Array | None = later_field(attrs.converters.optional(_levels))
    _gains = ("antenna_gain",)

    @property
    def _sent_levels(self) -> Array:
        return np.ones(1) if self.levels is None else self.levels[self.levels > 0]

    def choices(self, network: Network) -> Array:
        """Return each choice's antenna weights, shape (n, K, antennas)."""
        if network.antenna_gain is None:
            raise ValueError("Beams needs a network with antennas: see with_antennas, or Topology")
        antennas = network.antenna_gain.shape[1]
        beams = (
            np.fft.fft(np.eye(antennas))
            if self.codebook is None
            else np.asarray(self.codebook, complex)
        )
        if beams.shape[1:] != (antennas,) or not (np.isfinite(beams).all() and beams.any(1).all()):
            raise ValueError(f"codebook must have finite, non-zero rows of {antennas} weights")
        beams = beams / np.linalg.norm(beams, axis=1, keepdims=True)
        beams = np.multiply.outer(np.sqrt(self._sent_levels), beams).reshape(-1, antennas)
        return _for_each_link(network, np.concatenate([np.zeros((1, antennas)), beams]))

    def power_gain(self, network: Network) -> Array:
        """Return the factor on each path's power."""
        amplitudes = self.choices(network)[0] @ np.transpose(np.asarray(network.antenna_gain))
        return np.asarray(np.abs(amplitudes.T[..., None]) ** 2)

    def _transmit(self, network: Network) -> Transmit:
        # A user's subclass may have state that changes, so only our own beams are remembered.
        return derived(network, self._aimed) if is_built_in(self) else self._aimed(network)

    def _aimed(self, network: Network) -> Transmit:
        transmit = super()._transmit(network)
        if self.levels is not None and not overrides(self, "choices", "power_gain"):
            beams = (transmit.actions - 1) // max(len(self._sent_levels), 1)
            transmit.shares = np.append(0, self._sent_levels.repeat(beams))
        return transmit
