"""Compiled code on disk. Whatever goes wrong here is a miss, never an error.

Each entry is one file, named for a function and its variant, and replaced in one step. It starts
with a digest of the source and of its own contents, so nothing stale or damaged is ever loaded.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LONGEST_WAIT = 60.0  # seconds, for another process that is compiling the same entry
_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


@functools.cache
def _file_digest(name: str) -> bytes:
    return _digest(Path(name).read_bytes())


def _names_in(code: CodeType) -> list[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]


def _ingredients(value: Any, names: list[str], seen: set[Any]) -> Iterator[bytes]:
    """Yield all that a value would bring into compiled code: constants, and its callees' source."""
    value = getattr(value, "py_func", value)
    if isinstance(value, ModuleType):
        if value.__name__.split(".")[0] not in _LIBRARIES and (key := (value, *names)) not in seen:
            seen.add(key)
            for name in filter(vars(value).__contains__, names):
                yield from _ingredients(vars(value)[name], names, seen)
    elif isinstance(value, FunctionType):
        if value not in seen:
            seen.add(value)
            yield _file_digest(value.__code__.co_filename) + value.__qualname__.encode()
            names = _names_in(value.__code__)
            used = [value.__globals__[name] for name in names if name in value.__globals__]
            for each in [*used, *(cell.cell_contents for cell in value.__closure__ or ())]:
                yield from _ingredients(each, names, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    else:  # an object's address differs from run to run, and means nothing
        yield re.sub(r" at 0x\w+", "", f"{value!r}{getattr(value, '_fields', '')}").encode()


def _folders(source: Path) -> list[Path]:
    """Return where the entries for a source file may lie, the preferred place first."""
    own = f"{source.parent.name}_{_digest(os.fsencode(source.parent)).hex()[:16]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, own)]
    usual = "~/Library/Caches" if sys.platform == "darwin" else "~/.cache"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual
    return [source.parent / "__pycache__", Path(os.path.expanduser(home), "maxsum", own)]


class Entry:
    """The place of one variant of a function. It raises OSError if the source has no file."""

    def __init__(self, function: Callable[..., Any], variant: str, compiler: str) -> None:
        self._source = _digest(compiler.encode(), *_ingredients(function, [], set()))
        source, code = Path(function.__code__.co_filename).absolute(), function.__code__
        # A closure's variants differ in what it has captured, and must not replace each other.
        captured = self._source if code.co_freevars else b""
        label = _digest(f"{function.__qualname__}{variant}".encode(), captured).hex()[:16]
        name = f"{source.stem}.{code.co_name.strip('<>')}-{label}.nbc"
        self._paths = [folder / name for folder in _folders(source)]

    def read(self) -> bytes | None:
        """Return the stored code, if it is whole and fresh."""
        for path in self._paths:
            with contextlib.suppress(OSError):
                stored = path.read_bytes()
                if stored[:32] == _digest(self._source, stored[32:]):
                    return stored[32:]
        return None

    def write(self, code: bytes) -> bool:
        """Store code in the first folder that takes it, and tell whether one did."""
        for path in self._paths:
            draft = path.with_suffix(f".{uuid.uuid4().hex[:16]}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_digest(self._source, code) + code)
                draft.replace(path)
                return True
            except OSError:
                with contextlib.suppress(OSError):
                    draft.unlink()
        return False

    @contextlib.contextmanager
    def claimed(self) -> Iterator[bool]:
        """Wait while another process compiles this; then yield whether others will wait for us."""
        with contextlib.ExitStack() as held:
            locked = False
            for path in self._paths:
                with contextlib.suppress(OSError, ImportError):
                    path.parent.mkdir(parents=True, exist_ok=True)
                    held.enter_context(_lock(path.with_suffix(".lock")))
                    locked = True
                    break
            yield locked


@contextlib.contextmanager
def _lock(path: Path) -> Iterator[None]:
    import fcntl  # Windows has none, so there each process compiles for itself

    with path.open("ab") as file:
        give_up = time.monotonic() + _LONGEST_WAIT
        while time.monotonic() < give_up:
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            time.sleep(0.01)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
            with contextlib.suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_UN)  # a forked child may share the open file
