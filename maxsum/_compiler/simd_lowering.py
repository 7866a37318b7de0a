"""The LLVM code for each operation of `simd`."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

from . import simd
from .internals.spans import Span, parts
from .jit import lowers
from .simd import LANES

_INT32 = ir.IntType(32)
_INDICES = ir.VectorType(_INT32, LANES)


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


def _masked(builder: Any, pointer: Any, remaining: Any, value: Any) -> Any:
    """Load, or store `value` to, as many lanes as remain."""
    vector_type = pointer.type.pointee
    bits = 32 if isinstance(vector_type.element, ir.FloatType) else 64
    lanes = _broadcast(builder, builder.trunc(remaining, _INT32))
    place = [pointer, _INT32(bits // 8), builder.icmp_signed("<", _INDICES([*range(LANES)]), lanes)]
    if value is None:
        verb, returns, operands = "load", vector_type, [*place, _forbidden(vector_type)]
    else:
        verb, returns, operands = "store", ir.VoidType(), [value, *place]
    return _call(builder, f"llvm.masked.{verb}.v{LANES}f{bits}.p0", returns, operands)


def _by_count(builder: Any, pointer: Any, remaining: Any, value: Any) -> Any:
    """Do the same with a branch for each count, in which the mask is constant and costs nothing.

    Without AVX-512 any other mask is slow: on ARM it becomes a branch for each lane.
    """
    last, done = builder.append_basic_block(), builder.append_basic_block()
    blocks = [builder.append_basic_block() for _ in range(LANES + 1)]
    whole = builder.icmp_signed(">=", remaining, remaining.type(LANES))
    builder.cbranch(whole, blocks[LANES], last).set_weights([3, 1])
    builder.position_at_end(last)
    switch, found = builder.switch(remaining, blocks[0]), []
    for count, block in enumerate(blocks):
        if 0 < count < LANES:
            switch.add_case(remaining.type(count), block)
        builder.position_at_end(block)
        found.append(_masked(builder, pointer, remaining.type(count), value))
        builder.branch(done)
    builder.position_at_end(done)
    if value is not None:
        return None
    lanes = builder.phi(pointer.type.pointee)
    for each, block in zip(found, blocks, strict=True):
        lanes.add_incoming(each, block)
    return lanes


def _access(context: Any, builder: Any, array_type: Any, args: Any, value: Any = None) -> Any:
    """Load from, or store `value` to, the lanes from ``args[1]`` that lie inside ``args[0]``."""
    data, size = parts(context, builder, array_type, args[0])
    vector_type, remaining = _vector_type(array_type.dtype), builder.sub(size, args[1])
    pointer = builder.bitcast(builder.gep(data, [args[1]]), vector_type.as_pointer())
    if "+avx512f" in context.codegen().magic_tuple()[2]:
        return _masked(builder, pointer, remaining, value)
    return _by_count(builder, pointer, remaining, value)


@lowers(simd.load)
def _load(array: Any, start: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _access(context, builder, array, args)

    return Lanes(array.dtype)(array, types.intp), emit


@lowers(simd.store)
def _store(array: Any, start: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        _access(context, builder, array, args, _convert(builder, args[2], array.dtype))

    return types.void(array, types.intp, lanes), emit


@lowers(simd.splat)
def _splat(value: Any, like: Any) -> Any:
    return Lanes(like.dtype)(like.dtype, like), lambda c, builder, s, args: _broadcast(
        builder, args[0]
    )


@lowers(simd.maximum)
def _maximum(candidate: Any, best: Any) -> Any:
    result = _widest(candidate, best)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _larger(builder, *(_convert(builder, arg, result.dtype) for arg in args))

    return result(candidate, best), emit


@lowers(simd.largest)
def _largest(lanes: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector = args[0]
        for distance in (4, 2, 1):
            partners = _INDICES([lane ^ distance for lane in range(LANES)])
            vector = _larger(builder, builder.shuffle_vector(vector, vector, partners), vector)
        return builder.extract_element(vector, _INT32(0))

    return lanes.dtype(lanes), emit


@lowers(simd.permute)
def _permute(lanes: Any, order: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        result = args[0]
        for lane, index in enumerate(cgutils.unpack_tuple(builder, args[1])):
            picked = builder.extract_element(args[0], index)
            result = builder.insert_element(result, picked, _INT32(lane))
        return result

    return lanes(lanes, order), emit


@lowers(simd.prefetch)
def _prefetch(array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        data = parts(context, builder, array, args[0])[0]
        pointer = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), [pointer, *map(_INT32, (0, 2, 1))])

    return types.void(array, types.intp), emit


def _select(builder: Any, result: Lanes, test: Any, limit: Any, *choices: Any) -> Any:
    mask = builder.fcmp_ordered(">", test, limit)
    return builder.select(mask, *(_convert(builder, each, result.dtype) for each in choices))


@lowers(simd.where_above)
def _where_above(test: Any, _: Any, above: Any, otherwise: Any) -> Any:
    result = _widest(above, otherwise)
    return result(test, test, above, otherwise), lambda c, b, s, args: _select(b, result, *args)


@lowers(simd.where_allowed)
def _where_allowed(test: Any, allowed: Any, otherwise: Any) -> Any:
    result = _widest(allowed, otherwise)

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return _select(builder, result, args[0], _forbidden(args[0].type), *args[1:])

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


def _array(context: Any, builder: Any, kind: Any, data: Any, length: Any) -> Any:
    if isinstance(kind, Span):
        return cgutils.pack_struct(builder, [data, length])
    array = context.make_array(kind)(context, builder)
    size = context.get_constant(types.intp, kind.dtype.bitwidth // 8)
    populate_array(array, data, [length], [size], size, meminfo=None)
    return array._getvalue()


def _part(context: Any, builder: Any, kind: Any, array: Any, start: Any, length: Any) -> Any:
    data = builder.gep(parts(context, builder, kind, array)[0], [start])
    return _array(context, builder, kind, data, length)


@lowers(simd.view)
def _view(array: Any, start: Any, length: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _part(context, builder, array, *args)

    return array(array, types.intp, types.intp), emit


@lowers(simd.row)
def _row(array: Any, offsets: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        place = builder.gep(parts(context, builder, offsets, args[1])[0], [args[2]])
        start, stop = builder.load(place), builder.load(builder.gep(place, [_INT32(1)]))
        return _part(context, builder, array, args[0], start, builder.sub(stop, start))

    return (array(array, offsets, types.intp) if offsets.dtype == types.int64 else None), emit


@lowers(simd.on_stack)
def _on_stack(width: Any, like: Any) -> Any:
    count = -(-len(width) // LANES)

    def emit(context: Any, builder: Any, _: Any, __: Any) -> Any:
        space = cgutils.alloca_once(builder, ir.ArrayType(_vector_type(like.dtype), count))
        data = builder.bitcast(space, context.get_data_type(like.dtype).as_pointer())
        return _array(context, builder, like, data, cgutils.intp_t(count * LANES))

    return like(width, like), emit


@lowers(simd.itemsize)
def _itemsize(array: Any) -> Any:
    return types.intp(array), lambda *_: cgutils.intp_t(array.dtype.bitwidth // 8)


@lowers(simd.lowest_bit)
def _lowest_bit(_: Any) -> Any:
    return types.int64(types.int64), lambda c, b, s, args: b.cttz(args[0], cgutils.true_bit)
