"""The default method: a prover and several movers, given effort by what they achieve.

Work goes in rounds. In each, some *arms* take a turn side by side, each on its own copy of the
incumbent, and what they found is gathered in a fixed order. Without a time limit a turn ends by
counted effort and a round has a fixed width, so the answer does not depend on the threads.
"""

import functools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._arrays import FORBIDDEN
from .._compiler import threads as pool
from .._model.incumbent import Incumbent
from .._moves.choice import forests, suitable_movers
from .._moves.mover import Setting
from .._presolve.reduction import Chain
from .arms import Arm, Worker, weights
from .search import Search
from .settings import Settings

_WIDTH = 8  # turns in a round, without a time limit
_HEAD_START = 0.02  # estimated seconds
_WORTH_A_SECOND_LOOK = 0.85  # the share of the variables that reductions leave
_SHORTEST_TURN, _LONGEST_TURN = 0.004, 0.05  # seconds


def _relay(
    steps: Iterator[float], own: Incumbent, whole: Incumbent, chain: Chain
) -> Iterator[float]:
    """Run a mover on a reduced problem, and pass improvements down to it and up from it."""
    known = None
    while True:
        if known is None or whole.value > known:
            own.offer(chain.lower(whole.assignment), whole.found_by)
        reached, known = own.value, whole.value
        if (cost := next(steps, None)) is None:
            return
        if own.value > reached:
            whole.offer(chain.lift(own.assignment), own.found_by)
        yield cost


class Portfolio:
    """Its steps are rounds, and yield the effort that they have spent."""

    def __init__(self, best: Incumbent, settings: Settings, threads: int) -> None:
        self.best, self._threads, self._seconds_left = best, threads, settings.seconds_left
        self.search = Search(best, settings, whole=True, threads=threads)
        self._rng, self._timed = (
            np.random.default_rng(settings.seed),
            self._seconds_left() < math.inf,
        )
        self._prover = Arm([Worker(best, self.search.steps())])
        self._movers: list[Arm] = []
        self._found: list[list[Callable[[], Worker]]] = []  # by each scout, to become arms
        self._stopping, self._spent = False, 0.0
        self._value, self._bound = (0.0, FORBIDDEN), (0.0, math.inf)  # when each last moved, and to

    def collect(self) -> None:
        """Take up what all have found, wherever the steps were left."""
        self.search.collect()
        for arm in self._movers:
            for worker in arm.workers:
                arm.credit += self.best.adopt(worker.best)

    def close(self) -> None:
        """Drop the movers. They refer back here, so their arrays would wait for the collector."""
        self._movers.clear()
        self._found.clear()

    def steps(self) -> Iterator[float]:
        """Work until there is a proof."""
        # An easy problem is over before a thread would have started.
        self._spent = self._turn(self._prover.workers[0], _SHORTEST_TURN, timed=False)
        # On an image nothing rivals its first work, which also has a use for a second thread.
        while self.search.opening and not self._prover.workers[0].ended:
            yield (cost := self._turn(self._prover.workers[0], _SHORTEST_TURN, timed=False))
            self._spent += cost
        self._movers.append(self._scout(None))
        while not self.best.proved_by:
            yield 0.0
            cost = self._round(min(max(self._spent / 50, _SHORTEST_TURN), _LONGEST_TURN))
            self._spent += cost
            self._renew_arms()
            for arm in self._movers:  # credit halves as the solve's age grows by a quarter
                arm.credit *= (1 - cost / self._spent) ** 3
            yield cost

    def _scout(self, chain: Chain | None) -> Arm:
        """Return an arm that finds movers for the problem, or for what reductions left of it."""

        def steps() -> Iterator[float]:
            problem = chain.problem if chain else self.best.problem
            kinds = [*(yield from suitable_movers(problem, self._seconds_left())), forests]
            found.extend(functools.partial(self._hire, kind, chain) for kind in kinds)

        found: list[Callable[[], Worker]] = []
        self._found.append(found)
        return Arm([Worker(self.best.fork(), steps())])

    def _hire(self, kind: Callable[[Setting], Any], chain: Chain | None) -> Worker:
        best = self.best.fork()
        own = Incumbent(chain.problem) if chain else best
        mover = kind(Setting(own, self._rng.spawn(1)[0], self._seconds_left))
        return Worker(
            best, _relay(mover.steps(), own, best, chain) if chain else mover.steps(), mover
        )

    def _renew_arms(self) -> None:
        self._movers = [arm for arm in self._movers if not any(x.ended for x in arm.workers)]
        for found in self._found:
            # One at a time, the most promising first, so that a good answer comes early.
            if found and (
                not self._movers
                or self._movers[-1].spent > _HEAD_START
                or self._spent > 10 * _HEAD_START
            ):
                self._movers.append(Arm([], found.pop(0)))
        # Variables that follow each other can only move together, as the reduced problem's do.
        if len(self._found) == 1 and (parts := self.search.parts):
            left, whole = parts.chain.problem, self.best.problem
            if 1 < left.num_variables < _WORTH_A_SECOND_LOOK * whole.num_variables:
                self._movers.append(self._scout(parts.chain))

    def _worth_proving(self) -> bool:
        """Tell whether the solve is young, the value has long been still, or the bound moves."""
        best, now = self.best, self._spent
        if best.value > self._value[1]:
            self._value = now, best.value
        if self._bound[1] - best.bound > 0.1 * (best.bound - best.value):
            self._bound = now, best.bound
        return (
            self.search.expectant
            or now < 0.2
            or self._value[0] < now / 8
            or self._bound[0] > now / 2
        )

    def _shares(self) -> dict[Arm, float]:
        proving, earned = 0.5 if self._worth_proving() else 0.1, np.array(weights(self._movers))
        shares = earned * (1 - proving) / earned.sum()
        return {self._prover: proving} | dict(zip(self._movers, shares.tolist(), strict=True))

    def _deal(self) -> Counter[Arm]:
        """Give out a round's turns, each to the arm that is owed the most."""
        width, shares, counts = (
            self._threads if self._timed else _WIDTH,
            self._shares(),
            Counter[Arm](),
        )
        for arm, share in shares.items():
            arm.owed = min(arm.owed + share * width, width)
        for _ in range(width):
            # A worker takes one turn at a time, so a second one would keep a thread waiting.
            if able := [arm for arm in shares if arm.hire or not (counts[arm] and self._timed)]:
                arm = max(able, key=lambda arm: arm.owed)
                counts[arm], arm.owed = counts[arm] + 1, max(arm.owed - 1, -width)
        return counts

    def _round(self, length: float) -> float:
        turns = []
        for arm, count in self._deal().items():
            while arm.hire and len(arm.workers) < count:
                arm.workers.append(arm.hire())
            for worker in arm.workers[:count]:
                worker.best.adopt(self.best)
                turns.append((arm, worker, length * (1 if arm.hire else count)))
        turns.sort(key=lambda turn: -turn[2])
        costs = pool.share(
            lambda turn: self._turn(turn[1], turn[2], self._timed), turns, self._threads, self._stop
        )
        for (arm, _, _), cost in zip(turns, costs, strict=True):
            arm.spent += cost
            arm.note_record()
        self.collect()
        return sum(costs) + 1e-4

    def _stop(self) -> None:
        self._stopping = True

    def _turn(self, worker: Worker, length: float, timed: bool) -> float:
        spent, end = 0.0, time.perf_counter() + length
        for cost in worker.steps:
            spent += cost
            over = time.perf_counter() >= end if timed else spent >= length
            if over or self._stopping or self._seconds_left() <= 0:
                return spent
        worker.ended = True
        return spent
