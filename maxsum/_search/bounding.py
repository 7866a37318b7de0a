"""The ways to lower one problem's bound: which apply, and how much effort each has earned."""

import math
from collections.abc import Callable, Generator, Iterator

import attrs
import numpy as np

from .._arrays import Ints
from .._bounds import cycles, exclusion, semidefinite
from .._bounds.clusters import Clusters
from .._bounds.ising import Ising
from .._bounds.trws import Relaxation
from .._exact.branch_and_bound import BranchAndBound
from .._exact.independent import independent_sets
from .._model.effort import spend
from .._model.problem import Problem
from .settings import Settings

_AHEAD = 16  # a method that reports only at its end starts once it costs so many rounds' effort
_LEAST_SHARE, _MOST_SHARE = 1 / 16, 3.0  # of a round's effort
_MUCH_TIGHTER, _CLOSING = 0.4, 0.8  # shares of the gap that are left
_LARGE = 200  # variables
_STEPS = 10  # of the cycles or the prices, between pauses
_MOST_ENTRIES = 3e8  # to look through for forbidden pairs


@attrs.define(eq=False)
class _Method:
    work: Callable[[float], Iterator[float]]  # for so much effort
    bound: Callable[[], float]  # the lowest that it has reached
    share: float = 1.0
    least: float = _LEAST_SHARE


