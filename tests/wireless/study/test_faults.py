"""Old results never pass for new, and a failure of the workers gets one line."""

import functools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from radio import die

import maxsum_wireless as mw
from maxsum_wireless._study import workers

THRESHOLD = {"db": 0}


def above(network, scheme, utility, margin=0):
    return network.sinr_db > THRESHOLD["db"] + margin


def study_of(scheduler, drops=3):
    return mw.Study(
        topology=mw.Apartments(), scheme=mw.OnOff(), drops=drops, schedulers={"mine": scheduler}
    )


def test_a_changed_argument_or_global_is_noticed_and_nothing_is_lost(tmp_path, monkeypatch):
    first = study_of(functools.partial(above, margin=1)).run(tmp_path, figures=()).rates()["mine"]
    with pytest.raises(ValueError, match="arguments of a scheduler"):
        study_of(functools.partial(above, margin=1 + 1e-9)).run(tmp_path)
    with monkeypatch.context() as patch:
        patch.setitem(THRESHOLD, "db", 15)
        with pytest.raises(ValueError, match="other code computed them"):
            study_of(functools.partial(above, margin=1)).run(tmp_path)
    np.testing.assert_array_equal(
        study_of(functools.partial(above, margin=1)).run(tmp_path, figures=()).rates()["mine"],
        first,
    )


def test_a_lambda_cannot_go_to_workers(tmp_path):
    with pytest.raises(ValueError, match=r"no lambda.*resumes"):
        study_of(lambda *given: above(*given), drops=200).run(tmp_path / "out", workers=2)
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_killed_worker_is_named():
    with pytest.raises(ChildProcessError, match=r"terminated abruptly.*resumes"):
        study_of(die, drops=200).run(workers=2)


def test_another_maxsum_on_a_worker_is_noticed(monkeypatch):
    monkeypatch.setattr(workers, "_code", lambda: str(threading.get_ident()))
    with ThreadPoolExecutor(1) as pool, pytest.raises(ChildProcessError, match="another maxsum"):
        study_of(above).run(executor=pool)


def test_a_cluster_without_workers_is_not_waited_for(monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(workers, "_PATIENCE", 1)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, **local) as cluster,
        Client(cluster) as client,
        pytest.raises(ChildProcessError, match=r"no workers.*resumes"),
    ):
        study_of("all_on").run(executor=client.get_executor())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('version = "1"\ntopology = "road"', "without quotes"),
        ('version = 1\ndrops = 10000000000\ntopology = "road"', "from 1 to 100000000"),
        ('version = 1\ndrops = 90000000\ntopology = "road"', "limit of 1,000,000,000 rates"),
        ('version = 1\ntopology = {kind = "device_to_device", links = 2000000000}', "to 10000000"),
        ('version = 1\ntopology = {kind = "office", rows = 99999, columns = 99999}', "to 10000000"),
    ],
)
def test_a_study_beyond_the_limits_is_refused_at_once(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(ValueError, match=message):
        mw.Study.load(tmp_path / "s.toml").run()
