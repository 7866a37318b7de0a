"""Solve the problems with constraints that a folder lists, as their users write them.

The folder has an index.csv with the columns family, file and best_value, and a load.py whose
``load(family, path)`` builds a problem and scores its assignments in the field's own units.
"""

import argparse
import csv
import importlib
import lzma
import math
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
from common import header, peer, require, row

import maxsum


def stated_knapsack(path):
    """Read a file of Billionnet and Soutif; return its items, their weights and the capacity."""
    count = int((words := lzma.decompress(path.read_bytes()).split())[1])
    entries = count * (count + 1) // 2
    numbers = np.array(words[2 : 4 + entries + count], int)
    profits = np.diag(numbers[:count])
    profits[np.triu_indices(count, 1)] = numbers[count:entries]
    return maxsum.from_qubo(profits, "max"), numbers[entries + 2 :], numbers[entries + 1]


def annealed(graph, time_limit):
    tables = np.array([graph.table(edge) for edge in range(len(graph.edges))])
    arrays = {"unary": np.asarray(graph.unary), "edges": graph.edges, "tables": tables}
    return peer("dwave_annealing", time_limit=time_limit, **arrays)["assignment"]


def by_cp_sat(graph, time_limit, weights=None, limit=0):
    gains, sign = np.asarray(graph.unary)[:, 1], 1 if graph.sense == "max" else -1
    couplings = np.array([graph.table(edge)[1, 1] for edge in range(len(graph.edges))])
    weights = np.zeros(len(gains), int) if weights is None else weights
    arrays = {"gains": sign * gains, "edges": graph.edges, "couplings": sign * couplings}
    return peer("cp_sat", weights=weights, limit=limit, time_limit=time_limit, **arrays)[
        "assignment"
    ]


def contest(line, problem, options):
    """Return the graph to solve, how its values become the field's, and the peers that take it."""
    if options.stated:
        items, weights, limit = stated_knapsack(options.folder / line["file"])
        graph = items.with_constraints([maxsum.Linear(range(len(weights)), weights, upper=limit)])
        return graph, float, [None, partial(by_cp_sat, items, weights=weights, limit=limit)]
    graph, is_set = problem.build(maxsum), line["family"] in ("mis_qubo", "model_rb")
    peers = [None if problem.qubo is None else annealed, by_cp_sat if is_set else None]
    return graph, problem.to_field, [each and partial(each, graph) for each in peers]


def judge(line, problem, options):
    (graph, to_field, peers), sign = (
        contest(line, problem, options),
        1 if problem.sense == "max" else -1,
    )
    result = maxsum.solve(graph, time_limit=options.time_limit, seed=options.seed)
    theirs = [
        problem.objective(run(options.time_limit)) if run and options.peers else "" for run in peers
    ]
    best, bound = float(line["best_value"]), to_field(result.bound)
    value, rounding = problem.objective(result.assignment), 1e-7 * abs(best)
    value = -sign * math.inf if value is None else value
    require(sign * (bound - best) >= -rounding, f"{line['file']}: a false bound")
    found = next(now.seconds for now in result.history if now.value == result.value)
    numbers = (f"{round(x, 3):.10g}" for x in (best, value, found, bound))
    row(line["family"], line["file"], *numbers, result.status, *theirs)
    return {
        "files": 1,
        "best known value": sign * (value - best) >= -rounding,
        "more than 5% short": sign * (best - value) > 0.05 * abs(best),
        "bound within half the value": abs(bound - value) <= abs(value) / 2 < math.inf,
        "proved": result.proved_by is not None,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds, for each solver")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--only", nargs="*", default=[""], help="parts of the names of families or files"
    )
    parser.add_argument("--peers", action="store_true", help="run dwave-samplers and CP-SAT too")
    parser.add_argument("--stated", action="store_true", help="the knapsacks alone, with Linear")
    options, totals = parser.parse_args(), Counter()
    options.only = ["qkp"] if options.stated else options.only
    sys.path.append(str(options.folder))
    load = importlib.import_module("load").load
    header("family", "file", "best known", "value", "at s", "bound", "status", "dwave", "CP-SAT")
    for line in csv.DictReader((options.folder / "index.csv").read_text().splitlines()):
        if any(part in f"{line['family']} {line['file']}" for part in options.only):
            totals.update(judge(line, load(line["family"], options.folder / line["file"]), options))
    print("\n" + "; ".join(f"{name}: {int(count)}" for name, count in totals.items()))


if __name__ == "__main__":
    main()
