"""Subbands with a level in each, against plain numpy and against each band alone."""

import itertools

import numpy as np
import pytest
from radio import decodable, random_cells, random_network

import maxsum_wireless as mw

LEVELS = np.array([0, 0.1, 1])
UTILITIES = {
    "sum": mw.SumRate(),
    "log": mw.LogUtility(),
    "beta": mw.BetaFair(1),
    "own": mw.CustomUtility(np.sqrt),
}


def carrier(subbands=2, **settings):
    return mw.Subbands(subbands=subbands, levels=LEVELS, concentrate=False, **settings)


def in_bands(network):
    """The power from each transmitter at each receiver of a dense network, in each band."""
    links = network.num_links
    return network.received_matrix_mw()[..., None] * network.subband_gain.reshape(links, links, -1)


def rates_of(network, levels):
    """The rates for levels of the shape (..., links, bands)."""
    power = in_bands(network)
    signal = np.einsum("iib,...ib->...ib", power, levels)
    rest = np.einsum("ijb,...jb->...ib", power, levels) - signal + network.noise_mw[:, None]
    return np.log2(1 + signal / rest).mean(axis=-1)


def every_plan(network):
    links = network.num_links
    patterns = list(itertools.product(LEVELS, repeat=2 * links))
    return rates_of(network, np.reshape(patterns, (-1, links, 2)))


def banded_cells(seed, cells, users, uplink, bands):
    plain = random_cells(4 * seed, cells, users, uplink)
    gains = np.random.default_rng(seed).exponential(size=(users, cells, bands))
    power = plain.received_matrix_mw()
    alone = [
        mw.Cells.from_linear(power * x, 1, plain.noise_mw, plain.serving, uplink)
        for x in np.moveaxis(gains, 2, 0)
    ]
    return plain.with_subbands(gains), alone


@pytest.mark.parametrize("name", UTILITIES)
def test_the_default_comes_close_to_the_best_of_all_patterns(name):
    utility = UTILITIES[name]
    losses = []
    for seed in range(6):
        network = random_network(seed, 3)
        plan = mw.schedule(network, carrier(), utility)
        assert np.array_equal(plan.power, LEVELS[plan.choices])
        np.testing.assert_allclose(plan.rates, rates_of(network, plan.power), rtol=1e-6)
        losses.append((utility(every_plan(network).T).sum(axis=0).max() - plan.utility) / 3)
    # A sum splits over the bands. Under the others, one band at a time can get stuck.
    assert np.mean(losses) < (1e-6 if name == "sum" else 0.05)


@pytest.mark.parametrize("min_rates", [None, 1.0])
@pytest.mark.parametrize("name", ["sum", "log", "beta"])
def test_bounds_hold_for_every_pattern(name, min_rates):
    utility = UTILITIES[name]
    finite = 0
    for seed in range(6):
        network = random_network(seed, 3)
        rates = every_plan(network)
        plan = mw.schedule(
            network, carrier(), utility, scheduler="branch_and_bound", min_rates=min_rates
        )
        allowed = rates[(rates >= (min_rates or 0)).all(axis=1)]
        best = utility(allowed.T).sum(axis=0).max(initial=-np.inf)
        assert plan.bound >= best - 1e-6
        finite += plan.bound < np.inf
        if plan.certificate and plan.certificate.optimal:
            assert plan.utility == pytest.approx(best)
        if name == "sum" and min_rates is None:
            assert plan.certificate.optimal
    assert finite >= 3


@pytest.mark.parametrize("utility", [mw.LogUtility(), mw.MaxMin()])
def test_exhaustive_search_joins_the_bands(utility):
    network = random_network(1, 2)
    values = utility(every_plan(network).T)
    best = values.min(axis=0) if isinstance(utility, mw.MaxMin) else values.sum(axis=0)
    plan = mw.schedule(network, carrier(), utility, scheduler="exhaustive")
    assert plan.utility == pytest.approx(best.max())
    assert plan.certificate.optimal


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize(
    "settings", [{}, {"rate_table": "lte-cqi"}, {"receiver": mw.Cancellation()}]
)
def test_fifty_bands_match_a_loop_over_each(uplink, settings):
    bands = 5 if "receiver" in settings else 50
    cells, alone = banded_cells(1, 5, 15, uplink, bands)
    utility = mw.SumRate(weights=np.random.default_rng(0).exponential(size=15))
    plan = mw.schedule(cells, carrier(bands, **settings), utility)
    scheme = mw.PowerControl(levels=LEVELS, **settings)
    loop = np.mean([mw.schedule(x, scheme, utility).utility for x in alone])
    assert plan.utility >= 0.99 * loop
    assert plan.served.shape == plan.power.shape == plan.choices.shape == (5, bands)
    assert np.array_equal(plan.power > 0, plan.served >= 0)


