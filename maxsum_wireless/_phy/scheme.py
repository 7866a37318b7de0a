"""The interface of a scheme, and the factor graph that it leads to."""

import abc
import copy
import math
from typing import Any, ClassVar, Literal

import attrs
import numpy as np

import maxsum

from .. import _migration
from .._common.caching import cached
from .._common.checks import Array
from .._common.subclassing import Extensible
from .._network.links import Network
from .._network.store import wiring_of
from .cancellation import OnGrid
from .decoding import CancelAfterPower
from .model import model_arrays
from .rates import RateSet
from .receivers import AsNoise, Receiver
from .transmit import Transmit
from .utilities import (
    LogUtility,
    UtilityLike,
    as_utility,
    in_order,
    refuse_max_min,
)

ProofModel = Literal["true network", "rate grid", "dominant interferer"]
_GAINS = "subband_gain", "antenna_gain"
_PACKAGE = f"{__package__}."


class Scheme(Extensible, abc.ABC):
    """What each link may choose, and the rates that follow from the choices.

    Write three methods, and every scheduler, certificate, simulation and study works with your
    scheme. If a choice only changes the power that reaches each receiver, subclass `PowerScheme`.

    Attributes
    ----------
    gap_db, max_rate : float
        The loss from Shannon capacity, and the cap in bit/s/Hz, at which baselines and
        `Powers` are rated beside this scheme.

    See Also
    --------
    PowerScheme, schedule

    Examples
    --------
    >>> import numpy as np
    >>> import maxsum_wireless as mw
    >>> class Turns(mw.Scheme):
    ...     def choices(self, network):
    ...         return np.tile([0, 1], (network.num_links, 1))
    ...     def pair_rates(self, network):  # 2 unless the interferer takes the same turn
    ...         return np.tile(2 - 1.5 * np.eye(2), (network.num_links, 1, 1))
    ...     def rates(self, network, chosen):
    ...         return 2 - 1.5 * (chosen == chosen[network.dominant])
    >>> network = mw.Network.from_db([[-60, -70], [-55, -60]], tx_power_dbm=0, noise_dbm=-100)
    >>> plan = mw.schedule(network, Turns())
    >>> plan.rates.round(1)
    array([2., 2.])
    """

    gap_db: float = 0.0
    max_rate: float | None = math.inf

    @abc.abstractmethod
    def choices(self, network: Network) -> Array:
        """Return what each of the K choices means to each link, shape (n, K, ...).

        Parameters
        ----------
        network : Network
            The links.
        """

    @abc.abstractmethod
    def pair_rates(self, network: Network) -> Array:
        """Return the rates of the dominant-interferer model in bit/s/Hz, shape (n, K, K).

        Entry ``[i, a, b]`` is link i's rate when it chooses a and ``network.dominant[i]`` chooses
        b. For a link without an interferer it must not depend on b.

        Parameters
        ----------
        network : Network
            The links.
        """

    @abc.abstractmethod
    def rates(self, network: Network, chosen: Array) -> Array:
        """Return the true rates in bit/s/Hz, shape (n,), given each link's index of choice.

        Parameters
        ----------
        network : Network
            The links.
        chosen : ndarray of int, shape (n,)
            Each link's choice.
        """

    def costs(self, network: Network) -> Array | None:
        """Return what each choice takes off a link's utility, shape (K,); by default, nothing.

        Parameters
        ----------
        network : Network
            The links.
        """
        return None

    def is_exact(self, network: Network) -> bool:
        """Tell whether `pair_rates` always equals `rates`, so that proofs hold for the network.

        Parameters
        ----------
        network : Network
            The links.
        """
        return False

    def graph(self, network: Network, utility: UtilityLike | None = None) -> maxsum.FactorGraph:
        """Build the dominant-interferer model: an edge from each link to its interferer.

        Where the utility of a zero rate is ``-inf``, the graph has a finite score so low that an
        optimum serves as many links as can be served.

        Parameters
        ----------
        network : Network
            The links.
        utility : Utility or callable, optional
            `LogUtility` by default.

        Returns
        -------
        maxsum.FactorGraph
        """
        objective = in_order(as_utility(utility, LogUtility()), network.labels, network.num_links)
        refuse_max_min(objective)
        phy = bind(self, network)
        scores = phy.receiver.scores(phy, objective)
        return maxsum.FactorGraph.from_arrays(*model_arrays(network.dominant, scores))

    # A scheme is three independent choices. These defaults ask the public methods, and each of our
    # own schemes is a preset that gives other answers.

    def _transmit(self, network: Network) -> Transmit:
        return Transmit(wiring_of(network), network.received_mw[None])

    def _receiver(self) -> Receiver:
        return Receiver()

    def _rate_set(self) -> RateSet:
        return RateSet(self.gap_db, math.inf if self.max_rate is None else float(self.max_rate))

    def _is_off_or_on(self, network: Network) -> bool:
        return len(self.choices(network)[0]) == 2

    def _coarser(self) -> "tuple[Scheme, Array] | None":
        return None

    def _cost_of_power(self, costs: Array, shares: Array) -> float:
        return float(np.sum(costs.min() + np.ptp(costs) * shares))


