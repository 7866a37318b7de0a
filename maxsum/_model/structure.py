"""Components and cycles."""

import attrs
import numpy as np
from numpy.typing import NDArray

from .graph import FactorGraph, problem_of
from .skeleton import Skeleton


@attrs.frozen(eq=False)
class Structure:
    """The components and cycles of a graph, with edges on the same pair counted once.

    Attributes
    ----------
    component : ndarray of int, shape (n,)
        Each variable's component. Components are numbered in the order of their first variables.
    cycles : ndarray of int, shape (components,)
        Each component's number of independent cycles: edges minus variables plus one.
    in_core : ndarray of bool, shape (n,)
        Whether a variable lies on a cycle, or on a path between cycles.
    """

    component: NDArray[np.int32]
    cycles: NDArray[np.int64]
    in_core: NDArray[np.bool_]

    @property
    def unicyclic(self) -> bool:
        """Whether every component has at most one cycle, so that solving takes linear time."""
        return bool(np.all(self.cycles <= 1))

    def __str__(self) -> str:
        trees, rings = np.count_nonzero(self.cycles == 0), np.count_nonzero(self.cycles == 1)
        return (
            f"{trees} without a cycle, {rings} with one, {len(self.cycles) - trees - rings} with "
            f"more; {self.cycles.sum()} independent cycles in all"
        )


def structure(graph: FactorGraph) -> Structure:
    """Find a graph's components, and count the cycles in each.

    Parameters
    ----------
    graph : FactorGraph

    Returns
    -------
    Structure
    """
    return structure_of(problem_of(graph).skeleton)


def structure_of(skeleton: Skeleton) -> Structure:
    """Find a skeleton's components, and count the cycles in each."""
    skeleton = skeleton if skeleton.repeats is None else skeleton.repeats.skeleton
    count, labels = skeleton.components
    edges = np.bincount(labels[skeleton.ends[::2]], minlength=count)
    in_core = np.ones(len(labels), bool)
    in_core[skeleton.peeling.order] = False
    return Structure(labels, edges - np.bincount(labels, minlength=count) + 1, in_core)
