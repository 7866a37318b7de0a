"""Max-sum belief propagation: message updates, three ways to order them, and decoding.

A *cavity* is what a variable tells an edge: its own scores plus the messages of its other edges.
It is summed from both sides, never found by subtraction, which would turn -inf into NaN and lose
a score of 1 beside one of -1e20.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import FORBIDDEN, Flags, Floats, Incidence, Ints, Model
from .._compiler.jit import helper, inlined, kernel
from .._compiler.simd import LANES, largest, load, maximum, row, splat, store, view, where_allowed
from .._messages.edges import send
from .._messages.vectors import add, copy, peak

BLOCK = 128  # edges; threads share out whole blocks


class Buffers(NamedTuple):
    """The arrays that a sweep reads and writes, all of one precision, and how it updates them."""

    unary: Floats
    messages: Floats
    cavities: Floats
    damping: float
    floor: float  # finite messages stop here, since around cycles they can grow without limit
    # These have an entry for each end, or else none, as in the pickles of release 0.2.
    dampings: Floats = np.empty(0)  # in place of `damping`
    chosen: Flags = np.empty(0, bool)  # the messages to update


@inlined
def _gather(model: Model, incidence: Incidence, buffers: Buffers, variable: int) -> None:
    ends = row(incidence.ends, incidence.offsets, variable)
    own = row(buffers.unary, model.offsets, variable)
    for k in range(0, len(own), LANES):
        before = load(own, k)
        for end in ends:
            slot = incidence.slots[end]
            store(view(buffers.cavities, slot, len(own)), k, before)
            before = before + load(view(buffers.messages, slot, len(own)), k)
        after = splat(0, own)
        for index in range(len(ends) - 1, -1, -1):
            slot = incidence.slots[ends[index]]
            cavity = view(buffers.cavities, slot, len(own))
            store(cavity, k, load(cavity, k) + after)
            after = after + load(view(buffers.messages, slot, len(own)), k)


@inlined
def blend(
    buffers: Buffers, damping: float, message: Floats, k: int, new: Any, top: Any, change: Any
) -> Any:
    """Normalise `new` by `top`, damp it into ``message[k:]``, and return the largest changes."""
    old = load(message, k)
    keep = splat(damping, message)
    new = where_allowed(new, maximum(new - top, splat(buffers.floor, message)), new)
    new = where_allowed(old, keep * old + (splat(1, message) - keep) * new, new)
    store(message, k, new)
    return maximum(new - old, maximum(old - new, change))


@inlined
def replace_message(
    buffers: Buffers, damping: float, message: Floats, new: Floats, change: Any
) -> Any:
    """Blend the whole of `new` into a message."""
    top = splat(peak(new), new)
    for k in range(0, len(message), LANES):
        change = blend(buffers, damping, message, k, load(new, k), top, change)
    return change


@inlined
def _update(
    model: Model, incidence: Incidence, buffers: Buffers, end: int, fresh: Floats, work: Floats
) -> Any:
    """Recompute, normalise and damp one message; return the largest change in each lane."""
    unchanged = splat(0, fresh)
    if len(buffers.chosen) and not buffers.chosen[end]:
        return unchanged
    damping = buffers.dampings[end] if len(buffers.dampings) else buffers.damping
    message = row(buffers.messages, incidence.slots, end)
    new = view(fresh, 0, len(message))
    send(model, end, row(buffers.cavities, incidence.slots, end ^ 1), new, work)
    return replace_message(buffers, damping, message, new, unchanged)


@kernel
def gather_range(model: Model, incidence: Incidence, buffers: Buffers, low: int, high: int) -> None:
    """Compute the cavities of a range of variables."""
    for variable in range(low, high):
        _gather(model, incidence, buffers, variable)


@inlined
def edges_of(model: Model, block: int) -> tuple[int, int]:
    """Return the first edge of a block, and the one after its last."""
    return block * BLOCK, min((block + 1) * BLOCK, len(model.kinds))


@kernel
def update_blocks(
    model: Model, incidence: Incidence, buffers: Buffers, blocks: Ints, fresh: Floats, work: Floats
) -> float:
    """Update both messages of each edge in turn, so that its table leaves memory once."""
    change = splat(0, fresh)
    for block in blocks:
        low, high = edges_of(model, block)
        for end in range(2 * low, 2 * high):
            change = maximum(_update(model, incidence, buffers, end, fresh, work), change)
    residual: float = largest(change)
    return residual


@kernel
def visit_in_order(
    model: Model,
    incidence: Incidence,
    buffers: Buffers,
    order: Ints,
    ranks: Ints,
    fresh: Floats,
    work: Floats,
) -> float:
    """Let each variable in turn update its messages to the neighbours that rank after it."""
    change = splat(0, fresh)
    for variable in order:
        _gather(model, incidence, buffers, variable)
        for end in row(incidence.ends, incidence.offsets, variable):
            if ranks[model.ends[end ^ 1]] > ranks[variable]:
                change = maximum(_update(model, incidence, buffers, end ^ 1, fresh, work), change)
    residual: float = largest(change)
    return residual


@helper
def _set_priority(tournament: Floats, variable: int, priority: float) -> None:
    node = len(tournament) // 2 + variable
    tournament[node] = priority
    while node > 1:
        node >>= 1
        tournament[node] = max(tournament[2 * node], tournament[2 * node + 1])


@kernel
def visit_by_residual(
    model: Model,
    incidence: Incidence,
    buffers: Buffers,
    tournament: Floats,
    visits: int,
    fresh: Floats,
    work: Floats,
) -> tuple[float, int]:
    """Visit the variables whose inputs changed most; return what is left, and what was sent.

    `tournament` is a binary tree of maxima whose second half holds the variables' priorities.
    """
    leaves = len(tournament) // 2
    sent = 0
    for _ in range(visits):
        if tournament[1] == 0:
            break
        node = 1
        while node < leaves:
            node = 2 * node + (tournament[2 * node] < tournament[node])
        variable = node - leaves
        largest_change = 0.0
        _gather(model, incidence, buffers, variable)
        for end in row(incidence.ends, incidence.offsets, variable):
            change = largest(_update(model, incidence, buffers, end ^ 1, fresh, work))
            sent += not len(buffers.chosen) or buffers.chosen[end ^ 1]
            other = model.ends[end ^ 1] + 0  # widened, to match `variable`
            _set_priority(tournament, other, tournament[leaves + other] + change)
            largest_change = max(largest_change, change)
        # A damped message has only gone part of the way.
        _set_priority(tournament, variable, largest_change if buffers.damping else 0.0)
    return tournament[1], sent


@kernel
def sum_beliefs(model: Model, incidence: Incidence, messages: Floats, beliefs: Floats) -> None:
    """Sum each variable's scores and messages, shifted so that its best state has zero."""
    for variable in range(len(model.offsets) - 1):
        belief = row(beliefs, model.offsets, variable)
        copy(row(model.unary, model.offsets, variable), belief)
        for end in row(incidence.ends, incidence.offsets, variable):
            add(row(messages, incidence.slots, end), belief)
        top = peak(belief)
        for state in range(len(belief) if top > FORBIDDEN else 0):
            belief[state] -= top
