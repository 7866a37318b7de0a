"""Small runs that between them call every kernel, and so fill the cache."""

import functools
import itertools
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ._batch import solve_batch
from ._bounds.trws import Trws
from ._compiler import interpreter
from ._engine import examples
from ._engine.context import Settings
from ._engine.incumbent import Incumbent
from ._engine.subsolver import Subsolver
from ._exact.aspiration import Aspiration
from ._exact.branch_and_bound import FirstSearch
from ._exact.max_marginals import max_marginals
from ._graph.graph import FactorGraph
from ._heuristics.forests import ForestDescent, ForestSearch
from ._marginals.front import marginals
from ._messages.dispatch import SENDERS, compile_sender
from ._messages.potentials.potts import Potts
from ._presolve.presolve import Presolve
from ._problem.problem import Problem
from ._problem.skeleton import LONG
from ._propagation.bp import BeliefPropagation
from ._search.log import Log
from ._search.loop import Loop
from ._search.portfolio import Kinds
from ._search.subsolvers import DEFAULT
from ._solve import k_best, solve
from ._solver import Solver

_RING = np.array([(0, 1), (1, 2), (2, 0), (2, 3)])
_TURNS = 2  # of a warm-up
_STEPS = 200  # of each turn
_EFFORT = 1e-3  # of each turn


def _warm(kind: type[Subsolver], example: Callable[[Any], Problem], dtype: Any) -> None:
    """Give a subsolver its first turns, whatever it would wait for."""
    problem = example(dtype)
    loop = Loop(Incumbent(problem), Settings(threads=1), DEFAULT, Log())
    loop.best.start_cheaply()
    if kind.applies(loop.context):
        task = loop.new_task(kind)
        for _ in range(_TURNS):
            if not task.is_finished:
                list(itertools.islice(task.turn(_EFFORT), _STEPS))


def _one_cycle(dtype: Any) -> None:
    for edges in (_RING, _RING.astype(np.int32)):
        graph = FactorGraph.from_arrays(np.eye(4, dtype=dtype), edges, np.eye(4, dtype=dtype))
    max_marginals(graph)
    solve(graph)
    solve(graph, "bp", max_iterations=1)
    solve(FactorGraph.from_arrays(graph.unary, _RING[:1], np.eye(4, dtype=dtype)))
    solve(graph.with_edges(_RING[:1], np.eye(4, dtype=dtype)))


def _batches(dtype: Any) -> None:
    for edges in (_RING, _RING.astype(np.int32)):
        solve_batch(np.eye(4, dtype=dtype)[None], edges, np.eye(4, dtype=dtype))


def _potentials(dtype: Any) -> None:
    for kind in SENDERS:
        compile_sender(kind, np.dtype(dtype))


def _propagation(dtype: Any) -> None:
    grid = FactorGraph(examples.grid(dtype))
    for graph in (grid, grid.with_scores(pairwise=Potts(1))):
        for schedule in ("parallel", "sequential", "residual"):
            solve(graph, "bp", schedule=schedule, max_iterations=1)
    tables = np.zeros((2 * 120 * 119, 2, 2), dtype)
    BeliefPropagation(FactorGraph.from_grid(np.zeros((120, 120, 2), dtype), tables)).sweep()


def _image_with_tables(dtype: Any) -> None:
    unary = np.random.default_rng(0).random((80, 80, 8))
    solve(FactorGraph.from_grid(unary, np.eye(8, dtype=dtype)), "trws", max_iterations=1)


def _long_forests(dtype: Any) -> None:
    chain = FactorGraph.from_grid(np.zeros((1, LONG, 3), dtype), np.eye(3, dtype=dtype))
    solve(chain)
    solve(chain.with_scores(pairwise=Potts(1)))
    solve(FactorGraph.from_arrays(chain.unary, chain.edges[1:], np.eye(3, dtype=dtype)))


def _solving_again(dtype: Any) -> None:
    for states in (2, 5):
        unary = np.random.default_rng(0).random((32, 32, states))
        for pairwise in (Potts(0.1), 0.1 * np.eye(states, dtype=dtype)):
            solver = Solver(FactorGraph.from_grid(unary, pairwise))
            for state in range(2):
                solver.solve({0: state})


def _ranks(dtype: Any) -> None:
    k_best(FactorGraph(examples.grid(dtype)), 2)


def _marginals(dtype: Any) -> None:
    marginals(FactorGraph.from_arrays(np.eye(4, dtype=dtype), _RING, np.eye(4, dtype=dtype)))


_RUNS: dict[str, Callable[[Any], None]] = {
    "trees and single cycles": _one_cycle,
    "potentials": _potentials,
    **{kind.__name__: functools.partial(_warm, kind, kind.example) for kind in DEFAULT.kinds},
    "forbidden pairs": functools.partial(_warm, Presolve, examples.independent_set),
    "images with tables": _image_with_tables,
    "long forests": _long_forests,
    "solving again": _solving_again,
    "the k best": _ranks,
    "belief propagation": _propagation,
    "marginals": _marginals,
    "batches": _batches,
}


def warm_ups() -> dict[str, Callable[[], None]]:
    """Return the core's warm-ups by name. From now on, light kernels are compiled too."""
    interpreter.retire()
    return {
        f"{name}, {dtype}": functools.partial(run, dtype)
        for dtype in ("float64", "float32")
        for name, run in _RUNS.items()
    }


def assist() -> None:
    """Warm up on the example that the command line names, while the parent process lives."""

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    interpreter.retire()
    example, dtype = sys.argv[2].split()
    # The parent sees to TRW-S, the heuristics and the bounds. First comes what nearly every solve
    # needs beside those, and then the rest from the end, to meet it. A search may never start.
    first: Kinds = ForestDescent, Presolve, ForestSearch
    rest = DEFAULT.rounds[DEFAULT.rounds.index(Trws) + 1 :][::-1] + DEFAULT.heuristics[::-1]
    last: Kinds = Aspiration, FirstSearch, *DEFAULT.searches
    for kind in dict.fromkeys([*first, *(x for x in rest if x not in last), *last]):
        _warm(kind, getattr(examples, example), dtype)
