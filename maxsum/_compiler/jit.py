"""The one place that says how code is compiled.

Numba's private parts are used in `internals` alone, behind the guard below. On a version of numba
that we have not tested, if a part is missing, or if MAXSUM_PLAIN_NUMBA is set, its public interface
does the work, and compiles more slowly.
"""

import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from .._clock import paused
from . import cache, interpreter, plain_cache, portable
from .lowering import lowers

_TESTED = (0, 61), (0, 68)  # the first and the last version of numba; pyproject.toml has the same

try:
    _version = tuple(map(int, numba.__version__.split(".")[:2]))
    if os.environ.get("MAXSUM_PLAIN_NUMBA") or not _TESTED[0] <= _version <= _TESTED[1]:
        raise ImportError("switched off")
    from .internals import hooks, span_lowering, spans  # noqa: F401 (it registers itself)
except Exception:  # what a change to numba's private parts raises is anyone's guess
    hooks = None  # type: ignore[assignment]
    portable.register()
    interpreter.stop_deferring()

Function = TypeVar("Function", bound=Callable[..., Any])


def plugin_kernel(function: Function) -> Function:
    """Compile a function as maxsum compiles its own loops; for use by plugins.

    The function is compiled by numba on its first call, releases the GIL, and is cached on disk
    where a folder is writable. It cannot allocate or return arrays: pass its outputs in. A
    kernel that another calls is compiled into its caller.

    Parameters
    ----------
    function : callable
        A function of arrays, numbers and tuples of them.

    Returns
    -------
    callable
        The compiled function.

    See Also
    --------
    Search

    Examples
    --------
    >>> import numpy as np
    >>> from maxsum import kernel
    >>> @kernel
    ... def total(values):
    ...     found = 0.0
    ...     for value in values:
    ...         found += value
    ...     return found
    >>> total(np.arange(4.0))
    6.0
    """
    if numba.config.DISABLE_JIT:
        return function
    if hooks is None:
        dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
        plain_cache.enable_later(dispatcher)
        return cast(Function, dispatcher)
    return cast(Function, hooks.PluginKernel(function))


def kernel(function: Function, light: bool = False, unroll: bool = False) -> Function:
    """Compile one of the core's loops. `spans` says what it may do with its arguments."""
    if hooks is None or numba.config.DISABLE_JIT:
        return plugin_kernel(function)
    return cast(Function, hooks.CoreKernel(helper(function), light, unroll))


def light_kernel(function: Function) -> Function:
    """Make a kernel that runs as plain Python on tiny input, until it has been compiled."""
    return kernel(function, light=True)


def unrolled_kernel(function: Function) -> Function:
    """Make a kernel whose loops repay unrolling, which doubles the time to compile them."""
    return kernel(function, unroll=True)


def helper(function: Function, inline: bool = False) -> Function:
    """Let kernels call a function. Called from Python, it stays plain Python."""
    if hooks is None:
        return cast(Function, register_jitable(error_model="numpy", forceinline=inline)(function))
    lowers(function)(hooks.helper_lowering(function, inline))
    return function


def inlined(function: Function) -> Function:
    """Compile a helper into each of its callers."""
    return helper(function, inline=True)


def flat_array(dtype: Any) -> Any:
    """Return the type in which kernels hold a 1-D array."""
    return dtype[::1] if hooks is None else spans.Span(dtype)


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile a function now, for kernels to call by its ``address``."""
    if hooks is None:
        return numba.cfunc(signature, error_model="numpy")(function)
    return hooks.callback(function, signature)


def is_writable() -> bool:
    """Tell whether compiled code can be kept for later processes."""
    return cache.is_writable()


class _Open(threading.local):
    def __init__(self) -> None:
        self.pauses: list[Any] = []


class _StopClock(event.Listener):  # type: ignore[misc]
    """Stops a thread's clock whenever numba works there, be it on a user's own callback."""

    def __init__(self) -> None:
        self._open = _Open()

    def on_start(self, _: Any) -> None:
        pause = paused()
        pause.__enter__()
        self._open.pauses.append(pause)
        plain_cache.enable_waiting()

    def on_end(self, _: Any) -> None:
        if self._open.pauses:
            self._open.pauses.pop().__exit__(None, None, None)


event.register("numba:compiler_lock", _StopClock())
