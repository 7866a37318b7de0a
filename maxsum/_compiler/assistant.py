"""A second process that compiles what a solve will need later, while the first compiles the rest.

The two meet in the cache. Nothing depends on the assistant: what it has not stored in time, the
solve compiles for itself.
"""

import atexit
import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from .threads import available

_PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]); from maxsum._warmup import assist; assist()"
)


class _State:
    wanted: str | None = None
    started: set[str] = set()  # noqa: RUF012


@contextlib.contextmanager
def assisted(warm_up: str) -> Iterator[None]:
    """Have this warm-up run elsewhere, should anything within the block need compiling."""
    _State.wanted = warm_up
    try:
        yield
    finally:
        _State.wanted = None


def on_compiling() -> None:
    """Start an assistant for the warm-up that is wanted, if there is a core for it."""
    name = _State.wanted
    if name is None or name in _State.started:
        return
    # In a frozen or embedding application, `sys.executable` is not Python.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if available() < 2 or not is_python or os.environ.get("MAXSUM_NO_ASSISTANT"):
        return
    _State.started.add(name)
    line = [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[2]), name]
    with contextlib.suppress(OSError):
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
        atexit.register(_dismiss, process, os.getpid())
        threading.Thread(
            target=_reap, args=(process,), name="maxsum assistant", daemon=True
        ).start()


def _reap(process: "subprocess.Popen[bytes]") -> None:
    process.wait()
    if process.stdin:
        process.stdin.close()


def _dismiss(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:  # not in a forked child
        process.kill()
