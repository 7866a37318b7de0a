"""Small dense problems beside toulbar2, and a hard one over ten seeds.

Usage: dense.py FOLDER.
"""

import functools
import sys
from pathlib import Path

from common import header, peer, ratio_row, require, row, verdict
from timing import REPEATS, fastest

import maxsum

SMALL = "rus_20_40_9_3.uai.xz", "celar6sub0_32vars.wcsp.xz"
HARD, OPTIMUM = "scen06.wcsp.xz", 3389

if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    header("work", "maxsum", "beside", "ratio", "target")
    for name in SMALL:
        result, ours = fastest(
            functools.partial(maxsum.solve, maxsum.read(folder / name), time_limit=10)
        )
        runs = [
            peer("toulbar2_file", path=str(folder / name), time_limit=10) for _ in range(REPEATS)
        ]
        require(result.proved_by and runs[0]["proved"], f"{name} was not proved")
        ratio_row(f"{name}, to its proof", ours, "toulbar2", min(x["seconds"] for x in runs), 1 / 5)
    graph, stop = maxsum.read(folder / HARD), lambda now: now.value <= OPTIMUM
    values = [maxsum.solve(graph, time_limit=10, seed=x, callback=stop).value for x in range(10)]
    reached = values.count(OPTIMUM)
    row(
        f"{HARD}, 10 s",
        f"{reached} seeds of 10 reach the optimum",
        "",
        "",
        verdict(9, reached >= 9),
    )
