"""Each method of `solve`: its solvers, run under a monitor and summed up in a result."""

import math
from collections.abc import Generator, Iterator
from typing import Any

import attrs
import numpy as np

from .._arrays import FORBIDDEN
from .._bounds.quantised import QuantisedRelaxation, units_for
from .._bounds.trws import Relaxation
from .._compiler.assistant import assisted
from .._compiler.threads import available
from .._exact import unicyclic
from .._messages.edges import termwise
from .._model.incumbent import TERMWISE, Incumbent
from .._model.problem import Problem
from .._model.ragged import Ragged
from .._model.ranking import Ranking
from .._model.result import Result
from .._propagation.bp import BeliefPropagation, release_messages
from .._propagation.certificate import compare, message_bound
from .monitor import Monitor
from .portfolio import Portfolio
from .ranks import rank
from .search import Search
from .settings import Settings
from .stopping import until_stalled


def _needed_later(problem: Problem) -> list[str]:
    """Name the warm-ups that the default method will come to, in that order."""
    if len(problem.edges) <= problem.num_variables:
        return []
    movers = (
        "binary annealing" if problem.skeleton.most_states == 2 else "annealing and tabu search"
    )
    names = movers, "frustrated cycles", "local search", "reductions", "branch and bound"
    dtype = problem.dtype if len(problem.factors.tables) else "float64"
    return [f"{name}, {dtype}" for name in names]


def run_search(monitor: Monitor, settings: Settings, threads: int | None = None) -> Result:
    """Run the methods "auto" and "exact"."""
    best = monitor.best
    if best.problem.skeleton.is_pseudoforest:  # often tiny, and solved many times over
        unicyclic.settle(best.problem, best)
    if not (best.problem.skeleton.is_pseudoforest and best.proved_by):
        _search(monitor, settings, threads)
    if monitor.callback:
        monitor.callback(monitor.record())
    return monitor.result(converged=monitor.finished or best.proved_by is not None)


def _search(monitor: Monitor, settings: Settings, threads: int | None) -> None:
    best = monitor.best
    with assisted([] if settings.exact else _needed_later(best.problem)):
        if plain := best.problem.pseudoforest:
            unicyclic.settle(plain, best)
            if best.proved_by:
                return
        if settings.exact:
            search = Search(best, settings)
            monitor.drive(search.steps())
            search.collect()
            monitor.iterations = search.sweeps
        else:
            timed = settings._replace(seconds_left=lambda: monitor.remaining)
            portfolio = Portfolio(best, timed, threads or available())
            best.start_cheaply()
            steps = portfolio.steps()
            monitor.drive(until_stalled(steps, best) if monitor.remaining == math.inf else steps)
            portfolio.collect()
            portfolio.close()
            monitor.iterations = portfolio.search.sweeps


def run_ranks(monitor: Monitor, ranking: Ranking, settings: Settings) -> None:
    """Fill a ranking, starting from the monitor's incumbent."""
    best, timed = monitor.best, monitor.remaining < math.inf
    ranking.offer(best.assignment, best.found_by)
    ranking.tighten(best.bound, best.bounded_by)
    if not (ranking.proved_by or monitor.interrupted):
        steps = rank(ranking, settings._replace(seconds_left=lambda: monitor.remaining))
        monitor.drive(steps if timed or best.proved_by else until_stalled(steps, ranking))


def _quietly(work: Iterator[float]) -> Generator[bool, None, Any]:
    """Run a solver whose pauses have nothing to report, and return what it returns."""
    try:
        while True:
            next(work)
            yield False
    except StopIteration as stop:
        return stop.value


def _smooth_sweeps(
    monitor: Monitor, smooth: QuantisedRelaxation, max_iterations: int, tolerance: float
) -> Generator[bool, None, Any]:
    """Use the fast form of TRW-S until it stalls; then return the general one, if work is left."""
    best = monitor.best
    yield from _quietly(smooth.start())
    gain = math.inf
    while monitor.iterations < max_iterations and not (best.proved_by and tolerance):
        if not gain > max(tolerance, 1e-4 * (best.bound - best.value)):
            return (yield from _quietly(smooth.relaxation()))
        before, last = smooth.bound, monitor.iterations + 1 == max_iterations
        yield from _quietly(smooth.sweep(decode=last or monitor.iterations % 3 == 0))
        monitor.iterations, gain = monitor.iterations + 1, before - smooth.bound
        yield True


def run_trws(
    monitor: Monitor, max_iterations: int, tolerance: float, threads: int | None
) -> Result:
    """Run the method "trws"."""
    best, converged = monitor.best, False
    problem = best.problem.compact

    def steps() -> Iterator[bool]:
        nonlocal converged
        if units := units_for(problem):
            smooth = QuantisedRelaxation(problem, best, units, threads or available())
            relaxation = yield from _smooth_sweeps(monitor, smooth, max_iterations, tolerance)
        else:
            relaxation = Relaxation(problem, best)
        while relaxation and monitor.iterations < max_iterations and not (converged and tolerance):
            before = relaxation.bound
            yield from _quietly(relaxation.sweep())
            yield from _quietly(relaxation.decode())
            monitor.iterations += 1
            converged = best.proved_by is not None or before - relaxation.bound <= tolerance
            yield True

    best.start_cheaply()
    monitor.drive(steps())
    return monitor.result(converged or (best.proved_by is not None and monitor.iterations > 0))


def run_bp(
    monitor: Monitor, bp: BeliefPropagation, max_iterations: int, tolerance: float
) -> Result:
    """Run the method "bp", on the merged graph."""
    problem, residuals = monitor.best.problem, list[float]()

    start = monitor.best

    def take_decoded() -> Incumbent:
        decoded = Incumbent(problem)
        decoded.offer(bp.decode(), "BP")
        decoded.adopt(start)
        monitor.best = decoded
        return decoded

    def steps() -> Iterator[bool]:
        while len(residuals) < max_iterations:
            residuals.append(bp.sweep())
            monitor.iterations += 1
            if monitor.callback:
                take_decoded()
            yield bool(monitor.callback)
            if tolerance and residuals[-1] <= tolerance:
                return

    monitor.drive(steps())
    converged = bool(residuals) and residuals[-1] <= tolerance
    best, rival, merged = take_decoded(), Incumbent(problem), problem.merged
    marginals, messages = bp.max_marginals, release_messages(bp)
    if merged.skeleton.is_pseudoforest:
        best.tighten(message_bound(merged, messages), "the message bound")
        if not best.proved_by:
            rival.adopt(best)
            unicyclic.settle(merged, rival)
            # Around a cycle, choosing one variable at a time cannot always reconcile ties.
            if (converged or best.value == FORBIDDEN) and rival.value > best.value:
                best.offer(rival.assignment, unicyclic.NAME)
    else:
        rival.tighten(termwise(problem.model)[0], TERMWISE)
    certificate = compare(best, rival)
    return attrs.evolve(
        monitor.result(converged),
        residuals=np.array(residuals),
        messages=Ragged(problem.objective.in_sense(messages), merged.incidence.slots),
        max_marginals=marginals,
        certificate=certificate,
    )
