"""Images: TRW-S beside release d579ac3, the default beside gco, and cuts beside PyMaxflow."""

import argparse
import functools
import itertools
import json
from pathlib import Path

import numpy as np
from common import HERE, header, peer, peer_row, python_in, ratio_row, release, require, row, store
from energies import energies, variants
from timing import fastest

import maxsum
from maxsum import FactorGraph, solve


def time_trws(folder, bounds):
    """Print each energy's bound and seconds: after ten sweeps, or on reaching a given bound."""
    found = {}
    for name, costs, pairwise in itertools.chain(energies(Path(folder)), variants(Path(folder))):

        def run(name=name, costs=costs, pairwise=pairwise):
            bound = bounds.get(name, np.inf)
            graph = FactorGraph.from_grid(costs, pairwise, sense="min")
            options = {"max_iterations": 100 if bounds else 10, "tolerance": 0}
            return solve(graph, "trws", callback=lambda now: now.bound >= bound, **options).bound

        found[name] = fastest(run)
    print(json.dumps(found))


def trws(folder):
    def timed(source, bounds):
        call = f"import images; images.time_trws({str(folder.resolve())!r}, {bounds})"
        return json.loads(python_in(source, "-c", call))

    theirs = timed(release(), {})
    ours = timed(HERE.parent, {name: bound for name, (bound, _) in theirs.items()})
    for name, (bound, seconds) in theirs.items():
        require(ours[name][0] >= bound, "the bound was not reached")
        work, target = (
            f"TRW-S on {name}, to {bound:,.0f}",
            4 if name == "tsukuba" else 2 if "table" in name else 3,
        )
        ratio_row(work, ours[name][1], "the release", seconds, target)


def expansion(folder):
    _, costs, pairwise = next(energies(folder))
    build = functools.partial(FactorGraph.from_grid, costs, pairwise, sense="min")
    states = np.arange(costs.shape[2])
    problem = {
        "costs": costs.reshape(-1, len(states)),
        "edges": build().edges,
        "weights": pairwise.weight,
        "penalties": np.minimum(np.abs(states - states[:, None]), pairwise.cap),
    }
    runs = [peer("gco_expansion", **problem, cycles=cycles) for cycles in (1, 2, -1)]
    points = [(x["seconds"], build().evaluate(x["labels"])) for x in runs]
    seconds, energy = points[-1]
    result, ours = fastest(lambda: solve(build(), callback=lambda now: now.value <= energy))
    require(result.value <= energy, "the energy was not reached")
    peer_row("stereo with 16 states, to the peer's energy", ours, "gco", seconds, 5)
    history = solve(build(), time_limit=30).history
    for name, curve in (
        ("gco", points),
        ("value", {now.value: now.seconds for now in reversed(history)}),
        ("bound", {now.bound: now.seconds for now in reversed(history)}),
    ):
        pairs = curve if name == "gco" else sorted((time, x) for x, time in curve.items())
        store("tsukuba", name, [[f"{time:.3g}", f"{x:.0f}"] for time, x in pairs])


def cuts(_):
    rng, (down, across) = np.random.default_rng(0), np.indices((1000, 1000))
    blobs = np.sin(across / 60) * np.cos(down / 45) > 0
    for name, image in (
        ("little noise", blobs + 0.25 * rng.normal(size=blobs.shape)),
        ("much noise", blobs + rng.normal(size=blobs.shape)),
    ):
        costs = (image[..., None] - [0, 1]) ** 2
        build = functools.partial(FactorGraph.from_grid, costs, maxsum.Potts(0.5), sense="min")
        result, ours = fastest(lambda build=build: solve(build()))
        theirs = peer("binary_cut", costs=costs, weight=0.5)
        same = np.isclose(build().evaluate(theirs["labels"].ravel()), result.value, 1e-12)
        require(same and result.status == "optimal", "the optima differ")
        peer_row(
            f"a cut of a million pixels, {name}", ours, "PyMaxflow", theirs["seconds"], 1 / 1.5
        )


def values(folder):
    for name, costs, pairwise in energies(folder):
        graph = FactorGraph.from_grid(costs, pairwise, sense="min")
        for limit in (0.5, 30):
            found = solve(graph, time_limit=limit)
            cells = f"{found.value:,.0f}", f"bound {found.bound:,.0f}", found.status
            row(f"{name} after {found.seconds:.1f} s", *cells, "")


if __name__ == "__main__":
    sections = {section.__name__: section for section in (trws, expansion, cuts, values)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=sections, action="append")
    options = parser.parse_args()
    header("work", "maxsum", "beside", "ratio", "target")
    for name in options.only or sections:
        sections[name](options.folder)
