"""The best assignment and bound so far, and the one rule for when they amount to a proof."""

import copy
import math
from typing import Self

import numpy as np

from .._compute import edges
from .._compute.arrays import EPSILON, FORBIDDEN, Ints
from .problem import Problem

# A bound proves an assignment optimal if it is within this share of its terms' total magnitude.
TOLERANCE = 1e-12


class Incumbent:
    """Scores here are maximised, and leave out the problem's constant and limit."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.bound = math.inf
        self.proved_by: str | None = None
        self.bounded_by = ""
        self._whole: bool | None = None
        # One tuple, so that Ctrl-C cannot part an assignment from its score.
        self._best: tuple[Ints | None, float, float, str] = None, FORBIDDEN, 0.0, "none"

    @property
    def assignment(self) -> Ints:
        """The best assignment, or all zeros if none has been offered."""
        best = self._best[0]
        return np.zeros(self.problem.num_variables, np.int64) if best is None else best

    @property
    def value(self) -> float:
        """Its score."""
        return self._best[1]

    @property
    def magnitude(self) -> float:
        """The sum of its terms' magnitudes."""
        return self._best[2]

    @property
    def found_by(self) -> str:
        """The method that offered it."""
        return self._best[3]

    @property
    def whole(self) -> bool:
        """Whether all scores are whole numbers, so that bounds may be rounded down."""
        if self._whole is None:
            pools = self.problem.unary, *self.problem.factors[2:]
            self._whole = all(map(edges.all_whole, pools))
        return self._whole

    @property
    def cutoff(self) -> float:
        """The least score that would count as an improvement."""
        if self.value == FORBIDDEN:
            return FORBIDDEN
        if self.whole and self.magnitude < 2**52:
            return self.value + 1
        return math.nextafter(self.value + TOLERANCE * self.magnitude, math.inf)

    def offer(self, assignment: Ints, method: str, or_equal: bool = False) -> None:
        """Keep a copy of an assignment if it is the best so far, or if asked, if it is as good."""
        value, magnitude = edges.evaluate(self.problem.model, assignment)
        if or_equal and value == self.value > FORBIDDEN:
            self._best = assignment.copy(), value, magnitude, self.found_by
        elif value > self.value or self._best[0] is None:
            self._best = assignment.copy(), value, magnitude, method
            if self.bound < math.inf:
                self._check()

    def fork(self) -> "Incumbent":
        """Return a copy for another thread to work on."""
        return copy.copy(self)

    def adopt(self, other: Self) -> bool:
        """Take up another's bound and assignment, where better; tell whether the assignment was."""
        better = other.value > self.value and not self.proved_by
        if better:
            self._best = other.assignment, other.value, other.magnitude, other.found_by
            self._check()
        if not self.proved_by:
            self.tighten(other.bound, other.bounded_by)
        return better

    def start_cheaply(self) -> None:
        """Make sure of an assignment, and of a bound: each term at its own best."""
        if self.bound == math.inf:
            self.tighten(edges.ceiling(self.problem.model), "termwise bound")
        if self._best[0] is None:
            self.offer(self.assignment, "first states")

    def tighten(self, bound: float, method: str) -> None:
        """Keep a bound if it is the best so far."""
        if bound < self.bound:
            self.bound = float(math.floor(bound)) if bound > FORBIDDEN and self.whole else bound
            self.bounded_by = method
            self._check()

    def prove(self, method: str) -> None:
        """Record that no assignment is better than the present one."""
        self.bound, self.bounded_by, self.proved_by = self.value, method, method

    def _check(self) -> None:
        if self.proved_by is None and (self.bound < self.cutoff or self.bound == FORBIDDEN):
            self.prove(self.bounded_by)

    def report(self) -> tuple[float, float, str | None]:
        """Return the value, bound and proof that users see: in sense, with constant and limit."""
        objective, proof = self.problem.objective, self.proved_by
        value = objective.admit(self.value, self.magnitude)
        bound = self.bound + objective.constant
        if (
            objective.constant
            and not proof
            and not (self.whole and objective.constant.is_integer())
        ):
            bound += EPSILON * abs(bound)
        if bound <= objective.floor and value == FORBIDDEN:
            proof = proof or self.bounded_by
        return (
            objective.sign * value + 0.0,
            objective.sign * (value if proof else bound) + 0.0,
            proof,
        )
