"""The arrays that describe a problem to the kernels.

Scores are always maximised here. Edge ``e`` has two *ends*, ``2 * e`` and ``2 * e + 1``, so
``end ^ 1`` is the opposite end and ``end >> 1`` the edge. The message of an end is the one that
flows *into* the variable there.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Flags: TypeAlias = NDArray[np.bool_]

FORBIDDEN = -np.inf
EPSILON = 2.0**-52

# The kind of edge that keeps, in the tables, a row for each state of its first variable. The other
# kinds are in `_messages/potentials`, and keep their numbers in the parameters.
DENSE = 0


class Model(NamedTuple):
    """A problem's scores."""

    offsets: Ints  # (n + 1,) int64: where each variable's states start
    unary: Floats  # (states,) float64
    ends: Ints  # (2m,) int32: the variable at each end
    kinds: Ints  # (m,) uint8
    starts: Ints  # (m,) int64: into tables or parameters
    tables: Floats  # float32 or float64
    parameters: Floats  # float64


class Incidence(NamedTuple):
    """The ends at each variable, and where each end's message lies."""

    offsets: Ints  # (n + 1,) int64: into ends
    ends: Ints  # (2m,) int32: grouped by variable
    slots: Ints  # (2m + 1,) int64: into an array of messages


class Peeling(NamedTuple):
    """What removing leaves, for as long as there are any, does to a graph."""

    order: Ints  # int32: the removed variables, each before its parent
    up: Ints  # (n,) int32: the far end of the edge that a variable owns; else ROOT or MULTICYCLIC
    cycle_offsets: Ints  # int64: into cycles
    cycles: Ints  # int32: the variables around each cycle; each one's edge leads to the next


ROOT = -1  # the last variable of a tree
MULTICYCLIC = -2  # not removed, and in a component with several cycles


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """Mark an array read-only, and return it."""
    array.setflags(False)  # type: ignore[call-arg]  # the keyword `write` would treble its time
    return array


def offsets_of(sizes: Ints) -> Ints:
    """Return where each of several runs starts, followed by where the last one stops."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def positions(starts: Ints, sizes: Ints) -> Ints:
    """Concatenate the ranges ``start, ..., start + size - 1``."""
    offsets = offsets_of(sizes)
    return np.asarray(np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1]))


def owners_of(sizes: Ints) -> Ints:
    """Return the run that each place belongs to: for the sizes 2, 0 and 1, that is 0, 0, 2."""
    return np.repeat(np.arange(len(sizes)), sizes)


def below_best(scores: Floats, offsets: Ints) -> Floats:
    """Shift each run of scores so that its best is zero, unless all are forbidden."""
    tops = np.maximum.reduceat(scores, offsets[:-1])
    shifts = np.where(tops > FORBIDDEN, tops, 0)
    return np.asarray(scores - shifts.repeat(offsets[1:] - offsets[:-1]))
