"""Solve the assignment, colouring and clique problems of a folder as shuffled penalty QUBOs.

Each is solved as tables too. A penalty is a little more than any one bit can gain or lose.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse
from common import header, row
from trials import graph_of, listed

import maxsum

MOST_BITS, SCALE = 10_000, 0.37


def as_qubo(graph, rng):
    """Return a QUBO with a bit for each state, or for each bit, and a way back to the graph."""
    sign, sizes = 1 if graph.sense == "min" else -1, graph.num_states
    binary, firsts = sizes.max() == 2, np.cumsum(sizes) - sizes
    entries = [(np.arange(sizes.sum()),) * 2 + (sign * graph.unary.values,)]
    for edge, (i, j) in enumerate(graph.edges):
        table = sign * graph.table(edge)
        a, b = np.nonzero(table := table - table.min() * np.isfinite(table).all())
        entries.append((firsts[i] + a, firsts[j] + b, table[a, b]))
    first, second, costs = map(np.concatenate, zip(*entries, strict=True))
    soft = np.where(np.isinf(costs), 0, np.abs(costs))
    penalty = 1 + (np.bincount(first, soft) + np.bincount(second, soft * (first != second))).max()
    matrix = scipy.sparse.coo_matrix((np.minimum(costs, 2 * penalty), (first, second))).tocsr()
    if binary:
        matrix = matrix[1::2, 1::2]
    else:
        one_hot = [np.ones((size, size)) - 2 * np.eye(size) for size in sizes]
        matrix = matrix + penalty * scipy.sparse.block_diag(one_hot)
    order = rng.permutation(matrix.shape[0])

    def value(shuffled):
        bits = shuffled[np.argsort(order)]
        if binary or np.all(np.add.reduceat(bits, firsts) == 1):
            return graph.evaluate(bits if binary else np.flatnonzero(bits) - firsts)
        return sign * np.inf

    return maxsum.from_qubo(SCALE * matrix.tocsr()[order][:, order]), value


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds, for each form")
    parser.add_argument("--only", nargs="*", default=[""], help="parts of the files' names")
    options, totals = parser.parse_args(), Counter()
    header("file", "bits", "as tables", "as a QUBO", "at s", "status")
    for path, line in listed([options.folder]).items():
        wanted = any(part in line["file"] for part in options.only)
        if not wanted or line["format"] not in ("qap", "dd", "colouring", "clique"):
            continue
        graph = graph_of(path, line)
        if graph.num_states.sum() > MOST_BITS:
            continue
        qubo, value_of = as_qubo(graph, np.random.default_rng(0))
        result, best = maxsum.solve(qubo, time_limit=options.time_limit), float(line["best_value"])
        value, sign = value_of(result.assignment), 1 if graph.sense == "max" else -1
        # The tables can do no better than the best known value, so they run only if it is missed.
        reached = sign * (value - best) > -0.005
        plain = best if reached else maxsum.solve(graph, time_limit=options.time_limit).value
        found = next(now.seconds for now in result.history if now.value == result.value)
        row(
            line["file"],
            qubo.num_variables,
            f"{plain:.9g}",
            f"{value:.9g}",
            f"{found:.1f}",
            result.status,
        )
        totals.update({"files": 1, "as good as the tables": sign * (value - plain) > -0.005})
    print("\n" + "; ".join(f"{name}: {int(count)}" for name, count in totals.items()))


if __name__ == "__main__":
    main()
