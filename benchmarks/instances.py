"""Solve each problem file in a folder, beside toulbar2.

If the folder has an index.csv with the columns file and best_value, answers are judged by it too.
With --round-trip, toulbar2 reads the files as maxsum writes them.
"""

import argparse
import csv
import math
import re
import tempfile
from collections import Counter
from pathlib import Path

from common import header, peer, require, row

import maxsum


def compare(path, known, time_limit, round_trip):
    graph = maxsum.read(path)
    maxsum.solve(graph, time_limit=0.5)  # load the compiled code
    ours, sign = maxsum.solve(graph, time_limit=time_limit), 1 if graph.sense == "max" else -1
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, re.sub(r"\.(gz|xz)$", "", path.name))
        if round_trip:
            maxsum.write(graph, copy)
        theirs = peer(
            "toulbar2_file", path=str(copy if round_trip else path), time_limit=time_limit
        )
    value = graph.evaluate(theirs["assignment"]) if len(theirs["assignment"]) else -sign * math.inf
    # The index rounds its values, to six decimals or more.
    best = value if known is None else sign * max(sign * value, sign * known - 5e-7)
    require(
        sign * ours.bound >= sign * best - 1e-7, f"{path.name}: the bound crosses a known value"
    )
    # toulbar2 rounds each logarithm to 1e-7.
    require(
        not theirs["proved"] or sign * (ours.value - value) < 1e-4, f"{path.name}: optima differ"
    )
    cells = f"{ours.value:.8g}", f"{ours.bound:.8g}", ours.status, f"{ours.seconds:.2f}"
    status = "optimal" if theirs["proved"] else "feasible"
    row(path.name, *cells, f"{value:.8g}", status, f"{theirs['seconds']:.2f}", known)
    return {
        "maxsum reaches the best known value": sign * (ours.value - best) > -1e-6,
        "maxsum beats it": sign * (ours.value - best) > 1e-4,
        "maxsum proves": ours.proved_by is not None,
        "toulbar2 reaches it": sign * (value - best) > -1e-4,
        "toulbar2 proves": bool(theirs["proved"]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=int, default=10, help="seconds, for each solver")
    parser.add_argument("--round-trip", action="store_true")
    options = parser.parse_args()
    index, totals = options.folder / "index.csv", Counter()
    lines = index.read_text().splitlines() if index.exists() else []
    known = {line["file"]: float(line["best_value"]) for line in csv.DictReader(lines)}
    pattern = re.compile(r".*\.(uai|lg|wcsp|cfn|wcnf|cnf)(\.gz|\.xz)?", re.IGNORECASE)
    paths = sorted(
        path for path in options.folder.resolve().iterdir() if pattern.fullmatch(path.name)
    )
    header("file", "value", "bound", "status", "s", "toulbar2", "status", "s", "listed")
    for path in paths:
        totals.update(compare(path, known.get(path.name), options.time_limit, options.round_trip))
    print(f"\nOf {len(paths)}:", "; ".join(f"{name}: {int(n)}" for name, n in totals.items()))


if __name__ == "__main__":
    main()
