"""First runs and warm speed, beside the releases. Name sections to run only those."""

import json
import os
import re
import subprocess
import sys
import tempfile
import time

from common import HERE, python_in, ratio_row, release, run_sections

README = """
import maxsum
unary = [[0, 1, 0], [0, 2, 0], [1, 0, 0]]
graph = maxsum.FactorGraph.from_arrays(unary, [(0, 1), (1, 2), (2, 0)], maxsum.Potts(-5))
assert maxsum.solve(graph, time_limit=10).value == 18
"""
RATES = """
import maxsum_wireless as mw
mw.select_rates(mw.Network.from_db([[-80, -75], [-95, -85]], tx_power_dbm=0, noise_dbm=-103))
"""
POWER = """
import maxsum_wireless as mw
mw.schedule(mw.Apartments().drop(), mw.PowerControl())
"""
GRID = """
import maxsum, numpy as np
draw = np.random.default_rng(0).normal
graph = maxsum.FactorGraph.from_grid(draw(size=(30, 30, {0})), {1})
maxsum.solve(graph, time_limit=1)
"""
FIRST_RUNS = {  # each with the speed that it should have, beside the last release
    "the README's first solve": (["-c", README], 0.95),
    "the same, and its rate control": (["-c", README + RATES], 0.95),
    "the apartment study": (["-m", "maxsum", "wireless", "study", "apartment"], 1.5),
    "a schedule with power control": (["-c", POWER], 0.95),
    "30 x 30 grid, 4 states, 1 s": (["-c", GRID.format(4, "draw(size=(1740, 4, 4))")], 1.5),
    "30 x 30 grid, 2 states, 1 s": (["-c", GRID.format(2, "3 * draw(size=(1740, 2, 2))")], 1.5),
    "30 x 30 grid, Potts, 1 s": (["-c", GRID.format(4, "maxsum.Potts(1)")], 1.5),
}
RELEASES = "6e84712", "a0545a0"
ONLY = os.environ.get("ONLY", "")  # a pattern for the names of the work to do
ROUNDS = int(os.environ.get("ROUNDS", "3"))  # of first runs


def _cold_seconds(source, arguments, **variables):
    python_in(source, "-c", "import maxsum._cli, maxsum_wireless._cli")  # writes the bytecode
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        python_in(source, *arguments, cwd=folder, cache=folder, **variables)
        return time.perf_counter() - start


def _median_round(rounds):
    """The two sides of a round meet much the same load, so take the round of the median ratio."""
    return sorted(rounds, key=lambda x: x[0] / x[1])[len(rounds) // 2]


def cold():
    sources = HERE.parent, release(RELEASES[-1])
    for name, (arguments, target) in FIRST_RUNS.items():
        if re.search(ONLY, name):
            rounds = [[_cold_seconds(x, arguments) for x in sources] for _ in range(ROUNDS)]
            ours, theirs = _median_round(rounds)
            ratio_row(f"empty cache: {name}", ours, RELEASES[-1], theirs, target)


def assistant():
    """What the second compiling process gains. Only a search starts one."""
    for name, (arguments, _) in FIRST_RUNS.items():
        if "grid" in name and re.search(ONLY, name):
            rounds = [
                [_cold_seconds(HERE.parent, arguments, MAXSUM_NO_ASSISTANT=x) for x in ("", "1")]
                for _ in range(ROUNDS)
            ]
            helped, alone = _median_round(rounds)
            ratio_row(f"empty cache: {name}", helped, "one process", alone, 1.3)


def _seconds(worker, name):
    print(name, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def warm():
    """All three stay in memory and take turns at each piece of work, so they meet the same load."""
    line = sys.executable, HERE / "workloads.py"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    sources = {"ours": HERE.parent} | {commit: release(commit) for commit in RELEASES}
    workers = {
        side: subprocess.Popen(line, env=os.environ | {"PYTHONPATH": str(source)}, **pipes)
        for side, source in sources.items()
    }
    offered = {side: json.loads(worker.stdout.readline()) for side, worker in workers.items()}
    for name in filter(lambda x: re.search(ONLY, x), offered["ours"]):
        times = {side: [] for side in workers if name in offered[side]}
        for side in times:  # to compile
            _seconds(workers[side], name)
        while len(times["ours"]) < 3 or (len(times["ours"]) < 40 and sum(times["ours"]) < 1.5):
            for side, own in times.items():
                # The first call finds the processor's caches full of another side's data.
                own.append(min(_seconds(workers[side], name) for _ in range(2)))
        ours = min(times.pop("ours"))
        best, commit = min((min(own), side) for side, own in times.items())
        ratio_row(name, ours, commit, best, 1 / 1.05)
    for worker in workers.values():
        worker.communicate()


if __name__ == "__main__":
    run_sections(cold, assistant, warm)
