"""Quadratic functions of bits (QUBO) and of spins (Ising)."""

import numbers
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats, Ints
from .._model.checks import as_numbers
from .._model.graph import FactorGraph, Sense


def _finite(values: Any, name: str) -> Floats:
    array = as_numbers(values, name).astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers")
    return array


def _as_mapping(values: Any) -> Any:
    """Turn pandas objects into mappings, so that their labels count."""
    if hasattr(values, "columns"):
        return values.stack().to_dict()
    return values.to_dict() if hasattr(values, "to_dict") else values


def _numbering(names: Iterable[Hashable]) -> dict[Hashable, int] | range:
    """Take whole numbers from 0 as indices; number any other names as they come."""
    distinct: list[Any] = list(dict.fromkeys(names))
    if all(isinstance(name, numbers.Integral) and int(name) >= 0 for name in distinct):
        return range(max(distinct, default=-1) + 1)
    return {name: index for index, name in enumerate(distinct)}


def _entries(matrix: Any, name: str, others: Iterable[Hashable]) -> tuple[Any, Ints, Floats]:
    """Return the variables' numbering, and the pairs and values that a matrix holds."""
    matrix, others = _as_mapping(matrix), list(others)
    if isinstance(matrix, Mapping) and not hasattr(matrix, "tocoo"):
        for key in matrix:
            if not isinstance(key, tuple) or len(key) != 2:
                raise ValueError(f"{name}: the key {key!r} is not a pair of variables")
        numbering: Any = _numbering([*others, *(each for pair in matrix for each in pair)])
        pairs = np.array([[numbering[i], numbering[j]] for i, j in matrix], np.int64)
        return numbering, pairs.reshape(-1, 2), _finite(list(matrix.values()), name)
    matrix = matrix.tocoo() if hasattr(matrix, "tocoo") else _finite(matrix, name)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not of shape {matrix.shape}")
    numbering = range(matrix.shape[0])
    if strays := [each for each in others if each not in numbering]:
        raise ValueError(f"{name} has no variable {strays[0]!r}")
    if isinstance(matrix, np.ndarray):
        return numbering, np.argwhere(matrix), matrix[matrix != 0]
    return numbering, np.stack([matrix.row, matrix.col], axis=1), _finite(matrix.data, name)


def summed_pairs(count: int, pairs: Ints, values: Floats) -> tuple[Floats, Ints, Floats]:
    """Return a matrix's diagonal, and its other entries with both triangles added up."""
    low, high = np.sort(pairs.astype(np.int64)).T
    own = low == high
    keys, places = np.unique(low[~own] * count + high[~own], return_inverse=True)
    totals = np.bincount(places, values[~own], len(keys))
    edges = np.stack(np.divmod(keys[totals != 0], max(count, 1)), axis=1)
    return np.bincount(low[own], values[own], count), edges, totals[totals != 0]


def from_qubo(Q: Any, sense: Sense = "min", *, offset: float = 0.0) -> FactorGraph:
    """Build the problem of minimising ``x @ Q @ x`` over vectors of zeros and ones.

    Parameters
    ----------
    Q : array_like or scipy sparse matrix, shape (n, n), or mapping
        Both triangles count. A mapping has keys ``(i, j)``: indices from 0, or any other names.
    sense : {"min", "max"}
    offset : float
        Added to every value, such as the constant of a squared penalty.

    Returns
    -------
    FactorGraph
        Its assignments are the vectors x.

    Examples
    --------
    >>> from_qubo({(0, 0): -1, (1, 1): -1, (0, 1): 3}).evaluate([1, 1])
    1.0
    """
    numbering, pairs, values = _entries(Q, "Q", ())
    names = None if isinstance(numbering, range) else list(numbering)
    return qubo_graph(len(numbering), pairs, values, sense, names, offset)


def qubo_graph(
    count: int,
    pairs: Ints,
    values: Floats,
    sense: Sense,
    names: list[Hashable] | None = None,
    offset: float = 0.0,
) -> FactorGraph:
    """Build a QUBO from its entries."""
    diagonal, edges, weights = summed_pairs(count, pairs, values)
    unary, tables = np.outer(diagonal, [0, 1]), np.multiply.outer(weights, [[0, 0], [0, 1]])
    return FactorGraph.from_arrays(unary, edges, tables, sense, constant=offset, variables=names)


def from_ising(h: Any, J: Any, sense: Sense = "min", *, offset: float = 0.0) -> FactorGraph:
    """Build the problem of minimising ``h @ s + s @ J @ s`` over spins of -1 and +1.

    Parameters
    ----------
    h : array_like, shape (n,), or mapping
        The field on each spin. A mapping may leave spins out.
    J : array_like or scipy sparse matrix, shape (n, n), or mapping
        The couplings, in the forms that `from_qubo` takes. Both triangles count.
    sense : {"min", "max"}
    offset : float
        Added to every value.

    Returns
    -------
    FactorGraph
        State 0 is the spin -1 and state 1 is +1; `FactorGraph.label` gives the spins.

    Examples
    --------
    >>> graph = from_ising({"a": 0.5}, {("a", "b"): -1})
    >>> graph.evaluate({"a": -1, "b": -1})
    -1.5
    """
    h = _as_mapping(h)
    listed = not isinstance(h, Mapping)
    if (given := _finite(h if listed else list(h.values()), "h")).ndim != 1:
        raise ValueError(f"h must have one number for each spin, not the shape {given.shape}")
    spins = range(len(given)) if listed else list(h)
    numbering, pairs, values = _entries(J, "J", spins)
    if listed and len(given) not in (0, len(numbering)):
        raise ValueError(f"h has {len(given)} fields, but J has {len(numbering)} spins")
    fields = np.zeros(len(numbering))
    fields[[numbering[spin] for spin in spins]] = given
    diagonal, edges, weights = summed_pairs(len(fields), pairs, values)
    return FactorGraph.from_arrays(
        np.outer(fields, [-1, 1]),
        edges,
        np.multiply.outer(weights, [[1, -1], [-1, 1]]),
        sense,
        constant=diagonal.sum() + offset,
        variables=None if isinstance(numbering, range) else list(numbering),
        states=[(-1, 1)] * len(fields),
    )
