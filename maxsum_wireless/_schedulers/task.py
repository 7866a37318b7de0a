"""What every scheduler is given."""

import abc
import functools
from collections.abc import Callable, Iterable
from typing import Any

import attrs
import numpy as np

import maxsum

from .._radio.checks import Array
from .._radio.network import Network
from .._radio.utilities import Utility, with_floors
from .._schemes.base import Binding, Scheme, bind
from .._schemes.model import best_choices, model_arrays
from .decision import Decision, cost_of, rates_of


@attrs.define(eq=False)
class Run:
    """What a scheduler keeps from one slot to the next."""

    seed: Any
    slot: int | None = None  # None for a decision that stands for all time
    memory: dict[str, Any] = attrs.Factory(dict)

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        """The scheduler's own random stream."""
        return np.random.default_rng(self.seed)


@attrs.frozen(eq=False)
class BaseTask(abc.ABC):
    """One decision to make. What several schedulers need is computed once."""

    network: Any
    scheme: Scheme
    utility: Utility
    floors: Array | None = None  # the rates that should be reached

    @abc.abstractmethod
    def rates(self, decision: Decision) -> Array:
        """Return the rates that a decision gets on the true channel."""

    @abc.abstractmethod
    def cost(self, decision: Decision) -> float:
        """Return what a decision takes off the utility."""

    def merit(self, rates: Array, decision: Decision) -> tuple[int, float]:
        """Rank an outcome: by the floors reached, by those not in outage, and by their utility."""
        served = (worth := self.utility(rates)) > -np.inf
        rank = int(np.count_nonzero(served))
        if self.floors is not None:
            rank += (len(rates) + 1) * int(np.count_nonzero(rates >= self.floors))
        return rank, float(worth[served].sum()) - self.cost(decision)

    def judge(self, decision: Decision) -> tuple[int, float]:
        """Rank a decision by its true rates."""
        return self.merit(self.rates(decision), decision)


@attrs.frozen(eq=False)
class Task(BaseTask):
    """A decision for links."""

    network: Network
    scheme: Scheme
    utility: Utility
    floors: Array | None = None

    @functools.cached_property
    def binding(self) -> Binding:
        """The scheme on the network."""
        return bind(self.scheme, self.network)

    @functools.cached_property
    def scores(self) -> Array:
        """Each link's score for each pair of its own and its interferer's choices."""
        scores = self.binding.scores(self.utility)
        if self.floors is None:
            return scores
        return with_floors(scores, self.binding.pair_rates(), self.floors)

    @functools.cached_property
    def _propagation(self) -> tuple[maxsum.BeliefPropagation, list[Array]]:
        graph = maxsum.FactorGraph.from_arrays(*model_arrays(self.network.dominant, self.scores))
        return maxsum.BeliefPropagation(graph), []

    def local_choices(self, rounds: int) -> Array:
        """Return each link's best choice by its own beliefs, after so many rounds of BP."""
        bp, by_round = self._propagation
        while len(by_round) < rounds:
            bp.sweep()
            by_round.append(bp.max_marginals.values.reshape(len(self.scores), -1).argmax(axis=1))
        return by_round[rounds - 1]

    @functools.cached_property
    def best_in_model(self) -> Array:
        """The choices that are optimal in the dominant-interferer model."""
        return best_choices(self.network.dominant, self.scores)

    def rates(self, decision: Decision) -> Array:
        """Return the rates that a decision gets on the true channel."""
        return rates_of(decision, self.binding)

    def cost(self, decision: Decision) -> float:
        """Return what a decision takes off the utility."""
        return cost_of(decision, self.binding)

    def best_of(self, candidates: Iterable[Array]) -> Array:
        """Return the first of the best among some vectors of choices, by their true rates."""
        return max(candidates, key=lambda x: self.judge(Decision(x)))


Scheduler = Callable[[Any, Run], Decision]  # of a task for links, or of one for cells
