"""The clock, the callback and the history of one solve."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Iterator

from .._clock import clock
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.ranking import Ranking
from .._model.result import Progress, Result

Callback = Callable[[Progress], bool | None]
_BRIEF = 0.05  # seconds


class Monitor:
    """Drives a solver, which is a generator that pauses between bounded pieces of work."""

    def __init__(
        self, problem: Problem, time_limit: float | None = None, callback: Callback | None = None
    ) -> None:
        self.best = Incumbent(problem)
        self.callback = callback
        self.iterations = 0
        self.finished = self.interrupted = False
        self._start, self._begun = clock(), time.perf_counter()
        self._time_limit = math.inf if time_limit is None else time_limit
        self._history: list[Progress] = []

    @property
    def remaining(self) -> float:
        """The seconds left."""
        return self._time_limit - (clock() - self._start)

    def record(self) -> Progress:
        """Note the present value and bound in the history, if either has moved."""
        return self._record()[0]

    def _record(self) -> tuple[Progress, str | None]:
        value, bound, proof = self.best.report()
        now, history = Progress(value, bound, clock() - self._start, self.iterations), self._history
        if not history or (history[-1].value, history[-1].bound) != (value, bound):
            history.append(now)
        return now, proof

    def drive(self, steps: Iterable[object]) -> None:
        """Run a solver to its end, the time limit, a true callback or Ctrl-C.

        The solver yields False at the pauses where it has nothing to report.
        """
        with self.interruptible(after=0):
            for step in steps:
                if step is not False:
                    now = self.record()
                    if self.callback and self.callback(now):
                        return
                if self.remaining <= 0:
                    return
            self.finished = True

    @contextlib.contextmanager
    def interruptible(self, after: float = _BRIEF) -> Iterator[None]:
        """Let Ctrl-C end a block, and leave an answer whose value is true however early it came.

        A solve that is younger than `after` seconds passes it on, to end the loop that it is in.
        """
        try:
            yield
        except KeyboardInterrupt:
            if time.perf_counter() - self._begun < after:
                raise
            self.interrupted = True
            self.best.start_cheaply()

    def result(self, converged: bool) -> Result:
        """Sum up."""
        best = self.best
        now, proof = self._record()
        facts = converged, self.iterations, now.seconds, self.interrupted, tuple(self._history)
        return Result(now.value, now.bound, best.assignment, best.found_by, proof, *facts)

    def results(self, ranking: Ranking) -> list[Result]:
        """Sum up each rank whose assignment is feasible."""
        reports = [(rank, *rank.report()) for rank in ranking.ranks()]
        objective, seconds = ranking.problem.objective, clock() - self._start
        complete = bool(ranking.proved_by) or ranking.bound + objective.constant <= objective.floor
        facts = complete, self.iterations, seconds, self.interrupted
        results = [
            Result(value, bound, rank.assignment, rank.found_by, proof, *facts)
            for rank, value, bound, proof in reports
            if math.isfinite(value)
        ]
        return results if results or complete else [self.result(converged=False)]
