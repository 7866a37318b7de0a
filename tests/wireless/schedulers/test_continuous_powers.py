"""Continuous powers, against grids, closed forms and published optima."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from radio import networks, on_off_rates, random_network

import maxsum_wireless as mw
from maxsum_wireless._solvers.powers import boxes_kernels
from maxsum_wireless._solvers.powers.boxes import space_for
from maxsum_wireless._solvers.powers.climb_kernels import Links

GRID = np.array([0, *np.logspace(-5, 0, 26)])


def normalised(network):
    power = network.received_matrix_mw() / network.noise_mw[:, None]
    return power.diagonal(), power - np.diag(power.diagonal())


def rates_of(network, shares):
    signal, cross = normalised(network)
    return np.log1p(shares * signal / (1 + shares @ cross.T)) / np.log(2)


@given(networks(3), st.sampled_from(["sum", "sum", "log", "beta", "min"]), st.integers(0, 999))
def test_no_point_of_a_grid_passes_the_bound_and_the_plan_reaches_it(network, kind, seed):
    rng, count = np.random.default_rng(seed), network.num_links
    weights = rng.exponential(size=count) * (rng.random(count) < 0.85)
    utility = {"sum": mw.SumRate, "log": mw.LogUtility, "min": mw.MaxMin}.get(kind)
    utility = utility(weights=weights) if utility else mw.BetaFair(1.5, weights=weights)
    reachable = rates_of(network, rng.choice(GRID[10:], count))
    floors = 0.9 * reachable * (rng.random(count) < 0.7) * (seed % 2)
    plan = mw.select_powers(network, utility, min_rates=floors if seed % 2 else None)
    np.testing.assert_allclose(plan.rates, rates_of(network, plan.power), 1e-9)
    assert np.all((plan.rates >= floors * (1 - 1e-9)) & (plan.power >= 0) & (plan.power <= 1))
    assert plan.certificate.optimal
    rates = rates_of(network, np.array(list(itertools.product(GRID, repeat=count))))
    worth = utility(rates[(rates >= floors * (1 + 1e-8)).all(axis=1)].T)[
        ~plan.outage & (weights > 0)
    ]
    best = (worth.min(axis=0) if kind == "min" and len(worth) else worth.sum(axis=0)).max()
    assert best <= plan.bound + 1e-9 * abs(best)


@given(st.integers(0, 2**32), st.booleans())
def test_a_box_keeps_its_part_of_the_optimum_and_bounds_it(seed, with_floors):
    """Any box around the optimum, without an incumbent to hide behind."""
    rng, network = np.random.default_rng(seed), random_network(seed, 4)
    floors = 0.5 * rates_of(network, rng.random(4)) * (rng.random(4) < 0.6) * with_floors
    plan, (signal, cross) = (
        mw.select_powers(network, min_rates=floors, tolerance=1e-5),
        normalised(network),
    )
    low = plan.power * rng.choice([0, 0.5, 0.9], 4)
    high = np.minimum(1, plan.power * 1.1 + 1e-6 + rng.choice([0, 0.01, 1], 4))
    links = Links(signal.copy(), cross.T.copy(), np.ones(4), 2**floors - 1)
    assert boxes_kernels._bound(links, space_for(4, 1), low, high) / np.log(2) >= plan.utility * (
        1 - 1e-9
    )


@given(st.integers(0, 2**32), st.sampled_from([1, 1e4]))
def test_the_concave_bound_holds_in_any_box_and_cuts_off_nothing_better(seed, loudness):
    rng, (signal, cross) = np.random.default_rng(seed), normalised(random_network(seed, 4))
    links = Links(loudness * signal, loudness * cross.T.copy(), rng.random(4), np.zeros(4))
    low, high = np.sort(10 ** rng.uniform(-2, 0, (2, 4)), axis=0)
    low *= rng.random(4) < 0.8
    points = low + (high - low) * np.clip(rng.uniform(-0.3, 1.3, (3000, 4)), 0, 1)
    values = np.log1p(points * links.signal / (1 + points @ links.cross)) @ links.weights
    space = space_for(4, 1)
    space.work[:2], space.work[6] = 1 + np.array([low, high]) @ links.cross, points[0]
    space.tally[0] = np.percentile(values, 95)
    monotonic = np.log1p(high * links.signal / space.work[0]) @ links.weights
    assert boxes_kernels._concave_bound(links, space, low, high, monotonic) >= values.max()
    better = points[values > space.tally[0]]
    assert np.all((low <= better) & (better <= high * (1 + 1e-12)))


def test_links_that_noise_hardly_limits_are_proved():
    assert mw.select_powers(mw.DeviceToDevice(links=9, side_m=150).drop(0)).certificate.optimal


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_max_min_is_set_by_the_perron_root(seed, count):
    signal, cross = normalised(network := random_network(seed, count))
    roots = [
        np.abs(np.linalg.eigvals((cross + np.eye(count)[full]) / signal[:, None])).max()
        for full in range(count)
    ]
    plan = mw.select_powers(network, mw.MaxMin())
    np.testing.assert_allclose(
        [*plan.rates, plan.utility, plan.bound], np.log2(1 + 1 / max(roots)), 1e-7
    )


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_least_powers_solve_the_linear_system_or_show_that_none_do(seed, count):
    signal, cross = normalised(network := random_network(seed, count))
    floors = np.random.default_rng(seed).exponential(0.7, count)
    ratio = (2**floors - 1) / signal
    shares = np.linalg.solve(np.eye(count) - ratio[:, None] * cross, ratio)
    plan = mw.least_powers(network, floors)
    assert plan.unmet.any() != np.all((shares > 0) & (shares <= 1))
    np.testing.assert_allclose(plan.rates, floors * ~plan.unmet, 1e-6)
    if not plan.unmet.any():
        np.testing.assert_allclose(plan.power, shares, 1e-5)
        assert plan.certificate.optimal


def test_a_sparse_network_of_many_links():
    network = mw.Apartments(rows=25, columns=25, links=400, radius_m=25).drop(0)
    level = mw.select_powers(network, mw.MaxMin())
    assert not mw.least_powers(network, 0.99 * level.utility).unmet.any()
    assert mw.least_powers(network, 1.01 * level.utility).unmet.any()
    fair = mw.select_powers(network, mw.LogUtility())
    assert fair.certificate.optimal
    assert fair.utility > np.log(level.rates).sum()
    plan = mw.select_powers(network, time_limit=0)
    assert fair.rates.sum() < plan.utility < plan.bound < np.inf


def test_published_optima(shared):
    data = np.load(shared / "networks" / "power_optima.npz")
    optima = data["sum_rate"][list(data["links"]).index(6), :10]
    for gain, optimum in zip(data["gain"], optima, strict=False):
        plan = mw.select_powers(mw.Network.from_linear(gain[:6, :6], 1, 0.01))
        assert optimum - 0.01 <= plan.utility <= optimum + 0.011
        assert optimum <= plan.bound <= 1.001001 * plan.utility


@settings(max_examples=15)
@given(st.integers(0, 99), st.integers(1, 5))
def test_a_batch_agrees_with_its_networks_one_by_one(seed, count):
    rng = np.random.default_rng(seed)
    gain, (power, noise, weights) = (
        rng.exponential(size=(6, count, count)),
        rng.random((3, 6, count)),
    )
    quick, thorough = (
        mw.select_powers_batch(gain, 30 * power, noise, weights=weights, gap_db=2, boxes=x)
        for x in (0, 50_000)
    )
    assert thorough.optimal.all()
    for k, own in enumerate(gain):
        network = mw.Network.from_linear(own, 30 * power[k], noise[k])
        plan = mw.select_powers(network, mw.SumRate(weights=weights[k]), gap_db=2)
        assert thorough.utility[k] == pytest.approx(plan.utility, 1.1e-3)
        assert min(quick.bound[k], thorough.bound[k]) >= plan.utility - 1e-9


def test_a_batch_does_not_depend_on_the_threads(capsys):
    gain = np.random.default_rng(0).exponential(size=(300, 10, 10))
    one, two = (mw.select_powers_batch(gain, 1, 0.1, threads=x, progress=True) for x in (1, 2))
    assert np.array_equal(one.power, two.power)
    np.testing.assert_allclose(
        one.rates[7], on_off_rates(mw.Network.from_linear(gain[7], 1, 0.1), one.power[7])
    )
    assert "300/300" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: mw.select_powers(x, np.sqrt), "need the utility"),
        (lambda x: mw.select_powers(x, tolerance=0), "tolerance"),
        (lambda x: mw.least_powers(x, [1, 2]), "min_rates"),
        (lambda x: mw.schedule(x, mw.OnOff(), mw.MaxMin()), "MaxMin is no sum"),
        (lambda x: mw.select_rates(x, mw.MaxMin()), "MaxMin is no sum"),
        (lambda x: mw.share_time(x, mw.OnOff(), mw.MaxMin()), "MaxMin is no sum"),
        (lambda x: mw.schedule(x, mw.Subbands(), scheduler="select_powers"), "one band"),
        (lambda x: mw.select_powers_batch(np.ones((3, 3)), 1, 1), "shape"),
        (lambda x: mw.select_powers_batch(np.ones((2, 3, 3)), 1, 0), "noise"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(random_network(0, 3))
