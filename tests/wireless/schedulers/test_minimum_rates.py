import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from radio import feasible, networks, random_network

import maxsum_wireless as mw

utilities = st.sampled_from([mw.LogUtility(), mw.SumRate()])


def minimums(network, seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(0, 3, network.num_links) * (rng.random(network.num_links) < 0.7)


@given(networks(6), utilities, st.integers(0, 99))
def test_rate_control_meets_as_many_as_can_be_met(network, utility, seed):
    least = minimums(network, seed)
    plan = mw.select_rates(network, utility, min_rates=least)
    most = max(
        np.count_nonzero(least * met >= least)
        for met in itertools.product([0, 1], repeat=len(least))
        if feasible(network, least * met).all()
    )
    assert np.count_nonzero(~plan.unmet) == most
    assert feasible(network, plan.rates, slack=1e-9).all()
    assert plan.certificate.optimal
    grid = mw.schedule(network, mw.RateControl(), utility, min_rates=least * ~plan.unmet)
    assert grid.unmet.any() or grid.utility <= plan.bound


@settings(max_examples=40)
@given(networks(4), utilities, st.integers(0, 99))
def test_discrete_optima_agree_with_exhaustive_search(network, utility, seed):
    least, table = minimums(network, seed), [0.5, 1, 2, 3]
    scheme = mw.RateControl(rate_table=table)
    best = mw.schedule(network, scheme, utility, scheduler="exhaustive", min_rates=least)
    for plan in (
        mw.schedule(network, scheme, utility, min_rates=least),
        mw.select_rates(network, utility, rate_table=table, min_rates=least),
    ):
        assert plan.unmet.sum() == best.unmet.sum()
        assert plan.utility == pytest.approx(best.utility)
        assert plan.certificate.optimal


@pytest.mark.parametrize("utility", [mw.LogUtility(), mw.SumRate()])
def test_the_search_meets_nearly_as_many_as_exhaustive_search(utility):
    missed, scheme = {"auto": 0, "exhaustive": 0}, mw.PowerControl(levels=[0, 0.1, 1])
    for seed, scheduler in itertools.product(range(20), missed):
        network = random_network(seed, 6)
        least = minimums(network, seed)
        plan = mw.schedule(network, scheme, utility, scheduler=scheduler, min_rates=least)
        assert np.array_equal(plan.unmet, plan.rates < least)
        missed[scheduler] += plan.unmet.sum()
    assert 0 < missed["exhaustive"] <= missed["auto"] <= missed["exhaustive"] + 1


@pytest.mark.parametrize("utility", [mw.LogUtility(), mw.SumRate()])
def test_minimums_that_can_all_be_met_are_met(utility):
    scheme = mw.PowerControl(levels=[1, 0, 0.05, 0.25])
    for seed in range(4):
        network = mw.DeviceToDevice(links=30, side_m=400.0).drop(seed)
        least = scheme.rates(network, np.random.default_rng(seed).integers(4, size=30))
        assert not mw.schedule(network, scheme, utility, min_rates=least).unmet.any()


@pytest.mark.parametrize(
    ("topology", "more", "fewer"),
    [
        (mw.DeviceToDevice(links=25, side_m=150.0), mw.PowerControl(), mw.OnOff()),
        (mw.DeviceToDevice(links=12), mw.Subbands(subbands=3), mw.Subbands(subbands=3, most=1)),
        (mw.Apartments(users_per_cell=2), mw.PowerControl(levels=[0, 0.9, 1]), mw.OnOff()),
    ],
)
def test_more_choices_do_no_worse(topology, more, fewer):
    for network in map(topology.drop, range(25)):
        plans = [mw.schedule(network, x, mw.SumRate()) for x in (more, fewer)]
        assert plans[0].utility >= plans[1].utility * (1 - 1e-12)
