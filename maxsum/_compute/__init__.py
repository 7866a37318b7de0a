"""How loops are compiled and run, and what each of them may ask of an edge."""

from . import simd_lowering  # noqa: F401 (it registers itself with numba)
