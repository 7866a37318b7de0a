import itertools
import json

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from radio import feasible, networks

import maxsum
import maxsum_wireless as mw

UTILITIES = [
    lambda n: mw.LogUtility(),
    lambda n: mw.LogUtility(weights=np.arange(n) % 3),
    lambda n: mw.SumRate(weights=1 + np.arange(n)),
    lambda n: mw.BetaFair(0.5),
    lambda n: mw.CustomUtility(np.log1p),
]


@pytest.fixture(scope="module")
def drops(shared):
    listed = json.loads((shared / "networks" / "reference_drops.json").read_text())
    return [
        (mw.Network.from_db(d["gain_db"], d["tx_power_dbm"], d["noise_dbm"]), d) for d in listed
    ]


def test_the_reference_drops_are_reached_and_bounded(drops):
    for network, known in drops:
        assert network.dominant.tolist() == known["dominant"]
        np.testing.assert_allclose(mw.rate_regions(network).reuse1, known["reuse1_rates"], 1e-7)
        plan = mw.select_rates(network)
        assert feasible(network, plan.rates).all()
        assert np.exp((plan.utility - known["optimal_log_utility"]) / 10) >= 0.999
        assert plan.bound >= known["optimal_log_utility"]


def test_the_convex_programs_reproduce_the_reference_drops(drops):
    for network, known in drops[::8]:
        plan = mw.reference_optimum(network)
        assert plan.utility == pytest.approx(known["optimal_log_utility"], abs=2e-6)
        np.testing.assert_allclose(plan.rates, known["optimal_rates"], 1e-3)


@given(networks(5), st.sampled_from(UTILITIES), st.sampled_from([1e-2, 1e-3, 1e-5]))
def test_continuous_rates_meet_their_tolerance(network, make, tolerance):
    utility = make(network.num_links)
    plan, best = (
        mw.select_rates(network, utility, tolerance=tolerance),
        mw.reference_optimum(network, utility),
    )
    assert feasible(network, plan.rates).all()
    assert plan.certificate.optimal
    assert plan.bound >= best.utility
    assert utility(plan.rates * (1 + tolerance))[~plan.outage].sum() >= plan.bound - 1e-8
    np.testing.assert_array_equal(plan.outage, network.received_matrix_mw().diagonal() == 0)


@given(networks(3), st.sampled_from([np.floor, np.square, lambda rate: np.minimum(rate, 1)]))
def test_the_bound_holds_for_utilities_that_are_not_concave(network, function):
    plan, regions = mw.select_rates(network, function), mw.rate_regions(network)
    points = np.array([*itertools.product(np.linspace(0, 5, 21), repeat=network.num_links)])
    assert feasible(network, plan.rates).all()
    assert plan.bound >= function(points[regions.contains(points).all(axis=1)]).sum(axis=1).max()


@given(networks(4), st.sampled_from([mw.LogUtility(), mw.SumRate()]))
def test_a_rate_table_is_solved_exactly(network, utility):
    def merit(rates):
        worth = utility(rates)
        return np.isfinite(worth).sum(), worth[np.isfinite(worth)].sum()

    plan = mw.select_rates(network, utility, rate_table=[3.0, 0.3, 1.0])
    points = itertools.product([0, 0.3, 1, 3], repeat=network.num_links)
    assert feasible(network, plan.rates).all()
    assert set(plan.rates) <= {0, 0.3, 1, 3}
    assert merit(plan.rates) == pytest.approx(
        max(merit(x) for x in points if feasible(network, x).all())
    )


def test_the_standard_tables():
    assert [len(rates) for rates in mw.RATE_TABLES.values()] == [15, 29, 29, 28]
    assert mw.RATE_TABLES["nr-1"][16] > mw.RATE_TABLES["nr-1"][17]
    strong = mw.Network.from_db([[-40]])
    tops = [mw.select_rates(strong, rate_table=name).rates[0] for name in mw.RATE_TABLES]
    assert tops == pytest.approx([5.5547, 5.55, 5.5547, 7.4063], abs=1e-4)


@given(networks(6), st.integers(0, 2**32))
def test_regions_and_projection_follow_the_paper(network, seed):
    regions = mw.rate_regions(network)
    rates = np.exp(np.random.default_rng(seed).uniform(-4, 1.8, network.num_links))
    projected, inside = regions.project(rates), feasible(network, rates)
    np.testing.assert_array_equal(regions.contains(rates), inside)
    np.testing.assert_array_equal(projected == rates, inside)
    assert feasible(network, projected, slack=1e-12).all()


