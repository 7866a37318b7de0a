"""Studies on a user's own data and code, and folders that grow."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io

import maxsum_wireless as mw

GAINS = np.random.default_rng(0).normal(-85, 10, (7, 3, 3)) + 10 * np.eye(3)
CODE = """
from os import system
import maxsum_wireless as mw

def above(network, scheme, utility, margin_db=0):
    return network.sinr_db > margin_db

class Halves(mw.PowerScheme):
    def power_gain(self, network):
        return [[0.0], [0.5]]
"""
TEXT = """version = 1
drops = 250
topology = "apartments"
scheme = { kind = "Halves", gap_db = 3 }
[schedulers]
all_on = "all_on"
above = "above"
picky = { kind = "above", margin_db = 5 }
[sweep]
"schedulers.above.margin_db" = [-500, 5]
"""


def exact_rates(networks):
    return [mw.schedule(network, mw.RateControl()).rates for network in networks]


def test_drop_k_is_sample_k(tmp_path):
    networks = [mw.Network.from_db(gain_db) for gain_db in GAINS]
    np.save(tmp_path / "g.npy", GAINS)
    scipy.io.savemat(tmp_path / "g.mat", {"H": 10 ** (GAINS.transpose(1, 2, 0) / 20), "n": 3})
    for k, gain_db in enumerate(GAINS):
        np.savetxt(tmp_path / f"{k}.csv", -gain_db, delimiter=",")
    sources = [
        *(networks, GAINS, GAINS.tolist(), tmp_path / "g.npy"),
        mw.Samples(tmp_path / "g.mat", "amplitude", sample_axis=2),
        mw.Samples([tmp_path / f"{k}.csv" for k in range(7)], "loss-db"),
    ]
    (tmp_path / "s.toml").write_text('version = 1\ntopology = {kind = "samples", source = "g.npy"}')
    for study in [*(mw.Study(topology=x) for x in sources), mw.Study.load(tmp_path / "s.toml")]:
        np.testing.assert_allclose(study.run().rates()["auto"], exact_rates(networks))
        np.testing.assert_allclose(study.network(4).sinr_db, networks[4].sinr_db)
    with pytest.raises(ValueError, match="only 7 samples"):
        study.replace(drops=8).run()
    with pytest.raises(ValueError, match="looks linear"):
        mw.Study(topology=10 ** (GAINS / 10))


def test_one_network_serves_for_many_runs_of_fading():
    dynamics = mw.Dynamics(slots=20, fading_correlation=0.5)
    study = mw.Study(topology=mw.Apartments().drop(), dynamics=dynamics, drops=3)
    assert len(np.unique(study.run().rates()["reuse1"], axis=0)) == 3


def test_samples_may_differ_in_size(tmp_path):
    networks = [mw.Apartments(links=links).drop(links) for links in (2, 3, 5)]
    mw.Study(topology=networks[:2]).run(tmp_path, figures=())
    result = mw.Study(topology=networks).run(tmp_path)
    every = np.concatenate(exact_rates(networks))
    assert result.summary[0]["schemes"]["auto"]["utility"] == pytest.approx(np.log(every).sum() / 3)
    assert result.summary[0]["schemes"]["auto"]["median"] == np.median(every)
    for frame in (result.to_pandas(), pd.read_csv(tmp_path / "rates.csv")):
        np.testing.assert_allclose(frame.query("scheduler == 'auto'")["rate"], every)
    with pytest.raises(ValueError, match=r"different study \(in topology\)"):
        mw.Study(topology=networks[::-1]).run(tmp_path)


def test_a_static_study_of_cells_shares_time():
    study = mw.Study(topology=GAINS[:2, :, :2], scheme=mw.OnOff())
    rates = study.run().rates()
    for name, drop in ((name, drop) for name in rates for drop in range(2)):
        plan = mw.share_time(study.network(drop), mw.OnOff(), scheduler=name)
        np.testing.assert_allclose(rates[name][drop], plan.rates)
    assert rates["auto"].all()


def test_a_finished_folder_takes_more_drops(tmp_path):
    study = mw.Study(topology=mw.Apartments(), drops=130, sweep={"topology.links": [10, 12]})
    study.run(tmp_path, figures=["svg"])
    first = (tmp_path / "blocks" / "0-0.npz").stat().st_mtime_ns
    more = study.replace(drops=250)
    more.run(tmp_path, figures=())
    assert (tmp_path / "blocks" / "0-0.npz").stat().st_mtime_ns == first
    assert mw.StudyResult.load(tmp_path).summary == more.run().summary
    assert "250 drops" in (tmp_path / "summary.svg").read_text()
    [rates] = exact_rates([more.network(200, point=1)])
    np.testing.assert_allclose(mw.StudyResult.load(tmp_path).rates(1)["auto"][200], rates)
    with pytest.raises(ValueError, match=r"different study \(in drops\)"):
        study.run(tmp_path)


def test_the_summary_has_what_was_optimised_with_intervals():
    utility = mw.BetaFair(weights=np.arange(10))
    result = mw.Study(topology=mw.Apartments(), utility=utility, drops=30).run()
    rates, own = result.rates()["auto"], result.summary[0]["schemes"]["auto"]
    by_drop = {
        "sum_rate": rates.sum(axis=1),
        "utility": utility(rates.T).sum(axis=0),
        "jain_index": rates.sum(axis=1) ** 2 / (10 * (rates**2).sum(axis=1)),
    }
    for key, values in by_drop.items():
        assert own[key] == pytest.approx(values.mean())
        assert np.ptp(own[f"{key}_ci"]) == pytest.approx(3.92 * values.std() / 30**0.5, 0.2)


def test_figures_name_their_units_and_schedulers():
    study = mw.Study.load("queues").replace(
        drops=1, schedulers={"all_on": "all_on", "_$": "greedy"}
    )
    dynamics = mw.Dynamics(slots=30, traffic=mw.Poisson(1))
    figure = study.replace(dynamics=dynamics).run().plot_sweep()
    assert {ax.get_xlabel() for ax in figure.axes} == {"load (bit/s/Hz)"}
    assert "95th-percentile delay (slots)" in [ax.get_ylabel() for ax in figure.axes]
    assert [x.get_text() for x in figure.legends[0].texts] == ["all on", "\u200b_\\$"]


def test_a_file_names_own_code_only_if_it_is_offered(tmp_path, command, process):
    (tmp_path / "mine.py").write_text(CODE + "open('imported', 'w').close()")
    (tmp_path / "s.toml").write_text(TEXT)
    for name in ("Halves", "mine.Halves", "mine:Halves"):
        (tmp_path / "t.toml").write_text(TEXT.replace("Halves", name))
        with pytest.raises(ValueError, match="need --code"):
            mw.Study.load(tmp_path / "t.toml")
    assert command("wireless", "study", "s.toml").returncode == 2
    assert not (tmp_path / "imported").exists()
    done = process("wireless", "study", "s.toml", "--code", "mine.py", "--workers", 2, "--json")
    low, high = (point["schemes"] for point in json.loads(done.stdout)["points"])
    assert high["above"]["mean"] == high["picky"]["mean"] != low["above"]["mean"]
    (tmp_path / "t.toml").write_text(TEXT.replace('"above"', '"system"'))
    refused = process("wireless", "study", "t.toml", "--code", "mine.py")
    assert "no scheduler 'system'" in refused.stderr


def test_an_installed_package_offers_kinds(tmp_path, monkeypatch):
    (tmp_path / "offering.py").write_text(CODE)
    (info := tmp_path / "offering-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: offering\nVersion: 1\n")
    entries = "[maxsum_wireless.kinds]\nHalves = offering:Halves\nabove = offering:above\n"
    (info / "entry_points.txt").write_text(entries)
    (tmp_path / "s.toml").write_text(TEXT)
    monkeypatch.syspath_prepend(tmp_path)
    study = mw.Study.load(tmp_path / "s.toml").replace(drops=1)
    assert type(study.scheme).__name__ == "Halves"
    assert study.run().rates()["above"].all()
