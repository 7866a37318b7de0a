"""Tables that are more than tables: one of our potentials, or mostly one score.

Such an edge is given that kind, and so its faster message. Every entry keeps its value to the last
bit, and a table that is one rounding step away from a potential stays a table.
"""

import attrs
import numpy as np

from .._arrays import DENSE, FORBIDDEN, Floats, Ints, offsets_of
from .._messages.potentials.potts import DIFFERENT, POTTS
from .._messages.potentials.scaled import SCALED
from .._messages.potentials.sparse import SPARSE, sparse_parameters
from .._messages.potentials.truncated import LINEAR, QUADRATIC
from . import recognition_kernels as kernels
from .edge_scores import EdgeScores
from .problem import Problem
from .sharing import Sharing, may_be_even, probes, sharing_of, table_of

LEAST_ENTRIES = 20_000  # over all edges; a smaller problem is solved before it is looked at
_TABLES = DENSE, SCALED.code
_HEAVIEST = 1e20  # of a potential's weight
_LEAST_SPARSE = 24**2  # entries of a table
_MOST_SPARSE = 3e7  # entries of all those tables together, which are stored again
_MOST_SPARSE_TABLES = 20_000
# A listed entry costs as much as so many of a whole table, which images take in float32.
_BESIDE_FORBIDDEN = 12
_BESIDE_A_SCORE = 32


def _profiles(problem: Problem, edges: Ints) -> Floats:
    found = np.full((len(edges), problem.skeleton.most_states), np.nan)
    kernels.profiles(problem.model, edges, found.ravel())
    return found


def _potentials(profiles: Floats, farthest: Ints) -> tuple[Ints, Floats]:
    """Return the kind that has each profile, or DENSE, and its weight and cap."""
    kinds = np.full(len(profiles), DENSE, np.uint8)
    weights = 0 - profiles[:, 1]
    last = 0 - profiles[:, -1]
    numbers = np.column_stack([weights, np.ones(len(weights))])
    distances = np.minimum(np.arange(profiles.shape[1]), farthest[:, None])
    is_penalty = (weights > 0) & (weights <= _HEAVIEST)
    with np.errstate(all="ignore"):
        ratios = last / weights
        # The cap that gave the last score may be a rounding step from this quotient.
        for caps in (np.nextafter(ratios, 0), np.nextafter(ratios, np.inf), ratios):
            for kind, growth in (QUADRATIC, distances**2), (LINEAR, distances):
                scores = -weights[:, None] * np.minimum(growth, caps[:, None])
                fits = (
                    is_penalty & (caps >= 1) & (caps < np.inf) & np.all(scores == profiles, axis=1)
                )
                kinds[fits] = kind.code
                numbers[fits, 1] = caps[fits]
    is_flat = np.all(profiles[:, 1:] == profiles[:, 1:2], axis=1)
    is_weight = (np.abs(weights) <= _HEAVIEST) | (weights == np.inf)
    kinds[is_flat & is_weight & (profiles[:, 0] == 0)] = POTTS.code
    kinds[is_flat & (weights == 0) & (profiles[:, 0] == FORBIDDEN)] = DIFFERENT.code
    numbers[kinds == DIFFERENT.code] = 0
    return kinds, numbers


def _with_potentials(problem: Problem, sharing: Sharing) -> EdgeScores:
    """Give a potential's kind to each table that equals it."""
    kinds, starts, tables, parameters = problem.edge_scores
    unit, weights, samples, which = sharing
    is_table = np.isin(kinds[samples], _TABLES)
    profiles = np.full((len(samples), problem.skeleton.most_states), np.nan)
    profiles[is_table] = _profiles(unit, samples[is_table])
    if unit is not problem:  # each weight rounds the entries in its own way
        firsts, new = np.unique(which + 1j * weights, return_index=True, return_inverse=True)[1:]
        profiles = profiles[which[firsts]]
        np.multiply(profiles, weights[firsts, None], out=profiles, where=profiles > FORBIDDEN)
        samples, which = firsts, new
    found, numbers = _potentials(profiles, problem.sizes[problem.edges[samples]].max(axis=1) - 1)
    is_found = found != DENSE
    places = len(parameters) + 2 * (np.cumsum(is_found) - 1)
    return EdgeScores(
        np.where(is_found, found, kinds[samples])[which],
        np.where(is_found[which], places[which], starts),
        tables,
        np.append(parameters, numbers[is_found]),
    )


def _default_of(problem: Problem, edge: int) -> float | None:
    """Return the score of nearly all entries, if the edge has a large table with such."""
    if problem.edge_scores.kinds[edge] != DENSE:
        return None
    table = table_of(problem, edge).ravel()
    if len(table) < _LEAST_SPARSE:
        return None
    sample = np.sort(table[np.arange(101) * 7919 % len(table)])
    default = float(sample[50])
    cost = _BESIDE_FORBIDDEN if default == FORBIDDEN else _BESIDE_A_SCORE
    is_rare = sample[35] == sample[65] and cost * np.count_nonzero(table != default) <= len(table)
    return default if is_rare else None


def _sparse_form(problem: Problem, edge: int) -> Floats | None:
    default = _default_of(problem, edge)
    return None if default is None else sparse_parameters(table_of(problem, edge), default)


def _with_sparse_tables(problem: Problem, sharing: Sharing) -> EdgeScores:
    kinds, starts, tables, parameters = problem.edge_scores
    _, _, samples, which = sharing
    if len(samples) > _MOST_SPARSE_TABLES or len(tables) > _MOST_SPARSE:
        return problem.edge_scores
    forms = [_sparse_form(problem, edge) for edge in samples]
    lengths = np.array([0 if form is None else len(form) for form in forms])
    is_found = lengths[which] > 0
    return EdgeScores(
        np.where(is_found, SPARSE.code, kinds).astype(np.uint8),
        np.where(is_found, len(parameters) + offsets_of(lengths)[which], starts),
        tables,
        np.concatenate([parameters, *(form for form in forms if form is not None)]),
    )


def is_worth_a_look(problem: Problem) -> bool:
    """With two states a table is as fast as anything, and a forest may read each one just once."""
    states = problem.skeleton.most_states
    edges = len(problem.edge_scores.kinds)
    entries = edges * states**2
    if states < 3 or entries < LEAST_ENTRIES:
        return False
    is_sparse_graph = edges <= problem.num_variables
    return not is_sparse_graph or (states > 16 and 4 * len(problem.edge_scores.tables) < entries)


def recognised(problem: Problem) -> Problem:
    """Return the same problem, with each table in the fastest form that has its very entries.

    The tables stay in their pool, from which precision and scale are still read.
    """
    if not is_worth_a_look(problem):
        return problem
    kinds, starts = problem.edge_scores[:2]
    some = probes(len(kinds))
    some = np.array([*{starts[x]: x for x in some if kinds[x] in _TABLES}.values()], np.int64)
    if may_be_even(problem, some) and not np.isnan(_profiles(problem, some)).all():
        problem = attrs.evolve(problem, edge_scores=_with_potentials(problem, sharing_of(problem)))
    has_large_tables = problem.skeleton.most_states**2 >= _LEAST_SPARSE
    if has_large_tables and any(_default_of(problem, edge) is not None for edge in some):
        problem = attrs.evolve(
            problem, edge_scores=_with_sparse_tables(problem, sharing_of(problem))
        )
    return problem
