"""Keeping linear algebra on the thread that asks for it.

numpy and scipy each bring a copy of OpenBLAS, with a thread for each core. Those spin between
calls, and wait for each other on cores that a search has already filled. That made a Cholesky
factorisation ten times slower.
"""

import contextlib
import ctypes
import functools
import itertools
import threading
from collections.abc import Iterator
from typing import Any

_LOCK = threading.RLock()  # the number of threads is one for the whole process


@functools.cache
def _controls() -> list[tuple[Any, Any]]:
    """Find what reads and what sets the threads of each copy. Other libraries are left alone."""
    from numpy.linalg import _umath_linalg
    from scipy.linalg import cython_blas

    spellings = list(itertools.product(("scipy_", ""), ("64_", "")))
    found = []
    for module, (prefix, suffix) in itertools.product((_umath_linalg, cython_blas), spellings):
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL(module.__file__)
            name = f"{prefix}openblas_{{}}_num_threads{suffix}"
            found.append((library[name.format("get")], library[name.format("set")]))
    return found


@contextlib.contextmanager
def on_one_thread() -> Iterator[None]:
    """Run a short block without the threads of OpenBLAS, and then give them back."""
    with _LOCK, contextlib.ExitStack() as restore:
        for get_threads, set_threads in _controls():
            restore.callback(set_threads, get_threads())
            set_threads(1)
        yield