@pytest.mark.parametrize(
    ("gain", "rates"),
    [([[1e-6]], [5]), ([[0]], [0]), (np.zeros((3, 3)), [0] * 3), ([[1e-6, 0], [0, 0]], [5, 0])],
)
def test_degenerate_networks(gain, rates):
    plan = mw.select_rates(mw.Network.from_linear(gain, 1, 1e-10))
    assert plan.rates.tolist() == rates
    assert plan.outage.tolist() == [rate == 0 for rate in rates]
    assert np.isfinite([plan.utility, plan.bound]).all()


def test_identical_links_share_evenly_and_say_why():
    plan = mw.select_rates(mw.Network.from_db(np.full((2, 2), -90), labels="ab"), tolerance=1e-7)
    np.testing.assert_allclose(plan.rates, np.log2(1 + 2 * 10**1.3 / 10**0.3) / 2, 1e-3)
    first = plan.report()[0]
    assert (first.link, first.dominant, first.cancels, first.limit) == ("a", "b", True, "sum rate")
    assert (first.cancelled_sinr_db, first.interferer_sinr_db) == pytest.approx((13, 13))


def test_a_link_that_holds_back_for_its_victim_says_so():
    plan = mw.select_rates(mw.Network.from_db([[-95, -88], [-np.inf, -60]]), tolerance=1e-8)
    assert [link.limit for link in plan.report()] == ["own SINR", "decoded by 0"]


def test_one_long_ring_is_certified_without_a_dense_matrix():
    links, rng = np.arange(8000), np.random.default_rng(0)
    places = np.tile(links, 2), np.concatenate([links, np.roll(links, 1)])
    network = mw.Network.from_db(scipy.sparse.coo_array((rng.normal(-90, 6, 16_000), places)))
    plan = mw.select_rates(network)
    assert plan.bound - plan.utility <= 1e-3 * len(links)
    assert plan.regions.contains(plan.rates).all()


def test_a_falling_utility_is_refused():
    with pytest.raises(ValueError, match="never fall"):
        mw.select_rates(mw.Apartments().drop(0), np.cos)


@pytest.mark.parametrize("make", UTILITIES)
def test_marginals_are_derivatives(make):
    utility, rates = make(3), np.array([0.2, 1.0, 4.0])
    slopes = (utility(rates + 1e-6) - utility(rates - 1e-6)) / 2e-6
    np.testing.assert_allclose(utility.marginal(rates), slopes, 1e-5)


@given(st.integers(0, 2**32), st.sampled_from([1, 2, 4]))
def test_bp_is_called_optimal_only_when_it_is(seed, rounds):
    network, scheme = mw.Apartments().drop(seed), mw.RateControl()
    graph = scheme.graph(network)
    optimum, result = maxsum.solve(graph).value, maxsum.solve(graph, "bp", max_iterations=rounds)
    plan = mw.schedule(network, scheme, scheduler=f"bp{rounds}")
    assert (result.status == "optimal") == (result.value == pytest.approx(optimum, rel=1e-11))
    assert plan.certificate.optimal == (
        graph.evaluate(plan.choices) == pytest.approx(optimum, rel=1e-11)
    )
    assert feasible(network, plan.rates, slack=1e-12).all()
    assert plan.utility <= plan.bound


def test_a_link_below_the_grid_does_not_spoil_the_others():
    network = mw.Network.from_db([[-60, -99, -99], [-99, -150, -99], [-99, -99, -np.inf]])
    for scheduler in ("exact", "bp2"):
        plan = mw.schedule(network, mw.RateControl(), scheduler=scheduler)
        assert plan.rates[0] == pytest.approx(5)
        assert 0 < plan.rates[1] < 0.01
        assert plan.outage.tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("name", "edge", "median"), [("apartment", (3, 4.6), (0.9, 1.2)), ("road", (3, 5), (1.7, 2.8))]
)
def test_the_papers_gains_are_reproduced(name, edge, median):
    [point] = mw.Study.load(name).replace(schedulers=["reuse1", "exact"]).run().summary
    assert edge[0] < point["schemes"]["exact"]["p10_gain"] < edge[1]
    assert median[0] < point["schemes"]["exact"]["median_gain"] < median[1]
