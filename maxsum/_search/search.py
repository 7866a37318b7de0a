"""The prover: bounds, reductions and exact methods, taking turns on each part of a problem.

A search bounds its problem with TRW-S, then works in rounds of doubling effort. Each round tries
to shrink and split the problem, and spends the rest on a proof by elimination or by branch and
bound. Parts get searches of their own, which also look for better assignments.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing

import numpy as np

from .._arrays import FORBIDDEN, Floats, Ints
from .._bounds.ising import Ising, ising_form
from .._bounds.quantised import QuantisedRelaxation, units_for
from .._bounds.trws import Relaxation
from .._exact import cuts, elimination, separators, unicyclic
from .._exact.ordering import VARIABLE_COST, Plan, plan_elimination, too_large
from .._messages.rounding import upper_sum
from .._model.effort import SLICE, first_effort, spend
from .._model.incumbent import Incumbent
from .._model.problem import Problem
from .._model.structure import structure_of
from .._moves import expansion
from .._moves.forests import LocalSearch
from .._presolve import reduction
from .bounding import Bounding
from .opening import open_image
from .settings import Settings

_TINY_VARIABLES, _TINY_BYTES = 100, 1e6  # such a problem is eliminated at once
_SWEEPS_BEFORE_MOVES = 4
_EXACT_PRUNING = 0.5  # estimated seconds of TRW-S, at most, before an exact solve may refuse
_QUICK_ELIMINATION = 5.0  # estimated seconds
_PIECES_AFTER = 0.02  # estimated seconds of a round
START_COST = 2e-3  # of a search
_SHRINKAGE = 0.9  # the states must fall to this share, for a reduction to be worth a fresh start


class Search:
    """The search of one problem. Its steps yield the effort that they have spent."""

    def __init__(
        self, best: Incumbent, settings: Settings, whole: bool = False, threads: int = 1
    ) -> None:
        self.best, self._settings, self._whole, self._threads = best, settings, whole, threads
        self.sweeps, self._cutting, self.opening = 0, False, False
        self._bounding: Bounding | None = None
        self._plan: Plan | None = None
        self._problem = best.problem.compact
        self.parts: Parts | None = None

    @property
    def expectant(self) -> bool:
        """Whether work is under way that shows nothing until it ends, and can end soon."""
        if self.parts:
            return any(search.expectant for search in self.parts.open)
        quick = self._plan is not None and self._plan.cost < _QUICK_ELIMINATION
        return quick or self._cutting or bool(self._bounding and self._bounding.expectant)

    def collect(self) -> None:
        """Take up what the parts have found, wherever the steps were left."""
        if self.parts:
            self.parts.collect()

    def steps(self) -> Iterator[float]:
        """Work until there is a proof."""
        for cost in self._work():
            if self.best.proved_by:
                return
            yield cost

    def _work(self) -> Iterator[float]:
        problem, best, settings = self._problem, self.best, self._settings
        if plain := problem.pseudoforest:
            unicyclic.settle(plain, best)
            yield 1e-4
        best.start_cheaply()
        if problem.num_variables <= _TINY_VARIABLES:
            plan = yield from plan_elimination(problem, min(settings.memory, _TINY_BYTES))
            if plan.order:
                yield from self._eliminate(plan.order)
        self.opening = True
        relaxation, ising = yield from self._open()
        self.opening = False
        if settings.exact:
            yield from self._reduce_or_refuse(relaxation)
        else:
            with closing(Bounding(relaxation, ising, settings)) as self._bounding:
                yield from self._take_turns(self._bounding)
        self._bounding = None
        del relaxation, ising
        if self.parts:
            yield from self.parts.steps()
            yield 0.0
            # Huge scores that cancel have kept the parts' proofs from adding up to one.
            with closing(Bounding(Relaxation(problem, best), None, settings)) as bounding:
                yield from self._take_turns(bounding)

    def _open(self) -> Generator[float, None, tuple[Relaxation, Ising | None]]:
        """Get a fair answer in the quickest way for this kind of problem, and perhaps a proof."""
        problem, best = self._problem, self.best
        yield 0.0
        # A cut shows nothing until it ends, so TRW-S makes better use of a time that is too short.
        in_time = cuts.EDGE_COST * len(problem.edges) < self._settings.seconds_left()
        ising = ising_form(problem) if in_time else None
        if ising and (yield from cuts.settle(problem, ising, best)):
            return Relaxation(problem, best), ising
        if self._whole and not ising and (units := units_for(problem)):
            smooth = QuantisedRelaxation(problem, best, units, self._threads)
            yield from self._counted(open_image(smooth))
            return (yield from smooth.relaxation()), None
        self.opening, relaxation = False, Relaxation(problem, best)
        yield from relaxation.decode()  # before any message, that is one greedy pass
        yield 0.0
        if ising and ising.fields.any():
            self._cutting = True
            live, loss = yield from cuts.roof_duality(problem, ising, best)
            if not loss:
                relaxation.live[~live] = FORBIDDEN
            self._cutting = False
            yield 0.0
        return relaxation, ising

    def _reduce_or_refuse(self, relaxation: Relaxation) -> Iterator[float]:
        problem, memory = self._problem, self._settings.memory
        yield from self._counted(relaxation.relax(SLICE, _EXACT_PRUNING))
        self.parts = yield from _shrink(problem, relaxation.live, self.best, self._settings)
        if not self.parts:
            plan = yield from plan_elimination(problem, memory)
            if plan.order is None:
                raise too_large(problem, memory)
            yield from self._eliminate(plan.order)

    def _take_turns(self, bounding: Bounding) -> Iterator[float]:
        """Work in rounds until there is a proof, or the problem falls into parts."""
        problem, best, settings = self._problem, self.best, self._settings
        relaxation = bounding.relaxation
        smooth = expansion.applies(problem)
        if smooth and not self.sweeps:  # a few sweeps tell which states are worth a move
            for _ in range(_SWEEPS_BEFORE_MOVES):
                yield from relaxation.sweep()
            yield from relaxation.decode()
            yield from expansion.improve(problem, best, relaxation.beliefs, share=0.1)
        walk = LocalSearch(problem, best, np.random.default_rng(settings.seed))
        by_pieces = self._solve_by_pieces()
        effort, tried_states, tried_gap = first_effort(problem), math.inf, 0.0
        while True:
            yield from self._counted((relaxation := bounding.relaxation).relax(effort))
            if smooth:
                yield from expansion.improve(problem, best, relaxation.beliefs, share=0.25)
            yield from walk.descend()
            states, gap = np.count_nonzero(relaxation.live > FORBIDDEN), best.bound - best.value
            if not self.parts and (states < 0.97 * tried_states or gap < tried_gap / 2):
                tried_states, tried_gap = float(states), gap
                self.parts = yield from _shrink(problem, relaxation.live, best, settings)
                if self.parts:
                    return
            if effort >= VARIABLE_COST * problem.num_variables / 4:
                plan = self._plan = self._plan or (
                    yield from plan_elimination(problem, settings.memory)
                )
                if plan.order and plan.cost <= 16 * effort:
                    yield from self._eliminate(plan.order)
                    return
            if not self._whole:
                yield from walk.explore(effort)
            yield from bounding.round(effort)
            if effort > _PIECES_AFTER:
                yield from spend(by_pieces, 2 * effort)
            effort *= 2

    def _solve_by_pieces(self) -> Iterator[float]:
        def solved(best: Incumbent) -> Generator[float, None, Incumbent]:
            search = Search(best, self._settings)
            for cost in search.steps():
                yield from (cost, 0.0)
            search.collect()
            yield from (START_COST, 0.0)
            return search.best

        problem = self._problem
        small = problem.num_variables <= separators.MOST_VARIABLES and len(problem.edges) < 1e5
        if small and (pieces := (yield from separators.find_pieces(problem))):
            yield from separators.solve_pieces(problem, pieces, solved, self.best)

    def _counted(self, sweeps: Iterator[float]) -> Iterator[float]:
        """Count the sweeps of a solver, each of which ends in a pause that costs nothing."""
        for cost in sweeps:
            self.sweeps += not cost
            yield cost

    def _eliminate(self, order: list[int]) -> Iterator[float]:
        best = self.best
        for problem, exactly in ((self._problem, False), (best.problem, True)):
            assignment, bound = yield from elimination.eliminate(problem, order, exactly=exactly)
            best.offer(assignment, elimination.NAME)
            best.tighten(bound, elimination.NAME)
            yield 1e-5


def _shrink(
    problem: Problem, live: Floats, best: Incumbent, settings: Settings
) -> Generator[float, None, "Parts | None"]:
    """Reduce and split a problem, if that is affordable and makes a difference."""
    if not reduction.affordable(problem, live):
        return None
    # A tightened relaxation has scores of its own, so only its choice of states carries over.
    live = np.where(live > FORBIDDEN, problem.unary, FORBIDDEN)
    assignment, live = best.assignment.copy(), reduction.supported_states(problem, live)
    yield from reduction.undominated_states(problem, live, assignment)
    smaller, chain = Problem(problem.skeleton, live, problem.factors), []
    for reduce in (reduction.without_trees, reduction.without_followers, reduction.without_trees):
        chain.append((yield from reduce(smaller)))
        smaller, assignment = chain[-1].problem, chain[-1].lower(assignment)
        smaller = reduction.without_poor_pairs(smaller, smaller.score(assignment))
        yield 0.0
    loopy = structure_of(smaller.skeleton).cycles > 1
    if np.count_nonzero(loopy) == 1 and len(smaller.unary) > _SHRINKAGE * len(problem.unary):
        return None
    return Parts(best, reduction.Chain(chain), assignment, settings)


class Parts:
    """The components of a reduced problem, each with a search, and the way back to the whole."""

    def __init__(
        self, whole: Incumbent, chain: reduction.Chain, start: Ints, settings: Settings
    ) -> None:
        self._whole, self.chain, self._assignment, self._settings = whole, chain, start, settings
        self.open: dict[Search, tuple[Ints, Iterator[float]]] = {}
        self._found_by = self._proved_by = "reduction"
        self._known = whole.value
        self._closed: list[float] = []  # the bounds of the parts that are done

    def steps(self) -> Iterator[float]:
        """Give each part a slice in turn, until all have proofs."""
        for problem, variables in reduction.split(self.chain.problem):
            search = Search(Incumbent(problem, 0.9 * self._whole.share), self._settings)
            search.best.offer(self._assignment[variables], self._whole.found_by)
            self.open[search] = variables, search.steps()
            yield from self._turn(search)
        while self.open and FORBIDDEN not in self._closed:
            self.collect()
            self._hand_down()
            self._bound("bounds on the parts")
            for search in list(self.open):
                yield from self._turn(search)
        self.collect()
        self._bound(self._proved_by)

    def collect(self) -> None:
        """Offer the parts' assignments to the whole. It is safe wherever the steps were left."""
        for search in self.open:
            self._take(search)
        self._whole.offer(self.chain.lift(self._assignment), self._found_by)

    def _hand_down(self) -> None:
        """Offer the parts what others have found for the whole."""
        if self._whole.value > self._known:
            self._known, assignment = self._whole.value, self.chain.lower(self._whole.assignment)
            for search, (variables, _) in self.open.items():
                search.best.offer(assignment[variables], self._whole.found_by)

    def _turn(self, search: Search) -> Iterator[float]:
        spent = 0.0
        for cost in self.open[search][1]:
            spent += cost
            yield cost
            if spent >= SLICE:
                return
        self._take(search)
        del self.open[search]
        self._closed.append(search.best.summand)
        if search.best.proved_by != unicyclic.NAME:
            self._proved_by = search.best.proved_by or self._proved_by
        yield 0.0

    def _take(self, search: Search) -> None:
        search.collect()
        variables = self.open[search][0]
        if np.any(self._assignment[variables] != search.best.assignment):
            self._assignment[variables] = search.best.assignment
            self._found_by = search.best.found_by

    def _bound(self, author: str) -> None:
        bounds = [*self._closed, *(search.best.summand for search in self.open)]
        self._whole.tighten(
            FORBIDDEN if FORBIDDEN in bounds else upper_sum(np.array(bounds)), author
        )
