"""What a second thread gains, in sweeps and in proofs.

Give it the folders of problems. ONLY may list parts of the names of those to try.
"""

import functools
import os
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import trials
from common import duration, header, ratio_row, require, row, verdict
from core import GRIDS, grid

import maxsum

TARGET = 1.6
SECONDS = 1, 10  # that a proof takes on one thread


def _in_turn(works, rounds=9):
    """Return each one's median time, when they alternate and so meet the same load."""
    times = [[] for _ in works]
    for _ in range(rounds):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            calls = 0
            while time.perf_counter() - start < 0.08:
                work()
                calls += 1
            own.append((time.perf_counter() - start) / calls)
    return [statistics.median(own) for own in times]


def _mean_row(what, ratios):
    mean = statistics.geometric_mean(ratios)
    row(f"{what}, geometric mean", "", "", f"{mean:.2f}x", verdict(f"{TARGET}x", mean >= TARGET))


def sweeps():
    ratios = []
    for side, states, _ in GRIDS:
        unary, edges, tables = grid(side, states)
        graph = maxsum.FactorGraph.from_arrays(unary, edges, tables)
        runs = [maxsum.BeliefPropagation(graph, damping=0.5, threads=count) for count in (1, 2)]
        require(runs[0].sweep() == runs[1].sweep(), "threads differ")
        halves = np.array_split(tables, 2)
        copies = np.array_split(np.empty_like(tables), 2)
        with ThreadPoolExecutor(2) as pool:
            plain = [
                functools.partial(
                    lambda each, *arrays: list(each(np.copyto, *arrays)), x, copies, halves
                )
                for x in (map, pool.map)
            ]
            one, two, copy_alone, copy_shared = _in_turn([run.sweep for run in runs] + plain)
        ratios.append(one / two)
        copying = f"a copy of its tables gains {copy_alone / copy_shared:.2f}x"
        cells = duration(two), f"one thread {duration(one)}", f"{one / two:.2f}x", copying
        row(f"a sweep of {side} x {side}, {states} states", *cells)
    _mean_row("sweeps", ratios)


def proofs(folders, names):
    ratios = []
    for path, line in trials.listed(folders).items():
        if not any(name in path for name in names or [""]):
            continue
        maxsum.solve(trials.graph_of(path, line), time_limit=0.2)  # load the compiled code
        one = maxsum.solve(trials.graph_of(path, line), time_limit=SECONDS[1], threads=1)
        if one.proved_by and one.seconds >= SECONDS[0]:
            two = maxsum.solve(trials.graph_of(path, line), time_limit=SECONDS[1], threads=2)
            ratios.append(one.seconds / two.seconds)
            ratio_row(line["file"], two.seconds, "one thread", one.seconds, TARGET)
    if ratios:
        _mean_row(f"{len(ratios)} proofs", ratios)


if __name__ == "__main__":
    header("work", "two threads", "beside", "ratio", "target")
    sweeps()
    proofs(sys.argv[1:], os.environ.get("ONLY", "").split())
