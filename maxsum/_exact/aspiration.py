"""A search that takes large penalties for prohibitions.

Many models state their rules as penalties far above all other scores. Until an assignment is known
that pays none, a search cannot rule out one that does. This one aims for it from the start, as an
aspiration window does in game trees, and so propagates the rules as if they were hard.
"""

import math
from collections.abc import Generator

import numpy as np

from .._arrays import FORBIDDEN, Floats, Ints
from .._bounds.trws import relaxations
from .._engine import examples
from .._engine.context import Context
from .._engine.news import Finished, Turn
from .._engine.subsolver import Subsolver
from .branch_and_bound import NAME, Tree

_MOST_VARIABLES = 500
_MOST_ENTRIES = 1e6
_FAR_ABOVE = 4  # powers of two, from the largest of the ordinary losses to the least penalty
_LEAST_POWER = -1074  # of any float
_EFFORT = 0.03  # estimated seconds


def _losses(scores: Floats, offsets: Ints) -> Floats:
    """Return by how much each allowed score falls short of the best in its row."""
    peaks = np.maximum.reduceat(scores, offsets[:-1]).repeat(np.diff(offsets))
    is_allowed = scores > FORBIDDEN
    return np.asarray(peaks[is_allowed] - scores[is_allowed])


def _least_penalty(context: Context) -> Generator[float, None, float | None]:
    """Return about the least of the large losses, if all the other losses are far smaller."""
    problem = context.problem
    entries = problem.skeleton.table_sizes.sum()
    if problem.num_variables > _MOST_VARIABLES or not 0 < entries <= _MOST_ENTRIES:
        return None
    tables = problem.dense()
    losses = np.append(
        _losses(tables.values, tables.offsets), _losses(problem.unary, problem.offsets)
    )
    powers = np.frexp(losses[losses > 0])[1]
    scales = np.flatnonzero(np.bincount(powers - _LEAST_POWER)) + _LEAST_POWER
    yield 2e-8 * entries
    above_gaps = scales[1:][np.diff(scales) >= _FAR_ABOVE]
    return math.ldexp(0.5, int(above_gaps[-1])) if len(above_gaps) else None


class Aspiration(Subsolver):
    """Looks briefly for an assignment that lies within half a penalty of the bound."""

    name = NAME
    analysis = _least_penalty
    example = examples.two_scales
    form: float

    def turn(self, effort: float) -> Turn:
        """Search once, unless the incumbent is that good already."""
        root = self.context.shared(relaxations).plain
        floor = min(root.bound, self.best.bound) - self.form / 2
        if self.best.value < floor:
            yield from Tree(root, self.best, self.context.settings.memory, floor).explore(_EFFORT)
        yield Finished()
