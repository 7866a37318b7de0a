"""Who decodes what: from a scheme's choices to the rates that its receivers allow."""

from typing import TYPE_CHECKING

import numpy as np

from .._common.checks import Array, amounts
from .._common.limits import check_tables
from .._network.interference import Reception, by_band, receive
from .._network.links import Network
from .._network.store import wiring_of
from . import rates_kernels as kernels
from .rates import RateSet
from .transmit import Transmit
from .utilities import Utility, without_outage

if TYPE_CHECKING:
    from .scheme import Phy


class Receiver:
    """Any receiver, known only by its scheme's public methods. Subclasses know more."""

    def pair_rates(self, phy: "Phy") -> Array:
        """Return the rates of the dominant-interferer model, shape (n, K, K)."""
        rates = amounts(phy.scheme.pair_rates(phy.network), "pair_rates")
        links = phy.network.num_links
        if rates.ndim != 3 or rates.shape != (links, rates.shape[1], rates.shape[1]):
            raise ValueError(f"pair_rates must have shape ({links}, K, K), not {rates.shape}")
        return rates

    def scores(self, phy: "Phy", utility: Utility) -> Array:
        """Return each link's finite score for each pair of choices, shape (n, K, K)."""
        scores = utility(self.pair_rates(phy))
        if phy.costs is not None:
            scores -= phy.costs[:, None]
        return without_outage(scores)

    def rates(self, phy: "Phy", chosen: Array) -> Array:
        """Return the true rates, given valid indices of choice."""
        return phy.scheme.rates(phy.network, chosen)

    def delivered(self, phy: "Phy", known: Network, chosen: Array) -> Array:
        """Return the true rates after Algorithm 1, whose receivers believe the network `known`."""
        return self.rates(phy, chosen)

    def carried(self, phy: "Phy", attempted: Array) -> Array:
        """Return what the channel carries of rates that need cancellation."""
        raise ValueError(f"{type(phy.scheme).__name__} cannot rate freely chosen rates")


class AsNoise(Receiver):
    """Treats all interference as noise, so the rates follow from the powers alone."""

    def pair_rates(self, phy: "Phy") -> Array:
        """Return the rates with all but the dominant interferer at their loudest."""
        transmit = phy.transmit
        if transmit.per_band:
            raise ValueError("each subband with levels has a model of its own; use subbands=1")
        network = phy.network
        wiring = wiring_of(network)
        check_tables(network.num_links, transmit.actions)
        rates = np.zeros((network.num_links, transmit.actions, transmit.actions))
        paths = wiring.receiver_offsets, wiring.transmitter, network.noise_mw, network.dominant
        powers = transmit.received, transmit.factor
        kernels.pair_rates(*paths, *powers, phy.rates.gap, phy.rates.cap, phy.rates.steps, rates)
        return rates

    def rates(self, phy: "Phy", chosen: Array) -> Array:
        """Return the true rates, given valid indices of choice."""
        found = under_actions(phy.network, phy.transmit, chosen)
        return rates_of_actions(phy.rates, found)


def under_actions(network: Network, transmit: Transmit, chosen: Array) -> Reception:
    """Return what arrives when each link takes an action, or one in each band."""
    action = by_band(chosen)
    wiring = wiring_of(network)
    noise = network.noise_mw
    return receive(wiring, noise, transmit.received, factor=transmit.factor, action=action)


def rates_of_actions(rate_set: RateSet, found: Reception) -> Array:
    """Return the mean rate over the bands, by the same kernel as searches and proofs use."""
    rates = np.empty(found.levels.shape[2])
    kernels.mean_rates(found.levels, rate_set.gap, rate_set.cap, rate_set.steps, rates)
    return rates


AS_NOISE = AsNoise()
