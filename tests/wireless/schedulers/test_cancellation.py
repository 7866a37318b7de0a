"""Cancellation and rate tables under the power schemes, checked from the decoding inequalities."""

import itertools
import pickle

import attrs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from radio import cell_networks, decodable, networks, random_network

import maxsum_wireless as mw
from maxsum_wireless._phy.utilities import as_utility
from maxsum_wireless._schedulers.names import resolve, task_for
from maxsum_wireless._slot.run import Run

JOINT, SUCCESSIVE = mw.Cancellation(), mw.Cancellation("successive", residue_db=-20)
RATED = {"gap_db": 3, "max_rate": 5}
LEVELS = [0.01, 0.1, 0.3, 1]
receivers = st.sampled_from([JOINT, SUCCESSIVE, mw.Cancellation("successive")])
tables = st.sampled_from([None, None, "lte-cqi"])
utilities = st.sampled_from([mw.LogUtility(), mw.SumRate(), mw.BetaFair(2), np.sqrt])


class Dimmed(mw.PowerScheme):
    def power_gain(self, network):
        return np.array([[0.2], [1]])


def arriving(network, scheme, choices):
    """Return the power between each pair in each band, from what the choices mean."""
    full, links = network.received_matrix_mw(), np.arange(network.num_links)
    pairs = network.receiver, network.transmitter
    if isinstance(scheme, Dimmed):
        return [full * np.array([0.2, 1])[choices]]
    meant = scheme.choices(network)[links, choices]
    if isinstance(scheme, mw.Beams):
        full[pairs] *= np.abs((network.antenna_gain * meant[network.transmitter]).sum(axis=1)) ** 2
        return [full]
    if isinstance(scheme, mw.Subbands):
        bands = np.array([full * 2 * taken / meant.sum(axis=1).clip(1) for taken in meant.T])
        bands[:, *pairs] *= network.subband_gain.T
        return bands
    return [full * meant]


@pytest.mark.parametrize(
    "make",
    [mw.OnOff, mw.PowerControl, mw.Subbands, lambda **x: mw.Beams(levels=[0.1, 1], **x), Dimmed],
)
@settings(max_examples=25)
@given(networks(16), receivers, tables, utilities, st.sampled_from(["auto", "auto", "exact"]))
def test_every_plan_can_be_decoded(make, network, receiver, table, utility, scheduler):
    scheme = make(receiver=receiver, rate_table=table, **RATED)
    plan = mw.schedule(network, scheme, utility, scheduler=scheduler)
    # A plan keeps only the mean over the bands.
    task = task_for(network, scheme, as_utility(utility, None))
    by_band = resolve(scheduler)(task, Run(0)).attempted
    np.testing.assert_allclose(plan.rates, by_band.mean(axis=0))
    for power, rates in zip(arriving(network, scheme, plan.choices), by_band, strict=True):
        assert decodable(power, network.noise_mw, rates, receiver).all()
    assert by_band.max() <= 5
    assert table is None or np.isin(by_band, [0, *mw.RATE_TABLES[table]]).all()


@given(cell_networks(4, 7), receivers, tables)
def test_the_plan_of_cells_can_be_decoded_and_beats_plain_power_control(cells, receiver, table):
    plain = mw.PowerControl(rate_table=table, **RATED)
    plan = mw.schedule(cells, attrs.evolve(plain, receiver=receiver), mw.SumRate())
    on = np.flatnonzero(plan.served >= 0)
    users, gain = plan.served[on], cells.received_matrix_mw()
    power = gain[users][:, on].T if cells.uplink else gain[users][:, on]
    noise = cells.noise_mw[on if cells.uplink else users]
    assert np.all(decodable(power * plan.power[on], noise, plan.rates[users], receiver))
    assert not np.delete(plan.rates, users).any()
    assert plan.utility >= mw.schedule(cells, plain, mw.SumRate()).utility * (1 - 1e-9)


@settings(max_examples=40)
@given(networks(20), utilities)
def test_both_together_are_never_worse_than_either_alone(network, utility):
    plain = mw.PowerControl(levels=LEVELS, **RATED)
    both = mw.schedule(network, attrs.evolve(plain, receiver=JOINT), utility)
    for alone in (mw.schedule(network, plain, utility), mw.select_rates(network, utility)):
        assert both.utility >= alone.utility - 1e-9 * abs(alone.utility)


