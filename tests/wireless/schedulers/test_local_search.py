"""The one local search, from a poor start, against enumeration."""

import numpy as np
import pytest
from radio import random_cells, random_network

import maxsum_wireless as mw
from maxsum_wireless._schedulers.names import task_for
from maxsum_wireless._slot.decision import Decision, silence
from maxsum_wireless._slot.run import Run
from maxsum_wireless._solvers.local_search import improved
from maxsum_wireless._solvers.local_search_kernels import _rough_log

UTILITIES = {
    "sum": mw.SumRate,
    "log": mw.LogUtility,
    "beta": lambda weights: mw.BetaFair(3, weights=weights),
    "root": lambda weights: mw.CustomUtility(np.sqrt, weights=weights),
    "own log": lambda weights: mw.CustomUtility(np.log2, weights=weights),
}
SCHEMES = {
    "levels": mw.PowerControl(levels=[0, 0.1, 1], penalty=0.2, max_rate=6),
    "always on": mw.PowerControl(levels=[1, 0.03]),
    "bands": mw.Subbands(),
    "beams": mw.Beams(),
}


def reaches_the_optimum(network, scheme, utility, seed):
    rng, users = np.random.default_rng(seed), len(network.sinr_db)
    minimums = rng.random(users) * (rng.random(users) < 0.5) if seed % 2 else None
    problem = network, scheme, utility(weights=rng.exponential(size=users))
    task = task_for(*problem, minimums)
    cells = task.wiring.cells
    start = silence(cells) if task.has_cells else Decision(np.zeros(cells, np.int64))
    best = mw.schedule(*problem, scheduler="exhaustive", min_rates=minimums)
    rank, value = task.judge(improved(task, Run(seed), start))
    same_rank = rank == task.merit(best.rates, start)[0]
    return same_rank and value == pytest.approx(best.utility, rel=5e-3, abs=5e-3)


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_links(scheme, utility):
    problem = SCHEMES[scheme], UTILITIES[utility]
    assert sum(reaches_the_optimum(random_network(x, 4), *problem, x) for x in range(10)) >= 9


@pytest.mark.parametrize("utility", UTILITIES)
@pytest.mark.parametrize("uplink", [False, True])
def test_cells(uplink, utility):
    problem = SCHEMES["levels"], UTILITIES[utility]
    drops = (random_cells(seed, 3, 5, uplink) for seed in range(10))
    assert sum(reaches_the_optimum(x, *problem, seed) for seed, x in enumerate(drops)) >= 9


def test_the_rough_logarithm_is_as_close_as_it_says():
    numbers = np.append(np.geomspace(0.5, 1e30, 2001), 1)
    found = np.array([_rough_log(x) for x in numbers])
    assert np.abs(found - np.log(numbers)).max() < 2e-6
    assert found[-1] == 0
