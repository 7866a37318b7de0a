"""What a study reports beside its rates: other units, SINRs, queues and notes."""

import numpy as np
import pytest
from radio import random_cells, random_network, slot_rates

import maxsum_wireless as mw


def schemes(result, point=0):
    return result.summary[point]["schemes"]


def test_megabits_follow_the_bandwidth_wherever_it_is_known():
    swept = mw.Study(topology=mw.Road(), drops=3, sweep={"topology.bandwidth_hz": [1e6, 4e7]}).run()
    for point, megahertz in enumerate((1, 40)):
        own = schemes(swept, point)["auto"]
        assert own["median_mbps"] == pytest.approx(megahertz * own["median"])
        assert own["mean_mbps_ci"] == pytest.approx([megahertz * x for x in own["mean_ci"]])
    unknown, known = (
        schemes(mw.Study(topology=mw.Samples(random_network(0, 3), bandwidth_hz=x)).run())["auto"]
        for x in (None, 2e6)
    )
    assert "mean_mbps" not in unknown
    assert known["mean_mbps"] == pytest.approx(2 * known["mean"])


@pytest.mark.parametrize("dynamics", [None, mw.Dynamics(slots=1)])
def test_the_sinr_of_a_link_gives_its_rate(dynamics, tmp_path):
    study = mw.Study(
        topology=mw.DeviceToDevice(links=8, side_m=100),
        scheme=mw.PowerControl(),
        utility=mw.SumRate(),
        schedulers=["reuse1", "auto", "wmmse"],
        dynamics=dynamics,
        drops=3,
    )
    result = study.run(tmp_path)
    for name, sinr_db in result.sinr_db().items():
        rates = np.nan_to_num(np.log2(1 + 10 ** (sinr_db / 10)))
        np.testing.assert_allclose(rates, result.rates()[name], 1e-6, 2e-6)
        assert schemes(result)[name]["sinr_median_db"] == pytest.approx(np.nanmedian(sinr_db))
    assert np.isnan(result.sinr_db()["auto"]).any()
    assert (tmp_path / "sinr.png").exists()


def test_the_sinr_of_a_user_does_not_depend_on_its_share_of_the_time():
    study = mw.Study(
        topology=mw.Apartments(users_per_cell=3),
        scheme=mw.OnOff(),
        schedulers=["round_robin"],
        drops=1,
    )
    for dynamics in (None, mw.Dynamics(slots=900)):
        found = study.replace(dynamics=dynamics).run().sinr_db()["round_robin"][0]
        np.testing.assert_allclose(found, study.network(0).sinr_db, atol=1e-6)


def test_an_overloaded_queue_is_marked_and_its_lost_share_counted():
    network = mw.Network.from_linear(np.eye(2), 1, 1)  # each link carries 1 bit/s/Hz
    dynamics = mw.Dynamics(slots=4000, traffic=mw.Poisson([0.9, 2]))
    for seed in range(5):
        run = mw.simulate(network, mw.OnOff(), dynamics, scheduler="all_on", seed=seed)
        assert run.growing.tolist() == [False, True]
        assert run.delivered == pytest.approx(1.9 / 2.9, abs=0.02)
    result = mw.Study(
        topology=network, scheme=mw.OnOff(), dynamics=dynamics, schedulers=["all_on"]
    ).run()
    assert schemes(result)["all_on"]["growing"] == 0.5
    assert any("only delivered packets" in note for note in result.notes)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("apartment", "bp1 beats it", "one interferer"),
        ("d2d", "one interferer for each link. These rates count all", "grid"),
    ],
)
def test_notes_explain_what_applies(name, said, unsaid):
    notes = " ".join(mw.Study.load(name).replace(drops=30).run().notes)
    assert said in notes
    assert unsaid not in notes


@pytest.mark.parametrize(("p0_dbm", "alpha"), [(-100, 1.0), (-85, 0.7), (0, 0.0)])
def test_fractional_power_control_follows_its_formula(p0_dbm, alpha):
    cells, rule = (
        random_cells(0, 3, 9, uplink=True),
        mw.FractionalPowerControl(p0_dbm=p0_dbm, alpha=alpha, resource_blocks=10),
    )
    loss_db = -10 * np.log10(cells.received_matrix_mw()[range(9), cells.serving])  # at 0 dBm
    shares = 10 ** (np.minimum(0, p0_dbm + 10 + alpha * loss_db) / 10)
    for slot in mw.share_time(cells, mw.OnOff(), scheduler=rule).slots:
        np.testing.assert_allclose(slot.power, shares[slot.served])
        np.testing.assert_allclose(slot.rates, slot_rates(cells, slot.served, slot.power))
    with pytest.raises(ValueError, match="needs cells in the uplink"):
        mw.schedule(random_cells(0, 3, 9, uplink=False), mw.OnOff(), scheduler=rule)


def test_a_baseline_without_power_control_is_pointed_out():
    study = mw.Study(
        topology=mw.Apartments(links=3, users_per_cell=2, uplink=True), scheme=mw.OnOff(), drops=1
    )
    for name, flatters in (("proportional_fair", True), ("fractional_power_control", False)):
        assert flatters == any(
            "flatters" in x for x in study.replace(schedulers=[name]).run().notes
        )
