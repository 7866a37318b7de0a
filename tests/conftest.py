import logging
import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path
from unittest import mock

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from maxsum._cli import main

matplotlib.use("Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("MAXSUM_EXAMPLES", "50")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_works():
    """A shell starts background jobs with SIGINT ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "instances").is_dir():
        pytest.skip("the reference data in ../shared is absent")
    return folder


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Run the maxsum command in an empty folder. It runs in this process, which saves a second."""

    def run(*arguments):
        line = ["maxsum", *map(str, arguments)]
        capfd.readouterr()
        with monkeypatch.context() as patch, warnings.catch_warnings():
            warnings.simplefilter("default")
            patch.chdir(tmp_path)
            patch.setattr(sys, "argv", line)
            patch.setattr("maxsum._cli.gc", mock.Mock())  # its settings would outlast the command
            for logger in map(logging.getLogger, ("maxsum", "maxsum.compiler")):
                patch.setattr(logger, "handlers", [*logger.handlers])
                patch.setattr(logger, "level", logger.level)
            with pytest.raises(SystemExit) as stop:
                main()
        logging.disable(logging.NOTSET)  # this also makes loggers forget the levels that were set
        return subprocess.CompletedProcess(line, stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def process(tmp_path):
    """Run the command in a process of its own, for what would leave traces in this one."""

    def run(*arguments):
        line = [sys.executable, "-m", "maxsum", *map(str, arguments)]
        return subprocess.run(
            line, capture_output=True, text=True, cwd=tmp_path, stdin=subprocess.DEVNULL
        )

    return run