@pytest.mark.parametrize("receiver", [JOINT, SUCCESSIVE])
def test_the_default_comes_close_to_the_proved_optimum(receiver):
    scheme, losses = mw.PowerControl(levels=LEVELS, receiver=receiver, **RATED), []
    for seed in range(100, 110):
        network = mw.DeviceToDevice(links=5, side_m=140).drop(seed)
        best = mw.schedule(network, scheme, scheduler="branch_and_bound")
        assert best.certificate.optimal
        losses.append((best.utility - mw.schedule(network, scheme).utility) / 5)
    assert np.mean(losses) < 0.01


def test_windows_gain_on_a_network_too_large_for_one():
    network = mw.Apartments(links=60, rows=9, columns=9).drop(0)
    both = mw.schedule(network, mw.PowerControl(levels=LEVELS, receiver=JOINT, **RATED))
    assert np.exp((both.utility - mw.select_rates(network).utility) / 60) > 1.2


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("utility", [mw.SumRate(), mw.LogUtility()])
def test_the_bound_with_subbands_holds_against_enumeration(seed, utility):
    network, table = random_network(seed, 3), [0.1, 1, 3]
    scheme = mw.Subbands(receiver=JOINT, rate_table=table, gap_db=3)
    rates, best = np.array([*itertools.product([0, *table], repeat=3)]), -np.inf
    for choices in itertools.product(range(scheme.choices(network).shape[1]), repeat=3):
        first, second = (
            rates[decodable(power, network.noise_mw, rates, JOINT)]
            for power in arriving(network, scheme, np.array(choices))
        )
        means = (first[:, None] + second).reshape(-1, 3) / 2
        best = max(best, utility(means.T).sum(axis=0).max())
    plan = mw.schedule(network, scheme, utility, scheduler="branch_and_bound")
    assert plan.bound >= best - 1e-9
    assert not plan.certificate.optimal or plan.utility >= best - 1e-9
    assert plan.certificate.optimal or isinstance(utility, mw.LogUtility)


@settings(max_examples=30)
@given(networks(6))
def test_a_link_gets_the_highest_entry_that_it_can_carry(network):
    plan = mw.schedule(network, mw.PowerControl(gap_db=3, rate_table="lte-cqi"), mw.SumRate())
    shannon = mw.PowerControl(gap_db=3).rates(network, plan.choices)
    table = np.array([0, *mw.RATE_TABLES["lte-cqi"]])
    np.testing.assert_array_equal(plan.rates, [table[table <= x].max() for x in shannon])


def test_cancellation_meets_minimums_that_power_control_cannot():
    network = mw.Network.from_db([[-70, -65], [-65, -70]], tx_power_dbm=0, noise_dbm=-100)
    assert mw.schedule(network, mw.PowerControl(), min_rates=3).unmet.any()
    assert not mw.schedule(network, mw.PowerControl(receiver=JOINT), min_rates=3).unmet.any()


def test_slots_and_time_sharing_gain_from_cancellation():
    network = mw.DeviceToDevice(links=6, side_m=100).drop(0)
    schemes = [mw.PowerControl(receiver=receiver, **RATED) for receiver in (None, JOINT)]
    plain, both = (mw.share_time(network, scheme).utility for scheme in schemes)
    assert both > plain + 0.25
    dynamics = mw.Dynamics(slots=100, fading_correlation=0.9)
    plain, both = (np.log(mw.simulate(network, x, dynamics).throughput).sum() for x in schemes)
    assert both > plain + 0.25


def test_a_scheme_keeps_its_receiver_in_a_pickle():
    scheme = pickle.loads(pickle.dumps(mw.Beams(levels=[0.1, 1], receiver=SUCCESSIVE)))
    assert (scheme.receiver, scheme.levels.tolist()) == (SUCCESSIVE, [0.1, 1])


class OwnRates(mw.OnOff):
    def rates(self, network, chosen):
        return 1.0 * chosen


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mw.Cancellation("both"), "decoding must be"),
        (lambda: mw.Cancellation(residue_db=-20), "only to decoding='successive'"),
        (lambda: mw.Cancellation("successive", residue_db=20), "residue_db must be"),
        (lambda: mw.OnOff(receiver="joint"), "receiver must be"),
        (lambda: mw.OnOff(rate_table="lte"), "rate_table must be"),
        (lambda: mw.Beams(levels=[2]), "levels must"),
        (lambda: mw.schedule(random_network(0, 2), OwnRates(receiver=JOINT)), "rates of its own"),
    ],
)
def test_bad_settings_are_refused(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
