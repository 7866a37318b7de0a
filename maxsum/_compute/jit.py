"""The one place that says how code is compiled and cached."""

import contextlib
import functools
import hashlib
import inspect
import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: it assumes away -inf. No allocator: passing an array then costs no reference count.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@functools.cache
def _digest(folder: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


class _FolderCache(FunctionCache):  # type: ignore[misc]
    """A cache that also notices edits to callees in the files next to the kernel's own."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        folder = Path(inspect.getfile(self._py_func)).parent
        return (*super()._index_key(signature, codegen), _digest(folder))


def kernel(function: Function) -> Function:
    """Compile a function as maxsum compiles its own loops; for use by plugins.

    The function is compiled by numba on its first call, releases the GIL, and is cached on disk
    where a folder is writable. It cannot allocate or return arrays: pass its outputs in.

    Parameters
    ----------
    function : callable
        A function of arrays, numbers and tuples of them.

    Returns
    -------
    callable
        The compiled function.
    """
    compiled = numba.njit(**_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no writable folder: compile in each process
        compiled._cache = _FolderCache(function)  # noqa: SLF001
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    compile_ = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compile_(function))


class _CompileWatch(event.Listener):  # type: ignore[misc]
    """Adds up the time spent compiling, which time limits leave out, and logs each compilation."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._starts: list[float] = []

    def on_start(self, _: Any) -> None:
        if not self._starts:
            logging.getLogger("maxsum.compiler").debug("compiling")
        self._starts.append(time.perf_counter())

    def on_end(self, _: Any) -> None:
        started = self._starts.pop()
        if not self._starts:
            self.seconds += time.perf_counter() - started


_WATCH = _CompileWatch()
event.register("numba:compile", _WATCH)


def clock() -> float:
    """Return a time in seconds that stands still while numba compiles."""
    return time.perf_counter() - _WATCH.seconds
