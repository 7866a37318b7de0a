"""The operations of `simd` that reach into arrays, through numba's public interface alone."""

from typing import Any

from numba import types
from numba.extending import overload, register_jitable

from . import simd
from .lowering import lowers
from .simd_lowering import Lanes, access, vector_type


def _access(array: Any, address: Any, size: Any, start: Any, lanes: Any) -> Any:
    """Load from an array, or store to it unless `lanes` is None. Only kernels call it."""


@lowers(_access)
def _(array: Any, _: Any, __: Any, ___: Any, lanes: Any) -> Any:
    storing = isinstance(lanes, Lanes)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        data = builder.inttoptr(args[1], vector_type(array.dtype).element.as_pointer())
        value = args[4] if storing else None
        return access(builder, array.dtype, data, args[2], args[3], value, masks=False)

    result = types.void if storing else Lanes(array.dtype)
    return result(array, types.uintp, types.intp, types.intp, lanes), emit


def register() -> None:
    """Define the operations for numba. All but two are compiled from their plain definitions."""
    for function in (simd.view, simd.row, simd.on_stack, simd.prefetch):
        register_jitable(forceinline=True)(function)
    define = {"jit_options": {"forceinline": True}, "strict": False}
    overload(simd.load, **define)(
        lambda array, start: (
            lambda array, start: _access(array, array.ctypes.data, len(array), start, None)
        )
    )
    overload(simd.store, **define)(
        lambda array, start, lanes: (
            lambda array, start, lanes: _access(array, array.ctypes.data, len(array), start, lanes)
        )
    )
