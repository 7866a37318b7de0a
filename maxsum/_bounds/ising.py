"""A binary problem as fields and couplings on spins. State 0 is the spin -1, and state 1 is +1."""

from typing import NamedTuple

import numpy as np

from .._compute.arrays import EPSILON, FORBIDDEN, Flags, Floats, Ints
from .._model.problem import Problem
from .._model.skeleton_kernels import label_components
from .trws_kernels import upper_sum


class Ising(NamedTuple):
    """No assignment scores more than ``constant + fields @ s + couplings @ (s[i] * s[j])``."""

    constant: float
    fields: Floats
    edges: Ints
    couplings: Floats
    slack: float  # what the constant includes for rounding, here and in one more sum at each spin
    constrained: bool  # whether a finite score stands in for a forbidden pair

    def with_apex(self) -> tuple[Ints, Floats]:
        """Return the edges and couplings, each field being a coupling to one more spin, at +1."""
        count = len(self.fields)
        spokes = np.stack([np.arange(count), np.full(count, count)], axis=1)
        return np.concatenate([self.edges, spokes]), np.concatenate([self.couplings, self.fields])


def _at_ends(edges: Ints, first: Floats, second: Floats, count: int) -> Floats:
    return np.asarray(
        np.bincount(edges[:, 0], first, count) + np.bincount(edges[:, 1], second, count)
    )


def ising_form(problem: Problem) -> Ising | None:
    """Rewrite a problem, if all its variables have two states."""
    count, edges = problem.num_variables, problem.edges
    if len(problem.unary) != 2 * count or problem.skeleton.most_states != 2:
        return None
    unary, tables = problem.unary.reshape(-1, 2), problem.dense().values.reshape(-1, 4)
    holes, barred = tables == FORBIDDEN, unary == FORBIDDEN
    unary, tables[holes] = np.where(barred, 0, unary), 0
    if constrained := bool(holes.any()):  # any finite score gives a bound; a low one, a good bound
        tables[holes] = -1 - 2 * (np.abs(tables).sum() + np.abs(unary).sum())
    a, b, c, d = tables.T / 4
    sizes = np.abs(a) + np.abs(b) + np.abs(c) + np.abs(d)
    magnitudes = (
        _at_ends(edges, sizes, sizes, count) + (np.abs(unary[:, 0]) + np.abs(unary[:, 1])) / 2
    )
    if barred.any():
        unary, magnitudes = (
            unary - 8 * barred * magnitudes[:, None],
            magnitudes * (1 + 4 * barred.sum(axis=1)),
        )
    fields = (unary[:, 1] - unary[:, 0]) / 2 + _at_ends(edges, c + d - a - b, b + d - a - c, count)
    slack = (
        EPSILON * float(np.sum((2 * np.diff(problem.incidence.offsets) + 8) * magnitudes)) + 1e-300
    )
    terms = np.concatenate([(unary[:, 0] + unary[:, 1]) / 2, a + b + c + d, [slack]])
    return Ising(upper_sum(terms), fields, edges, a + d - b - c, slack, constrained)


def gauge(count: int, edges: Ints, differ: Flags) -> Flags | None:
    """Return which nodes to flip so that just the edges that `differ` do; None if none would do."""
    doubled = 2 * edges.astype(np.int32)
    doubled[:, 1] += differ
    labels = np.empty(2 * count, np.int32)
    label_components(np.concatenate([doubled, doubled ^ 1]).ravel(), labels)
    return None if np.any(labels[::2] == labels[1::2]) else labels[::2] > labels[1::2]
