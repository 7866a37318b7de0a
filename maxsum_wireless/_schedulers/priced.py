"""Scheduling dense networks, where many interferers matter.

The dominant-interferer model is solved exactly, again and again. Each time the other interferers
stand at a damped average of past decisions, and each link is charged for what it costs the victims
that the model leaves out. Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) on the true
objective then starts from the best round.
"""

from collections.abc import Iterator

import numpy as np

import maxsum

from .._checks import Array
from .._kernels import power as kernels
from .._schemes.base import graph_of
from .._schemes.power import PowerScheme
from .task import Decision, Run, Task

_ROUNDS, _STEP = 10, 0.3
_SWEEPS = 100  # of annealing, for each other choice that a link has (up to eight)
_HOT, _COLD = 0.2, 0.01  # as shares of what a typical link's rate is worth


def _rounds(task: Task, air: kernels.Air, goal: kernels.Goal) -> Iterator[Array]:
    dominant, (paths, choices, bands) = task.network.dominant, air.power.shape
    links = np.arange(len(dominant))
    mix, scratch = (
        np.full((len(links), choices), 1 / choices),
        (np.empty((paths, bands)), np.empty((len(links), bands))),
    )
    for _ in range(_ROUNDS):
        own, pairs = np.zeros_like(mix), np.zeros((len(links), choices, choices))
        kernels.priced_scores(air, goal, dominant, mix, *scratch, own, pairs)
        chosen = maxsum.solve(graph_of(dominant, pairs, own)).assignment
        yield chosen
        mix *= 1 - _STEP
        mix[links, chosen] += _STEP


def _anneal(task: Task, run: Run, air: kernels.Air, goal: kernels.Goal, start: Array) -> Array:
    wiring, (_, choices, bands) = task.network._wiring, air.power.shape
    offsets, paths = wiring.by_transmitter
    silent = np.maximum.reduceat(air.power.max(axis=2)[paths], offsets[:-1]) == 0
    best, links, rates = start.copy(), len(start), task.rate(start)
    stakes = (task.utility.marginal(np.maximum(rates, 1e-9)) * rates)[rates > 0]
    scale = np.median(stakes) if len(stakes) else 0.0
    cooling = scale * np.geomspace(_HOT, _COLD, _SWEEPS * min(choices - 1, 8))
    for temperatures in (cooling, np.zeros(3 * (choices - 1))):
        state = best.copy(), best, np.empty((links, bands)), np.empty(links), np.empty(links)
        walk = kernels.Walk(*state, silent, offsets, paths, wiring.receiver)
        draws = run.rng.standard_exponential((len(temperatures), links), np.float32)
        kernels.anneal(air, goal, walk, temperatures, draws)
    return best


def _climb(task: Task, chosen: Array, choices: int) -> Array:
    """Change one link's choice at a time while that helps; it asks the scheme for nothing more."""
    while True:
        before = chosen
        for link in range(len(chosen)):
            changed = (np.where(np.arange(len(chosen)) == link, k, chosen) for k in range(choices))
            chosen = task.best_of([chosen, *changed])
        if np.array_equal(chosen, before):
            return chosen


def priced(task: Task, run: Run) -> Decision:
    """Schedule for the true network. Other schemes and utilities get the local search alone."""
    scheme, network, beta = task.scheme, task.network, task.utility._beta
    if isinstance(scheme, PowerScheme) and beta is not None:
        air, costs = scheme._air(network), scheme.costs(network)
        costs = np.zeros(air.power.shape[1]) if costs is None else np.array(costs, float)
        goal = kernels.Goal(task.utility._link_weights(network.num_links), beta, costs)
        chosen = task.best_of(_rounds(task, air, goal))
        chosen = task.best_of([chosen, _anneal(task, run, air, goal, chosen)])
    else:
        chosen = _climb(task, maxsum.solve(task.graph).assignment, task.scores.shape[1])
    return Decision(task.rate(chosen), chosen)
