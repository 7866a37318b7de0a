"""Solve each problem file in some folders, beside toulbar2.

If a folder has an index.csv with the columns file and best_value, answers are judged by it too.
With --round-trip, toulbar2 reads the files as maxsum writes them.
"""

import argparse
import csv
import math
import re
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path

from common import header, peer, require, row, verdict

import maxsum


def compare(path, known, time_limit, round_trip, times):
    maxsum.solve(maxsum.read(path), time_limit=0.5)  # load the compiled code
    start = time.perf_counter()
    graph = maxsum.read(path)  # again, since a graph remembers its analyses
    reading = time.perf_counter() - start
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
    if ours.proved_by and theirs["proved"]:
        times[path.name] = reading, ours.seconds, theirs["reading"], theirs["seconds"]
    return {
        "maxsum reaches the best known value": sign * (ours.value - best) > -1e-6,
        "maxsum beats it": sign * (ours.value - best) > 1e-4,
        "maxsum proves": ours.proved_by is not None,
        "toulbar2 reaches it": sign * (value - best) > -1e-4,
        "toulbar2 proves": bool(theirs["proved"]),
    }


def compare_times(times):
    """Sum up the files that both prove."""
    for what, parts in {"reading and solving": slice(2), "solving alone": slice(1, 2)}.items():
        pairs = {name: (sum(x[:2][parts]), sum(x[2:][parts])) for name, x in times.items()}
        mean = statistics.geometric_mean(ours / theirs for ours, theirs in pairs.values())
        slow = [(ours / theirs, name) for name, (ours, theirs) in pairs.items() if theirs > 0.1]
        worst, name = max(slow, default=(0, "none"))
        print(
            f"{what}, on {len(times)} files: {mean:.2f} times toulbar2's time in the geometric "
            f"mean ({verdict(2, mean <= 2)}); where it takes over 0.1 s, at most {worst:.1f} "
            f"times, on {name} ({verdict(5, worst <= 5)})"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=int, default=10, help="seconds, for each solver")
    parser.add_argument("--round-trip", action="store_true")
    options = parser.parse_args()
    pattern = re.compile(r".*\.(uai|lg|wcsp|cfn|wcnf|cnf)(\.gz|\.xz)?", re.IGNORECASE)
    times = {}
    for folder in options.folders:
        index, totals = folder / "index.csv", Counter()
        lines = index.read_text().splitlines() if index.exists() else []
        known = {line["file"]: float(line["best_value"]) for line in csv.DictReader(lines)}
        paths = sorted(path for path in folder.resolve().iterdir() if pattern.fullmatch(path.name))
        header("file", "value", "bound", "status", "s", "toulbar2", "status", "s", "listed")
        for path in paths:
            limit = options.time_limit
            totals.update(compare(path, known.get(path.name), limit, options.round_trip, times))
        counts = "; ".join(f"{name}: {int(n)}" for name, n in totals.items())
        print(f"\nOf {len(paths)}: {counts}\n")
    if times:
        compare_times(times)


if __name__ == "__main__":
    main()
