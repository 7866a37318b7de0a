"""Branch and bound, in pieces, below the relaxation of a problem."""

from collections.abc import Iterator

import numpy as np

from .._bounds.trws import Relaxation
from .._model.effort import SLICE, pass_cost
from .._model.incumbent import Incumbent
from . import branch_and_bound_kernels as kernels

NAME = "branch and bound"


class BranchAndBound:
    """A depth-first search that can be resumed, and gives up if its stack outgrows `memory`."""

    def __init__(self, root: Relaxation, best: Incumbent, memory: float) -> None:
        self._root, self._best = root, best
        problem = root.problem
        levels = int(min(len(problem.unary) + 1, memory // root.frame.nbytes))
        # Each decision takes a level, so a stack far shallower than the graph reaches no leaf.
        self.hopeless = levels <= problem.num_variables // 2 + 1
        if not self.hopeless:
            self._stack = kernels.Stack(
                frames=np.empty(levels * len(root.frame)),
                bounds=np.full(levels, root.bound),
                branched=np.zeros(levels, np.int64),
                failures=np.zeros(problem.num_variables),
                cursor=np.array([0, -1], np.int64),
            )
            self._stack.frames[: len(root.frame)] = root.frame

    def explore(self, effort: float) -> Iterator[float]:
        """Go on with the search."""
        problem, best = self._root.problem, self._best
        cost, assignment = pass_cost(problem) / 2, np.empty(problem.num_variables, np.int64)
        while effort > 0 and not self.hopeless and not best.proved_by:
            passes = int(min(effort, SLICE) / cost) + 1
            arrays = problem.model, problem.incidence, self._stack
            outcome, left = kernels.explore(
                *arrays, best.cutoff, passes, assignment, *self._root.scratch
            )
            if outcome == kernels.LEAF:
                best.offer(assignment, NAME)
            self.hopeless = outcome == kernels.TOO_DEEP
            open_bounds = self._stack.bounds[: self._stack.cursor[0] + 1]
            if len(open_bounds):
                best.tighten(max(open_bounds.max(), best.value), NAME)
            elif not best.proved_by:
                best.prove(NAME)
            effort -= (passes - left) * cost
            yield (passes - left) * cost
