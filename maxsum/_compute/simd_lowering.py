"""Eight-lane vectors and unchecked array views, for use inside kernels.

LLVM vectorises neither a maximum over floats nor a loop as short as a typical message, so the
kernels say what they mean in lanes. LLVM maps these onto whatever registers the processor has.

``load`` pads with -inf past the end of an array and ``store`` stops there, so no loop needs a
remainder. ``+``, ``-`` and ``*`` work lane by lane; a float32 operand is widened to meet a
float64 one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

LANES = 8
_INT32 = ir.IntType(32)
_INDICES = ir.VectorType(_INT32, LANES)

_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


class Lanes(types.Type):  # type: ignore[misc]
    """The numba type of a vector of floats."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({dtype})")


def _vector_type(dtype: Any) -> Any:
    return ir.VectorType(ir.FloatType() if dtype == types.float32 else ir.DoubleType(), LANES)


register_model(Lanes)(
    lambda manager, lanes: models.PrimitiveModel(manager, lanes, _vector_type(lanes.dtype))
)


def _widest(*operands: Lanes) -> Lanes:
    return max(operands, key=lambda lanes: lanes.dtype.bitwidth)


def _convert(builder: Any, vector: Any, dtype: Any) -> Any:
    wanted = _vector_type(dtype)
    if vector.type == wanted:
        return vector
    return (builder.fpext if dtype == types.float64 else builder.fptrunc)(vector, wanted)


