"""The k best assignments so far."""

import bisect
import math

import numpy as np

from .._compute.arrays import FORBIDDEN, Ints
from .incumbent import TOLERANCE, Incumbent
from .problem import Problem


class Ranking(Incumbent):
    """An incumbent that holds k distinct assignments, and acts as if it held the last alone.

    So a solver that skips nothing but what cannot beat its incumbent finds all k. The bound is on
    the assignments that are not held, and a proof is a proof of every rank.
    """

    def __init__(self, problem: Problem, k: int) -> None:
        super().__init__(problem)
        self.k, self.entries = k, list[Incumbent]()
        self._blank, self._held, self._cutoff = Incumbent(problem), set[bytes](), FORBIDDEN
        self._whole = self._blank.whole

    @property
    def cutoff(self) -> float:
        """The least score that would count as an improvement on any rank."""
        return self._cutoff

    def margin(self, magnitude: float) -> float:
        """Return what rounding may hide in a difference of sums of this magnitude."""
        return 0.0 if self.whole and magnitude < 2**52 else TOLERANCE * magnitude / 4

    def beyond(self, best: Incumbent) -> float:
        """Return another incumbent's bound, with a margin if a proof has set it to the value."""
        return best.bound + self.margin(best.magnitude) if best.proved_by else best.bound

    def _key(self, assignment: Ints) -> bytes:
        return assignment.astype(np.min_scalar_type(self.problem.skeleton.most_states)).tobytes()

    def offer(self, assignment: Ints, method: str, or_equal: bool = False) -> None:
        """Keep a copy of a feasible assignment, if it is new and among the k best."""
        entry, entries = self._blank.fork(), self.entries
        entry.offer(assignment, method)
        if not entry.value > self.value or (key := self._key(assignment)) in self._held:
            return
        self._held.add(key)
        bisect.insort(entries, entry, key=lambda each: -each.value)
        if len(entries) > self.k:
            self._held.remove(self._key(entries.pop().assignment))
        if len(entries) == self.k:
            last, cutoff = entries[-1], math.inf
            for each in reversed(entries):
                if each.value > cutoff:
                    break
                cutoff = min(cutoff, each.cutoff)
            self._best = last.assignment, last.value, last.magnitude, last.found_by
            self._cutoff = cutoff
            self._check()

    def ranks(self) -> list[Incumbent]:
        """Return the assignments, each with a bound on its rank and a proof where there is one."""
        ranks = [entry.fork() for entry in self.entries[: self.k]]
        for rank in ranks:
            rank.tighten(max(self.bound, rank.value), self.bounded_by)
        return ranks
