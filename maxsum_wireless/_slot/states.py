"""All that one link or cell can do in a slot, and every combination of that."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._common.limits import COMBINATIONS
from .decision import Decision, across_bands
from .task import Task

# A choice, and then the user in each band or -1; one user if bands go together.
State = tuple[int, ...]

_TOO_LARGE = "exhaustive search is too large: it would pass"


def users_by_cell(task: Task) -> list[list[int]]:
    """List the users that each cell may serve."""
    offsets, users = task.wiring.ranked(np.flatnonzero(task.waiting | (not task.has_cells)))
    return [users[low:high].tolist() for low, high in itertools.pairwise(offsets)]


def states_of(task: Task, users: Sequence[int]) -> Iterator[State]:
    """Yield what a cell can do with these users, silence first if it is allowed."""
    choices = task.num_choices
    is_powered = task.phy.sets_powers
    if task.has_cells and (is_powered or not users):
        yield (0, *[-1] * (task.phy.transmit.bands if task.has_bands else 1))
    if not (task.has_cells and is_powered):  # what has something to send then sends
        yield from itertools.product(range(choices), users)
        return
    own = task.phy.transmit.on(task.wiring.direct[list(users)])
    own = own if task.has_bands else own.max(axis=2, keepdims=True)
    for choice in range(choices):
        interference = [[-1, *itertools.compress(users, power)] for power in own[:, choice].T]
        yield from (
            (choice, *x) for x in itertools.islice(itertools.product(*interference), 1, None)
        )


def decision_of(task: Task, states: Sequence[State]) -> Decision:
    """Put the states of all links or cells together."""
    table = np.array(states)
    served = (table[:, 1:] if task.has_bands else table[:, 1]) if task.has_cells else None
    return Decision(table[:, 0].copy(), served=served)


def _options(task: Task) -> list[list[State]] | None:
    """List the states of each link or cell, unless they have too many combinations."""
    options: list[list[State]] = []
    most = COMBINATIONS.most
    for users in users_by_cell(task):
        options.append(list(itertools.islice(states_of(task, users), most + 1)))
        if math.prod(map(len, options)) > most:
            return None
    return options


def can_be_listed(task: Task) -> bool:
    """Tell whether `combinations` takes a task."""
    return _options(task) is not None


def combinations(task: Task) -> Iterator[Decision]:
    """Yield every decision."""
    if task.phy.transmit.per_band:
        return _in_each_band(task)
    if (options := _options(task)) is None:
        raise ValueError(f"{_TOO_LARGE} {COMBINATIONS}")
    return (decision_of(task, states) for states in itertools.product(*options))


def _in_each_band(task: Task) -> Iterator[Decision]:
    """Combine each decision for one band with all those for the others."""
    options: list[list[Decision]] = []
    for band in range(task.phy.transmit.bands):
        options.append(list(combinations(task.in_band(band))))
        if math.prod(map(len, options)) > COMBINATIONS.most:
            raise ValueError(f"{_TOO_LARGE} {COMBINATIONS}")
    return map(across_bands, itertools.product(*options))
