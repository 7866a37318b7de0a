"""The dominant-interferer model of links: each rate depends on the choices of two links alone."""

from typing import NamedTuple

import attrs
import numpy as np

import maxsum

from .._common.caching import cached
from .._common.checks import Array
from .._phy.model import best_choices, model_arrays
from .._phy.scheme import Phy
from .._phy.utilities import SumRate, Utility, merits, refuse_max_min, with_minimums
from .judge import judged
from .ranked import settled

_STILL = 1e-6  # the most that a message moves once it has converged, in units of utility


class Round(NamedTuple):
    """The state of the links after a round of messages."""

    choices: Array  # the best of each by its own beliefs
    is_settled: Array  # whether the round left its messages as they were


def stood_still(before: Array, after: Array) -> Array:
    """Tell whether each link's messages, a row of each array, are what they were."""
    with np.errstate(invalid="ignore"):
        return np.asarray(~np.any(np.abs(after - before) > _STILL, axis=1))


@attrs.define(eq=False, slots=False)  # one is made for each slot, and this is the quickest kind
class LinkModel:
    """The model of one task, solved exactly or by rounds of belief propagation."""

    phy: Phy
    utility: Utility
    minimums: Array | None

    @cached
    def pair_rates(self) -> Array:
        """Each link's rate for each pair of its own and its interferer's choices."""
        return self.phy.receiver.pair_rates(self.phy)

    @cached
    def scores(self) -> Array:
        """The same as utilities, with prices on outages and on missed minimums."""
        refuse_max_min(self.utility)
        scores = self.phy.receiver.scores(self.phy, self.utility)
        if self.minimums is None:
            return scores
        return with_minimums(scores, self.pair_rates, self.minimums)

    def rates(self, chosen: Array) -> Array:
        """Return the rates that some choices have in the model."""
        return np.asarray(self.pair_rates[self._entries(chosen)])

    def _entries(self, chosen: Array) -> tuple[Array, Array, Array]:
        return np.arange(len(chosen)), chosen, chosen[self.phy.network.dominant]

    @cached
    def _propagation(self) -> tuple[maxsum.BeliefPropagation, list[Round]]:
        arrays = model_arrays(self.phy.network.dominant, self.scores)
        return maxsum.BeliefPropagation(maxsum.FactorGraph.from_arrays(*arrays)), []

    def after(self, rounds: int) -> Round:
        """Return where so many rounds of BP have led."""
        bp, by_round = self._propagation
        count, states = self.scores.shape[:2]
        while len(by_round) < rounds:
            before = bp.messages.values
            bp.sweep()
            is_settled = np.ones(count, bool)
            rows = (each.reshape(-1, 2 * states) for each in (before, bp.messages.values))
            is_settled[bp.edges[:, 0]] = stood_still(*rows)
            choices = bp.max_marginals.values.reshape(count, states).argmax(axis=1)
            by_round.append(Round(choices, is_settled))
        return by_round[rounds - 1]

    def are_optimal(self, chosen: Array, networks: int) -> Array:
        """Tell for each of some equally large networks, side by side, if its choices are best."""
        links = np.arange(len(chosen))
        phy = self.phy
        is_exact = phy.is_built_in and phy.is_exact  # if so, no table of rates need be built
        found = []
        for choices in (chosen, self.optimum):
            rates = phy.receiver.rates(phy, choices) if is_exact else self.rates(choices)
            own = merits(self.utility, rates, self.minimums, links)
            own = own if self.phy.costs is None else own - 1j * self.phy.costs[choices]
            found.append(own.reshape(networks, -1))
        ours, best = (each.sum(axis=1) for each in found)
        is_level = ours.real == best.real
        magnitude = np.abs(found[0].imag).sum(axis=1)
        return np.asarray(
            is_level & judged(ours.imag, np.where(is_level, best.imag, np.inf), magnitude)[1]
        )

    @cached
    def optimum(self) -> Array:
        """The choices that are optimal in the model."""
        dominant = self.phy.network.dominant
        chosen = best_choices(dominant, self.scores)
        priced = self._may_be_priced(chosen)
        return chosen if priced is None else settled(dominant, chosen, priced, self._merits)

    def _may_be_priced(self, chosen: Array) -> Array | None:
        """Mark the links whose scores may hold the price of an outage or of a missed minimum."""
        if self.minimums is not None:
            reached = self.rates(chosen)
            return np.asarray((reached < self.minimums) | (self.utility(reached) == -np.inf))
        if isinstance(self.utility, SumRate):  # which knows no outage
            return None
        # Outages all have one score, which is below -1 and below every other in their tables.
        picked = self.scores[self._entries(chosen)]
        lowest = picked.argmin()
        if picked[lowest] > -1 or picked[lowest] > self.scores[lowest].min():
            return None
        return np.asarray(picked == picked[lowest])

    def _merits(self, links: Array, dominant: Array) -> Array:
        found = merits(self.utility, self.pair_rates[links], self.minimums, links)
        costs = self.phy.costs
        return found if costs is None else found - 1j * costs[:, None]
