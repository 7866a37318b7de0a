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
from collections.abc import Iterator, Sequence
from pathlib import Path

from .threads import available

_PROGRAM = (
    "import sys; sys.path.insert(0, sys.argv[1]); from maxsum._warmup import assist; assist()"
)


class _State:
    wanted: Sequence[str] = ()
    started: set[str] = set()  # noqa: RUF012


@contextlib.contextmanager
def assisted(warm_ups: Sequence[str]) -> Iterator[None]:
    """Have these warm-ups run elsewhere, should anything within the block need compiling."""
    _State.wanted = warm_ups
    try:
        yield
    finally:
        _State.wanted = ()


def on_compiling() -> None:
    """Start an assistant for the warm-ups that are wanted, if there is a core for it."""
    names = [name for name in _State.wanted if name not in _State.started]
    # In a frozen or embedding application, `sys.executable` is not Python.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not names or available() < 2 or not is_python or os.environ.get("MAXSUM_NO_ASSISTANT"):
        return
    _State.started.update(names)
    line = [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[2]), *names]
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
