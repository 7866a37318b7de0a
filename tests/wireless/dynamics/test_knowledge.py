"""Stale and noisy estimates, against closed forms and the radio model written out plainly."""

import itertools

import attrs
import numpy as np
import pytest
from radio import Backoff, decodable, random_cells, random_network
from scipy import integrate, stats

import maxsum_wireless as mw
from maxsum_wireless._dynamics.fading import faded_by_band
from maxsum_wireless._dynamics.simulation import run_slots

SNR = 10.0
ONE_LINK = mw.Network.from_linear([[SNR]], 1, 1)
SUCCESSIVE = mw.Cancellation("successive")
SCHEMES = {
    "levels": mw.PowerControl(),
    "table": mw.OnOff(rate_table="lte-cqi"),
    "joint": mw.PowerControl(receiver=mw.Cancellation()),
    "successive": mw.OnOff(receiver=SUCCESSIVE),
    "subsets": mw.Subbands(),
    "bands": mw.Subbands(levels=[0, 1], concentrate=False, receiver=SUCCESSIVE),
    "beams": mw.Beams(),
    "rates": mw.RateControl(points=6),
    "splitting": mw.HanKobayashi(points=4, private_shares=[0.1]),
    "own": Backoff(),
}


def wholly_stale(slots, **settings):
    return mw.Dynamics(slots=slots, fading_correlation=0, stale_slots=1, **settings)


@pytest.mark.parametrize("margin_db", [0, 6])
def test_one_link_with_wholly_stale_fading_meets_the_closed_form(margin_db):
    margin = 10 ** (margin_db / 10)
    # The old gain is g, and the new one is above g / margin with the chance exp(-g / margin).
    expected, _ = integrate.quad(
        lambda g: np.log2(1 + SNR * g / margin) * np.exp(-g - g / margin), 0, np.inf
    )
    dynamics = wholly_stale(4000, margin_db=margin_db)
    run = mw.simulate(ONE_LINK, mw.OnOff(), dynamics, scheduler="reuse1", traces=True)
    assert run.throughput[0] == pytest.approx(expected, abs=4 * stats.sem(run.rate_trace[:, 0]))
    assert run.lost == pytest.approx(1 / (1 + margin), abs=0.025)


def test_an_error_beyond_the_margin_is_a_loss():
    dynamics = mw.Dynamics(slots=2000, estimate_error_db=3, margin_db=3)
    run = mw.simulate(ONE_LINK, mw.OnOff(), dynamics, scheduler="reuse1")
    assert run.lost == pytest.approx(stats.norm.sf(1), abs=0.03)


def test_the_outer_loop_finds_the_margin_for_its_target():
    run = mw.simulate(ONE_LINK, mw.OnOff(), wholly_stale(2000, target_loss=0.1))
    assert run.lost == pytest.approx(0.1, abs=0.01)
    assert run.margin_db[0] == pytest.approx(10 * np.log10(9), abs=3.5)


def test_the_outer_loop_meets_its_target_among_users_that_share_bands():
    cells = mw.UrbanMicro(sites=1, users_per_cell=3, subbands=4).drop(0)
    scheme = mw.Subbands(subbands=4, levels=[0, 1], concentrate=False, rate_table="lte-cqi")
    dynamics = mw.Dynamics(slots=600, fading_correlation=0.9, stale_slots=2, target_loss=0.1)
    assert mw.simulate(cells, scheme, dynamics).lost == pytest.approx(0.1, abs=0.02)


def test_a_margin_that_leaves_no_rate_comes_down_again():
    link = mw.Network.from_linear([[1.1]], 1, 1)
    dynamics = mw.Dynamics(slots=600, estimate_error_db=0.01, target_loss=0.1)
    run = mw.simulate(link, mw.OnOff(rate_table=[1, 1.2]), dynamics, traces=True)
    assert run.rate_trace[300:].any()


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("kind", ["links", "downlink", "uplink"])
def test_an_old_estimate_of_a_still_channel_is_right_and_a_margin_is_safe(kind, name):
    network = random_network(1, 4)
    if kind != "links":
        gains = np.random.default_rng(0).exponential(size=(4, 2, 2))
        network = random_cells(1, 2, 4, kind == "uplink").with_subbands(gains).with_antennas(gains)
    runs = [
        mw.simulate(network, SCHEMES[name], mw.Dynamics(slots=3, **settings))
        for settings in ({}, {"stale_slots": 2}, {"margin_db": 3})
    ]
    np.testing.assert_allclose(runs[1].throughput, runs[0].throughput)
    assert [run.lost for run in runs] == [None, 0, 0]
    noisy = mw.Dynamics(slots=8, estimate_error_db=20)
    assert mw.simulate(network, SCHEMES[name], noisy).lost > 0


