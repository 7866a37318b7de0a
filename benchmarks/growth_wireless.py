"""The plugin's cases for growth.py. Each takes a size, and returns the call to measure."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse
from click.testing import CliRunner

import maxsum_wireless as mw
from maxsum_wireless._cli import wireless


def gains(entries):
    """Return a square matrix in dB, with labels and about so many entries."""
    side = round(entries**0.5)
    matrix = np.random.default_rng(0).uniform(-100, -80, (side, side)) + 30 * np.eye(side)
    labels = [f"link{i}" for i in range(side)]
    return pd.DataFrame(matrix.round(1), labels, labels)


def paths(n, cells):
    """Return a long table in which each user hears four cells."""
    user, step = np.divmod(np.arange(4 * n), 4)
    columns = {"user": user, "cell": (user + step) % cells}
    named = {role: [f"{role}{i}" for i in own] for role, own in columns.items()}
    return pd.DataFrame(named | {"gain": -60 - 10 * step, "serving": 1 * (step == 0)})


def matrix_file(suffix, n):
    save = {
        "csv": pd.DataFrame.to_csv,
        "xlsx": pd.DataFrame.to_excel,
        "npy": lambda frame, path: np.save(path, frame.to_numpy()),
        "npz": lambda frame, path: np.savez(path, gain=frame.to_numpy()),
        "mat": lambda frame, path: scipy.io.savemat(path, {"gain": frame.to_numpy()}),
    }
    save[suffix](gains(n), f"gains.{suffix}")
    return partial(mw.read_network, f"gains.{suffix}", "gain-db")


def long_file(read, users_per_cell, n):
    paths(n, n // users_per_cell).to_csv("paths.csv", index=False)
    return partial(read, "paths.csv", "gain-db")


def survey_file(users, cells):
    columns = [f"ap{i}" for i in range(cells)]
    values = np.random.default_rng(0).integers(-90, -50, (users, cells))
    pd.DataFrame(values, [f"u{i}" for i in range(users)], columns).to_csv("survey.csv")
    return partial(mw.read_cells, "survey.csv", "rx-dbm")


def scan_file(n):
    """Write so many sightings, of a tenth as many addresses that count up."""
    place, step = np.divmod(np.arange(n), 50)
    radio = (5 * place + step) % (n // 10)
    addresses = [f"02:00:00:00:{x // 256:02x}:{x % 256:02x}" for x in radio]
    names = [f"net{x}" if x % 20 else "home" for x in radio]
    columns = {"room": place, "bssid": addresses, "ssid": names, "channel": 1 + radio % 3 * 5}
    signals = np.random.default_rng(0).integers(-90, -40, n)
    pd.DataFrame(columns | {"rssi": signals}).to_csv("scan.csv", index=False)
    return partial(mw.read_scan, "scan.csv")


def planned(n):
    scan_file(n)
    line = ["channels", "scan.csv", "--own", "home", "--time-limit", "0"]
    return partial(CliRunner().invoke, wireless, line, catch_exceptions=False)


def band(n):
    return scipy.sparse.diags_array([-80.0, -50, -75], offsets=[-1, 0, 1], shape=(n, n)).tocoo()


def by_name(n):
    labels = [f"link{i}" for i in range(n)]
    power = dict.fromkeys(labels, 10)
    return partial(mw.Network.from_db, band(n), power, -100, labels=labels)


def pairs(n, **settings):
    return mw.DeviceToDevice(links=n, side_m=70 * n**0.5, radius_m=200, **settings)


def office(n, **settings):
    return mw.Office(rows=n // 10, columns=10, radius_m=60, **settings)


def on(topology, call, n):
    # A copy has nothing in store from an earlier run.
    stored = pickle.dumps(topology(n).drop(0))
    return lambda: call(pickle.loads(stored))


def scheduling(scheme, **options):
    return partial(on, pairs, lambda network: mw.schedule(network, scheme, **options))


def study(n):
    return lambda: mw.Study(topology=mw.Apartments(), drops=n).run().summary


def carrier(utility, n):
    scheme = mw.Subbands(subbands=n, levels=[0, 0.1, 1], concentrate=False)
    return partial(mw.schedule, mw.UrbanMacro(sites=1, subbands=n).drop(), scheme, utility)


def stale(n):
    dynamics = mw.Dynamics(slots=2 * n, fading_correlation=0.9, stale_slots=n, target_loss=0.1)
    return partial(mw.simulate, pairs(10).drop(), mw.OnOff(), dynamics)


def two_tiers(n):
    return mw.UrbanMacro(sites=7, users_per_cell=n, small_cells=mw.SmallCells()).drop


cells = partial(office, users_per_cell=5, access="closed")
CASES = {
    **{
        f"read_network, {suffix}": (size, partial(matrix_file, suffix))
        for suffix, size in {"csv": 5000, "xlsx": 1000, "npy": 50_000, "npz": 50_000}.items()
    },
    "read_network, mat": (50_000, partial(matrix_file, "mat")),
    "read_network, a long table": (500, partial(long_file, mw.read_network, 1)),
    "read_cells, a long table": (500, partial(long_file, mw.read_cells, 5)),
    "read_cells, many users": (500, partial(survey_file, cells=5)),
    "read_cells, many cells": (500, partial(survey_file, 5)),
    "read_scan": (20_000, scan_file),
    "the command channels": (20_000, planned),
    "Network.from_db, a frame": (100_000, lambda n: partial(mw.Network.from_db, gains(n), 0, -100)),
    "Network.from_db, sparse and by name": (5000, by_name),
    "Cells.from_db": (20_000, lambda n: partial(mw.Cells.from_db, band(n), 0, -100)),
    "Samples": (50, lambda n: partial(mw.Samples, np.tile(gains(100), (n, 1, 1)))),
    "a drop of links": (3000, lambda n: pairs(n).drop),
    "a drop of links, matched": (1000, lambda n: office(n).drop),
    "a drop of cells": (100, lambda n: cells(n).drop),
    "select_rates": (2000, partial(on, pairs, mw.select_rates)),
    "schedule, on and off": (500, scheduling(mw.OnOff())),
    "schedule, power": (300, scheduling(mw.PowerControl())),
    "schedule, protocol": (500, scheduling(mw.RateControl(), scheduler=mw.Protocol())),
    "schedule, cells": (50, partial(on, cells, lambda x: mw.schedule(x, mw.OnOff()))),
    "schedule, subbands under a sum": (50, partial(carrier, mw.SumRate())),
    "schedule, subbands under the log": (50, partial(carrier, mw.LogUtility())),
    "simulate, stale slots": (100, stale),
    "a drop with small cells, users": (30, two_tiers),
    "least_powers": (400, partial(on, pairs, lambda x: mw.least_powers(x, 1e-5))),
    "select_powers_batch": (
        100,
        lambda n: partial(mw.select_powers_batch, np.ones((n, 5, 5)) + np.eye(5), 1, 1),
    ),
    "simulate, links": (
        200,
        partial(on, pairs, lambda x: mw.simulate(x, mw.OnOff(), mw.Dynamics(slots=10))),
    ),
    "simulate, slots": (
        200,
        lambda n: partial(mw.simulate, pairs(10).drop(), mw.OnOff(), mw.Dynamics(slots=n)),
    ),
    "a plan's report": (1000, partial(on, pairs, lambda x: mw.select_rates(x).report())),
    "a study": (100, study),
}
EXCEPTIONS = {
    "a drop of links": "the grid for far interference outgrows the cache; beyond this it is capped",
    "a drop of links, matched": "the best matching of users to cells is an assignment problem",
    "a drop of cells": "every pair of a user and a cell is drawn, so that a seed keeps its drop",
}
