"""How loops are compiled, cached and run."""

from . import simd_lowering  # noqa: F401 (it registers itself with numba)
