"""TRW-S: message passing whose bound never gets worse. See the kernels for the invariant."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .._arrays import FORBIDDEN, Floats
from .._messages.decoding import decode
from .._messages.edges import workspace
from .._messages.rounding import upper_sum
from .._model.effort import pass_cost, slices
from .._model.incumbent import TOLERANCE, Incumbent
from .._model.problem import Problem
from . import trws_kernels as kernels

NAME = "TRW-S"


class Relaxation:
    """The state of TRW-S on a graph, which it reports to an incumbent."""

    def __init__(self, problem: Problem, best: Incumbent) -> None:
        self.problem, self.best = problem, best
        self.bound = math.inf
        states, variables = len(problem.unary), problem.num_variables
        # One block, in the order of the fields of Dual, so that a search can copy it in one go.
        self.frame = np.zeros(2 * (states + variables) + problem.incidence.slots[-1])
        self._dual = kernels.Dual(*np.split(self.frame, np.cumsum([states] * 2 + [variables] * 2)))
        self._dual.live[:], self._dual.only[:] = problem.unary, kernels.SEVERAL
        most = problem.skeleton.most_states
        self.scratch = np.empty(most), workspace(most)

    @property
    def live(self) -> Floats:
        """Its problem's unary scores, with -inf for states that cannot match the incumbent.

        That problem may be a tightened one, whose scores are not the incumbent's.
        """
        return self._dual.live

    @property
    def beliefs(self) -> Floats:
        """How far each state falls short of its variable's best, as far as the messages tell."""
        return self._dual.beliefs

    @property
    def messages(self) -> Floats:
        """The message to each end, in the slots of the problem's incidence."""
        return self._dual.messages

    def carried_to(self, problem: Problem) -> "Relaxation":
        """Start from these messages on a problem of the same shape, with the same live states."""
        other = Relaxation(problem, self.best)
        other.messages[:] = self.messages
        return other

    def sweep(self) -> Iterator[float]:
        """Pass forward and back."""
        arrays = self.problem.model, self.problem.incidence, self._dual
        pieces = slices(self.problem.num_variables, pass_cost(self.problem))
        forward = [((low, high, 1), cost) for low, high, cost in pieces]
        backward = [((high - 1, low - 1, -1), cost) for low, high, cost in reversed(pieces)]
        for spans in (forward, backward):
            bound, cutoff = self.bound, self.best.value - TOLERANCE * self.best.magnitude
            for span, cost in spans:
                if bound > FORBIDDEN:
                    bound = kernels.sweep(*arrays, span, bound, cutoff, *self.scratch)
                    yield cost
            self.bound = upper_sum(self._dual.tops) if bound > FORBIDDEN else FORBIDDEN
            self.best.tighten(self.bound, NAME)

    def relax(self, effort: float, most: float = math.inf) -> Iterator[float]:
        """Sweep while that closes the gap fast, or slowly for as long as `effort` lasts.

        Each sweep ends in a pause that costs nothing.
        """
        best, idle, spent = self.best, 0, 0.0
        for sweeps in itertools.count():
            before = self.bound
            for cost in self.sweep():
                spent += cost
                yield cost
            yield 0.0
            gain, gap = before - self.bound, best.bound - best.value
            moving = gain > (1e-4 * min(gap, abs(before)) if spent < effort else 0.01 * gap)
            idle = 3 if spent > most else idle + (not moving)
            if sweeps % 3 == 0 or idle == 3:
                yield from self.decode()
            if idle == 3:
                return

    def decode(self) -> Iterator[float]:
        """Offer the incumbent the assignment that the messages suggest."""
        model = self.problem.model._replace(unary=self.live.view())
        model.unary.setflags(write=False)
        arrays = model, self.problem.incidence, self._dual.messages
        assignment = np.full(self.problem.num_variables, -1, np.int64)
        for low, high, cost in slices(len(assignment), pass_cost(self.problem) / 2):
            order = np.arange(low, high, dtype=np.int32)
            decode(*arrays, order, assignment, self.scratch[1])
            yield cost
        self.best.offer(assignment, NAME)
