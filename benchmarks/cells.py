"""Quality and speed with many users in a cell. Name sections to run only those."""

import functools
import tracemalloc

import attrs
import numpy as np
from common import in_new_process, row, run_sections, verdict
from timing import fastest

import maxsum_wireless as mw

DIRECTIONS = {"downlink": False, "uplink": True}


def best_on_off(cells, weights):
    """Return the highest weighted sum rate of any slot, by plain enumeration in numpy."""
    power, count = cells.received_matrix_mw(), cells.num_cells
    options = [[-1, *np.flatnonzero(cells.serving == cell)] for cell in range(count)]
    served = np.array(np.meshgrid(*options)).reshape(count, -1)
    total = 0
    for cell, users in enumerate(served):
        heard = np.array(
            [power[x, cell] if cells.uplink else power[users, k] for k, x in enumerate(served)]
        ) * (served >= 0)
        noise = np.delete(heard, cell, 0).sum(axis=0) + cells.noise_mw[0]
        total = total + weights[users] * np.log2(1 + heard[cell] / noise)
    return total.max()


def small():
    rng = np.random.default_rng(0)
    for name, uplink in DIRECTIONS.items():
        layout = mw.UrbanMicro(sites=7, sectors=1, users_per_cell=3, access="closed", uplink=uplink)
        crowded = rng.normal(-90, 6, (200, 21, 7)) + 10 * np.eye(7).repeat(3, axis=0)
        for kind, networks in (
            ("UMi", [layout.drop(seed) for seed in range(200)]),
            (
                "all hear all",
                [mw.Cells.from_db(x, 20, -100, np.arange(21) // 3, uplink) for x in crowded],
            ),
        ):
            shares = [
                mw.schedule(cells, mw.OnOff(), mw.SumRate(weights=w)).utility
                / best_on_off(cells, w)
                for cells, w in zip(networks, rng.exponential(size=(200, 21)), strict=True)
            ]
            ratio = f"{np.mean(shares):.3%}, at worst {min(shares):.1%}"
            met = verdict("99.5%", np.mean(shares) >= 0.995)
            row(f"7 cells of 3 users, {name}, {kind}", "", "exhaustive search", ratio, met)


def fairness():
    """The studies ``macro`` and ``uplink``."""
    for name, source in zip(DIRECTIONS, ("macro", "uplink"), strict=True):
        study = mw.Study.load(source)
        slots, rng = {"auto": [], "fp": []}, np.random.default_rng(0)
        for cells in map(study.network, range(50)):
            # Like proportional fair's weights; without the draws all users of a cell would tie.
            rates = np.log2(1 + 10 ** (cells.sinr_db / 10))
            utility = mw.SumRate(weights=rng.exponential(size=len(rates)) / rates)
            for scheduler, values in slots.items():
                values.append(
                    mw.schedule(cells, study.scheme, utility, scheduler=scheduler).utility
                )
        ratios = np.divide(*slots.values())
        ratio, met = f"{ratios.mean():.0%}, at worst {ratios.min():.0%}", ratios.mean() >= 1
        row(f"a slot of 21 cells, {name}", "", "FP", ratio, verdict("100%", met))
        schemes = study.run(workers=2).summary[0]["schemes"]
        for key in ("p5", "geomean"):
            ours, theirs = (schemes[x][f"{key}_gain"] for x in ("auto", "fp"))
            work = f"long-run {key} over the uncoordinated baseline"
            cells = f"{ours:.2f}x", f"FP {theirs:.2f}x", f"{ours / theirs:.1%}"
            row(work, *cells, verdict("100%", ours >= theirs) if key == "geomean" else "")


def _speed(cells, scheduler, slots):
    dynamics = mw.Dynamics(slots=slots, fading_correlation=0.9)
    run = functools.partial(mw.simulate, cells, mw.PowerControl(), dynamics, scheduler=scheduler)
    return slots / fastest(run, 2)[1]


def slots():
    for name, uplink in DIRECTIONS.items():
        cells = mw.UrbanMacro(uplink=uplink).drop(0)
        for scheduler, target in (("proportional_fair", 300), ("auto", 50), ("fp", None)):
            speed = _speed(cells, scheduler, 2 * (target or 25))
            met = verdict(target, speed >= target) if target else ""
            work = f"57 cells, 570 fading users, {name}, {scheduler}"
            row(work, f"{speed:.0f} slots/s", "", "", met)


def _carrier(bands):
    return mw.Subbands(subbands=bands, levels=[0, 0.1, 1], concentrate=False)


def bands():
    scheme = _carrier(50)
    for name, uplink in DIRECTIONS.items():
        cells = mw.UrbanMacro(subbands=50, uplink=uplink).drop(0)
        draws = np.random.default_rng(0).exponential(size=cells.num_users)
        utility = mw.SumRate(weights=draws / np.log2(1 + 10 ** (cells.sinr_db / 10)))
        plan, seconds = fastest(functools.partial(mw.schedule, cells, scheme, utility), 2)
        alone = [
            attrs.evolve(cells, received_mw=cells.received_mw * gain, subband_gain=None)
            for gain in cells.subband_gain.T
        ]
        one_band = mw.PowerControl(levels=scheme.levels)
        loop = functools.partial(_each_alone, alone, one_band, utility)
        theirs, their_seconds = fastest(loop, 2)
        row(
            f"a plan for 57 cells and 50 bands, {name}",
            f"{seconds:.2f} s",
            f"each band alone {their_seconds:.2f} s",
            f"{plan.utility / theirs:.2%} of its utility",
            verdict("99%", plan.utility >= 0.99 * theirs),
        )
        for channel, settings in {
            "still": {},
            "fading": {"fading_correlation": 0.9},
            "fading and stale": {"fading_correlation": 0.9, "stale_slots": 2, "target_loss": 0.1},
        }.items():
            run = functools.partial(mw.simulate, cells, scheme, mw.Dynamics(slots=60, **settings))
            speed = 60 / fastest(run, 2)[1]
            met = "" if "stale" in channel else verdict(20, speed >= 20)
            row(f"570 users in 50 bands, {name}, {channel}", f"{speed:.0f} slots/s", "", "", met)


def _each_alone(bands, scheme, utility):
    return np.mean([mw.schedule(band, scheme, utility).utility for band in bands])


def _per_path(topology, scheduler):
    """Return the paths, and the seconds of a slot and the peak bytes for each of them."""
    cells = topology.drop(0)
    paths = len(cells.user)
    seconds = 1 / _speed(cells, scheduler, max(8, 3_000_000 // paths))
    tracemalloc.start()
    dynamics = mw.Dynamics(slots=3, fading_correlation=0.9)
    mw.simulate(cells, mw.PowerControl(), dynamics, scheduler=scheduler)
    return paths, seconds / paths, tracemalloc.get_traced_memory()[1] / paths


def growth():
    for scheduler in ("proportional_fair", "auto"):
        base = in_new_process(_per_path, mw.UrbanMacro(), scheduler)
        for topology in (mw.UrbanMacro(sites=217, radius_m=1150), mw.UrbanMacro(sites=217)):
            paths, seconds, memory = in_new_process(_per_path, topology, scheduler)
            ratios = seconds / base[1], memory / base[2]
            row(
                f"651 cells, 6,510 users, {paths:,} paths, {scheduler}",
                f"{1e9 * seconds:.0f} ns and {memory:.0f} B a path",
                f"57 cells {1e9 * base[1]:.0f} ns and {base[2]:.0f} B",
                "{:.2f}x and {:.2f}x".format(*ratios),
                verdict("in step", max(ratios) < 1.5),
            )


if __name__ == "__main__":
    run_sections(small, fairness, slots, bands, growth)