@pytest.mark.parametrize("receiver", [mw.Cancellation(), SUCCESSIVE])
def test_a_link_fails_if_it_cannot_decode_the_interferer_that_it_relies_on(receiver):
    # The first link needs cancellation; the second hears no one, so it never fails.
    network = mw.Network.from_linear([[100, 1000], [0, 1e6]], 1, 1)
    scheme = mw.PowerControl(levels=[1], receiver=receiver, rate_table=[1, 2, 3])
    dynamics = mw.Dynamics(slots=200, fading_correlation=0.5, stale_slots=1)
    slots = []
    run = run_slots(network, scheme, dynamics, None, "auto", 0, True, lambda *x: slots.append(x))
    for_want_of_decoding = 0
    for slot, task, decision in slots:
        power = task.network.received_matrix_mw()
        attempted = decision.attempted[0]
        fits = decodable(power * [[1], [1e9]], [1, 1], attempted, receiver, gap_db=0)[0]
        assert run.rate_trace[slot, 0] == attempted[0] * fits
        for_want_of_decoding += not fits and attempted[0] <= np.log2(1 + power[0, 0])
    assert for_want_of_decoding


def test_a_baseline_aims_its_beams_by_the_estimate():
    link = ONE_LINK.with_antennas(np.ones((1, 1, 8)))
    run = mw.simulate(link, mw.Beams(), wholly_stale(300), scheduler="reuse1")
    assert run.lost == pytest.approx(8 / 9, abs=0.06)  # the best of eight old draws beats a new one


def test_a_protocol_and_the_dynamics_share_one_estimate():
    network = random_network(2, 5)
    fading = mw.Dynamics(slots=30, fading_correlation=0.9)
    faults = {"stale_slots": 2, "margin_db": 1}
    runs = []
    for moved in ([], ["margin_db"], list(faults)):
        dynamics = attrs.evolve(fading, **{key: faults[key] for key in moved})
        protocol = mw.Protocol(**{key: x for key, x in faults.items() if key not in moved})
        runs.append(mw.simulate(network, mw.RateControl(), dynamics, scheduler=protocol))
    for run in runs[1:]:
        np.testing.assert_allclose(run.throughput, runs[0].throughput)
    with pytest.raises(ValueError, match="margin_db is given in both"):
        mw.simulate(network, mw.OnOff(), dynamics, scheduler=mw.Protocol(margin_db=2))


def test_what_is_lost_stays_in_its_queue():
    run = mw.simulate(ONE_LINK, mw.OnOff(), wholly_stale(1000, traffic=mw.Poisson(0.3)))
    assert run.lost > 0.4
    assert run.delivered > 0.97


def test_a_large_carrier_fades_as_a_small_one_does():
    network = random_network(0, 101)
    slots = faded_by_band(network, 0.8, 0.0, np.random.default_rng(0))
    first, second = (x.subband_gain for x in itertools.islice(slots, 2))
    assert stats.kstest(second.ravel(), "expon").pvalue > 0.01
    assert np.corrcoef(first.ravel(), second.ravel())[0, 1] == pytest.approx(0.8**2, abs=0.02)
    assert abs(np.corrcoef(first.T)[0, 1]) < 0.04


def test_a_study_sweeps_the_age_of_the_estimate():
    study = mw.Study(
        topology=mw.Apartments(),
        scheme=mw.OnOff(),
        dynamics=mw.Dynamics(slots=20, fading_correlation=0.9),
        sweep={"dynamics.stale_slots": [0, 3]},
        drops=2,
    )
    fresh, stale = (point["schemes"]["auto"] for point in study.run().summary)
    assert "lost" not in fresh
    assert stale["lost"] > 0.3
    assert stale["mean"] < fresh["mean"]


@pytest.mark.parametrize(
    "settings",
    [{"stale_slots": 1.5}, {"estimate_error_db": -1}, {"margin_db": np.nan}, {"target_loss": 10}],
)
def test_bad_settings(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        mw.Dynamics(**settings)