@attrs.frozen(kw_only=True, eq=False, getstate_setstate=False)
class Preset(Scheme):
    """One of our own schemes. It is pickled as its settings, with a version."""

    _gains: ClassVar[tuple[str, ...]] = ()  # those of a network's further gains that it uses

    def __reduce__(self) -> tuple[Any, ...]:
        settings = attrs.asdict(self, recurse=False) | getattr(self, "__dict__", {})
        return _migration.reduced(self, {"version": _migration.SCHEME_VERSION, **settings})

    def __setstate__(self, stored: dict[str, Any]) -> None:
        _migration.check_version(stored, _migration.SCHEME_VERSION, "scheme")
        defaults = {field.name: field.default for field in attrs.fields(type(self))}
        for name, value in (defaults | stored).items():
            if name != "version" or name in defaults:
                object.__setattr__(self, name, value)


@attrs.define(eq=False, slots=False)
class Phy:
    """A scheme on one network: what is sent, who decodes what, and which rates exist."""

    scheme: Scheme
    network: Network
    transmit: Transmit
    receiver: Receiver
    rates: RateSet
    is_built_in: bool  # if so, it treats networks put side by side just as it treats each alone

    @cached
    def costs(self) -> Array | None:
        """What each choice takes off a link's utility, if any does."""
        costs = self.scheme.costs(self.network)
        return None if costs is None or not np.any(costs) else np.asarray(costs, float)

    @property
    def sets_powers(self) -> bool:
        """Whether a choice only sets powers, and the receivers are ours."""
        return isinstance(self.receiver, AsNoise)

    @property
    def cancels(self) -> bool:
        """Whether those receivers cancel, so that a decision names rates as well."""
        return isinstance(self.receiver, CancelAfterPower)

    @property
    def is_exact(self) -> bool:
        """Whether a proof for the dominant-interferer model holds for the network."""
        partial = self.overrides("rates", "pair_rates") and not self.overrides("is_exact")
        return self.scheme.is_exact(self.network) and not partial

    @property
    def proof_model(self) -> ProofModel:
        """What a bound holds for, if it covers all of the scheme's choices at their true rates."""
        # A table lists all the rates that exist, but a grid only samples them.
        on_grid = isinstance(self.receiver, OnGrid) and self.rates.table is None
        return "rate grid" if on_grid else "true network"

    @property
    def is_off_or_on(self) -> bool:
        """Whether the choices are just those two, in that order."""
        return self.scheme._is_off_or_on(self.network)  # noqa: SLF001

    @property
    def coarser(self) -> tuple[Scheme, Array] | None:
        """A scheme with some of these choices, and their indices here, if one is natural."""
        return self.scheme._coarser() if self.is_built_in else None  # noqa: SLF001

    @property
    def ignored_gains(self) -> list[str]:
        """Which of the network's further gains are known to play no part."""
        used = getattr(self.scheme, "_gains", ()) if self.is_built_in else _GAINS
        return [name for name in _GAINS if name not in used]

    def overrides(self, *methods: str) -> bool:
        """Tell whether a user's subclass has its own form of any of these methods."""
        return not self.is_built_in and overrides(self.scheme, *methods)

    def cost_of_power(self, shares: Array) -> float:
        """Return the cost of shares of power: between those of the cheapest and dearest choice."""
        costs = self.costs
        return 0.0 if costs is None else self.scheme._cost_of_power(costs, shares)  # noqa: SLF001


def is_built_in(scheme: Scheme) -> bool:
    """Tell whether a scheme is one of ours, and no subclass of a user's."""
    return type(scheme).__module__.startswith(_PACKAGE)


def overrides(scheme: Scheme, *methods: str) -> bool:
    """Tell whether a user's subclass of a built-in scheme has its own form of any such method."""
    kind = type(scheme)
    ours = next(base for base in kind.__mro__ if base.__module__.startswith(_PACKAGE))
    changed = (getattr(kind, name) is not getattr(ours, name) for name in methods)
    return ours is not kind and ours is not Scheme and any(changed)


def altered(scheme: Scheme, **settings: Any) -> Scheme:
    """Return a copy with other settings. A user's own class may not take `attrs.evolve`."""
    changed = copy.copy(scheme)
    for name, value in settings.items():
        object.__setattr__(changed, name, value)
    return changed


def bind(scheme: Scheme, network: Network) -> Phy:
    """Apply a scheme to a network."""
    parts = scheme._transmit(network), scheme._receiver(), scheme._rate_set()  # noqa: SLF001
    return Phy(scheme, network, *parts, is_built_in(scheme))
