"""A binary problem as fields and couplings on spins. State 0 is the spin -1, and state 1 is +1."""

from typing import NamedTuple

import numpy as np

from .._arrays import EPSILON, FORBIDDEN, Flags, Floats, Ints
from .._messages.rounding import upper_sum
from .._model.problem import Problem
from .._model.skeleton_kernels import label_components
from .ising_kernels import to_spins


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


def ising_form(problem: Problem) -> Ising | None:
    """Rewrite a problem, if all its variables have two states."""
    count, edges = problem.num_variables, problem.edges
    if len(problem.unary) != 2 * count or problem.skeleton.most_states != 2:
        return None

    def rewritten(hole: float) -> tuple[Floats, Floats, tuple[float, float, float]]:
        fields, couplings, offsets = (
            np.zeros(count),
            np.empty(len(edges)),
            problem.skeleton.adjacency.offsets,
        )
        return (
            fields,
            couplings,
            to_spins(problem.model, offsets, hole, fields, couplings, np.zeros(count)),
        )

    fields, couplings, (constant, magnitude, roundings) = rewritten(FORBIDDEN)
    if (
        constrained := not magnitude < np.inf
    ):  # any finite score gives a bound; a low one, a good one
        hole = -1 - 2 * rewritten(0.0)[2][1]
        fields, couplings, (constant, magnitude, roundings) = rewritten(hole)
    slack = EPSILON * roundings + 1e-300
    return Ising(
        upper_sum(np.array([constant, EPSILON * abs(constant), slack])),
        fields,
        edges,
        couplings,
        slack,
        constrained,
    )


def gauge(count: int, edges: Ints, differ: Flags) -> Flags | None:
    """Return which nodes to flip so that just the edges that `differ` do; None if none would do."""
    doubled = 2 * edges.astype(np.int32)
    doubled[:, 1] += differ
    labels = np.empty(2 * count, np.int32)
    label_components(np.concatenate([doubled, doubled ^ 1]).ravel(), labels)
    return None if np.any(labels[::2] == labels[1::2]) else labels[::2] > labels[1::2]
