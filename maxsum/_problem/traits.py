"""What all the edges of a problem have in common, however they are written.

Traits hold up to rounding. They are hints for the choice of a method, and no proof rests on them.
"""

import numpy as np

from .._arrays import DENSE, FORBIDDEN, Floats, Ints, Model
from .._compiler.jit import light_kernel
from .._compiler.simd import view
from .._messages.edges import add_scores, size
from .._messages.potentials.potts import POTTS
from .._messages.potentials.truncated import QUADRATIC
from .._messages.vectors import fill
from .problem import Problem
from .sharing import may_be_even, probes, sharing_of, table_of

# An edge that forbids a pair has none of these.
SMOOTH = 1  # nothing beats equal states, which all score alike; so it is with any metric
SUBMODULAR = 2  # no two pairs gain by exchanging their partners out of order
BY_DIFFERENCE = 4  # submodular, and each entry depends on the difference of the states alone
ROUNDING = 1e-13  # as a share of the entries in question


@light_kernel
def _common_traits(model: Model, edges: Ints, room: Floats) -> int:
    traits = SMOOTH | SUBMODULAR | BY_DIFFERENCE
    for edge in edges:
        columns = size(model, model.ends[2 * edge + 1])
        scores = view(room, 0, columns)
        above = view(room, columns, columns)
        equal = 0.0
        for first in range(size(model, model.ends[2 * edge])):
            scores, above = above, scores
            fill(scores, 0.0)
            add_scores(model, 2 * edge + 1, first, scores)
            equal = equal if first else scores[0]
            for second in range(columns):
                score = scores[second]
                if score == FORBIDDEN or not traits:
                    return 0
                if score > equal or (first == second and score != equal):
                    traits &= ~SMOOTH
                if first and second:
                    before = above[second - 1]
                    crossed = above[second] + scores[second - 1]
                    rounding = ROUNDING * (abs(score) + abs(before) + abs(crossed))
                    if crossed > score + before + rounding:
                        traits &= SMOOTH
                    if abs(score - before) > rounding:
                        traits &= ~BY_DIFFERENCE
    return traits


def _traits_of_penalties(problem: Problem) -> int:
    """Judge Potts and truncated penalties by their parameters."""
    kinds, starts, _, parameters = problem.edge_scores
    weights = parameters[starts]
    if not np.all((weights >= 0) & (weights < np.inf)):
        return 0
    widest = problem.skeleton.most_states - 1
    if widest < 2 or not len(kinds) or np.any(kinds == POTTS.code):
        return SMOOTH
    is_convex = np.all(
        parameters[starts + 1] >= np.where(kinds == QUADRATIC.code, widest, 1) * widest
    )
    return SMOOTH | (SUBMODULAR | BY_DIFFERENCE) * bool(is_convex)


def _is_shapeless(problem: Problem, edge: int) -> bool:
    """Tell at a glance that an edge has no trait, as with most tables of measured scores."""
    if problem.edge_scores.kinds[edge] != DENSE:
        return False
    table = table_of(problem, edge).astype(float)
    if table.min() == FORBIDDEN:
        return True
    gains = np.diff(np.diff(table, axis=0), axis=1)
    is_crossed = bool(np.any(gains < -10 * ROUNDING * np.abs(table).max()))
    return is_crossed and not may_be_even(problem, np.array([edge]))


def traits_of(problem: Problem) -> int:
    """Return the traits that every edge has. Tables of bits, which cuts see to, are given none."""
    kinds = problem.edge_scores.kinds
    if kinds.min(initial=POTTS.code) >= POTTS.code and kinds.max(initial=0) <= QUADRATIC.code:
        return _traits_of_penalties(problem)
    room = np.empty(2 * problem.skeleton.most_states)
    some = probes(len(kinds))
    if len(room) <= 4 or _is_shapeless(problem, 0) or not _common_traits(problem.model, some, room):
        return 0
    unit, weights, samples, _ = sharing_of(problem)
    return _common_traits(unit.model, samples, room) if weights.min() >= 0 else 0
