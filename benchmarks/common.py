"""Timing, calling peers, and printing rows."""

import atexit
import csv
import functools
import io
import os
import platform
import resource
import shutil
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
PEER_PYTHON = os.environ.get("PEER_PYTHON", str(HERE.parent / ".venv-peers/bin/python"))


def store(name, key, rows):
    """With STORE set, replace the rows that start with `key` in a table that the docs draw."""
    if os.environ.get("STORE"):
        path = HERE.parent / "docs" / "figures" / f"{name}.csv"
        kept = [x for x in csv.reader(path.read_text().splitlines()) if x[0] != key]
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows([*kept, *([key, *x] for x in rows)])


def peer(task, **arrays):
    """Run a task of peers.py in the peers' environment."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(source, **arrays)
        line = [PEER_PYTHON, HERE / "peers.py", task, source, target]
        done = subprocess.run(line, capture_output=True, text=True, cwd=folder)
        if done.returncode:
            raise RuntimeError(f"{task} failed:\n{done.stdout[-500:]}{done.stderr[-2000:]}")
        return {name: array[()] for name, array in np.load(target).items()}


@functools.cache
def release(commit="d579ac3"):
    """Return a folder with the source of a release, taken from this repository's history."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return Path(folder)


def python_in(source, *arguments, cwd=HERE, cache=None, **variables):
    """Run Python with the maxsum of a source folder, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(source)} | variables
    environment |= {"NUMBA_CACHE_DIR": str(cache)} if cache else {}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has bytecode
    line = [sys.executable, *arguments]
    return subprocess.run(
        line, env=environment, cwd=cwd, capture_output=True, text=True, check=True
    ).stdout


def in_new_process(function, *arguments):
    """Call a function in a fresh interpreter, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(function, *arguments).result()


def peak_bytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def require(condition, message):
    """Stop unless both sides did the same work."""
    if not condition:
        sys.exit(f"check failed: {message}")


def duration(seconds):
    unit, scale = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s
    )
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def header(*columns):
    print("| " + " | ".join(columns) + " |\n" + "|---" * len(columns) + "|", flush=True)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def verdict(target, met):
    return f"{target}: {'met' if met else 'MISSED'}"


def ratio_row(work, ours, name, theirs, target):
    ratio = theirs / ours
    row(
        work,
        duration(ours),
        f"{name} {duration(theirs)}",
        f"{ratio:.3g}x",
        verdict(f"{target:.3g}x", ratio >= target),
    )


def peer_row(work, ours, name, theirs, target):
    """Print a comparison that the docs show too. Both sides are timed by `REPEATS`."""
    ratio_row(work, ours, name, theirs, target)
    store("speed", work, [[name, f"{ours:.3g}", f"{theirs:.3g}"]])


def limit_row(work, seconds, limit):
    row(work, duration(seconds), "", "", verdict(f"under {duration(limit)}", seconds < limit))


def run_sections(*sections):
    """Run the sections named on the command line, or all of them."""
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    header("work", "maxsum", "beside", "ratio", "target")
    for section in sections:
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