@pytest.mark.parametrize(
    "scheduler", ["exact", "bp3", "fp", "greedy", "wmmse", "branch_and_bound", mw.Protocol()]
)
def test_other_schedulers_take_each_band_alone(scheduler):
    cells, alone = banded_cells(2, 3, 6, False, 3)
    plan = mw.schedule(cells, carrier(3), mw.SumRate(), scheduler=scheduler)
    scheme = mw.PowerControl(levels=LEVELS)
    plans = [mw.schedule(x, scheme, mw.SumRate(), scheduler=scheduler) for x in alone]
    np.testing.assert_allclose(plan.rates, np.mean([x.rates for x in plans], axis=0))
    assert plan.bound == pytest.approx(np.mean([x.bound for x in plans]))


@pytest.mark.parametrize("name", UTILITIES)
def test_cancellation_never_loses_and_its_rates_are_within_reach(name):
    network = random_network(3, 4)
    plain = mw.schedule(network, carrier(), UTILITIES[name])
    plan = mw.schedule(network, carrier(receiver=mw.Cancellation()), UTILITIES[name])
    assert plan.utility >= plain.utility - 1e-9
    same = network.with_subbands(np.ones((4, 4, 2)))
    plan = mw.schedule(same, carrier(receiver=mw.Cancellation()), mw.SumRate())
    power = same.received_matrix_mw() * plan.power[:, 0]
    assert decodable(power, same.noise_mw, plan.rates, mw.Cancellation(), gap_db=0).all()


def test_the_users_of_one_cell_share_its_bands():
    cells = mw.Cells.from_linear([[15], [3]], 1, 1)
    assert mw.schedule(cells, carrier(50)).rates == pytest.approx([2, 1])
    plan = mw.schedule(cells, carrier(50), mw.SumRate(), min_rates=[0, 1.2])
    assert plan.rates == pytest.approx([1.6, 1.2])


def test_a_scheduler_of_your_own_may_choose_in_each_band():
    network = random_network(0, 3)
    chosen = np.array([[2, 0], [0, 2], [1, 1]])
    for answer in (chosen, mw.Powers(LEVELS[chosen])):
        plan = mw.schedule(network, carrier(), scheduler=lambda *_, x=answer: x)
        np.testing.assert_allclose(plan.rates, rates_of(network, LEVELS[chosen]))
    np.testing.assert_allclose(carrier().rates(network, chosen), plan.rates)
    assert mw.schedule(network, carrier(), scheduler="reuse1").power.tolist() == [[1, 1]] * 3
    with pytest.raises(ValueError, match="each of their 2 subbands"):
        mw.schedule(network, carrier(), scheduler=lambda *_: chosen.T)


def test_a_study_keeps_decisions_with_and_without_bands(tmp_path):
    schemes = {"one": mw.PowerControl(), "many": carrier(12), "bp": (carrier(12), "bp2")}
    study = mw.Study(
        topology=mw.Apartments(subbands=12), schedulers=schemes, drops=1, keep_decisions=True
    )
    kept = study.run(tmp_path, figures=[]).decisions()
    assert kept["one"]["power"].shape == (1, 10)
    assert kept["many"]["power"].shape == (1, 10, 12)
    assert len((tmp_path / "decisions.csv").read_text().splitlines()) == 31


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"levels": [0, 1]}, "concentrate=False"),
        ({"levels": [0, 1], "concentrate": False, "most": 1}, "no most"),
        ({"levels": [0, 2], "concentrate": False}, "from 0 to 1"),
        ({"subbands": 50}, "give levels"),
    ],
)
def test_bad_settings(settings, cause):
    with pytest.raises(ValueError, match=cause):
        mw.Subbands(**settings)