def _broadcast(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(blank, scalar, _INT32(0))
    return builder.shuffle_vector(first, blank, _INDICES([0] * LANES))


def _forbidden(vector_type: Any) -> Any:
    return vector_type([vector_type.element(float("-inf"))] * LANES)


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


def _call(builder: Any, name: str, returns: Any, operands: list[Any]) -> Any:
    signature = ir.FunctionType(returns, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    # "convergent" keeps LLVM from unrolling loops of unknown length. Ours are short, so unrolling
    # them only adds set-up code and compile time.
    return builder.call(function, operands, attrs=["convergent"])


def _masked(context: Any, builder: Any, array_type: Any, args: Any, value: Any = None) -> Any:
    """Load from, or store `value` to, the lanes from ``args[1]`` that lie inside ``args[0]``."""
    array = context.make_array(array_type)(context, builder, args[0])
    vector_type = _vector_type(array_type.dtype)
    remaining = builder.trunc(builder.sub(array.nitems, args[1]), _INT32)
    mask = builder.icmp_signed("<", _INDICES(list(range(LANES))), _broadcast(builder, remaining))
    pointer = builder.bitcast(builder.gep(array.data, [args[1]]), vector_type.as_pointer())
    place = [pointer, _INT32(array_type.dtype.bitwidth // 8), mask]
    if value is None:
        verb, returns, operands = "load", vector_type, [*place, _forbidden(vector_type)]
    else:
        verb, returns, operands = "store", ir.VoidType(), [value, *place]
    name = f"llvm.masked.{verb}.v{LANES}f{array_type.dtype.bitwidth}.p0"
    return _call(builder, name, returns, operands)


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Read ``array[start:start + LANES]``, padded with -inf."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _masked(context, builder, array, args)

    return Lanes(array.dtype)(array, types.intp), emit


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """Write as many lanes as fit in ``array[start:]``."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        _masked(context, builder, array, args, _convert(builder, args[2], array.dtype))

    return types.void(array, types.intp, lanes), emit


@_intrinsic
def splat(_: Any, value: Any, like: Any) -> Any:
    """Put `value` in every lane, in the precision of the array or vector `like`."""
    return Lanes(like.dtype)(like.dtype, like), lambda c, builder, s, args: _broadcast(
        builder, args[0]
    )


@_intrinsic
def maximum(_: Any, candidate: Any, best: Any) -> Any:
    """Take the larger in each lane; `best` wins where `candidate` is NaN."""
    result = _widest(candidate, best)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _larger(builder, *(_convert(builder, arg, result.dtype) for arg in args))

    return result(candidate, best), emit


@_intrinsic
def largest(_: Any, lanes: Any) -> Any:
    """Return the largest lane."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector = args[0]
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(LANES)])
            vector = _larger(builder, builder.shuffle_vector(vector, vector, partners), vector)
        return builder.extract_element(vector, _INT32(0))

    return lanes.dtype(lanes), emit


@_intrinsic
def permute(_: Any, lanes: Any, order: Any) -> Any:
    """Rearrange lanes by a constant tuple of eight indices."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        result = args[0]
        for lane, index in enumerate(cgutils.unpack_tuple(builder, args[1])):
            picked = builder.extract_element(args[0], index)
            result = builder.insert_element(result, picked, _INT32(lane))
        return result

    return lanes(lanes, order), emit


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the cache line of ``array[index]``."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        data = context.make_array(array)(context, builder, args[0]).data
        pointer = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, *map(_INT32, (0, 2, 1))])

    return types.void(array, types.intp), emit


@_intrinsic
def where_allowed(_: Any, test: Any, allowed: Any, otherwise: Any) -> Any:
    """Take `allowed` in the lanes where `test` is above -inf, and `otherwise` in the rest."""
    result = _widest(allowed, otherwise)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        mask = builder.fcmp_ordered(">", args[0], _forbidden(args[0].type))
        return builder.select(mask, *(_convert(builder, arg, result.dtype) for arg in args[1:]))

    return result(test, allowed, otherwise), emit


def _define_operator(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Lanes | None:
        both = isinstance(left, Lanes) and isinstance(right, Lanes)
        return _widest(left, right) if both else None

    def emit(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = (_convert(builder, arg, signature.return_type.dtype) for arg in args)
        return getattr(builder, instruction)(*operands)

    type_callable(operation)(lambda context: result_type)
    lower_builtin(operation, Lanes, Lanes)(emit)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")


def _view(context: Any, builder: Any, array_type: Any, array: Any, start: Any, length: Any) -> Any:
    whole = context.make_array(array_type)(context, builder, array)
    part = context.make_array(array_type)(context, builder)
    size = context.get_constant(types.intp, array_type.dtype.bitwidth // 8)
    populate_array(part, builder.gep(whole.data, [start]), [length], [size], size, meminfo=None)
    return part._getvalue()  # noqa: SLF001


@_intrinsic
def view(_: Any, array: Any, start: Any, length: Any) -> Any:
    """Return ``array[start:start + length]`` without a slice's bounds arithmetic."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _view(context, builder, array, *args)

    return array(array, types.intp, types.intp), emit


@_intrinsic
def row(_: Any, array: Any, offsets: Any, index: Any) -> Any:
    """Return ``array[offsets[index]:offsets[index + 1]]``, for int64 `offsets`."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = builder.gep(context.make_array(offsets)(context, builder, args[1]).data, [args[2]])
        start, stop = builder.load(place), builder.load(builder.gep(place, [_INT32(1)]))
        return _view(context, builder, array, args[0], start, builder.sub(stop, start))

    return (array(array, offsets, types.intp), emit) if offsets.dtype == types.int64 else None


@_intrinsic
def on_stack(_: Any, width: Any, like: Any) -> Any:
    """Return a local array that LLVM may keep in registers: ``len(width)``, in whole vectors."""
    count = -(-len(width) // LANES)

    def emit(context: Any, builder: Any, _: Any, __: Any) -> Any:
        array = context.make_array(like)(context, builder)
        space = cgutils.alloca_once(builder, ir.ArrayType(_vector_type(like.dtype), count))
        array.data = builder.bitcast(space, array.data.type)
        span = (context.get_constant(types.intp, end) for end in (0, count * LANES))
        return _view(context, builder, like, array._getvalue(), *span)  # noqa: SLF001

    return like(width, like), emit
