"""Solve the problems that a folder's index.csv lists, and judge values and bounds by it.

The index has the columns file, format and best_value, and perhaps colours, plain and target_bound.
"""

import argparse
import math
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from common import header, peer, require, row
from trials import graph_of, listed

import maxsum


def tables_of(graph):
    return [graph.table(edge) for edge in range(len(graph.edges))]


def as_plain_tables(graph):
    return maxsum.FactorGraph.from_arrays(
        graph.unary, graph.edges, tables_of(graph), graph.sense, constant=graph.constant
    )


def toulbar2_proves(graph, time_limit):
    with tempfile.TemporaryDirectory() as folder:
        maxsum.write(graph, path := Path(folder, "problem.cfn"))
        return bool(peer("toulbar2_file", path=str(path), time_limit=time_limit)["proved"])


def judge(line, graph, time_limit, toulbar2):
    result, sign = maxsum.solve(graph, time_limit=time_limit), 1 if graph.sense == "max" else -1
    best, plain, target = (
        float(line.get(x) or "nan") for x in ("best_value", "plain", "target_bound")
    )
    rounding = 0.0 if best.is_integer() else 0.005  # one value is published to two decimals
    require(sign * (result.bound - best) >= -rounding, f"{line['file']}: a false bound")
    early = [now.value for now in result.history if now.seconds <= 0.1] or [math.nan]
    found = next(now.seconds for now in result.history if now.value == result.value)
    numbers = best, plain, early[-1], result.value, found, result.bound, target
    beaten = toulbar2 and not result.proved_by and toulbar2_proves(graph, time_limit)
    status = result.status + " (toulbar2 proves it)" * beaten
    row(line["file"], *(f"{round(x, 2):.9g}".replace("nan", "") for x in numbers), status)
    return {
        "files": 1,
        "best known value": sign * (result.value - best) >= -rounding,
        "behind plain": sign * (result.value - plain) < 0,
        "bounds to reach": not math.isnan(target),
        "bounds reached": sign * (target - result.bound) >= 0,
        "proved": result.proved_by is not None,
    } | ({"proved by toulbar2 alone": beaten} if toulbar2 else {})


def beside_annealer(line, graph, time_limit):
    """Compare with dwave-samplers, which minimises."""
    sign, outcome = 1 if graph.sense == "max" else -1, Counter()
    arrays = {
        "unary": -sign * np.asarray(graph.unary),
        "tables": -sign * np.array(tables_of(graph)),
    }
    for seconds in (time_limit / 10, time_limit):
        ours = maxsum.solve(graph, time_limit=seconds).value
        found = peer("dwave_annealing", edges=graph.edges, time_limit=seconds, **arrays)
        theirs = graph.evaluate(found["assignment"])
        row(line["file"], seconds, f"{ours:.9g}", f"{theirs:.9g}", f"{found['seconds']:.1f}")
        outcome[{1: "ahead", 0: "level", -1: "BEHIND"}[np.sign(sign * (ours - theirs))]] += 1
    return outcome


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="seconds, for each solver")
    parser.add_argument("--only", default="", help="a part of the files' names")
    parser.add_argument("--tables", action="store_true", help="hide all structure in plain tables")
    parser.add_argument("--annealer", action="store_true", help="compare with dwave-samplers")
    parser.add_argument("--toulbar2", action="store_true", help="give it what we leave unproved")
    options, totals = parser.parse_args(), Counter()
    if options.annealer:
        header("file", "s", "maxsum", "dwave-samplers", "its s")
    else:
        header(
            "file", "best known", "plain", "at 0.1 s", "value", "at s", "bound", "target", "status"
        )
    for path, line in listed([options.folder]).items():
        if options.only not in line["file"]:
            continue
        graph = graph_of(path, line)
        if not options.annealer:
            given = as_plain_tables(graph) if options.tables else graph
            totals.update(judge(line, given, options.time_limit, options.toulbar2))
        elif line["format"] in ("maxcut", "qubo"):
            totals.update(beside_annealer(line, graph, options.time_limit))
    print("\n" + "; ".join(f"{name}: {int(count)}" for name, count in totals.items()))


if __name__ == "__main__":
    main()
