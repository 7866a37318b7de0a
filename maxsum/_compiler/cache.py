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
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LONGEST_WAIT = 60.0  # seconds, for another process that is compiling the same entry
_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}

Overloads = Callable[[Any], Iterable[Any]]  # what numba compiles in place of a function


def _digest(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(parts)).digest()


@functools.cache
def _digest_at(name: str, *stamp: int) -> bytes:
    return _digest(Path(name).read_bytes())


def _file_digest(name: str) -> bytes:
    status = os.stat(name)
    return _digest_at(name, status.st_mtime_ns, status.st_size)


@functools.cache
def _read_code(code: CodeType) -> tuple[bytes, list[str]]:
    """Return a digest of what a function does, whatever its file says by now, and its names."""
    inner = [_read_code(each) for each in code.co_consts if isinstance(each, CodeType)]
    constants = [x for x in code.co_consts if not isinstance(x, CodeType)]
    constants = [sorted(map(repr, x)) if isinstance(x, frozenset) else x for x in constants]
    names = [*code.co_names, *(name for _, own in inner for name in own)]
    return _digest(code.co_code, f"{constants}{names}".encode(), *(x for x, _ in inner)), names


def _is_of_library(value: Any) -> bool:
    owner = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return (owner or type(value).__module__).split(".")[0] in _LIBRARIES


class _Ingredients:
    """Lists all that a value would bring into compiled code: constants, and its callees' code."""

    def __init__(self, overloads_of: Overloads) -> None:
        self._overloads_of = overloads_of
        self._seen: set[Any] = set()

    def _is_new(self, key: Any) -> bool:
        new = key not in self._seen
        self._seen.add(key)
        return new

    def of(self, value: Any, names: list[str]) -> Iterator[bytes]:
        """Yield them, for a value whose attributes are used by these names."""
        parts: Iterable[Any] = ()
        if isinstance(value, np.ndarray):
            yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
        elif isinstance(value, tuple | list | dict):
            yield f"{type(value).__name__}{getattr(value, '_fields', len(value))}".encode()
            parts = value.items() if isinstance(value, dict) else value
        elif isinstance(value, FunctionType):
            yield from self._of_function(value) if self._is_new(value) else ()
        elif isinstance(value, ModuleType | type) and not _is_of_library(value):
            members = dict(getattr(value, "__members__", {})) or vars(value)
            yield f"{value.__name__}{getattr(value, '_fields', '')}".encode()
            if self._is_new((value, *names)) and not hasattr(value, "_fields"):
                parts = [members[name] for name in names if name in members]
        elif isinstance(value, ModuleType):  # its repr has its path, which may change
            yield value.__name__.encode()
        elif (wrapped := _compiled_from(value)) is not None:
            parts = [wrapped]
        else:  # an object's address differs from run to run, and means nothing
            yield re.sub(r" at 0x\w+", "", repr(value)).encode()
        for part in parts:
            yield from self.of(part, names)

    def lead_back_to(self, function: FunctionType) -> bool:
        """Tell whether a function is among its own ingredients."""
        list(self._of_function(function))
        return function in self._seen

    def _of_function(self, function: FunctionType) -> Iterator[bytes]:
        code, names = _read_code(function.__code__)
        yield code + function.__qualname__.encode()
        if _is_of_library(function) and not function.__closure__:
            return
        yield _file_digest(function.__code__.co_filename)
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
        for each in [*used, *captured, function.__defaults__, *self._overloads_of(function)]:
            yield from self.of(each, names)


def source_digest(
    function: Callable[..., Any], compiler: str = "", overloads_of: Overloads = lambda _: ()
) -> bytes:
    """Return a digest of all that goes into a function's compiled code."""
    return _digest(compiler.encode(), *_Ingredients(overloads_of).of(function, []))


def may_call_itself(function: Any) -> bool:
    """Tell whether a function may be recursive, also by way of others."""
    try:
        return _Ingredients(lambda _: ()).lead_back_to(function)
    except (OSError, ValueError):  # a source without a file, or a name that is not yet bound
        return True


def _compiled_from(value: Any) -> Any:
    """Return the Python function behind what one of numba's decorators has made; else None."""
    value = getattr(value, "_dispatcher", value)  # of a vectorised function
    found = (getattr(value, name, None) for name in ("py_func", "_pyfunc", "_defn"))
    return next((each for each in found if isinstance(each, FunctionType)), None)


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

    def __init__(
        self,
        function: Callable[..., Any],
        variant: str,
        compiler: str,
        overloads_of: Overloads = lambda _: (),
    ) -> None:
        self._source = source_digest(function, compiler, overloads_of)
        source = Path(function.__code__.co_filename).absolute()
        code = function.__code__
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


def is_writable() -> bool:
    """Tell whether any folder takes the package's entries."""
    return Entry(_digest, "", "").write(b"")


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
