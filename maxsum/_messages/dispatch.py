"""From an edge's code to the functions of its kind.

Kernels reach each kind's message through a table of addresses. So a kernel is compiled once,
whatever the kinds of edge, and only the messages that a problem needs are compiled at all. A score
is too little work for such a call, so there a switch has every kind's code in place.
"""

import functools
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import from_dtype, types

from .._arrays import Floats, Ints
from .._compiler import interpreter
from .._compiler.jit import callback, flat_array
from .._compiler.lowering import lowers, switch
from .potentials import KINDS

SENDERS = {kind.code: kind.send for kind in KINDS}
_SCORES = {kind.code: kind.score for kind in KINDS}
_PEAKS = {kind.code: kind.peak for kind in KINDS}
_SYMBOL = "maxsum_senders"
_ADDRESSES = np.zeros((max(SENDERS) + 1, 2), np.intp)  # for float64 messages, and for float32
binding.add_symbol(_SYMBOL, _ADDRESSES.ctypes.data)


def other_score(
    kind: int, parameters: Floats, start: int, first: int, second: int, columns: int
) -> float:
    """Return the score of a pair of states, on an edge whose second variable has `columns`."""
    return _SCORES[kind](parameters, start, first, second, columns)


@lowers(other_score)
def _(kind: Any, parameters: Any, *indices: Any) -> Any:
    return types.float64(kind, parameters, *[types.intp] * len(indices)), switch(_SCORES)


def other_peak(kind: int, parameters: Floats, start: int, entries: int) -> float:
    """Return a score that none of an edge's pairs beats."""
    return _PEAKS[kind](parameters, start, entries)


@lowers(other_peak)
def _(kind: Any, parameters: Any, *indices: Any) -> Any:
    return types.float64(kind, parameters, *[types.intp] * len(indices)), switch(_PEAKS)


def send_other(
    kind: int, parameters: Floats, to_first: bool, source: Floats, out: Floats, work: Floats
) -> None:
    """Send `source` through an edge whose own parameters start at ``parameters[0]``."""
    SENDERS[kind](parameters, to_first, source, out, work)


@lowers(send_other)
def _(_: Any, parameters: Any, __: Any, source: Any, out: Any, work: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        kind, parameters, to_first, *arrays = values
        operands = [parameters, builder.zext(to_first, ir.IntType(8)), *arrays]
        pointer = ir.FunctionType(ir.VoidType(), [each.type for each in operands]).as_pointer()
        module = builder.module
        table = module.globals.get(_SYMBOL) or ir.GlobalVariable(module, pointer, _SYMBOL)
        place = builder.add(builder.add(kind, kind), kind.type(int(out.dtype == types.float32)))
        builder.call(builder.load(builder.gep(table, [place])), operands)

    return types.void(types.intp, parameters, types.boolean, source, out, work), emit


@functools.cache
def compile_sender(kind: int, dtype: np.dtype[Any]) -> Any:
    """Compile one kind's function for messages of one precision, and enter it in the table."""
    scores = flat_array(from_dtype(dtype))
    floats = flat_array(types.float64)
    compiled = callback(SENDERS[kind], types.void(floats, types.uint8, scores, scores, floats))
    _ADDRESSES[kind, int(dtype == np.float32)] = compiled.address
    return compiled


@functools.cache
def _request(kind: int, dtype: np.dtype[Any]) -> None:
    interpreter.defer(functools.partial(compile_sender, kind, dtype))


def prepare_senders(kinds: Ints, dtype: np.dtype[Any]) -> None:
    """See to it that kernels can send through these edges, in float64 and in `dtype`."""
    is_mixed = not len(kinds) or kinds.min() < kinds.max()
    present = np.flatnonzero(np.bincount(kinds)) if is_mixed else kinds[:1]
    for kind in SENDERS.keys() & present.tolist():
        _request(kind, np.dtype(np.float64))
        _request(kind, dtype)
