import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from radio import Backoff, cell_networks, feasible, random_cells, random_network, slot_rates

import maxsum_wireless as mw

directions = pytest.mark.parametrize("uplink", [False, True])
LEVELS = np.array([0, 0.1, 1])


def weights_for(cells, seed):
    rng = np.random.default_rng(seed)
    return rng.exponential(size=cells.num_users) * (rng.random(cells.num_users) < 0.8)


def members(cells, weights):
    heard = cells.sinr_db > -np.inf
    return [
        np.flatnonzero((cells.serving == cell) & (weights > 0) & heard).tolist()
        for cell in range(cells.num_cells)
    ]


def best_slot(cells, weights, levels):
    states = [[(-1, 0), *itertools.product(x, levels[1:])] for x in members(cells, weights)]
    return max(
        weights @ slot_rates(cells, *zip(*slot, strict=True)) for slot in itertools.product(*states)
    )


@given(cell_networks(3, 6), st.integers(0, 99))
def test_power_control_is_rated_truly_and_finds_the_best_slot(cells, seed):
    weights, scheme = weights_for(cells, seed), mw.PowerControl(levels=LEVELS)
    best = best_slot(cells, weights, LEVELS)
    for scheduler in ("auto", "exhaustive", "exact"):
        plan = mw.schedule(cells, scheme, mw.SumRate(weights=weights), scheduler=scheduler)
        rates = slot_rates(cells, plan.served, LEVELS[plan.choices])
        np.testing.assert_allclose(plan.rates, rates, 1e-6, 1e-12)
        assert np.array_equal(plan.served >= 0, plan.choices > 0)
        assert not plan.rates[weights == 0].any()
        assert plan.utility <= best + 1e-9
        assert plan.bound == (pytest.approx(best) if scheduler == "exhaustive" else np.inf)
        assert scheduler == "exact" or plan.utility == pytest.approx(best, 2e-3)


