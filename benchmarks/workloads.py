"""A piece of each kind of work, with whichever maxsum is importable.

It prints their names, and then times each one whose name it reads.
"""

import json
import sys
import time
from functools import partial

import numpy as np
from core import grid, one_cycle_each

import maxsum
import maxsum_wireless as mw
from maxsum import FactorGraph, solve


def core():
    rng, sweeps = np.random.default_rng(0), {"max_iterations": 20, "tolerance": 0, "threads": 1}
    graphs = {f"{k} states": FactorGraph.from_arrays(*grid(100, k)) for k in (2, 8, 25)}
    graphs["a small grid"] = FactorGraph.from_arrays(*grid(30, 4))
    for potential in (maxsum.Potts(1), maxsum.TruncatedLinear(1, 4)):
        image = FactorGraph.from_grid(3 * rng.random((100, 100, 16)), potential)
        graphs[type(potential).__name__] = image
    for name, graph in graphs.items():
        yield f"BP, {name}", partial(solve, graph, "bp", **sweeps)
        yield f"TRW-S, {name}", partial(solve, graph, "trws", **sweeps | {"max_iterations": 3})
    batch = rng.random((400, 10, 25)), one_cycle_each(rng, 400, 10), rng.random((400, 10, 25, 25))
    yield (
        "400 small solves",
        lambda: [solve(FactorGraph.from_arrays(*x)) for x in zip(*batch, strict=True)],
    )
    yield "the same in a batch", partial(maxsum.solve_batch, *batch)
    dense = rng.random((100, 6, 3)), np.transpose(np.triu_indices(6, 1)), rng.random((15, 3, 3))
    yield (
        "100 small solves with cycles",
        lambda: [solve(FactorGraph.from_arrays(x, *dense[1:])) for x in dense[0]],
    )
    for name, states in (("a cut", 2), ("an image", 8)):
        pixels = FactorGraph.from_grid(3 * rng.random((200, 200, states)), maxsum.Potts(0.3))
        yield f"{name}, to its proof", partial(solve, pixels)


def wireless():
    study = mw.Study.load("apartment").replace(drops=300)
    yield "300 drops of the apartment study", study.run
    fading = mw.Dynamics(slots=1000, fading_correlation=0.99)
    for scheme in (mw.OnOff(), mw.RateControl()):
        slots = partial(mw.simulate, mw.Apartments().drop(), scheme, fading, scheduler="exact")
        yield f"1,000 slots, {type(scheme).__name__}", slots
    cells, links = mw.UrbanMacro(sites=7).drop(), mw.DeviceToDevice(links=30).drop()
    for kind, network in (("21 cells", cells), ("30 links", links)):
        for name in ("auto", "fp", "wmmse", "proportional_fair"):
            problem = network, mw.PowerControl(), mw.Dynamics(slots=20, fading_correlation=0.9)
            yield f"20 slots of {kind}, {name}", partial(mw.simulate, *problem, scheduler=name)
    yield "50 links on or off", partial(mw.schedule_links, mw.DeviceToDevice(links=50).drop())
    drops = [mw.Apartments().drop(seed) for seed in range(20)]
    yield "20 drops, continuous rates", lambda: list(map(mw.select_rates, drops))
    yield "20 drops, power control", lambda: [mw.schedule(x, mw.PowerControl()) for x in drops]
    if not hasattr(mw, "select_powers_batch"):  # the rest came with 0.2
        return
    yield "a proof for 30 links", partial(mw.schedule_links, links, scheduler="branch_and_bound")
    gains = np.random.default_rng(0).exponential(size=(300, 10, 10))
    yield "300 networks in a batch", partial(mw.select_powers_batch, gains, 1, 0.01, threads=1)


if __name__ == "__main__":
    named = dict([*core(), *wireless()])
    print(json.dumps([*named]), flush=True)
    for line in sys.stdin:
        start = time.perf_counter()
        named[line.strip()]()
        print(time.perf_counter() - start, flush=True)
