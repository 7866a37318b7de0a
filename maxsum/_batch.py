"""Many small problems in one call."""

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import as_integers, as_numbers, check_amount, check_count
from ._encoding import encode_pairwise, encode_unary
from ._graph import FactorGraph, Sense, sign_of
from ._kernels import threads as pool
from ._kernels.arrays import TANGLED, Floats, Ints
from ._skeleton import Skeleton, checked_ends
from ._solve import solve
from ._solvers import unicyclic

_CHUNK_BYTES = 2**22  # of tables: checked and then solved while still in the cache


@attrs.frozen(eq=False)
class BatchResult:
    """The answers to B problems; see `Result` for the meaning of each field.

    Attributes
    ----------
    assignment : ndarray of int, shape (B, n)
    value, bound : ndarray, shape (B,)
    status : ndarray of str, shape (B,)
    """

    assignment: NDArray[np.int64]
    value: NDArray[np.float64]
    bound: NDArray[np.float64]
    status: NDArray[np.str_]


def _side_by_side(unary: Floats, edges: Ints, tables: Floats, sign: float) -> FactorGraph:
    count, variables, states = unary.shape
    scores, offsets, dtype = encode_unary(unary.reshape(-1, states), sign)
    ends = edges + variables * np.arange(count, dtype=np.int32)[:, None, None]
    skeleton = Skeleton(offsets, ends.reshape(-1))
    stacked = tables.reshape(-1, states, states)
    return FactorGraph(
        skeleton, scores, encode_pairwise(stacked, skeleton, sign, dtype, True), sign
    )


def _values(unary: Floats, edges: Ints, tables: Floats, assignment: Ints) -> Floats:
    problems = np.arange(len(unary))[:, None]
    first, second = assignment[problems, edges[..., 0]], assignment[problems, edges[..., 1]]
    own = unary[problems, np.arange(unary.shape[1]), assignment]
    shared = tables[problems, np.arange(edges.shape[1]), first, second]
    return np.asarray(own.sum(axis=1, dtype=float) + shared.sum(axis=1, dtype=float))


def _broadcast(array: Floats, shape: tuple[int, ...], name: str) -> Floats:
    if array.ndim < 2 or array.shape != shape[-array.ndim :]:
        raise ValueError(f"{name} must have shape {shape}, or its last axes, not {array.shape}")
    return np.broadcast_to(array, shape)


def solve_batch(
    unary: ArrayLike,
    edges: ArrayLike,
    pairwise: ArrayLike,
    sense: Sense = "max",
    *,
    time_limit: float | None = None,
    threads: int | None = None,
) -> BatchResult:
    """Solve many problems of one size, without building a graph for each.

    Those with at most one cycle in each component are solved together, exactly. Each of the
    others goes to `solve`.

    Parameters
    ----------
    unary : array_like, shape (B, n, K)
    edges : array_like of int, shape (B, m, 2), or (m, 2) for all problems
    pairwise : array_like, shape (B, m, K, K), or (m, K, K) or (K, K) for all problems
    sense : {"max", "min"}
        These four are as for `FactorGraph.from_arrays`.
    time_limit : float, optional
        In seconds, for each problem that goes to `solve`.
    threads : int, optional
        All cores by default. The result does not depend on it.

    Returns
    -------
    BatchResult
    """
    sign = sign_of(sense)
    check_amount(time_limit, "time_limit")
    check_count(threads, "threads", least=1)
    scores, pairs = as_numbers(unary, "unary"), as_integers(edges, "edges")
    if scores.ndim != 3 or 0 in scores.shape[1:]:
        raise ValueError(f"unary must have shape (B, n, K), not {scores.shape}")
    count, variables, states = scores.shape
    shape = (count, pairs.shape[-2] if pairs.ndim > 1 else 0, 2)
    pairs = checked_ends(_broadcast(pairs, shape, "edges").reshape(-1, 2), variables).reshape(shape)
    tables = _broadcast(as_numbers(pairwise, "pairwise"), (*shape[:2], states, states), "pairwise")

    assignment, value = np.zeros((count, variables), np.int64), np.empty(count)
    tangled = np.empty(count, bool)
    step = max(1, _CHUNK_BYTES // (8 * states * (shape[1] * states + variables)))
    workers = max(1, min(threads or pool.available(), count // step))

    def work(worker: int) -> None:
        for start in range(worker * step, count, workers * step):
            chunk = slice(start, start + step)
            arrays = scores[chunk], pairs[chunk], tables[chunk]
            graph = _side_by_side(*arrays, sign)
            assignment[chunk] = unicyclic.best_assignment(graph).reshape(-1, variables)
            tangled[chunk] = (graph._skeleton.peeling.up == TANGLED).reshape(-1, variables).any(1)
            value[chunk] = _values(*arrays, assignment[chunk])

    pool.run(work, workers)
    bound, status = value.copy(), np.where(np.isfinite(value), "optimal", "infeasible")
    for index in np.flatnonzero(tangled):
        graph = FactorGraph.from_arrays(scores[index], pairs[index], tables[index], sense)
        result = solve(graph, time_limit=time_limit)
        if result.interrupted:
            raise KeyboardInterrupt
        assignment[index], status[index] = result.assignment, result.status.value
        value[index], bound[index] = result.value, result.bound
    return BatchResult(assignment, value, bound, status)
