"""The loop on threads: its rounds and the heuristics take turns side by side.

Each heuristic works on its own copy of the incumbent, and what they found is gathered in a fixed
order. Without a time limit a turn ends by counted effort and the number of turns side by side is
fixed, so the answer does not depend on the threads.
"""

import functools
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from .._arrays import FORBIDDEN
from .._clock import is_paused
from .._compiler import threads as pool
from .._engine.context import Context
from .._engine.incumbent import Incumbent
from .._engine.reformulation import Reformulation
from .._engine.subsolver import Subsolver
from . import shares
from .loop import Loop
from .rota import Claimant, Job, next_round
from .tasks import Task, prepare


class _Worker(NamedTuple):
    """What one thread works on, and the incumbent that it reports to."""

    best: Incumbent
    job: Job
    task: Task | None = None


class _Arm(Claimant):
    """The rounds, or a heuristic. It has as many workers as it has had turns at one time."""

    def __init__(self, workers: list[_Worker], hire: Callable[[], _Worker] | None = None) -> None:
        self.workers = workers
        self.hire = hire  # None if its work cannot be shared
        self.standing = shares.Standing()

    @property
    def has_ended(self) -> bool:
        """Whether it has no more work."""
        return any(worker.job.has_ended for worker in self.workers)


class _Turn(NamedTuple):
    arm: _Arm
    worker: _Worker
    length: float


def _endless_turns(task: Task) -> Iterator[float]:
    effort = shares.first_effort(task.context.best.problem)
    while not task.is_finished:
        yield from task.turn(effort)
        yield 1e-5
        effort = min(1.5 * effort, 1e9)


def _relayed(
    steps: Iterator[float], own: Incumbent, best: Incumbent, reformulation: Reformulation
) -> Iterator[float]:
    """Take steps on a reformulated problem, and pass improvements down to it and up from it."""
    known = None
    while True:
        if known is None or best.value > known:
            own.offer(reformulation.lower(best.assignment), best.found_by)
        reached = own.value
        known = best.value
        cost = next(steps, None)
        if cost is None:
            return
        if own.value > reached:
            best.offer(reformulation.lift(own.assignment), own.found_by)
        yield cost


def _new_worker(
    kind: type[Subsolver], context: Context, loop: Loop, reformulation: Reformulation | None
) -> _Worker:
    best = loop.best.fork()
    own = Incumbent(reformulation.problem) if reformulation else best
    task = loop.new_task(kind, context.fork(own))
    task.start()
    steps = _endless_turns(task)
    if reformulation:
        steps = _relayed(steps, own, best, reformulation)
    return _Worker(best, Job(steps), task)


def _find_arms(
    loop: Loop, reformulation: Reformulation | None, found: list[_Arm]
) -> Iterator[float]:
    """List the heuristics that apply to the problem, or to its reformulation."""
    problem = reformulation.problem if reformulation else loop.best.problem
    context = Context(Incumbent(problem), loop.context.settings)
    arms = []
    for kind in loop.portfolio.heuristics:
        if (yield from prepare(kind, context, loop.log)):
            hire = functools.partial(_new_worker, kind, context, loop, reformulation)
            arms.append(_Arm([], hire))
    found += arms


