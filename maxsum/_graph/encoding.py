"""From the scores that users give to the checked, maximised, flat arrays that kernels read."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats, Ints, frozen, offsets_of
from .._common.checks import LARGEST_SCORE, as_edges, as_numbers, as_scores, check_scores
from .._common.checks_kernels import first_bad_edge, first_misfit
from .._common.ragged import Ragged, flatten_rows
from .._messages.potentials.base import Potential, encode_built_in, is_built_in, tables_by_shape
from .._problem.edge_scores import EdgeScores, join
from .._problem.skeleton import Skeleton
from .weights import unnested

Pairwise: TypeAlias = ArrayLike | Potential | Sequence[ArrayLike | Potential]


def checked_ends(edges: ArrayLike, variables: int) -> Ints:
    """Return a new flat array of the edges' variables."""
    pairs = as_edges(edges)
    if pairs.size == 0:
        return np.empty(0, np.int32)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ValueError(f"edges must have shape (m, 2), not {pairs.shape}")
    if max(variables, pairs.size) >= 2**31:
        raise ValueError("a graph holds fewer than 2**31 variables and 2**30 edges")
    if pairs.dtype != np.int32:
        pairs = pairs.astype(np.int64, copy=False)
    if (edge := first_bad_edge(np.ascontiguousarray(pairs), variables)) < 0:
        return pairs.astype(np.int32, order="C").reshape(-1)
    if pairs[edge].min() < 0 or pairs[edge].max() >= variables:
        raise ValueError(
            f"edges[{edge}] is {pairs[edge].tolist()}, but the variables are 0 to {variables - 1}"
        )
    raise ValueError(
        f"edges[{edge}] joins variable {pairs[edge, 0]} to itself; "
        "add its table's diagonal to that variable's unary scores instead"
    )


def _maximised(scores: Floats, dtype: Any, sign: float, name: str) -> Floats:
    if sign < 0:
        flat = np.subtract(0, scores, dtype=dtype, order="C").reshape(-1)
    else:
        flat = np.array(scores, dtype, order="C").reshape(-1)
    check_scores(frozen(flat), sign, name)
    return flat


def precision(scores: Floats) -> Any:
    """Return the type in which to keep scores: float32 stays, and all else becomes float64."""
    return np.float32 if scores.dtype.char == "f" else np.float64


def encode_unary(unary: ArrayLike | Ragged, sign: float) -> tuple[Floats, Ints, Any]:
    """Return float64 scores, their offsets, and the precision that they came in."""
    values, offsets = flatten_rows(unary, "unary", as_scores)
    filled = isinstance(unary, np.ndarray) and unary.size
    if not filled and (empty := offsets[1:] == offsets[:-1]).any():
        raise ValueError(f"unary gives variable {np.argmax(empty)} no states")
    return _maximised(values, np.float64, sign, "unary"), offsets, precision(values)


def _encode_dense(tables: Floats, offsets: Ints, ends: Ints, sign: float, name: str) -> EdgeScores:
    count = len(ends) // 2
    if tables.ndim not in (2, 3) or (tables.ndim == 3 and len(tables) != count):
        raise ValueError(
            f"{name} must have shape ({count}, K, K) for {count} edges, or (K, K), "
            f"not {tables.shape}"
        )
    rows, columns = tables.shape[-2:]
    if (misfit := first_misfit(offsets, ends, rows, columns)) >= 0:
        first, second = np.diff(offsets)[ends[2 * misfit : 2 * misfit + 2]]
        edge = f"edges[{misfit}]" if count > 1 else "its edge"
        raise ValueError(
            f"{name} has shape {tables.shape}, but {edge} joins variables with "
            f"{first} and {second} states"
        )
    shared = tables.ndim == 2 or not count
    starts = np.zeros(count, np.int64) if shared else np.arange(0, tables.size, rows * columns)
    flat = _maximised(tables, precision(tables), sign, name)
    return EdgeScores(np.zeros(count, np.uint8), starts, flat, np.empty(0))


def _encode_tabulated(potential: Potential, shapes: Ints, dtype: Any) -> EdgeScores:
    """Store a user's potential as shared tables, in float64 unless `dtype` loses nothing."""
    tables, which = tables_by_shape(potential, shapes)
    starts = offsets_of(np.array([len(table) for table in tables], np.int64))[which]
    flat = np.concatenate([np.empty(0), *tables])
    in_range = np.abs(flat).max(initial=0, where=np.isfinite(flat)) <= LARGEST_SCORE[4]
    if in_range and np.array_equal(flat.astype(dtype), flat):
        flat = flat.astype(dtype)
    return EdgeScores(np.zeros(len(shapes), np.uint8), starts, flat, np.empty(0))


def _encode(
    pairwise: Any, skeleton: Skeleton, ends: Ints, sign: float, dtype: Any, name: str
) -> EdgeScores:
    if isinstance(pairwise, np.ndarray) or not isinstance(pairwise, Potential):
        return _encode_dense(as_scores(pairwise, name), skeleton.offsets, ends, sign, name)
    most = skeleton.most_states
    uniform = skeleton.offsets[-1] == most * (len(skeleton.offsets) - 1)
    shapes = np.broadcast_to(most, len(ends)) if uniform else skeleton.sizes[ends]
    potential = unnested(pairwise)
    if not is_built_in(potential):
        return _encode_tabulated(potential, shapes.reshape(-1, 2), dtype)
    kinds, starts, parameters = encode_built_in(potential, shapes.reshape(-1, 2), sign)
    return EdgeScores(kinds, starts, np.empty(0, dtype), parameters)


def _encode_list(items: Sequence[Any], skeleton: Skeleton, sign: float, dtype: Any) -> EdgeScores:
    shapes = skeleton.sizes[skeleton.ends].reshape(-1, 2)
    if len(items) != len(shapes):
        raise ValueError(f"pairwise has {len(items)} tables for {len(shapes)} edges")
    parts: list[EdgeScores] = []
    known: dict[tuple[int, int, int], int] = {}  # one object given twice is stored once
    chosen = []
    for edge, (item, (rows, columns)) in enumerate(zip(items, shapes.tolist(), strict=True)):
        chosen.append(known.setdefault((id(item), rows, columns), len(parts)))
        if chosen[-1] == len(parts):
            own = skeleton.ends[2 * edge : 2 * edge + 2]
            parts.append(_encode(item, skeleton, own, sign, dtype, f"pairwise[{edge}]"))
    joined = join(parts)
    return joined._replace(kinds=joined.kinds[chosen], starts=joined.starts[chosen])


def encode_pairwise(pairwise: Pairwise, skeleton: Skeleton, sign: float, dtype: Any) -> EdgeScores:
    """Encode any accepted form; `dtype` is the precision to use if there are no tables."""
    if not len(skeleton.ends) and not np.size(np.asarray(pairwise)):
        return EdgeScores(
            np.empty(0, np.uint8), np.empty(0, np.int64), np.empty(0, dtype), np.empty(0)
        )
    if isinstance(pairwise, list | tuple) and not _is_one_table(pairwise):
        return _encode_list(pairwise, skeleton, sign, dtype)
    return _encode(pairwise, skeleton, skeleton.ends, sign, dtype, "pairwise")


def _is_one_table(items: Sequence[Any]) -> bool:
    if not items or isinstance(items[0], Potential):
        return False
    return as_numbers(items[0], "pairwise[0]").ndim < 2