@directions
def test_seven_cells_of_three_users_come_close_to_exhaustive_search(uplink):
    rng, shares = np.random.default_rng(0), []
    for _ in range(3):
        gain_db = rng.normal(-90, 6, (21, 7)) + 10 * np.eye(7).repeat(3, axis=0)
        cells = mw.Cells.from_db(gain_db, 20, -100, np.arange(21) // 3, uplink)
        weights = rng.exponential(size=21)
        plan = mw.schedule(cells, mw.OnOff(), mw.SumRate(weights=weights))
        shares.append(plan.utility / best_slot(cells, weights, [0, 1]))
    assert np.mean(shares) >= 0.995


@given(cell_networks(3, 7), st.integers(0, 99), st.sampled_from([None, (0.5, 1, 2, 4)]))
def test_rate_control_is_feasible_and_its_bound_holds(cells, seed, table):
    weights, scheme = (
        weights_for(cells, seed),
        mw.RateControl(points=6, rate_table=table, max_rate=5),
    )
    best = max(
        mw.schedule(cells.links(x), scheme, mw.SumRate(weights=weights[list(x)])).utility
        for x in itertools.product(*(users or [-1] for users in members(cells, weights)))
    )
    for scheduler in ("auto", "exact", "optimal", "bp2"):
        plan = mw.schedule(cells, scheme, mw.SumRate(weights=weights), scheduler=scheduler)
        assert [user >= 0 for user in plan.served] == [bool(x) for x in members(cells, weights)]
        rates = plan.rates[plan.served] * (plan.served >= 0)
        assert scheduler == "exact" or feasible(cells.links(plan.served), rates, slack=1e-9).all()
        assert plan.bound >= best - 1e-12
        if scheduler == "exact" and not cells.uplink and best > 0:
            assert plan.bound == pytest.approx(best)
            assert plan.certificate.model == ("true network" if table else "rate grid")
        if plan.certificate and plan.certificate.optimal:
            assert plan.utility == pytest.approx(best)
        if scheduler == "exact" and not cells.uplink and best:
            assert plan.certificate.optimal
        assert scheduler != "auto" or plan.utility >= 0.8 * best


@directions
@pytest.mark.parametrize("concentrate", [False, True])
def test_each_subband_has_a_user_of_its_own(uplink, concentrate):
    scheme, split = mw.Subbands(concentrate=concentrate), 0
    for seed in range(0, 24, 4):
        gains = np.random.default_rng(seed).exponential(size=(5, 2, 2))
        cells = random_cells(seed, 2, 5, uplink).with_subbands(gains)
        utility = mw.SumRate(weights=1 / np.log1p(cells.received_matrix_mw().max(axis=1) / 1e-10))
        plan = mw.schedule(cells, scheme, utility)
        shares = scheme.choices(cells.links([-1, -1]))[0][plan.choices] * 1.0
        shares *= 2 / np.maximum(shares.sum(axis=1, keepdims=True), 1) if concentrate else 1
        rates = [slot_rates(cells, plan.served[:, b], shares[:, b], gains[..., b]) for b in (0, 1)]
        np.testing.assert_allclose(plan.rates, np.mean(rates, axis=0), 1e-6)
        best = mw.schedule(cells, scheme, utility, scheduler="exhaustive")
        assert plan.utility == pytest.approx(best.utility, 1e-2)
        alone = mw.schedule(cells, scheme, utility, scheduler="proportional_fair")
        rates = [slot_rates(cells, alone.served[:, b], alone.power, gains[..., b]) for b in (0, 1)]
        np.testing.assert_allclose(alone.rates, np.mean(rates, axis=0), 1e-6)
        split += any(0 <= min(users) < max(users) for users in plan.served)
    assert split


@directions
@pytest.mark.parametrize(
    "scheme",
    [mw.OnOff(), mw.PowerControl(penalty=0.5), mw.Beams(), mw.HanKobayashi(points=3), Backoff()],
)
@pytest.mark.parametrize("utility", [mw.SumRate(), mw.LogUtility(), np.log1p])
def test_any_scheme_and_utility_come_close_to_exhaustive_search(uplink, scheme, utility):
    rng = np.random.default_rng(1)
    cells = random_cells(2, 2, 4, uplink).with_antennas(rng.normal(size=(4, 2, 2)))
    plan, best = (mw.schedule(cells, scheme, utility, scheduler=x) for x in ("auto", "exhaustive"))
    assert plan.outage.sum() == best.outage.sum()
    assert plan.utility == pytest.approx(best.utility, 1e-2)


@settings(max_examples=40)
@given(cell_networks(4, 8), st.integers(0, 99))
def test_baselines_are_rated_truly_and_leave_idle_cells_silent(cells, seed):
    weights, found = weights_for(cells, seed), {}
    for name in ("round_robin", "proportional_fair", "fp", "wmmse", "greedy"):
        plan = mw.schedule(cells, mw.OnOff(), mw.SumRate(weights=weights), scheduler=name)
        rates, found[name] = slot_rates(cells, plan.served, plan.power), plan.utility
        np.testing.assert_allclose(plan.rates, rates, 1e-6, 1e-12)
        for user, own in zip(plan.served, members(cells, weights), strict=True):
            assert user in own or (user == -1 and not (own and name == "round_robin"))
    assert found["fp"] >= found["proportional_fair"] * (1 - 1e-9)
    assert cells.uplink or found["proportional_fair"] >= found["round_robin"] * (1 - 1e-9)


def test_fractional_programming_on_links_follows_its_formulas():
    network = random_network(3, 5)
    gain, power = network.received_matrix_mw() / network.noise_mw[0], np.ones(5)
    for _ in range(100):
        own, total = gain.diagonal() * power, gain @ power + 1
        pull = total / (total - own) * gain.diagonal()
        y_squared = pull * power / total**2
        power = np.minimum(1, pull * y_squared / (y_squared @ gain) ** 2)
    plan = mw.schedule(network, mw.OnOff(), mw.SumRate(), scheduler="fp")
    np.testing.assert_allclose(plan.power, power, 1e-6, 1e-9)


def test_fractional_programming_is_not_held_to_the_loudest_users_in_the_uplink():
    cells = mw.UrbanMacro(sites=7, uplink=True).drop(seed=0)
    utility = mw.SumRate(weights=1 / np.log2(1 + 10 ** (cells.sinr_db / 10)))
    ours, theirs = (
        mw.schedule(cells, mw.PowerControl(gap_db=3), utility, scheduler=name).utility
        for name in ("auto", "fp")
    )
    assert ours >= theirs > 0.7 * ours


def test_your_own_scheduler_names_users_and_perhaps_choices():
    cells, scheme = mw.Cells.from_db([[-70, -90], [-80, -85], [-88, -75]]), mw.PowerControl()

    def rates(answer):
        return mw.schedule(cells, scheme, scheduler=lambda *_: answer).rates

    np.testing.assert_allclose(rates((1, 2)), slot_rates(cells, [1, 2], [1, 1]))
    np.testing.assert_allclose(rates(([0, 2], [2, 4])), slot_rates(cells, [0, 2], [0.1, 1]))
    soft = [0, -1], mw.Powers([0.2, 1])
    np.testing.assert_allclose(rates(soft), slot_rates(cells, [0, -1], [0.2, 0]))
    with pytest.raises(ValueError, match="gives cell 0 user 2"):
        rates([2, 2])
    with pytest.raises(ValueError, match="each of 2 cells"):
        rates([0, 1, 2])
    with pytest.raises(ValueError, match="each of 3 users"):
        mw.schedule(cells, scheme, mw.SumRate(weights=[1, 2]))


@pytest.mark.parametrize(("cap_dbm", "sent_dbm"), [(None, 12), (31, 12), (10, 10)])
def test_a_cap_on_power_does_not_shift_the_path_loss(cap_dbm, sent_dbm):
    cells = mw.Cells.from_db([[-90]], tx_power_dbm=23, noise_dbm=-100, uplink=True)
    rule = mw.FractionalPowerControl(max_power_dbm=cap_dbm)
    plan = mw.schedule(cells, mw.PowerControl(), scheduler=rule)
    assert 23 + 10 * np.log10(plan.power[0]) == pytest.approx(sent_dbm)
