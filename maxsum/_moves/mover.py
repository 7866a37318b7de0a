"""What annealing, tabu search and swaps share: a series of *runs*, each from a new start."""

import abc
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Ints
from .._model.incumbent import Incumbent
from .fusion import fuse
from .landscape import Landscape

PIECE = 0.002  # estimated seconds, for one call of a kernel
_BRIEF = 0.02  # a run that costs less grows quickly, for as long as that pays
_EXPLORATION = 0.4  # the share of runs that try a style other than the best so far


class Setting(NamedTuple):
    """What a mover has for itself."""

    best: Incumbent
    rng: np.random.Generator
    seconds_left: Callable[[], float]


def _costed(steps: Generator[float, None, Ints]) -> Generator[float, None, tuple[Ints, float]]:
    spent = 0.0
    try:
        while True:
            spent += (cost := next(steps))
            yield cost
    except StopIteration as stop:
        return stop.value, spent


class Mover(abc.ABC):
    """Makes ever longer runs, mostly in the style that has done best, and fuses what they find."""

    name: ClassVar[str]
    growth: ClassVar[float]  # of the runs' length

    def __init__(self, landscape: Landscape, setting: Setting) -> None:
        self.landscape = landscape
        self.best, self.rng, self.seconds_left = setting
        self.record = FORBIDDEN  # the best that a run has reached without the incumbent's help

    @abc.abstractmethod
    def styles(self) -> Sequence[Any]:
        """Return the settings among which runs choose, the most promising first."""

    @abc.abstractmethod
    def run(self, style: Any, length: float, start: Ints | None) -> Generator[float, None, Ints]:
        """Search once, from random states or from near `start`, and return the best it found."""

    def steps(self) -> Iterator[float]:
        """Restart again and again."""
        problem, styles, length = self.landscape.problem, self.styles(), 1.0
        results = np.full(len(styles), np.inf)  # each style's latest; the untried come first
        while True:
            pick = int(np.argmax(results))
            if results[pick] < np.inf and (
                self.rng.random() < _EXPLORATION or results[pick] == FORBIDDEN
            ):
                pick = int(self.rng.integers(len(styles)))
            fresh = (
                results[pick] == np.inf or self.best.value == FORBIDDEN or self.rng.random() < 0.5
            )
            start = None if fresh else self.best.assignment
            left = self.seconds_left()
            found, cost = yield from _costed(self.run(styles[pick], length, start))
            if fresh:
                results[pick] = problem.score(found)
                paid = results[pick] > self.record
                length *= (
                    2.5
                    if cost < _BRIEF and paid
                    else self._growth(left - self.seconds_left(), paid)
                )
                self.record = max(self.record, results[pick])
            self.best.offer(self.fused(self.best.assignment, found), self.name, or_equal=True)
            self.best.offer(found, self.name)
            yield self.landscape.start_cost

    def _growth(self, seconds: float, paid: bool) -> float:
        """While longer runs pay, spend the end of a time limit on one rather than on several."""
        left = self.seconds_left()
        return max(0.75 * left / seconds, 1) if paid and 0 < left < 12 * seconds else self.growth

    def fused(self, ours: Ints, theirs: Ints) -> Ints:
        """Recombine two assignments."""
        problem = self.landscape.problem
        fused = fuse(problem, ours, theirs)
        if problem.skeleton.most_states == 2:  # a region may be right but for a flip of all of it
            fused = fuse(problem, fused, problem.sizes - 1 - theirs)
        return fused
