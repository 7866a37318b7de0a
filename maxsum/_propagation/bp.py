"""Max-sum belief propagation.

The message from an edge into one of its variables is, for each state, the best that the edge's
score and the other variable can add, given what that variable hears from its other edges.
"""

import functools
from collections.abc import Callable
from typing import Any, Literal, get_args

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _migration
from .._arrays import FORBIDDEN, Flags, Floats, Ints
from .._common.checks import (
    LARGEST_SCORE,
    as_integers,
    as_numbers,
    check_amount,
    check_choice,
    check_count,
)
from .._common.ragged import Ragged, first_rows, flatten_rows, ragged_view
from .._compiler import threads as pool
from .._graph.graph import FactorGraph, lowering_of, order_in, problem_to_search
from .._graph.result import Result
from .._messages.decoding import decode
from .._messages.edges import workspace
from .._presolve.pruning import supported_states
from .._problem.lowering import Lowering
from .._problem.problem import Problem
from .._search.monitor import Monitor
from . import bp_kernels as kernels
from . import bp_uniform_kernels as uniform
from .certificate import trusted_messages
from .running import State, Sweeps
from .territories import territories

Schedule = Literal["parallel", "sequential", "residual", "tree"]
Chooser = Callable[[int, "BeliefPropagation"], ArrayLike | None]

_LARGE = 100_000  # message entries; smaller graphs get one thread and the general kernels
_WORK_PER_THREAD = 6_000_000  # about a millisecond; for less, waking a thread can cost more
_SETTLED = 1e-6  # the largest change to a message that has converged
_ALL = np.empty(0, bool)  # messages


def _parallel_kernels(problem: Problem) -> tuple[Callable[..., None], Callable[..., float]]:
    """Choose the fastest kernels that fit a graph."""
    states = problem.skeleton.most_states
    model = problem.model
    even = len(model.unary) == states * problem.num_variables and not len(model.parameters)
    # Each number of states is compiled anew, which only a large graph repays.
    if not even or states > 128 or model.ends.size * states < _LARGE:
        return kernels.gather_range, kernels.update_blocks
    gather = uniform.gather_binary_range if states == 2 else kernels.gather_range
    if states == 2 and np.array_equal(model.starts, np.arange(0, 4 * len(model.starts), 4)):
        return gather, uniform.update_binary_blocks
    return gather, functools.partial(uniform.update_blocks, (0,) * states)


def _with_auxiliaries(problem: Problem, order: Ints) -> Ints:
    """Put each factor just before the last of its variables, and a partial sum after its link."""
    places = np.full(problem.num_variables, -1.0)
    places[order] = np.arange(len(order))
    auxiliaries, variables = problem.edges[problem.edges[:, 0] >= problem.num_original].T
    np.maximum.at(places, auxiliaries, places[variables] - 0.5)
    is_sum = (variables >= problem.num_given) & (variables < problem.num_original)
    places[variables[is_sum]] = np.inf
    np.minimum.at(places, variables[is_sum], places[auxiliaries[is_sum]] + 0.25)
    return np.argsort(places, kind="stable")


def _for_each_message(values: NDArray[Any], edges: int, name: str) -> NDArray[Any]:
    if values.ndim != 2 or len(values) not in (1, edges) or values.shape[1] not in (1, 2):
        raise ValueError(
            f"{name} must have shape ({edges}, 2), as the edges of this BeliefPropagation do, "
            f"not {values.shape}"
        )
    return np.broadcast_to(values, (edges, 2))


def _checked_damping(damping: Any, edges: int) -> Floats:
    """Return one share, or one for each message."""
    if not np.ndim(damping):
        check_amount(damping, "damping", below=1)
        return np.array(damping, float)
    shares = _for_each_message(as_numbers(damping, "damping"), edges, "damping").astype(float)
    if not np.all((shares >= 0) & (shares < 1)):
        raise ValueError("each damping must be at least 0 and below 1")
    return shares


