"""Improving an assignment by solving forests of variables exactly."""

from collections.abc import Iterator

import numpy as np

from .._compute.arrays import FORBIDDEN, Floats, Model, frozen
from .._compute.chance import new_seed
from .._compute.edges import workspace
from .._model.effort import SLICE, first_effort, pass_cost, slices
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from . import forests_kernels as kernels

NAME = "local search"
_SOFTEN_UP_TO = 3e7  # table entries


def _softened(problem: Problem) -> Model:
    """Return the problem with a finite penalty for what is forbidden, so that breaches count."""
    tables = problem.dense()

    def largest(scores: Floats) -> float:
        return float(np.abs(scores[scores > FORBIDDEN]).max(initial=0))

    degree = np.diff(problem.incidence.offsets).max()
    penalty = 4 * (largest(problem.unary) + degree * largest(tables.values)) or 1.0
    return problem.model._replace(
        unary=frozen(np.maximum(problem.unary, -penalty * (degree + 1))),
        kinds=frozen(np.zeros(len(tables), np.uint8)),
        starts=frozen(tables.offsets[:-1]),
        tables=frozen(np.maximum(tables.values, -penalty)),
    )


class LocalSearch:
    """A walk through assignments that offers what it finds to an incumbent."""

    def __init__(self, problem: Problem, best: Incumbent, rng: np.random.Generator) -> None:
        self._problem, self._best, self._rng = problem, best, rng
        self.record = FORBIDDEN  # the best that a walk from random states has reached
        self._soft: Model | None = None
        self._known = FORBIDDEN  # the incumbent's value when the walk last met it
        self._pass_cost = pass_cost(problem)
        count, most = problem.num_variables, problem.skeleton.most_states
        self._walker = kernels.Walker(
            assignment=best.assignment.copy(),
            saved=np.full(count, -1, np.int64),
            region=np.empty(count, np.int32),
            forest=np.empty(count, np.int32),
            up=np.full(count, kernels.OUTSIDE, np.int32),
            beliefs=np.empty_like(problem.unary),
            noise=rng.gumbel(size=4096 + most),
            seed=new_seed(rng),
            message=np.empty(most),
            work=workspace(most),
        )

    def descend(self) -> Iterator[float]:
        """Solve forests that span the whole graph, for as long as that pays."""
        walker, incidence = self._walker, self._problem.incidence
        while self._best.value > FORBIDDEN and not self._best.proved_by:
            self._catch_up()
            for low, high, cost in slices(len(walker.region), self._pass_cost):
                walker.region[: high - low] = np.arange(low, high)
                kernels.solve_forest(self._problem.model, incidence, walker, high - low, 0.0)
                yield cost
            self._best.offer(walker.assignment, NAME)
            if self._best.value - self._known <= 1e-3 * (self._best.bound - self._known):
                return

    def explore(self, effort: float) -> Iterator[float]:
        """Reheat regions of the best assignment; then, on small graphs, of random ones."""
        self._catch_up()
        yield from self._reheat(effort / 2, follow=True)
        # The first lives are short, so that a record soon shows whether these moves suit.
        count = self._problem.num_variables
        passes = np.clip(effort / 2 / self._pass_cost - 1, 2 * count + 1, max(20000, 10 * count))
        life = float(passes) * self._pass_cost
        if effort / 2 < life:
            yield from self._reheat(effort / 2, follow=True)
            return
        for _ in range(int(effort / 2 / life)):
            self._walker.assignment[:] = self._rng.integers(self._problem.sizes)
            yield from self._reheat(life)
            self.record = max(self.record, self._problem.score(self._walker.assignment))
        self._known = FORBIDDEN

    def steps(self) -> Iterator[float]:
        """Descend and explore in turn, for ever longer."""
        effort = first_effort(self._problem)
        while not self._best.proved_by:
            yield from self.descend()
            yield from self.explore(effort)
            effort *= 1.5

    def _catch_up(self) -> None:
        if self._best.value > self._known:
            self._walker.assignment[:] = self._best.assignment
            self._known = self._best.value

    def _reheat(self, effort: float, follow: bool = False) -> Iterator[float]:
        problem, walker = self._problem, self._walker
        while effort > 0 and not self._best.proved_by:
            if follow:
                self._catch_up()
            cost, model = min(effort, SLICE / 2), problem.model
            infeasible = problem.score(walker.assignment) == FORBIDDEN
            if infeasible and problem.skeleton.table_sizes.sum() <= _SOFTEN_UP_TO:
                model = self._soft = self._soft or _softened(problem)
            visits = int(cost / self._pass_cost * problem.num_variables) + 1
            kernels.reheat(model, problem.incidence, walker, visits)
            self._best.offer(walker.assignment, NAME)
            effort -= cost
            yield cost
