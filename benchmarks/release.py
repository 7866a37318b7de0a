"""First runs and warm speed, beside release d579ac3. Name sections to run only those."""

import json
import tempfile
import time

from common import HERE, duration, python_in, ratio_row, release, row, run_sections, verdict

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
GRID = """
import maxsum, numpy as np
draw = np.random.default_rng(0).normal
graph = maxsum.FactorGraph.from_grid(draw(size=(30, 30, {0})), {1})
maxsum.solve(graph, time_limit=1)
"""
FIRST_RUNS = {
    "the README's first solve": (["-c", README], 5),
    "the same, and its rate control": (["-c", README + RATES], 5),
    "the apartment study": (["-m", "maxsum", "wireless", "study", "apartment"], 3),
    "30 x 30 grid, 4 states, 1 s": (["-c", GRID.format(4, "draw(size=(1740, 4, 4))")], 2),
    "30 x 30 grid, 2 states, 1 s": (["-c", GRID.format(2, "3 * draw(size=(1740, 2, 2))")], 2),
    "30 x 30 grid, Potts, 1 s": (["-c", GRID.format(4, "maxsum.Potts(1)")], 2),
}


def _cold_seconds(source, arguments):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        python_in(source, *arguments, cwd=folder, cache=folder)
        return time.perf_counter() - start


def cold():
    for name, (arguments, target) in FIRST_RUNS.items():
        ours, theirs = (_cold_seconds(source, arguments) for source in (HERE.parent, release()))
        ratio_row(f"empty cache: {name}", ours, "the release", theirs, target)


def warm():
    rounds = [
        [
            json.loads(python_in(source, HERE / "workloads.py"))
            for source in (HERE.parent, release())
        ]
        for _ in range(7)
    ]
    for name in rounds[0][0]:
        # The two sides of a round meet much the same load, so take the round of the median ratio.
        pairs = sorted(([x[name] for x in pair] for pair in rounds), key=lambda x: x[0] / x[1])
        ours, theirs = pairs[len(pairs) // 2]
        cells = duration(ours), f"the release {duration(theirs)}", f"{theirs / ours:.2f}x"
        row(name, *cells, verdict("within a fifth", ours < 1.2 * theirs))


if __name__ == "__main__":
    run_sections(cold, warm)
