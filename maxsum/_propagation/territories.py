"""Sharing a parallel sweep among threads, so that they meet once in a sweep and not twice.

A sweep first sums the cavities of all variables, and then updates the messages of all edges. A
variable whose edges all belong to one thread concerns no other, so that thread sums it on its way.
Only the variables on the borders must be summed before any thread starts. A grid has few of those.
"""

import itertools
from typing import NamedTuple

import numpy as np

from .._arrays import Ints
from .._problem.problem import Problem
from .bp_kernels import BLOCK

Span = tuple[int, int]  # of variables: the first, and the one after the last
_NARROW = 0.1  # the share of all variables that one thread sums sooner than it wakes the others
_FEW_SPANS = 8  # for each thread; each takes a call
_BORDER = -1


class Territories(NamedTuple):
    """What each thread does."""

    blocks: list[Ints]  # of edges
    inside: list[list[Span]]
    borders: list[Span]
    are_wide: bool  # if so, there is a border for each thread


def _owners(problem: Problem, blocks: list[Ints]) -> Ints:
    """Return the one thread that has edges at each variable, or else `_BORDER`."""
    owners = np.full(problem.num_variables, _BORDER, np.int32)
    visitors = np.zeros(problem.num_variables, np.int32)
    for thread, own in enumerate(blocks):
        is_own = np.zeros(len(problem.edges[::BLOCK]), bool)
        is_own[own] = True
        is_touched = np.zeros(problem.num_variables, bool)
        is_touched[problem.edges.compress(is_own.repeat(BLOCK)[: len(problem.edges)], 0)] = True
        owners[is_touched] = thread
        visitors += is_touched
    return np.where(visitors == 1, owners, _BORDER)


def territories(problem: Problem, threads: int) -> Territories:
    """Give each thread the edges near its own variables, so that messages stay in its cache."""
    count = problem.num_variables
    edges = problem.edges
    if threads == 1:
        return Territories([np.arange(len(edges[::BLOCK]))], [[(0, count)]], [], False)
    nearby = np.argsort(edges[::BLOCK, 0], kind="stable")
    blocks = [np.sort(part) for part in np.array_split(nearby, threads)]
    owners = _owners(problem, blocks)
    cuts = np.flatnonzero(np.diff(owners)) + 1
    if len(cuts) < _FEW_SPANS * threads and np.mean(owners == _BORDER) <= _NARROW:
        spans = list(itertools.pairwise([0, *cuts.tolist(), count]))
        *inside, borders = (
            [span for span in spans if owners[span[0]] == owner]
            for owner in (*range(threads), _BORDER)
        )
        return Territories(blocks, inside, borders, False)
    even = itertools.pairwise(part * count // threads for part in range(threads + 1))
    return Territories(blocks, [[]] * threads, list(even), True)
