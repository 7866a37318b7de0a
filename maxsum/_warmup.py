"""Small runs that between them call every kernel, and so fill the cache."""

import functools
import math
import os
import sys
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ._batch import solve_batch
from ._bounds import semidefinite
from ._bounds.clusters import Clusters
from ._bounds.ising import ising_form
from ._bounds.trws import Relaxation
from ._compiler import interpreter
from ._exact import cuts, unicyclic
from ._exact.branch_and_bound import BranchAndBound
from ._exact.independent import independent_sets
from ._messages.senders import SENDERS, compile_sender
from ._model.effort import finish
from ._model.graph import FactorGraph, problem_of
from ._model.incumbent import Incumbent
from ._model.potentials import Different, Potts
from ._model.structure import structure_of
from ._moves import expansion
from ._moves.choice import suitable_movers
from ._moves.forests import LocalSearch
from ._moves.mover import Setting
from ._presolve import reduction
from ._propagation.bp import BeliefPropagation
from ._solve import k_best, solve

_RING = np.array([(0, 1), (1, 2), (2, 0), (2, 3)])


def _grid(dtype: Any, side: int = 4, states: int = 3) -> FactorGraph:
    rng = np.random.default_rng(0)
    tables = rng.random((2 * side * (side - 1), states, states)).astype(dtype)
    return FactorGraph.from_grid(rng.random((side, side, states)).astype(dtype), tables)


def _started(graph: FactorGraph) -> Incumbent:
    best = Incumbent(problem_of(graph))
    best.offer(best.assignment, "")
    return best


def _one_cycle(dtype: Any) -> None:
    for edges in (_RING, _RING.astype(np.int32)):
        graph = FactorGraph.from_arrays(np.eye(4, dtype=dtype), edges, np.eye(4, dtype=dtype))
    unicyclic.max_marginals(graph)
    solve(graph)
    solve(graph, "bp", max_iterations=1)
    ring = np.arange(5000), np.roll(np.arange(5000), 1)  # so long that its sums need care
    solve(
        FactorGraph.from_arrays(np.full((5000, 4), 0.1), np.transpose(ring), np.eye(4, dtype=dtype))
    )


def _batches(dtype: Any) -> None:
    for edges in (_RING, _RING.astype(np.int32)):
        solve_batch(np.eye(4, dtype=dtype)[None], edges, np.eye(4, dtype=dtype))


def _potentials(dtype: Any) -> None:
    for kind in SENDERS:
        compile_sender(kind, np.dtype(dtype))


def _propagation(dtype: Any) -> None:
    smooth = _grid(dtype).with_scores(pairwise=Potts(1))
    for graph in (_grid(dtype), smooth):
        for schedule in ("parallel", "sequential", "residual"):
            solve(graph, "bp", schedule=schedule, max_iterations=1)
    BeliefPropagation(_grid(dtype, side=120, states=2)).sweep()


def _trws(dtype: Any) -> None:
    solve(_grid(dtype), "trws", max_iterations=1)
    solve(_grid(dtype))


def _images(dtype: Any) -> None:
    solve(
        FactorGraph.from_grid(np.zeros((80, 80, 8), dtype), Potts(1)),
        "trws",
        max_iterations=1,
        tolerance=0,
    )


def _expansion(dtype: Any) -> None:
    best = _started(_grid(dtype).with_scores(pairwise=Potts(1)))
    finish(expansion.improve(best.problem, best, best.problem.unary, share=1))


def _forests(dtype: Any) -> None:
    best = _started(_grid(dtype))
    walk = LocalSearch(best.problem, best, np.random.default_rng(0))
    finish(walk.descend())
    finish(walk.explore(1e-4))
    best.problem.skeleton.breadth_first()


def _movers(dtype: Any, graph: FactorGraph | None = None) -> None:
    best = _started(graph or _grid(dtype))
    for kind in finish(suitable_movers(best.problem, math.inf)):
        mover = kind(Setting(best, np.random.default_rng(0), lambda: math.inf))
        mover.fused(best.assignment, finish(mover.run(mover.styles()[0], 0.1, None)))


def _bits(dtype: Any) -> None:
    _movers(dtype, _grid(dtype, states=2))


def _swaps(dtype: Any) -> None:
    _movers(dtype, FactorGraph.from_arrays(np.eye(3), _RING[:3], Different()))


def _reductions(dtype: Any) -> None:
    best = _started(_grid(dtype))
    problem = best.problem
    structure_of(problem.skeleton)
    finish(reduction.without_followers(problem))
    finish(reduction.without_trees(problem))
    live = reduction.supported_states(problem, problem.unary)
    finish(reduction.undominated_states(problem, live, best.assignment.copy()))


def _branch_and_bound(dtype: Any) -> None:
    best = _started(_grid(dtype))
    finish(BranchAndBound(Relaxation(best.problem, best), best, 1e6).explore(1e-4))


def _cuts(dtype: Any) -> None:
    best = _started(_grid(dtype, states=2))
    if ising := ising_form(best.problem):
        finish(cuts.roof_duality(best.problem, ising, best))


def _cycles(dtype: Any) -> None:
    best = _started(_grid(dtype))
    clusters, relaxation = (
        Clusters(best.problem, np.random.default_rng(0)),
        Relaxation(best.problem, best),
    )
    finish(clusters.add(relaxation))
    finish(clusters.tightened(relaxation))


def _binary_bounds(dtype: Any) -> None:
    graph = FactorGraph.from_arrays(np.eye(2)[[1] * 4], _RING, np.diag([0, -np.inf]))
    if search := independent_sets(problem_of(graph), _started(graph), 1e6):
        finish(search.explore(1e-4))
    best = _started(_grid(dtype, states=2))
    if ising := ising_form(best.problem):
        finish(semidefinite.bound(ising, best))


def _ranks(dtype: Any) -> None:
    k_best(_grid(dtype, side=2), 2)


_RUNS = {
    "trees and single cycles": _one_cycle,
    "potentials": _potentials,
    "TRW-S": _trws,
    "TRW-S on images": _images,
    "local search": _forests,
    "annealing and tabu search": _movers,
    "binary annealing": _bits,
    "swaps": _swaps,
    "expansion moves": _expansion,
    "reductions": _reductions,
    "branch and bound": _branch_and_bound,
    "cuts": _cuts,
    "frustrated cycles": _cycles,
    "binary bounds": _binary_bounds,
    "the k best": _ranks,
    "belief propagation": _propagation,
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
    """Run the warm-ups that the command line names, for as long as the parent process lives."""

    def follow_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=follow_parent, daemon=True).start()
    runs = warm_ups()
    for name in sys.argv[2:]:
        runs[name]()
