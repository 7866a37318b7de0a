"""The interface of a scheme, and the factor graph that it leads to."""

import abc
import functools
import math
from collections.abc import Callable

import numpy as np

import maxsum

from .._radio.checks import Array, amounts
from .._radio.network import Network
from .._radio.network_kernels import list_edges
from .._radio.utilities import LogUtility, Utility, UtilityLike, as_utility, without_outage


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
        scores = self._scores(network, as_utility(utility, LogUtility()))
        return maxsum.FactorGraph.from_arrays(*model_arrays(network.dominant, scores))

    @property
    def _is_joinable(self) -> bool:
        """Whether this very class, not just one it extends, works on networks put side by side."""
        return "_joinable" in type(self).__dict__

    @property
    def _cap(self) -> float:
        return math.inf if self.max_rate is None else float(self.max_rate)

    def _scores(self, network: Network, utility: Utility) -> Array:
        """Return each link's finite score for each pair of choices."""
        rates = amounts(self.pair_rates(network), "pair_rates")
        if rates.ndim != 3 or rates.shape != (network.num_links, rates.shape[1], rates.shape[1]):
            raise ValueError(
                f"pair_rates must have shape ({network.num_links}, K, K), not {rates.shape}"
            )
        return self._finite(network, utility(rates))

    def _finite(self, network: Network, scores: Array) -> Array:
        if (costs := self.costs(network)) is not None:
            scores -= np.asarray(costs)[:, None]
        return without_outage(scores)

    def _rater(self, network: Network) -> Callable[[Array], Array]:
        """Return `rates` for one network, with whatever does not depend on the choices done."""
        return functools.partial(self.rates, network)

    def _deliver(self, network: Network, known: Network, chosen: Array) -> Array:
        """Return the true rates after Algorithm 1, whose receivers believe the network `known`."""
        return self.rates(network, chosen)


def best_choices(dominant: Array, scores: Array, own: Array | None = None) -> Array:
    """Solve the model of `model_arrays` exactly, without the cost of building a graph."""
    unary, edges, tables = model_arrays(dominant, scores, own)
    return np.asarray(maxsum.solve_batch(unary[None], edges, tables).assignment[0])


def model_arrays(
    dominant: Array, scores: Array, own: Array | None = None
) -> tuple[Array, Array, Array]:
    """Turn each link's scores for pairs of choices, and its `own`, into a factor graph's arrays."""
    edges = np.empty((len(dominant), 2), np.int32)
    unary = np.zeros(scores.shape[:2]) if own is None else own
    if list_edges(dominant, edges):
        alone = dominant < 0
        unary = unary + alone[:, None] * scores[..., 0]
        edges, scores = edges[~alone], scores[~alone]
    return unary, edges, scores
