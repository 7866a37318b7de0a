"""Edges as multiples of a few tables, so that each of those is looked at once."""

from typing import NamedTuple

import attrs
import numpy as np

from .._arrays import DENSE, Floats, Ints
from .._messages.potentials.potts import POTTS
from .._messages.potentials.scaled import SCALED
from .._messages.potentials.truncated import LINEAR, QUADRATIC
from .problem import Problem

_IS_WEIGHTED = np.isin(np.arange(256), (POTTS.code, LINEAR.code, QUADRATIC.code, SCALED.code))
_PROBES = 16


class Sharing(NamedTuple):
    """Edge e scores ``weights[e]`` times what the edge ``samples[which[e]]`` of `unit` does."""

    unit: Problem
    weights: Floats
    samples: Ints
    which: Ints


def probes(edges: int) -> Ints:
    """Pick a few edges, which tell at little cost whether the rest is worth a look."""
    return np.arange(0, edges, edges // _PROBES + 1)


def distinct_rows(*columns: Floats) -> tuple[Ints, Ints]:
    """Return the first of each distinct row, and which of those each row equals."""
    key = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        key = (key ^ (column + 0.0).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    if np.all(key == key[:1]):
        return np.arange(len(key[:1])), np.zeros(len(key), np.int64)
    return np.unique(key, return_index=True, return_inverse=True)[1:]


def _without_weights(problem: Problem) -> tuple[Problem, Floats, Floats]:
    """Return the problem with unit potentials, their weights, and what tells its tables apart."""
    kinds, starts, _, parameters = problem.edge_scores
    weights = np.ones(len(kinds))
    identity = starts.astype(float)
    weighted = np.flatnonzero(_IS_WEIGHTED[kinds])
    if not len(weighted):
        return problem, weights, identity
    unit = parameters.copy()
    places = starts[weighted]
    kind = kinds[weighted]
    finite = parameters[places] < np.inf
    second = parameters.take(places + 1, mode="clip")
    weights[weighted[finite]] = parameters[places[finite]]
    unit[places[finite]] = 1
    identity[weighted] = np.where(
        kind == POTTS.code, finite, second + places * (kind == SCALED.code)
    )
    return (
        attrs.evolve(problem, edge_scores=problem.edge_scores._replace(parameters=unit)),
        weights,
        identity,
    )


def sharing_of(problem: Problem) -> Sharing:
    """Take the weights out of the potentials, and find the edges that then have one table."""
    unit, weights, identity = _without_weights(problem)
    is_uniform = len(problem.unary) == problem.num_variables * problem.skeleton.most_states
    shapes = () if is_uniform else problem.sizes[problem.edges].T
    return Sharing(unit, weights, *distinct_rows(problem.edge_scores.kinds, identity, *shapes))


def table_of(problem: Problem, edge: int) -> Floats:
    """Return the table of an edge that has a plain one."""
    rows, columns = problem.sizes[problem.edges[edge]]
    start = problem.edge_scores.starts[edge]
    return problem.edge_scores.tables[start : start + rows * columns].reshape(rows, columns)


def may_be_even(problem: Problem, edges: Ints) -> bool:
    """Tell whether equal states may all score alike on any of some edges.

    A glance at the first two can spare compiling a kernel.
    """
    kinds, starts, tables, _ = problem.edge_scores
    shapes = problem.sizes[problem.edges[edges]]
    if np.any(kinds[edges] != DENSE) or shapes.min(initial=2) < 2:
        return True
    return bool(np.any(tables[starts[edges]] == tables[starts[edges] + shapes[:, 1] + 1]))