class Parallel:
    """Its steps are sets of turns, and yield the effort that those have spent."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._best = loop.best
        self._settings = loop.context.settings
        self._is_timed = self._settings.seconds_left() < math.inf
        self._rounds = _Arm([_Worker(loop.best, Job(loop.steps()))])
        self._arms: list[_Arm] = []
        self._plugged: list[_Arm] = []  # a user's own, which are among the arms too
        self._waiting: list[list[_Arm]] = []  # for each form of the problem
        self._seen = 0  # of the loop's reformulations
        self._has_arms_as_given = False
        self._are_rounds_at_work = False
        self._others_at_work: set[int] = set()  # the workers beside the rounds, by identity
        self._is_stopping = False
        self._spent = 0.0
        self._momentum = shares.Momentum()

    def steps(self) -> Iterator[float]:
        """Work until there is a proof, or nothing is left to try."""
        yield from self.start_plugged()
        # An easy problem is over before a thread would have started.
        while self._loop.is_opening and not (self._rounds.has_ended or self._best.proved_by):
            cost = self._work(self._rounds.workers[0], shares.SHORTEST_TURN, is_timed=False)
            self._spent += cost
            yield cost
        while not self._best.proved_by:
            self._renew_arms()
            if self._rounds.has_ended and not self._arms:
                return
            cost = self._side_by_side(self._next_turns(shares.turn_length(self._spent)))
            self._spent += cost
            for arm in self._arms:
                arm.standing.age(cost / self._spent)
            yield cost

    def collect(self) -> None:
        """Take up what all have found, wherever the steps were left."""
        self._loop.collect()
        for arm in self._arms:
            for worker in arm.workers:
                self._best.adopt(worker.best)

    def tasks(self) -> Iterator[Task]:
        """Yield the tasks of the rounds that are not finished."""
        return self._loop.tasks()

    def start_plugged(self) -> Iterator[float]:
        """Give each of the user's subsolvers a first step, however soon the solve may end."""
        for kind in self._loop.portfolio.plugged[len(self._plugged) :]:
            self._best.start_cheaply()
            worker = _new_worker(kind, self._loop.context, self._loop, None)
            self._plugged.append(_Arm([worker]))
            self._arms.append(self._plugged[-1])
            cost = self._work(worker, 0.0, is_timed=False)
            self._best.adopt(worker.best)
            yield cost

    def _renew_arms(self) -> None:
        """Drop the heuristics that have ended, and bring in those for new forms of the problem."""
        self._arms = [arm for arm in self._arms if not arm.has_ended]
        found = [parts.reformulation for parts in self._loop.reformulations]
        delay = shares.delay_as_given(self._best.problem, found[:1])
        if not self._has_arms_as_given and self._spent >= delay:
            self._has_arms_as_given = True
            self._look_for_arms(None)
        for reformulation in found[self._seen :]:
            for form in reformulation.for_heuristics:
                self._look_for_arms(form)
        self._seen = len(found)
        for waiting in self._waiting:
            # One at a time, the most promising first, so that a good answer comes early.
            newest = self._arms[-1].standing.spent if self._arms else math.inf
            if waiting and (newest > shares.HEAD_START or self._spent > 10 * shares.HEAD_START):
                self._arms.append(waiting.pop(0))

    def _look_for_arms(self, reformulation: Reformulation | None) -> None:
        """That may be slow, so it gets turns like any other work."""
        self._waiting.append([])
        job = Job(_find_arms(self._loop, reformulation, self._waiting[-1]))
        self._arms.append(_Arm([_Worker(self._best.fork(), job)]))

    def _shares(self) -> dict[_Arm, float]:
        found = {}
        if not self._rounds.has_ended:
            needs = (task.needs for task in self._loop.tasks())
            awaited = (x > 0 and shares.within_reach(x, self._loop.context) for x in needs)
            found[self._rounds] = self._momentum.share_of_rounds(self._best, self._spent, awaited)
        plugged = [arm for arm in self._plugged if not arm.has_ended]
        for arm in plugged:
            found[arm] = shares.PLUGGED_SHARE / len(plugged)
        left = 1 - sum(found.values())
        heuristics = [arm for arm in self._arms if arm not in plugged]
        standings = [arm.standing for arm in heuristics]
        weights = [standing.weight(standings) for standing in standings]
        for arm, weight in zip(heuristics, weights, strict=True):
            found[arm] = left * weight / sum(weights)
        return found

    def _deal(self) -> Counter[_Arm]:
        """Count each arm's turns in the next set. Here balances are kept in whole turns."""
        width = self._settings.threads if self._is_timed else shares.WIDTH
        share = self._shares()
        counts = Counter[_Arm]()

        def has_room(arm: _Arm) -> bool:
            # Two turns of one worker would keep a thread waiting.
            is_taken = self._is_timed and counts[arm] and not arm.hire
            return counts.total() < width and not is_taken

        due = [arm for arm in share if arm.balance > 0]
        while True:
            for arm in filter(has_room, due):
                counts[arm] += 1
                arm.balance -= 1
            if not any(map(has_room, share)):
                return counts
            due = list(next_round(share, 1.0, share.__getitem__))

    def _next_turns(self, length: float) -> list[_Turn]:
        """List the next set of turns: that of the rounds first, and then the longest."""
        turns = []
        for arm, count in self._deal().items():
            while arm.hire and len(arm.workers) < count:
                arm.workers.append(arm.hire())
            for worker in arm.workers[:count]:
                turns.append(_Turn(arm, worker, length if arm.hire else count * length))
        return sorted(turns, key=lambda turn: (turn.arm is not self._rounds, -turn.length))

    def _side_by_side(self, turns: list[_Turn]) -> float:
        for turn in turns:
            turn.worker.best.adopt(self._best)
        self._are_rounds_at_work = self._is_timed and turns[0].arm is self._rounds
        self._others_at_work = {id(turn.worker) for turn in turns[1:]}
        costs = pool.share(self._take, turns, self._settings.threads, self._stop)
        self._loop.collect()
        for (arm, worker, _), cost in zip(turns, costs, strict=True):
            record = worker.task.record if worker.task else FORBIDDEN
            arm.standing.note_turn(cost, record, improved=self._best.adopt(worker.best))
        return sum(costs) + 1e-4

    def _take(self, turn: _Turn) -> float:
        """Take a turn on this thread, and return its cost."""
        worker = turn.worker
        too_late = time.perf_counter() + 2 * turn.length
        spent = self._work(worker, turn.length, self._is_timed)
        if turn.arm is self._rounds and self._are_rounds_at_work:
            self._are_rounds_at_work = False
            # A proof waits for the rounds, so while their steps are short they wait for no one.
            while (
                self._others_at_work and time.perf_counter() < too_late and self._may_go_on(worker)
            ):
                spent += self._work(worker, 0.0, is_timed=True)
        # A step of the rounds can be long, and this core need not stand idle meanwhile.
        while self._are_rounds_at_work and self._may_go_on(worker):
            spent += self._work(worker, 0.0, is_timed=True)
        self._others_at_work.discard(id(worker))
        return spent

    def _may_go_on(self, worker: _Worker) -> bool:
        return not (self._must_stop(worker) or is_paused())

    def _work(self, worker: _Worker, length: float, is_timed: bool) -> float:
        spent = 0.0
        for cost in worker.job.turn(length, is_timed):
            spent += cost
            if self._must_stop(worker):
                break
        return spent

    def _must_stop(self, worker: _Worker) -> bool:
        if self._is_stopping or worker.job.has_ended or worker.best.proved_by:
            return True
        return self._settings.seconds_left() <= 0

    def _stop(self) -> None:
        self._is_stopping = True
