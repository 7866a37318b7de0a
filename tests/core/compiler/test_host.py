"""What the library takes for granted of the process and the machine."""

import os
import subprocess
import sys
import threading
import time

import pytest

from maxsum._clock import clock, paused
from maxsum._compiler import assistant, threads


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, float("inf")),
        (
            "5:memory:/x\n4:cpu,cpuacct:/docker/x",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            0.5,
        ),
    ],
)
def test_threads_obey_the_quota_of_a_container(tmp_path, monkeypatch, groups, files, cores):
    for name, text in {"../../../proc/self/cgroup": groups, **files}.items():
        path = (tmp_path / "sys/fs/cgroup" / name).resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + "\n")
    assert threads._quota(tmp_path) == cores
    monkeypatch.setattr(threads, "_quota", lambda: 0.5)
    assert threads.available() == 1


def test_only_the_threads_that_work_for_us_stop_our_clock():
    def hold(index=1):
        if index:
            with paused():
                time.sleep(0.02)

    before = time.perf_counter() - clock()
    (stranger := threading.Thread(target=hold)).start()
    stranger.join()
    assert time.perf_counter() - clock() == pytest.approx(before, abs=0.01)
    threads.run(hold, 2)
    assert time.perf_counter() - clock() > before + 0.015


@pytest.mark.skipif(os.name != "posix", reason="zombies are of POSIX")
def test_an_assistant_that_has_ended_is_reaped(monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda *x, **y: started.append(popen(*x, **y)) or started[0]
    )
    monkeypatch.setattr(assistant, "_PROGRAM", "pass")
    monkeypatch.setattr(assistant, "available", lambda: 2)
    monkeypatch.delenv("MAXSUM_NO_ASSISTANT", raising=False)
    with assistant.assisted("nothing"):
        assistant.on_compiling()
    for _ in range(3000):
        if started[0].returncode is None:  # only a wait sets it
            time.sleep(0.01)
    assert started[0].returncode == 0


def test_a_script_without_a_guard_is_told_so(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import multiprocessing as m, maxsum_wireless as mw\n"
        "m.set_start_method('spawn', force=True)\n"
        "mw.Study(topology=mw.Apartments(), drops=200).run(workers=2)\n"
    )
    errors = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=120
    ).stderr
    assert "must start the study under `if __name__" in errors
    assert "Dask" not in errors
