"""Studies with minimum rates, and studies that keep their decisions."""

import csv

import numpy as np
import pytest
from radio import on_off_rates, random_network, slot_rates

import maxsum_wireless as mw

LINKS = mw.Study(topology=mw.DeviceToDevice(links=5, side_m=100), scheme=mw.OnOff(), drops=3)


def rows_in(folder):
    return list(csv.DictReader((folder / "decisions.csv").read_text("utf-8-sig").splitlines()))


def test_kept_powers_give_the_rates_and_outlive_the_run(tmp_path):
    samples = [random_network(seed, links) for seed, links in enumerate((3, 5, 4))]
    names = ["branch_and_bound", "select_powers", "reuse1"]
    study = LINKS.replace(
        topology=samples, utility=mw.SumRate(), schedulers=names, keep_decisions=True
    )
    study.replace(drops=1).run(tmp_path, figures=[])
    study.run(tmp_path, figures=[])
    result = mw.StudyResult.load(tmp_path)
    for name, kept in result.decisions().items():
        for network, power, rates in zip(samples, kept["power"], result.rates()[name], strict=True):
            own = slice(network.num_links)
            np.testing.assert_allclose(rates[own], on_off_rates(network, power[own]), 1e-7)
    assert "choices" not in result.decisions()["select_powers"]
    proved, _, baseline = result.summary[0]["schemes"].values()
    assert (proved["bound"], baseline["bound"]) == (pytest.approx(proved["utility"]), None)
    powers = [float(row["power"]) for row in rows_in(tmp_path) if row["scheduler"] == names[1]]
    assert powers == [x for x in result.decisions()[names[1]]["power"].flat if x >= 0]
    with pytest.raises(ValueError, match="keep_decisions"):
        study.replace(keep_decisions=False).run(tmp_path)


@pytest.mark.parametrize("dynamics", [None, mw.Dynamics(slots=6)])
def test_the_kept_slots_of_cells_add_up_to_the_rates(dynamics, tmp_path):
    topology = mw.Apartments(links=3, users_per_cell=2)
    study = LINKS.replace(topology=topology, dynamics=dynamics, keep_decisions=True)
    result = study.run(tmp_path, figures=[])
    for name, kept in result.decisions().items():
        slots = zip(kept["time"][1], kept["served"][1], kept["power"][1], strict=True)
        rates = sum(time * slot_rates(study.network(1), *slot) for time, *slot in slots if time > 0)
        np.testing.assert_allclose(rates, result.rates()[name][1], 1e-7)
    assert sum(float(row["time"]) for row in rows_in(tmp_path)) == pytest.approx(3 * 2 * 3)


def test_minimum_rates_can_be_swept():
    study = LINKS.replace(schedulers=["least_powers", "reuse1"], sweep={"min_rates": [0.1, 9]})
    (easy, full), (hard, _) = (point["schemes"].values() for point in study.run().summary)
    powers = [mw.least_powers(study.network(drop), 0.1).power for drop in range(3)]
    assert easy["mean_power"] == pytest.approx(np.mean(powers))
    assert 0 == easy["unmet"] < hard["unmet"] < full["mean_power"] == 1


def test_the_utility_of_max_min_is_the_least_rate():
    result = LINKS.replace(utility=mw.MaxMin(), schedulers=["reuse1", "select_powers"]).run()
    for name, own in result.summary[0]["schemes"].items():
        assert own["utility"] == pytest.approx(result.rates()[name].min(axis=1).mean())
    with pytest.raises(ValueError, match="kept no decisions"):
        result.decisions()
