"""The interface of a scheme, and the factor graph that it leads to."""

import abc
import math

import attrs
import numpy as np

import maxsum

from .._radio.checks import Array, amounts
from .._radio.network import Network
from .._radio.utilities import LogUtility, Utility, UtilityLike, as_utility, without_outage
from .model import model_arrays
from .power_kernels import Air


class Scheme(abc.ABC):
    """What each link may choose, and the rates that follow from the choices.

    Write three methods, and every scheduler, certificate, simulation and study works with your
    scheme. If a choice only changes the power that reaches each receiver, subclass `PowerScheme`.

    Attributes
    ----------
    gap_db, max_rate : float
        The loss from Shannon capacity, and the cap in bit/s/Hz, that baselines use beside this
        scheme.
    """

    gap_db: float = 0.0
    max_rate: float | None = math.inf

    @abc.abstractmethod
    def choices(self, network: Network) -> Array:
        """Return what each of the K choices means to each link, shape (n, K, ...)."""

    @abc.abstractmethod
    def pair_rates(self, network: Network) -> Array:
        """Return the rates of the dominant-interferer model in bit/s/Hz, shape (n, K, K).

        Entry ``[i, a, b]`` is link i's rate when it chooses a and ``network.dominant[i]`` chooses
        b. For a link without an interferer it must not depend on b.
        """

    @abc.abstractmethod
    def rates(self, network: Network, chosen: Array) -> Array:
        """Return the true rates in bit/s/Hz, shape (n,), given each link's index of choice."""

    def costs(self, network: Network) -> Array | None:
        """Return what each choice takes off a link's utility, shape (K,); by default, nothing."""
        return None

    def is_exact(self, network: Network) -> bool:
        """Tell whether `pair_rates` always equals `rates`, so that proofs hold for the network."""
        return False

    def graph(self, network: Network, utility: UtilityLike | None = None) -> maxsum.FactorGraph:
        """Build the dominant-interferer model: an edge from each link to its interferer.

        Where the utility of a zero rate is ``-inf``, the graph has a finite score so low that an
        optimum serves as many links as can be served.

        Parameters
        ----------
        network : Network
        utility : Utility or callable, optional
            `LogUtility` by default.

        Returns
        -------
        maxsum.FactorGraph
        """
        scores = self._bind(network).scores(as_utility(utility, LogUtility()))
        return maxsum.FactorGraph.from_arrays(*model_arrays(network.dominant, scores))

    def _bind(self, network: Network) -> "Binding":
        return Binding(self, network)


@attrs.define(eq=False)
class Binding:
    """A scheme on one network: all that schedulers may ask of it.

    This class answers from the scheme's public methods. A built-in scheme returns a subclass from
    ``_bind``, where it has faster answers or more to offer.
    """

    scheme: Scheme
    network: Network

    @property
    def cap(self) -> float:
        """The highest rate, in bit/s/Hz."""
        return math.inf if self.scheme.max_rate is None else float(self.scheme.max_rate)

    @property
    def joinable(self) -> bool:
        """Whether the scheme treats networks put side by side just as it treats each alone."""
        return False

    @property
    def air(self) -> Air | None:
        """The power on each path for each choice, if that is all that a choice changes."""
        return None

    def scores(self, utility: Utility) -> Array:
        """Return each link's finite score for each pair of choices, shape (n, K, K)."""
        scores = utility(self.pair_rates())
        if (costs := self.scheme.costs(self.network)) is not None:
            scores -= np.asarray(costs)[:, None]
        return without_outage(scores)

    def pair_rates(self) -> Array:
        """Return the rates of the dominant-interferer model, checked."""
        rates, links = (
            amounts(self.scheme.pair_rates(self.network), "pair_rates"),
            self.network.num_links,
        )
        if rates.ndim != 3 or rates.shape != (links, rates.shape[1], rates.shape[1]):
            raise ValueError(f"pair_rates must have shape ({links}, K, K), not {rates.shape}")
        return rates

    def rates(self, chosen: Array) -> Array:
        """Return the true rates, given valid indices of choice."""
        return self.scheme.rates(self.network, chosen)

    def deliver(self, known: Network, chosen: Array) -> Array:
        """Return the true rates after Algorithm 1, whose receivers believe the network `known`."""
        return self.scheme.rates(self.network, chosen)


def bind(scheme: Scheme, network: Network) -> Binding:
    """Apply a scheme to a network."""
    return scheme._bind(network)  # noqa: SLF001
