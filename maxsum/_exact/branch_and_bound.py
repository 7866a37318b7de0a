"""Hybrid best-first branch and bound (Allouche, de Givry, Katsirelos, Schiex and Zytnicki, 2015).

The search takes the open node with the highest bound and dives from it, depth first, for a while.
What the dive leaves unexplored is put back, so the highest open bound falls as the search goes on.
"""

import heapq
import itertools
from collections.abc import Iterator

import numpy as np

from .._arrays import FORBIDDEN, frozen
from .._bounds.trws import Relaxation, relaxations
from .._engine.context import Context
from .._engine.effort import SLICE, pass_cost
from .._engine.incumbent import Incumbent
from .._engine.news import Finished, OwnBound, Turn
from .._engine.subsolver import Subsolver
from . import branch_and_bound_kernels as kernels

NAME = "branch and bound"
_DIVE = 150  # passes; long enough to outweigh the passes that bring a node's messages back
_MUCH_TIGHTER = 0.4  # the share of the plain gap that a tightened root may leave
_FEW = 100  # variables
_FIRST_EFFORT = 0.06  # estimated seconds
_MANY = 500  # undecided variables
_LEVEL = 4  # the passes that each takes
_NODE_BYTES = 200  # beside a bit for each state


class Tree:
    """A search that can be resumed. It never starts if `memory` allows too shallow a stack.

    It looks for nothing below the `floor`, and so can prove no bound below that.
    """

    def __init__(
        self, root: Relaxation, best: Incumbent, memory: float, floor: float = FORBIDDEN
    ) -> None:
        self._problem = root.problem
        self._scratch = root.scratch
        self._best = best
        rows = best.problem.rows
        self._rows = rows._replace(penalties=frozen(rows.penalties - root.multipliers))  # unpaid
        states = len(root.live)
        variables = root.problem.num_variables
        levels = int(min(states + 1, memory / 2 // root.frame.nbytes))
        # Each decision takes a level, so a stack far shallower than the graph reaches no leaf.
        self.hopeless = levels <= variables // 2 + 1
        self.bound = self._root_bound = root.bound
        self.exhausted = False
        self._discarded = self._floor = floor
        if not self.hopeless:
            self._root = root.frame.copy()
            self._frames = np.empty((levels, len(root.frame)))
            counts = np.zeros(levels, np.int64), np.zeros(variables), np.array([-1, -1])
            self._stack = kernels.Stack(self._frames.ravel(), np.empty(levels), *counts)
            self._most_open = memory / 2 / (_NODE_BYTES + states / 8)
            self._ages = itertools.count()
            self._cap = root.bound
            self._dived = 0
            self._open = [(-root.bound, 0, np.packbits(root.live > FORBIDDEN).tobytes())]

    def explore(self, effort: float) -> Iterator[float]:
        """Go on with the search."""
        problem = self._problem
        best = self._best
        cost = pass_cost(best.problem if best.problem.has_rows else problem) / 2
        assignment = np.empty(problem.num_variables, np.int64)
        while effort > 0 and not (self.hopeless or self.exhausted or best.proved_by):
            if self._stack.cursor[0] < 0:
                self._take_up()
            passes = min(int(min(effort, SLICE) / cost) + 1, _DIVE)
            arrays = problem.model, problem.incidence, self._rows, self._stack
            self._discarded = max(self._discarded, best.negligible)
            cutoff = max(best.cutoff, self._floor)
            outcome, left = kernels.explore(*arrays, cutoff, passes, assignment, *self._scratch)
            if outcome == kernels.LEAF:
                best.offer(assignment, NAME)
            self._dived += passes - left
            roomy = len(self._open) < self._most_open
            self.hopeless = outcome == kernels.TOO_DEEP and not roomy
            if roomy and (outcome == kernels.TOO_DEEP or self._dived >= _DIVE):
                self._put_back()
            diving = min(
                self._stack.bounds[: self._stack.cursor[0] + 1].max(initial=FORBIDDEN), self._cap
            )
            self.bound = max(diving, -self._open[0][0] if self._open else FORBIDDEN)
            self.exhausted = self.bound == FORBIDDEN
            best.tighten(max(self.bound, self._discarded, best.value), NAME)
            effort -= (spent := 3e-5 + (passes - left) * cost)
            yield spent

    def _take_up(self) -> None:
        """Start a dive from the best open node, with the root's messages."""
        lowered, _, bits = heapq.heappop(self._open)
        states = len(self._problem.unary)
        self._frames[0] = self._root
        self._frames[0, :states][
            np.unpackbits(np.frombuffer(bits, np.uint8), count=states) == 0
        ] = FORBIDDEN
        self._stack.bounds[0] = self._root_bound
        self._stack.cursor[0] = 0
        self._cap = -lowered
        self._dived = 0

    def _put_back(self) -> None:
        depth = self._stack.cursor[0] + 1
        states = len(self._problem.unary)
        nodes = np.packbits(self._frames[:depth, :states] > FORBIDDEN, axis=1)
        for bound, bits in zip(self._stack.bounds[:depth].tolist(), nodes, strict=True):
            # Of equal bounds the newest comes first, so that the search gets deeper.
            heapq.heappush(self._open, (-min(bound, self._cap), -next(self._ages), bits.tobytes()))
        self._stack.cursor[0] = -1


class BranchAndBound(Subsolver):
    """Searches, starting again whenever a root alone has got well ahead of the tree."""

    name = NAME
    takes_rows = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._tree: Tree | None = None

    def needs(self) -> float:
        """Return, before its first turn on a large problem, the cost of one dive to a leaf."""
        problem = self.context.problem
        if self._tree is not None or self.best.problem.has_rows:
            return 0.0
        undecided = np.count_nonzero(problem.count_live(self.context.live) > 1)
        return _LEVEL * undecided * pass_cost(problem) if undecided > _MANY else 0.0

    def turn(self, effort: float) -> Turn:
        """Go on with the search."""
        roots = self.context.shared(relaxations)
        tree = self._tree
        value = self.best.value
        # A tightened problem overrates poor branches, so it must be much tighter to be of use.
        tighter = roots.tightest.bound - value < _MUCH_TIGHTER * (roots.plain.bound - value)
        root = roots.tightest if tighter or self.best.problem.has_rows else roots.plain
        # An exhausted tree is no proof if it discarded more than the present incumbent allows.
        if tree is None or tree.exhausted or root.bound < tree.bound - 0.1 * (tree.bound - value):
            tree = self._tree = Tree(root, self.best, self.context.settings.memory)
        yield from tree.explore(effort)
        yield OwnBound(tree.bound)


class FirstSearch(BranchAndBound):
    """A short search of a small problem, which often ends before a tighter bound would be ready."""

    @classmethod
    def applies(cls, context: Context) -> bool:
        """Tell whether there are few variables."""
        return context.problem.num_variables <= _FEW

    def turn(self, effort: float) -> Turn:
        """Search once."""
        yield from super().turn(_FIRST_EFFORT)
        yield Finished()
