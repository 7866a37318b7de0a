"""Each method of `solve`: its solvers, run under a monitor and summed up in a result."""

import math
from collections.abc import Iterator

from .._bounds.images import QuantisedTrws
from .._bounds.trws import Trws
from .._compiler.assistant import assisted
from .._compiler.threads import available
from .._engine.context import Context, Settings
from .._engine.effort import finish, spend
from .._engine.incumbent import Incumbent
from .._engine.ranking import Ranking
from .._exact import unicyclic
from .._graph.result import Result
from .._presolve.penalties import Penalties, find_constraints
from .._problem.lowering import Lowering
from .._problem.problem import Problem
from .log import SETUP
from .loop import Loop
from .monitor import Monitor
from .parallel import Parallel
from .portfolio import Portfolio
from .pricing import Pricing
from .ranks import RANKS
from .stopping import until_stalled
from .subsolvers import DEFAULT, EXACT, IN_PARTS

_QUANTISED_STALL = 1e-4  # the share of the gap that a sweep closes
_OF_ROUNDING = 0.1  # or of what the general method would win back at once
_FEW_SWEEPS = 5
_BEFORE_LOWERING = 0.5  # estimated seconds
_TINY = 1000  # variables


def _likeness(problem: Problem) -> str | None:
    """Name the example and the precision that need much the same kernels as a hard problem."""
    if len(problem.edges) <= problem.num_variables:
        return None
    if problem.original:
        return "clauses float64"
    dtype = problem.dtype if len(problem.edge_scores.tables) else "float64"
    return f"{'binary' if problem.skeleton.most_states == 2 else 'grid'} {dtype}"


def under(monitor: Monitor, settings: Settings) -> Settings:
    """Give subsolvers the monitor's clock, and all cores unless a number was asked for."""
    threads = settings.threads or available()
    return settings._replace(threads=threads, seconds_left=lambda: monitor.remaining)


def _note_weak_penalties(loop: Loop) -> None:
    found = [x.reformulation for x in loop.reformulations if x.name == Penalties.name]
    context = loop.context
    # A tiny problem is solved before anyone has looked.
    if loop.is_opening and context.problem.num_variables <= _TINY and Penalties.applies(context):
        found = [] if context.problem.has_rows else [finish(find_constraints(context))]
    for each in filter(None, found):
        if not each.exact:
            loop.log.note_broken(loop.best, each)


def search(monitor: Monitor, settings: Settings, portfolio: Portfolio = DEFAULT) -> None:
    """Improve the monitor's incumbent with these subsolvers, or by the exact method."""
    if settings.exact or not (likeness := _likeness(monitor.best.problem)):
        _search(monitor, settings, portfolio)
        return
    with assisted(likeness):
        _search(monitor, settings, portfolio)


def _search(monitor: Monitor, settings: Settings, portfolio: Portfolio) -> None:
    best = monitor.best
    log = monitor.log
    # A pseudoforest is often tiny and solved many times over, so it is spared the loop.
    may_skip_loop = unicyclic.DynamicProgramming in portfolio.opening and not portfolio.plugged
    if may_skip_loop and (plain := best.problem.pseudoforest):
        unicyclic.settle(plain, best)
        log.charge_rest(unicyclic.NAME)
        if best.proved_by:
            return
    loop = Loop(best, under(monitor, settings), EXACT if settings.exact else portfolio, log)
    # Without edges, the priced problem would be solved at a glance.
    is_priced = best.problem.has_rows and len(best.problem.edges) and not settings.exact
    parallel = Pricing(loop) if is_priced else Parallel(loop)
    timed = monitor.remaining < math.inf
    log.charge_rest(SETUP)
    if settings.exact:
        monitor.drive(loop.until_proved())
        loop.collect()
    else:
        steps = parallel.steps()
        monitor.drive(steps if timed else until_stalled(steps, best, parallel.tasks))
        parallel.collect()
        if log.verbose and not monitor.interrupted:
            _note_weak_penalties(loop)
    monitor.iterations = loop.context.sweeps


def run_search(monitor: Monitor, settings: Settings, portfolio: Portfolio = DEFAULT) -> Result:
    """Run the method "auto"."""
    search(monitor, settings, portfolio)
    return _summed_up(monitor)


def run_exact(monitor: Monitor, settings: Settings, lowering: Lowering) -> Result:
    """Run the method "exact". Constraints are lowered only if a short search does not settle it."""
    best = monitor.best
    if best.problem.has_rows:
        loop = Loop(best, under(monitor, settings._replace(exact=False)), IN_PARTS, monitor.log)
        monitor.drive(spend(loop.until_proved(), _BEFORE_LOWERING))
        loop.collect()
        if best.proved_by or not monitor.finished:
            return _summed_up(monitor)
        lowered = Incumbent(lowering.pairwise)
        lowered.offer(lowered.problem.completed(best.assignment), best.found_by)
        lowered.tighten(best.bound, best.bounded_by)
        lowered.observer = monitor.log
        monitor.best = lowered
        monitor.finished = False
    search(monitor, settings)
    return _summed_up(monitor)


def _summed_up(monitor: Monitor) -> Result:
    if monitor.callback:
        monitor.report()
    return monitor.result(converged=monitor.finished or monitor.best.proved_by is not None)


def run_ranks(monitor: Monitor, ranking: Ranking, settings: Settings) -> None:
    """Fill a ranking, starting from the monitor's incumbent."""
    best = monitor.best
    ranking.offer(best.assignment, best.found_by)
    ranking.tighten(best.bound, best.bounded_by)
    if not (ranking.proved_by or monitor.interrupted):
        ranking.observer = monitor.log
        loop = Loop(ranking, under(monitor, settings), RANKS, monitor.log)
        steps = loop.until_proved()
        to_the_end = monitor.remaining < math.inf or best.proved_by
        monitor.drive(steps if to_the_end else until_stalled(steps, ranking, loop.tasks))


def _has_a_table_for_each_edge(problem: Problem) -> bool:
    return 0 < problem.table_entries <= len(problem.edge_scores.tables)


def run_trws(monitor: Monitor, settings: Settings, max_iterations: int, tolerance: float) -> Result:
    """Run the method "trws": the sweeps of the default method's TRW-S, and nothing between them."""
    best = monitor.best
    converged = False
    context = Context(best, under(monitor, settings))

    def steps() -> Iterator[float]:
        nonlocal converged
        # Rounding a table for each edge costs more than a few sweeps gain by it.
        is_brief = max_iterations < _FEW_SWEEPS and _has_a_table_for_each_edge(best.problem)
        trws = (Trws if is_brief or not QuantisedTrws.applies(context) else QuantisedTrws)(context)
        while context.sweeps < max_iterations and not (converged and tolerance):
            if isinstance(trws, QuantisedTrws) and context.sweeps:
                slow = _QUANTISED_STALL * (best.bound - best.value), _OF_ROUNDING * trws.rounding
                if not trws.gain > max(tolerance, *slow):
                    yield from trws.hand_over()
                    trws = Trws(context)
            general = type(trws) is Trws
            last = context.sweeps + 1 == max_iterations
            yield from trws.sweep(decode=general or last or context.sweeps % 3 == 0)
            converged = best.proved_by is not None or (general and trws.gain <= tolerance)
            monitor.iterations = context.sweeps
            yield 1e-5

    best.start_cheaply()
    monitor.drive(steps(), by_sweep=True)
    return monitor.result(converged, sole=Trws.name)
