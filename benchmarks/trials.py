"""Timed solves of the listed problems, with whichever maxsum is importable, kept as JSON lines."""

import csv
import functools
import json
import math
from pathlib import Path

import maxsum


def listed(folders):
    """Return the line of each problem in the folders' index.csv, by its path."""
    return {
        str(Path(folder, line["file"]).resolve()): line
        for folder in folders
        for line in csv.DictReader(Path(folder, "index.csv").read_text().splitlines())
    }


def graph_of(path, line):
    colours = int(line["colours"]) if line.get("colours") else None
    return maxsum.read(path, format=line["format"].lower(), colours=colours)


def trial(graph, solve=maxsum.solve, **options):
    """Solve, and return the outcome with scores to be maximised."""
    result, sign = solve(graph, **options), 1 if graph.sense == "max" else -1
    statistics = getattr(result, "statistics", ())  # the releases have none
    return {
        "value": sign * result.value,
        "bound": sign * result.bound,
        "proved": result.proved_by is not None,
        "seconds": result.seconds,
        "spent": {x.name: x.seconds for x in statistics},
        "authors": [x.name for x in statistics if x.improvements or x.bounds],
    }


def load(store):
    """Return the trials in a file, by problem and seed."""
    lines = Path(store).read_text().splitlines() if Path(store).exists() else []
    return {(x["path"], x["seed"]): x for x in map(json.loads, lines)}


def run(store, problems, seeds, attempt=trial, **options):
    """Add to a file the trials that it lacks, so that an interrupted run can go on."""
    done = load(store)
    for path, line in problems.items():
        if missing := [seed for seed in seeds if (path, seed) not in done]:
            new_graph = functools.partial(graph_of, path, line)  # a graph remembers its analyses
            attempt(new_graph(), **options | {"time_limit": 0.2})  # load the compiled code
            for seed in missing:
                found = {"path": path, "seed": seed} | attempt(new_graph(), seed=seed, **options)
                with Path(store).open("a") as file:
                    print(json.dumps(found), file=file)
    return load(store)


def losses(ours, theirs):
    """Name the ways in which our best trial of a problem is behind their worst."""
    value, bound = min(x["value"] for x in theirs), max(x["bound"] for x in theirs)
    rounding, gap = 1e-9 * abs(value), bound - value
    found = {
        "value": max(x["value"] for x in ours) < value - rounding,
        "proof": all(x["proved"] for x in theirs) and not any(x["proved"] for x in ours),
        "bound": 0 < gap < math.inf and min(x["bound"] for x in ours) > bound + 0.1 * gap,
        "time": all(x["proved"] for x in (*ours, *theirs))
        and min(x["seconds"] for x in ours) > 2 * max(x["seconds"] for x in theirs) + 0.05,
    }
    return [name for name, lost in found.items() if lost]
