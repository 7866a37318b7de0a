"""Schedulers that solve the dominant-interferer model, and an exhaustive search."""

import itertools

import numpy as np

from .._schemes.cancellation import RateControl
from .continuous import best_rates
from .decision import Decision
from .task import Run, Task

MOST_COMBINATIONS = 2**20


def exact(task: Task, run: Run) -> Decision:
    """Find the model's optimum."""
    return Decision(task.best_in_model)


def algorithm_1(rounds: int, task: Task, run: Run) -> Decision:
    """Run the paper's Algorithm 1, in which each transmitter decides alone at the end."""
    return Decision(task.local_choices(rounds), known=task.network)


def exhaustive(task: Task, run: Run) -> Decision:
    """Try every combination of choices on the true network."""
    links, choices = task.scheme.choices(task.network).shape[:2]
    if links * np.log2(choices) > np.log2(MOST_COMBINATIONS):
        raise ValueError(f"exhaustive search over {choices}**{links} combinations is too large")
    chosen = task.best_of(map(np.array, itertools.product(range(choices), repeat=links)))
    return Decision(chosen)


def optimal(task: Task, run: Run) -> Decision:
    """Run `select_rates` with the settings of a `RateControl` scheme."""
    scheme = task.scheme
    if not isinstance(scheme, RateControl):
        raise ValueError("the scheduler 'optimal' needs the scheme RateControl; try 'auto'")
    plan = best_rates(
        task.network,
        task.utility,
        1e-3,
        scheme.rate_table,
        scheme.gap_db,
        scheme.max_rate,
        task.floors,
    )
    return Decision(attempted=plan.rates)
