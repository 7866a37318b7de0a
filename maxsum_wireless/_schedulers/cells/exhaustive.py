"""Trying every decision for a few cells."""

import itertools
import math

import numpy as np

from ..decision import Decision
from ..model import MOST_COMBINATIONS
from ..task import Run
from .model import shortlist
from .task import CellTask


def _states(task: CellTask, users: list[int], choices: int) -> list[tuple[int, ...]]:
    """List what a cell can do: a choice, and a user in each band that the choice uses."""
    budget, bands = task.binding.budget, task.full_power.shape[1] if task.has_bands else 1
    silent = [(0, *[-1] * bands)]
    if budget is None:  # a cell that has something to send then sends
        return list(itertools.product(range(choices), users)) or silent
    own = budget.power[task.coverage.direct[users]]
    states = []
    for choice in range(choices):
        heard = [[-1, *itertools.compress(users, power)] for power in own[:, choice].T]
        every = itertools.islice(itertools.product(*heard), 1, MOST_COMBINATIONS + 1)
        states += [(choice, *served) for served in every]
    return silent + states


def exhaustive(task: CellTask, run: Run) -> Decision:
    """Try every combination of users and choices on the true network."""
    listed = shortlist(task, None)
    choices = task.scheme.choices(task.among(listed[:, 0]).network).shape[1]
    options = [_states(task, row[row >= 0].tolist(), choices) for row in listed]
    if math.prod(map(len, options)) > MOST_COMBINATIONS:
        raise ValueError(f"exhaustive search takes at most {MOST_COMBINATIONS:,} combinations")
    every = map(np.array, itertools.product(*options))
    decisions = (
        Decision(x[:, 0].copy(), served=x[:, 1:] if task.has_bands else x[:, 1]) for x in every
    )
    return max(decisions, key=task.judge)