def _with_noise(problem: Problem, noise: float, seed: int) -> Problem:
    check_amount(noise, "noise", below=LARGEST_SCORE[4])
    check_count(seed, "seed", least=0)
    if not noise:
        return problem
    unary = problem.unary.copy()
    count = problem.offsets[problem.num_given]
    unary[:count] += noise * np.random.default_rng(seed).random(count)
    return attrs.evolve(problem, unary=unary)


class BeliefPropagation:
    """Max-sum belief propagation, one sweep at a time.

    ``solve(graph, method="bp")`` drives this class, and adds a stopping rule and a certificate.
    Use it directly to look at the messages, or to :doc:`steer </core/steering>` them. Unlike
    `solve`, it treats edges on the same pair as separate factors.

    A larger factor or a short constraint is an auxiliary variable whose states are its tuples, and
    a long constraint is a chain of such. `edges` shows them. A parallel sweep takes a message right
    through a factor, so it is one round of the textbook's flooding schedule.

    Messages start at zero, have the precision of the graph's tables, and are shifted so that
    their best entry is zero before they are damped.

    Parameters
    ----------
    graph : FactorGraph
        The problem.
    schedule : {"parallel", "sequential", "residual", "tree"}, or callable
        ``"parallel"`` updates all messages from the previous sweep's, on all cores.
        ``"sequential"`` goes through the variables and back, using messages as they change.
        ``"residual"`` makes n visits, each to the variable whose messages have changed most.
        ``"tree"`` goes from the leaves to the roots and back, undamped; it needs a forest.
        A function gets the number of sweeps so far and this object, and returns the messages that
        the next parallel sweep updates: a mask as for `sweep`, or None for all.
    order : array_like of int, shape (n,), optional
        For ``"sequential"``: the variables, in the order of the forward pass.
    damping : float or array_like, shape (m, 2)
        The share of its old value that a message keeps, from 0 up to but not including 1. In an
        array, ``[e, s]`` is for the message into ``edges[e, s]``.
    warm_start : Ragged or array_like, optional
        Messages to start from, laid out as `messages` is.
    threads : int, optional
        By default as many cores as the graph's size repays. The messages do not depend on it.
    noise : float
        To break ties, each state of each variable gains a random score from zero to this, which
        stays the same in all sweeps. A result's value is still that of the true graph.
    seed : int
        For the noise.

    See Also
    --------
    solve : With ``method="bp"``, sweeps until the messages settle.
    max_marginals : The exact values that its beliefs estimate.

    Examples
    --------
    >>> from maxsum import BeliefPropagation, FactorGraph
    >>> graph = FactorGraph.from_arrays([[0, 1], [0, 0]], [(0, 1)], [[0, 2], [2, 0]])
    >>> bp = BeliefPropagation(graph)
    >>> bp.sweep(), bp.sweep()
    (1.0, 0.0)
    >>> bp.decode()
    array([1, 0])
    """

    def __init__(
        self,
        graph: FactorGraph,
        *,
        schedule: Schedule | Chooser = "parallel",
        order: ArrayLike | None = None,
        damping: float | ArrayLike = 0.0,
        warm_start: ArrayLike | Ragged | None = None,
        threads: int | None = None,
        noise: float = 0.0,
        seed: int = 0,
    ) -> None:
        problem = _with_noise(lowering_of(graph).textbook, noise, seed)
        self._choose = schedule if callable(schedule) else None
        schedule = "parallel" if callable(schedule) else schedule
        check_choice(schedule, "schedule", get_args(Schedule))
        check_count(threads, "threads", least=1)
        dampings = _checked_damping(damping, len(problem.edges)) * (schedule != "tree")
        if order is not None and schedule != "sequential":
            raise ValueError("order applies only to schedule='sequential'")
        self._graph = graph
        self._problem = problem
        self._arrays = problem.model, problem.incidence
        self._schedule = schedule
        self._order = None if order is None else self._checked(order_in(graph, order))
        self._threads = threads
        self._noise = noise, seed
        self._sweeps = 0
        self._sent = 0
        if problem.dtype == np.float32 and not self._fits_float32():
            raise ValueError(f"unary has scores beyond {LARGEST_SCORE[4]:g}: use float64 tables")
        entries = problem.incidence.slots[-1]
        messages = (
            np.zeros(entries, problem.dtype) if warm_start is None else self._warm(warm_start)
        )
        self._buffers = kernels.Buffers(
            problem.unary.astype(problem.dtype),
            messages,
            np.empty_like(messages),
            float(dampings.max(initial=0)),
            -1e5 * LARGEST_SCORE[messages.itemsize],
            dampings.ravel() if dampings.ndim else np.empty(0),
            _ALL,
        )
        most = problem.skeleton.most_states
        worthwhile = min(pool.available(), entries * (10 + most // 2) // _WORK_PER_THREAD + 1)
        count = min(threads or worthwhile, entries // _LARGE + 1)
        # The spare entries keep the threads off each other's cache lines.
        self._scratch = [
            (np.empty(most + 64, problem.dtype), workspace(most + 64))
            for _ in range(count if schedule == "parallel" else 1)
        ]
        self._gather, self._update = _parallel_kernels(problem)
        self._territories = territories(problem, len(self._scratch))
        if schedule == "residual":
            self._tournament = np.full(2 * max(problem.num_variables, 1), np.inf)
        elif schedule != "parallel":
            self._passes = self._plan_passes()

    def __getstate__(self) -> dict[str, Any]:
        dampings = self._buffers.dampings.reshape(-1, 2)
        is_steered = self._choose or self._noise[0] or len(dampings)
        return {
            "version": _migration.BP_VERSION if is_steered else 1,
            "graph": self._graph,
            "schedule": self._choose or self._schedule,
            "order": self._order,
            "damping": dampings if len(dampings) else self._buffers.damping,
            "noise": self._noise[0],
            "seed": self._noise[1],
            "counts": (self._sweeps, self._sent),
            "threads": self._threads,
            "messages": self._buffers.messages,
            "priorities": self._tournament if self._schedule == "residual" else None,
        }

    def __setstate__(self, stored: dict[str, Any]) -> None:
        state = _migration.propagation_state(stored)
        names = state.keys() & {"schedule", "damping", "threads", "noise", "seed"}
        BeliefPropagation.__init__(self, state["graph"], **{name: state[name] for name in names})
        self._sweeps, self._sent = state.get("counts", (0, 0))
        self._buffers.messages[:] = state["messages"]
        if state["priorities"] is not None:
            self._tournament = state["priorities"].copy()
        if state["order"] is not None:  # it goes by index, whatever the variables' names
            self._order = state["order"]
            self._passes = self._plan_passes()

    def sweep(self, only: ArrayLike | None = None) -> float:
        """Update the messages once.

        Parameters
        ----------
        only : array_like of bool, shape (m, 2), optional
            The messages to update, ``[e, s]`` being that into ``edges[e, s]``. The others keep
            their values.

        Returns
        -------
        float
            The residual: the largest change to a message, or under ``"residual"`` the largest
            change not yet passed on. Zero for all messages means a fixed point.
        """
        buffers = self._buffers
        sent = len(self._problem.skeleton.ends)
        self._latest = chosen = self._chosen(only) if self._choose or only is not None else _ALL
        if len(chosen):
            buffers = buffers._replace(chosen=chosen)
            sent = int(np.count_nonzero(chosen))
        variables = self._problem.num_variables
        if self._schedule == "parallel" or not variables:
            residual = self._sweep_in_parallel(buffers)
        elif self._schedule == "residual":
            residual, sent = kernels.visit_by_residual(
                *self._arrays, buffers, self._tournament, variables, *self._scratch[0]
            )
            if len(chosen):  # what was held back is still to be sent
                self._tournament[:] = np.inf
        else:
            visit = functools.partial(kernels.visit_in_order, *self._arrays, buffers)
            residual = max(visit(*way, *self._scratch[0]) for way in self._passes)
        self._sweeps += 1
        self._sent += sent
        return 0.0 if self._schedule == "tree" and not len(chosen) else residual

    def run(self, sweeps: int, keep: Literal["last", "best"] = "last") -> Result:
        """Make so many more sweeps, and judge the assignment that they give.

        Ctrl-C ends the run and returns its answer so far.

        Parameters
        ----------
        sweeps : int
            How many to make.
        keep : {"last", "best"}
            Whether to decode after the last sweep, or after each and to keep the best. That makes
            max-sum an anytime method, and `Result.history` shows when the value improved.

        Returns
        -------
        Result
            It has `converged` if each message has stood still since the last one moved.
        """
        if sweeps is None:
            raise TypeError("sweeps must be a whole number, not None")
        check_count(sweeps, "sweeps", least=0)
        check_choice(keep, "keep", ("last", "best"))
        lowering = lowering_of(self._graph)
        is_still = np.zeros(len(self._problem.skeleton.ends), bool)

        def sweep() -> float:
            residual = self.sweep()
            is_sent = self._latest if len(self._latest) else True
            is_still[:] = (is_still | is_sent) if residual <= _SETTLED else False
            return residual

        run = Sweeps(Monitor(problem_to_search(self._graph)), self.decode, keep == "best")
        run.run(sweep, sweeps, tolerance=0.0)
        messages = self._buffers.messages.copy()
        state = State(lowering.textbook, messages, self.max_marginals, self._sent)
        return run.result(lowering, state, bool(sweeps and is_still.all()), mends_ties=False)

    @property
    def messages_sent(self) -> int:
        """How many messages have been updated so far. A whole sweep sends two for each edge."""
        return self._sent

    @property
    def edges(self) -> NDArray[np.int32]:
        """The graph's edges and then those of any auxiliaries, numbered from n; shape (m, 2)."""
        return self._problem.edges

    @property
    def messages(self) -> Ragged:
        """The messages, in the graph's sense; row ``2 * e + s`` flows into ``edges[e, s]``.

        This is a copy. To change them, assign all: as such rows, or with the shape (m, 2, K).
        """
        signed = self._buffers.messages * self._problem.objective.sign
        return ragged_view(signed, self._problem.incidence.slots)

    @messages.setter
    def messages(self, messages: ArrayLike | Ragged) -> None:
        self._buffers.messages[:] = self._maximised(messages, "messages")
        if self._schedule == "residual":
            self._tournament[:] = np.inf

    @property
    def max_marginals(self) -> Ragged:
        """Each state's score plus its messages, less that of its variable's best state.

        At a fixed point on a forest these equal `maxsum.max_marginals`; elsewhere they estimate.
        """
        beliefs = np.empty_like(self._buffers.unary)
        kernels.sum_beliefs(*self._arrays, self._buffers.messages, beliefs)
        whole = ragged_view(self._problem.objective.in_sense(beliefs), self._problem.offsets)
        return first_rows(whole, self._problem.num_given)

    def decode(self) -> NDArray[np.int64]:
        """Choose states breadth first, each given its neighbours' choices, so ties agree.

        Returns
        -------
        ndarray of int, shape (n,)
        """
        assignment = np.full(self._problem.num_variables, -1, np.int64)
        order = self._problem.decoding_order
        work = self._scratch[0][1]
        decode(*self._arrays, self._buffers.messages, order, assignment, work)
        return assignment[: self._problem.num_given]

    def _chosen(self, only: ArrayLike | None) -> Flags:
        """Return the messages that both the schedule and the caller want."""
        wanted = self._choose and self._choose(self._sweeps, self)
        chosen = _ALL
        for mask, name in (only, "only"), (wanted, "what the schedule returns"):
            if mask is not None:
                flags = _for_each_message(np.asarray(mask), len(self.edges), name)
                if flags.dtype != bool:
                    raise TypeError(f"{name} must be a mask of True and False, not {flags.dtype}")
                chosen = flags.ravel() & (chosen if len(chosen) else True)
        return chosen

    def _sweep_in_parallel(self, buffers: kernels.Buffers) -> float:
        arrays = (*self._arrays, buffers)
        is_steered = len(buffers.chosen) or len(buffers.dampings)
        update_blocks = kernels.update_blocks if is_steered else self._update
        blocks, inside, borders, are_wide = self._territories

        def update(part: int) -> float:
            for span in inside[part]:
                self._gather(*arrays, *span)
            return update_blocks(*arrays, blocks[part], *self._scratch[part])

        residual = self._send_to_factors(buffers) if self._problem.original else 0.0
        if are_wide:
            pool.run(lambda part: self._gather(*arrays, *borders[part]), len(borders))
        else:
            for border in borders:
                self._gather(*arrays, *border)
        return max(residual, *pool.run(update, len(blocks)))

    def _send_to_factors(self, buffers: kernels.Buffers) -> float:
        """Bring the auxiliaries up to date, so that their messages lag no sweep behind."""
        count = self._problem.num_original
        senders = np.arange(count, dtype=np.int32)
        ranks = (np.arange(self._problem.num_variables) >= count).astype(np.int64)
        undamped = buffers._replace(damping=0.0, dampings=np.empty(0))
        return kernels.visit_in_order(*self._arrays, undamped, senders, ranks, *self._scratch[0])

    def _checked(self, order: ArrayLike) -> Ints:
        count = self._problem.num_given
        listed = as_integers(order, "order")
        if listed.shape != (count,) or np.any(np.sort(listed) != np.arange(count)):
            raise ValueError(f"order must list each of the {count} variables once")
        return listed.copy()

    def _plan_passes(self) -> list[tuple[Ints, Ints]]:
        problem = self._problem
        if self._schedule == "tree":
            forward = problem.skeleton.peeling.order
            if len(forward) < problem.num_variables:
                raise ValueError("schedule='tree' needs a graph without cycles")
        else:
            forward = np.arange(problem.num_given) if self._order is None else self._order
            forward = _with_auxiliaries(problem, forward) if problem.original else forward
        ranks = np.argsort(forward)
        return [(forward.astype(np.int32), ranks), (forward[::-1].astype(np.int32), -ranks)]

    def _fits_float32(self) -> bool:
        unary = self._problem.unary
        return not np.any((np.abs(unary) > LARGEST_SCORE[4]) & (unary > FORBIDDEN))

    def _maximised(self, given: ArrayLike | Ragged, name: str) -> Floats:
        problem = self._problem
        if isinstance(given, np.ndarray) and given.ndim == 3:
            given = given.reshape(-1, given.shape[-1])
        values, offsets = flatten_rows(given, name)
        if not np.array_equal(offsets, problem.incidence.slots):
            raise ValueError(f"{name} needs two messages for each edge, as long as its variables")
        messages = values * problem.objective.sign
        reach = 1e6 * LARGEST_SCORE[problem.dtype.itemsize]
        if not np.all((np.abs(messages) <= np.float64(reach)) | (messages == FORBIDDEN)):
            raise ValueError(f"{name} contains NaN, an infinite reward or a score out of range")
        return np.asarray(messages, problem.dtype)

    def _warm(self, warm_start: ArrayLike | Ragged) -> Floats:
        problem = self._problem
        messages = self._maximised(warm_start, "warm_start")
        if messages.min(initial=0) == FORBIDDEN:  # around a cycle, a stale one would never end
            messages = trusted_messages(problem, messages, supported_states(problem, problem.unary))
        return messages


def run_bp(
    monitor: Monitor, bp: BeliefPropagation, lowering: Lowering, sweeps: int, tolerance: float
) -> Result:
    """Run the method "bp", whose messages are those of the textbook's form, merged."""
    run = Sweeps(monitor, bp.decode, keeps_best=False)
    run.run(bp.sweep, sweeps, tolerance)
    marginals = bp.max_marginals
    # No sweep follows, so the messages need no copy, and the rest can be freed.
    messages = vars(bp).pop("_buffers").messages
    state = State(lowering.textbook.merged, messages, marginals, bp.messages_sent)
    converged = bool(run.residuals) and run.residuals[-1] <= tolerance
    return run.result(lowering, state, converged, mends_ties=True)