class Bounding:
    """All bounds beyond plain TRW-S. `relaxation` is the tightest one so far."""

    def __init__(self, relaxation: Relaxation, ising: Ising | None, settings: Settings) -> None:
        self.relaxation, self._ising, self._settings = relaxation, ising, settings
        self._problem, self._best = relaxation.problem, relaxation.best
        self._rng = np.random.default_rng(settings.seed)
        self._methods: list[_Method] = []
        self._waiting: list[tuple[float, Iterator[float]]] = []  # with their costs
        self._tree: BranchAndBound | None = None
        self._plain, self._choosing = relaxation, self._choose()

    @property
    def expectant(self) -> bool:
        """Whether a method that reports only at its end has yet to finish, and can."""
        return any(cost < self._settings.seconds_left() for cost, _ in self._waiting)

    def close(self) -> None:
        """Drop the methods. They refer back here, so their arrays would wait for the collector."""
        self._methods.clear()
        self._choosing.close()

    def round(self, effort: float) -> Iterator[float]:
        """Give each method a turn."""
        best = self._best
        gap = best.bound - best.value
        yield from self._choosing
        for entry in list(self._waiting):
            if entry[0] <= min(_AHEAD * effort, self._settings.seconds_left()):
                yield from entry[1]
                self._waiting.remove(entry)
        for method in self._methods:
            before = method.bound()
            yield from method.work(method.share * effort)
            method.share = float(
                np.clip(
                    method.share * self._merit(before, method.bound()), method.least, _MOST_SHARE
                )
            )
        # While the root's gap is closing fast, a search of a large problem would soon be outdated.
        if best.bound - best.value >= _CLOSING * gap or self._problem.num_variables < _LARGE:
            yield from self._branch(effort)

    def _merit(self, before: float, after: float) -> float:
        """Judge a turn by how much it closed of the way from the method's bound to the value."""
        best = self._best
        if not math.isfinite(before - after) or not math.isfinite(best.value):
            return 1.0
        # A method that trails the best bound must also be about to catch up.
        pace = (before - after) / max(after - best.value + 3 * max(after - best.bound, 0), 1e-300)
        return 2.0 if pace > 0.04 else 1.0 if pace > 0.01 else 0.4

    def _choose(self) -> Generator[float, None, None]:
        problem, best, ising, memory = self._problem, self._best, self._ising, self._settings.memory
        entries = problem.skeleton.table_sizes.sum()
        if ising and not ising.constrained:
            self._waiting.append(
                (semidefinite.cost(ising, memory), semidefinite.bound(ising, best))
            )
            if entries < cycles.MOST_ENTRIES:
                packed = cycles.BinaryCycles(problem, ising, best)
                self._methods.append(
                    _Method(lambda effort: self._pack(packed, effort), lambda: packed.bound)
                )
        elif ising and (sets := independent_sets(problem, best, memory)):
            self._methods.append(
                _Method(sets.explore, lambda: sets.bound, _MOST_SHARE, _MOST_SHARE)
            )
        else:
            affordable = entries < min(
                _MOST_ENTRIES, self._settings.seconds_left() / 10 / exclusion.ENTRY_COST
            )
            if affordable and (group := (yield from exclusion.find_groups(problem))) is not None:
                self._waiting.append(
                    (
                        exclusion.assignment_cost(problem, group),
                        exclusion.assignment_bound(problem, group, best),
                    )
                )
                self._methods.append(self._repeated(self._price(group)))
            if entries < cycles.MOST_ENTRIES:
                self._methods.append(self._repeated(self._cluster()))

    def _repeated(self, steps: Iterator[float]) -> _Method:
        """Judge a method by what it alone takes off the relaxation's bound."""
        marks = [math.inf]

        def work(effort: float) -> Iterator[float]:
            before = self.relaxation.bound
            yield from spend(steps, effort)
            marks[0] = min(marks[0], before) - (before - self.relaxation.bound)

        return _Method(work, lambda: marks[0])

    def _relaxed(
        self, tightened: Problem, start: Relaxation, sweeps: int
    ) -> Generator[float, None, Relaxation]:
        relaxation = start.carried_to(tightened)
        for _ in range(sweeps):
            yield from relaxation.sweep()
        yield from relaxation.decode()
        return relaxation

    def _adopt(self, relaxation: Relaxation) -> bool:
        if better := relaxation.bound < self.relaxation.bound:
            self.relaxation = relaxation
        return better

    def _pack(self, packed: cycles.BinaryCycles, effort: float) -> Iterator[float]:
        while effort > 0:
            for cost in packed.round():
                effort -= cost
                yield cost
        if packed.bound <= self._best.bound + 1:
            yield from packed.decode()
            live = np.where(self.relaxation.live > -np.inf, self._problem.unary, -np.inf)
            self._adopt((yield from self._relaxed(packed.tightened(live), self.relaxation, 10)))

    def _cluster(self) -> Iterator[float]:
        clusters = Clusters(self._problem, self._rng)
        while True:
            yield from clusters.add(trial := self.relaxation)
            for _ in range(_STEPS):
                trial = trial.carried_to((yield from clusters.tightened(trial)))
                yield from trial.sweep()
            yield from trial.decode()
            self._adopt(trial)
            yield 0.0

    def _price(self, group: Ints) -> Iterator[float]:
        paid = np.zeros(group.max() + 1)  # in the problem of `self.relaxation`
        while True:
            trial, prices = self.relaxation, paid
            gap = min(trial.bound - self._best.value, abs(trial.bound) + 1)
            softness = max(gap / 10 / self._problem.num_variables, 1e-300)
            for _ in range(_STEPS):
                tightened, prices = exclusion.priced(trial, group, prices, softness)
                trial = yield from self._relaxed(tightened, trial, 2)
                paid = prices if self._adopt(trial) else paid
            yield 0.0

    def _branch(self, effort: float) -> Iterator[float]:
        """Search, starting again whenever a root alone has got well ahead of the tree."""
        best, tree, root = self._best, self._tree, self.relaxation
        # A tightened problem overrates poor branches, so it must be much tighter to be of use.
        if not root.bound - best.value < _MUCH_TIGHTER * (self._plain.bound - best.value):
            root = self._plain
        if (
            tree is None
            or tree.exhausted
            or root.bound < tree.bound - 0.1 * (tree.bound - best.value)
        ):
            tree = self._tree = BranchAndBound(root, best, self._settings.memory)
        # The leader may be close to a proof, however slowly its bound falls.
        leads = tree.bound < best.bound + 1e-3 * (best.bound - best.value) + best.problem.integral
        yield from tree.explore(effort * (_MOST_SHARE if leads else 1))
