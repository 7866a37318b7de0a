"""Files that are matrices: max-cut (Gset, Biq Mac), QUBO (Biq Mac) and QAPLIB."""

import re
from pathlib import Path

import numpy as np

from .._arrays import Floats, Ints
from .._model.checks import LARGEST_SCORE
from .._model.graph import FactorGraph
from .._model.potentials import Scaled
from .quadratic import qubo_graph, summed_pairs
from .text import Tokens, load_text


def _tokens(path: Path) -> Tokens:
    return Tokens(path, re.sub(r"(?m)[#%].*|^[ \t]*c(?:[ \t].*)?$", "", load_text(path)))


def _numbers(tokens: Tokens, count: int, what: str, largest: float) -> Floats:
    first, values = tokens.position, tokens.numbers(count, what)
    tokens.refuse(np.abs(values) > largest, f"{what} must stay within +-{largest:g}", first)
    return values


def _entries(tokens: Tokens, max_entries: int) -> tuple[int, Ints, Floats]:
    """Read ``n m`` and then m lines ``i j value``."""
    count = tokens.integer("the number of variables")
    lines = tokens.integer("the number of entries")
    tokens.check_size(2 * count + 4 * lines, max_entries)
    tokens.check_lines(3, "two indices and a value")
    rows = _numbers(tokens, 3 * lines, f"the {lines} entries", LARGEST_SCORE[4]).reshape(-1, 3)
    tokens.finish()
    wrong = ((rows < 1) | (rows > count) | (rows != np.floor(rows))) & [True, True, False]
    tokens.refuse(wrong, f"an index must be a whole number from 1 to {count}", 2)
    return count, rows[:, :2].astype(np.int64) - 1, rows[:, 2]


def read_maxcut(path: Path, max_entries: int) -> FactorGraph:
    """Read a weighted graph whose cut is to be maximised."""
    count, pairs, values = _entries(_tokens(path), max_entries)
    _, edges, weights = summed_pairs(count, pairs, values)  # no cut holds a loop
    tables = np.multiply.outer(weights, [[0, 1], [1, 0]])
    return FactorGraph.from_arrays(np.zeros((count, 2)), edges, tables)


def read_qubo(path: Path, max_entries: int) -> FactorGraph:
    """Read one triangle of a symmetric matrix."""
    count, pairs, values = _entries(tokens := _tokens(path), max_entries)
    repeated = np.ones(len(pairs), bool)
    repeated[np.unique(np.sort(pairs) @ [count, 1], return_index=True)[1]] = False
    if repeated.any():
        cause = "this pair is listed twice, but the file must hold one triangle of the matrix"
        tokens.fail(cause, 2 + 3 * int(np.argmax(repeated)))
    return qubo_graph(count, pairs, np.where(pairs[:, 0] == pairs[:, 1], 1, 2) * values, "min")


def read_qap(path: Path, max_entries: int) -> FactorGraph:
    """Read a quadratic assignment problem. Variable i holds the place p(i)."""
    tokens = _tokens(path)
    count = tokens.integer("the size", low=1)
    tokens.check_size(4 * count * count, max_entries)
    if tokens.left == 2 * count * count + 1 and len(tokens.first_line()) == 2:
        tokens.numbers(1, "the best known value")  # which some copies put beside the size
    flows, distances = (
        _numbers(tokens, count * count, f"the {which} matrix", 1e12).reshape(count, count)
        for which in ("first", "second")
    )
    tokens.finish()
    unary, joined = np.outer(flows.diagonal(), distances.diagonal()), ~np.tri(count, dtype=bool)
    if np.array_equal(distances, distances.T):
        flows = flows + flows.T
    elif np.array_equal(flows, flows.T):
        distances = distances + distances.T
    else:
        joined = ~np.eye(count, dtype=bool)
    np.fill_diagonal(distances, np.inf)
    return FactorGraph.from_arrays(
        unary, np.argwhere(joined), Scaled(distances, flows[joined]), "min"
    )
