"""The core's speed, beside its peers. Name sections on the command line to run only those."""

import functools
import json
import tempfile
from pathlib import Path

import numpy as np
from common import (
    HERE,
    duration,
    in_new_process,
    limit_row,
    peer,
    peer_row,
    python_in,
    ratio_row,
    release,
    require,
    row,
    run_sections,
    verdict,
)
from timing import fastest

import maxsum
from maxsum import FactorGraph, solve

SWEEPS = {"method": "bp", "damping": 0.5, "max_iterations": 200, "tolerance": 0}
GRIDS = ((200, 2, 10), (100, 8, 20), (100, 25, 40), (40, 64, 40))  # side, states, target


def grid(side, states):
    """Tables weak enough for BP to settle, so that two implementations can be compared."""
    rng, edges = np.random.default_rng(0), maxsum.grid_edges(side, side)
    tables = 0.3 * rng.standard_normal((len(edges), states, states), np.float32)
    return rng.standard_normal((side * side, states), np.float32), edges, tables


def one_cycle_each(rng, *shape):
    """Edges on which each variable picks one other."""
    own = np.broadcast_to(np.arange(shape[-1]), shape)
    return np.stack([own, (own + rng.integers(1, shape[-1], shape)) % shape[-1]], axis=-1)


def sweeps():
    for side, states, target in GRIDS:
        unary, edges, tables = grid(side, states)
        graph, build = fastest(functools.partial(FactorGraph.from_arrays, unary, edges, tables))
        result, ours = fastest(functools.partial(solve, graph, **SWEEPS))
        theirs = peer("pgmax", unary=unary, edges=edges, tables=tables, sweeps=200, damping=0.5)
        beliefs = theirs["beliefs"] - theirs["beliefs"].max(axis=1, keepdims=True)
        agree = np.mean(np.abs(beliefs - np.asarray(result.max_marginals)) < 1e-3)
        require(result.iterations == 200 and agree > 0.99, f"only {agree:.1%} of beliefs agree")
        name = f"{side} x {side}, {states} states"
        peer_row(f"200 sweeps of BP, {name}", ours, "PGMax", theirs["seconds"], target)
        ratio_row(f"building {name}", build, "PGMax", theirs["build_seconds"], 50)


def memory_speed():
    for side, states, _ in GRIDS[2:]:
        unary, edges, tables = grid(side, states)
        graph = FactorGraph.from_arrays(unary, edges, tables)
        ours = fastest(functools.partial(solve, graph, **SWEEPS))[1] / 200
        read = fastest(tables.max, 50)[1]
        cells = duration(ours), f"`tables.max()` {duration(read)}", f"{ours / read:.2f} of its time"
        row(f"a sweep, {side} x {side}, {states} states", *cells, verdict("1.5", ours < 1.5 * read))


def sweep_times():
    """Print the seconds of a sweep on one thread. `generic` runs this in other processes."""
    times = {}
    for side, states, _ in GRIDS:
        graph = FactorGraph.from_arrays(*grid(side, states))
        bp = maxsum.BeliefPropagation(graph, damping=0.5, threads=1)
        times[f"BP, {states} states"] = fastest(bp.sweep, 100)[1]
    unary, edges, tables = grid(100, 25)
    for name, pairwise in (("tables", tables), ("an image", maxsum.TruncatedLinear(1, 3))):
        graph = FactorGraph.from_arrays(unary, edges, pairwise)
        run = functools.partial(solve, graph, "trws", max_iterations=10, tolerance=0, threads=1)
        times[f"TRW-S, 25 states, {name}"] = fastest(run, 5)[1] / 10
    print(json.dumps(times))


def generic():
    """Sweeps without vector extensions, a stand-in for ARM; and native ones beside the release."""
    call, plain = (
        ("-c", "import core; core.sweep_times()"),
        {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""},
    )
    sides = (HERE.parent, {}), (HERE.parent, plain), (release(), {})
    rounds = [
        [json.loads(python_in(x, *call, **variables)) for x, variables in sides] for _ in range(3)
    ]
    for name in rounds[0][0]:
        native, slow, old = (min(each[side][name] for each in rounds) for side in range(3))
        ratio_row(f"a generic sweep, {name}", slow, "native", native, 1 / 3)
        ratio_row("the native sweep", native, "the release", old, 0.95)


def unicyclic():
    rng = np.random.default_rng(0)
    unary, tables = rng.random((10_000, 25)).round(6), rng.random((10_000, 25, 25)).round(6)
    edges = one_cycle_each(rng, 10_000)
    fresh = [FactorGraph.from_arrays(unary, edges, tables, "min") for _ in range(7)]
    result, ours = fastest(lambda: solve(fresh.pop()))  # so that finding the structure is timed
    theirs = peer("toulbar2_arrays", unary=unary, edges=edges, tables=tables)
    require(abs(fresh[0].evaluate(theirs["assignment"]) - result.value) < 1e-3, "optima differ")
    peer_row(
        "one cycle in each component, 10,000 variables", ours, "toulbar2", theirs["seconds"], 200
    )


