import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from radio import Backoff

import maxsum_wireless as mw
from maxsum_wireless._study import study as running
from maxsum_wireless._study.loading import SHIPPED
from maxsum_wireless._study.summary import summarise

TEXT = """version = 1
drops = 240
topology = { kind = "apartments", rows = 10, columns = 10, links = 100 }
[schedulers]
reuse1 = "reuse1"
optimal = "optimal"
"=$lossy_" = { kind = "protocol", loss = 0.2 }
"""
BRIEF = {"slots = 1000": "slots = 50", "sites = 7": "sites = 1", "[1, 2, 3, 4, 6, 8]": "[2]"}


def start(*arguments, module="maxsum", folder):
    line = [sys.executable, "-m", module, *map(str, arguments)]
    return subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def wait_until(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def blocks(folder):
    return sorted(folder.glob("blocks/*.npz"))


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    """A study file, and the folder of its run on one worker."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "s.toml").write_text(TEXT)
    mw.Study.load(folder / "s.toml").run(folder / "out", figures=())
    return folder / "s.toml", folder / "out"


def assert_same(first, second):
    for name in ("rates.csv", "summary.csv", "summary.json"):
        assert (first / name).read_bytes() == (second / name).read_bytes()


def test_two_workers_give_the_same_results(alone, command, tmp_path):
    done = command("wireless", "study", alone[0], "--workers", 2, "--out", "two", "--json")
    assert json.loads(done.stdout)["schemes"]["optimal"]["p10_gain"] > 1
    assert_same(alone[1], tmp_path / "two")


def test_a_killed_study_resumes(alone, tmp_path):
    out = tmp_path / "out"
    with start(
        "wireless", "study", alone[0], "--out", out, "--workers", 2, folder=tmp_path
    ) as process:
        wait_until(lambda: len(blocks(out)) >= 3)
        process.kill()
    kept = {path: path.stat().st_mtime_ns for path in blocks(out)}
    assert len(kept) < 24
    with pytest.raises(ValueError, match="unfinished"):
        mw.StudyResult.load(out)
    damaged = kept.popitem()[0]
    damaged.write_bytes(damaged.read_bytes()[:100])
    with pytest.warns(UserWarning, match="damaged"):
        mw.Study.load(alone[0]).run(out, figures=())
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in kept.items())
    assert_same(alone[1], out)


def test_a_dask_cluster_gives_the_same_results_though_a_worker_dies(alone, tmp_path):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as cluster, Client(cluster) as client:
        address, out = cluster.scheduler_address, tmp_path / "out"
        options = address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny", "--no-dashboard"
        options += "--dashboard-address", "127.0.0.1:0"
        processes = [
            start(*options, module="distributed.cli.dask_worker", folder=tmp_path) for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=100)
            processes.append(
                start(
                    "wireless",
                    "study",
                    alone[0],
                    "--scheduler",
                    address,
                    "--out",
                    out,
                    folder=tmp_path,
                )
            )
            wait_until(lambda: len(blocks(out)) >= 3)
            processes[0].kill()
            assert len(blocks(out)) < 24
            assert processes[2].wait(200) == 0
        finally:
            for process in processes:
                process.kill()
                process.wait()
    assert_same(alone[1], out)


def test_a_drop_does_not_depend_on_its_block(monkeypatch):
    study = mw.Study.load("apartment").replace(drops=30)
    together = study.run().rates()
    monkeypatch.setattr(running, "_LINKS_PER_BLOCK", 1)
    for name, rates in study.replace(drops=20).run().rates().items():
        np.testing.assert_allclose(rates, together[name][:20], 1e-12)
    assert not np.allclose(study.replace(seed=1).run().rates()["reuse1"], together["reuse1"])


def test_results_load_into_pandas_with_text_kept_as_text(alone):
    result, written = mw.StudyResult.load(alone[1]), pd.read_csv(alone[1] / "rates.csv")
    frame = result.to_pandas()
    np.testing.assert_allclose(frame["rate"], written["rate"], 1e-12)
    assert set(written["scheduler"]) == {"reuse1", "optimal", "'=$lossy_"}
    medians = frame.groupby("scheduler")["rate"].median()
    assert medians["=$lossy_"] == result.summary[0]["schemes"]["=$lossy_"]["median"]
    assert result.settings["scheme"]["points"] == 25


def test_a_folder_of_format_1_still_opens():
    result = mw.StudyResult.load(Path(__file__).parent / "stored" / "format-1")
    assert result.points == [{"topology.links": 2}, {"topology.links": 3}]
    assert result.rates(1)["exact"].shape == (2, 3)
    assert result.summary[0]["schemes"]["exact"]["mean"] == result.rates(0)["exact"].mean()


def test_another_study_is_never_overwritten_silently(tmp_path):
    study = mw.Study(topology=mw.Apartments(), drops=2)
    (tmp_path / "rates.csv").write_text("mine")
    with pytest.raises(ValueError, match="in the way"):
        study.run(tmp_path)
    study.run(tmp_path, overwrite=True, figures=())
    with pytest.raises(ValueError, match=r"different study \(in seed\)"):
        study.replace(seed=1).run(tmp_path)
    assert mw.StudyResult.load(tmp_path).settings["seed"] == 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drops", "dorps", "unknown key 'dorps'; the nearest valid one is 'drops'"),
        (
            "links",
            "link",
            r"\[topology\] has the unknown key 'link'; the nearest valid one is 'links'",
        ),
        ('"apartments"', '"apartment"', "nearest valid one is 'apartments'"),
        ("loss = 0.2", "loss = 2", "loss must be a number"),
        ("240", '"many"', "drops must be an integer"),
        ("version = 1", "version = 2", "version"),
        ('= "optimal"', '= "optimum"', "nearest is 'optimal'"),
        ("[schedulers]", "[schedulers", "line 4"),
        (
            "[schedulers]",
            "[sweep]\ntopology.row = [1]\n[schedulers]",
            "nearest valid one is 'rows'",
        ),
    ],
)
def test_bad_study_files_are_refused_by_name(tmp_path, old, new, message):
    (tmp_path / "s.toml").write_text(TEXT.replace(old, new), encoding="utf-8-sig")
    with pytest.raises(ValueError, match=f"s.toml: .*{message}"):
        mw.Study.load(tmp_path / "s.toml")


@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_study_runs_from_its_template(name, command, tmp_path, monkeypatch):
    if name != "apartment":  # the figures are still drawn, but rendering them is slow
        monkeypatch.setattr(Figure, "savefig", lambda *_, **__: None)
    text = command("wireless", "template", name).stdout
    for usual, brief in BRIEF.items():
        text = text.replace(usual, brief)
    (tmp_path / "mine.toml").write_text(text)
    done = command("wireless", "study", "mine.toml", "--drops", 1, "--figures", "pdf")
    assert "10th percentile" in done.stdout
    [folder] = (tmp_path / "results").iterdir()
    if name == "apartment":
        assert (folder / "rates.png").read_bytes().startswith(b"\x89PNG")
        assert (folder / "summary.pdf").read_bytes().startswith(b"%PDF")


def test_signalling_is_plotted_against_bits():
    figure = mw.Study.load("signalling").replace(drops=3).run().plot_sweep()
    assert "bits per link" in figure.axes[0].get_xlabel()
    assert list(figure.axes[0].lines[1].get_xdata()) == [50, 100, 150, 200, 300, 400]


def test_a_sweep_reaches_into_a_channel_and_a_users_scheme_gets_a_study():
    sweep = {"topology.channel.walls.wall_db": [0, 40]}
    study = mw.Study(
        topology=mw.Apartments(),
        scheme=Backoff(),
        drops=3,
        sweep=sweep,
        schedulers=["all_on", "exact", "auto"],
    )
    thin, thick = (point["schemes"] for point in study.run().summary)
    assert thick["all_on"]["mean"] > thin["all_on"]["mean"]
    assert thin["auto"]["geomean"] >= thin["exact"]["geomean"]


def test_confidence_intervals_cover_the_truth_when_links_of_a_drop_move_together():
    rng, covered = np.random.default_rng(0), []
    for _ in range(150):
        own = summarise({"a": np.exp(rng.normal(size=(100, 1)) + 0.1 * rng.normal(size=(100, 5)))})[
            "a"
        ]
        covered.append([own[key][0] < 1 < own[key][1] for key in ("median_ci", "geomean_ci")])
    assert np.all(np.abs(np.mean(covered, axis=0) - 0.945) < 0.045)