def stereo():
    images = peer("stereo_images")
    left, right = (images[side].astype(float) for side in ("left", "right"))
    columns = np.arange(0, left.shape[1], 2)
    shifted = (right[::2, columns - shift] for shift in range(64))  # wraps at the left border
    costs = np.stack([np.abs(left[::2, ::2] - image).mean(axis=2) for image in shifted], axis=-1)
    costs = np.minimum(costs, 20)
    penalties = 5.0 * np.minimum(np.abs(np.subtract.outer(range(64), range(64))), 4)
    theirs = peer("alpha_expansion", costs=costs, penalties=penalties, cycles=3)
    build = functools.partial(FactorGraph.from_grid, costs, maxsum.TruncatedLinear(5, 4), "min")
    energy = build().evaluate(theirs["labels"].ravel())
    result, ours = fastest(lambda: solve(build(), callback=lambda now: now.value <= energy))
    require(result.value <= energy, "the energy was not reached")
    peer_row("stereo with 64 states, to the peer's energy", ours, "PyMaxflow", theirs["seconds"], 2)


def _grow(count):
    """Seconds per edge, on binary rings of 1,000 variables with dense float32 tables."""
    rng, own = np.random.default_rng(0), np.arange(count, dtype=np.int32).reshape(-1, 1000)
    edges = np.stack([own, np.roll(own, 1, axis=1)], axis=-1).reshape(-1, 2)
    arrays = rng.random((count, 2), np.float32), edges, rng.random((count, 2, 2), np.float32)
    graph, build = fastest(lambda: FactorGraph.from_arrays(*arrays), 3)
    fresh = [FactorGraph.from_arrays(*arrays) for _ in range(4)]
    exact = fastest(lambda: solve(fresh.pop()), 3)[1]
    sweep = fastest(maxsum.BeliefPropagation(graph, damping=0.5).sweep, 10)[1]
    return np.array([build, sweep, exact]) / count


def _footprint(side, states):
    """Peak memory of building and sweeping a grid, and what its arrays account for."""
    import tracemalloc

    solve(FactorGraph.from_arrays(*grid(3, states)), **SWEEPS)
    unary, edges, tables = grid(side, states)
    tracemalloc.start()
    graph = FactorGraph.from_arrays(unary, edges, tables)
    result = solve(graph, **SWEEPS | {"max_iterations": 2})
    scores = graph.unary.values.nbytes + tables.nbytes + result.messages.values.nbytes
    # For each edge: two ends, twice; two slots; a start and a kind. For each variable: six more.
    indices = 41 * len(edges) + 40 * len(unary)
    return tracemalloc.get_traced_memory()[1] / len(edges), (2 * scores + indices) / len(edges)


def growth():
    times = np.array([in_new_process(_grow, count) for count in (10**5, 10**6, 10**7)])
    for name, column in zip(("construction", "a sweep", "exact solve"), times.T, strict=True):
        worst = column.max() / column[0]
        cells = ", ".join(map(duration, column)), "the smallest", f"{worst:.2f}x"
        row(f"{name} per edge, 10^5 to 10^7 variables", *cells, verdict("1.5x", worst <= 1.5))
    peaks, allowed = np.array([in_new_process(_footprint, side, 2) for side in (316, 1000, 3162)]).T
    cells = (
        ", ".join(f"{peak:.0f} B" for peak in peaks),
        f"2 (tables + messages) + indices {allowed[0]:.0f} B",
    )
    met = np.all(peaks <= allowed) and peaks.max() <= 1.5 * peaks[0]
    row(
        "peak memory per edge, 10^5 to 10^7 variables",
        *cells,
        f"{np.max(peaks / allowed):.2f}x",
        verdict("1x", met),
    )


def small():
    rng = np.random.default_rng(0)
    batch = (
        rng.random((4000, 10, 25)),
        one_cycle_each(rng, 4000, 10),
        rng.random((4000, 10, 25, 25)),
    )

    def one_by_one():
        return [
            solve(FactorGraph.from_arrays(*arrays)).value for arrays in zip(*batch, strict=True)
        ]

    values, single = fastest(one_by_one, 3)
    together, batched = fastest(lambda: maxsum.solve_batch(*batch))
    require(np.allclose(values, together.value), "the batch differs")
    limit_row("building and solving 10 variables, 25 states", single / 4000, 200e-6)
    limit_row("the same, each in a batch of 4,000", batched / 4000, 20e-6)


def start_up():
    run = functools.partial(python_in, HERE.parent)
    limit_row("`import maxsum`", fastest(lambda: run("-c", "import maxsum"))[1], 0.5)
    with tempfile.TemporaryDirectory() as folder:
        for side, states in ((3, 2), (10, 4)):
            path, (unary, edges, tables) = Path(folder, f"{side}.uai"), grid(side, states)
            maxsum.write(FactorGraph.from_arrays(unary, edges, 10 * tables), path)
            seconds = fastest(functools.partial(run, "-m", "maxsum", "solve", path))[1]
            limit_row(f"`maxsum solve`, {side} x {side}, {states} states", seconds, 1.5)


if __name__ == "__main__":
    run_sections(sweeps, memory_speed, generic, unicyclic, stereo, growth, small, start_up)
