"""Everything that solvers ask of an edge, whatever its kind."""

import numpy as np

from .arrays import DENSE, FORBIDDEN, SUMMED, THRESHOLD, Floats, Ints, Model
from .jit import helper, inlined, kernel
from .simd import LANES, largest, load, maximum, prefetch, row, splat, store, view
from .structured import penalty, send_structured
from .vectors import add, argmax, copy, peak


def workspace(most_states: int) -> Floats:
    """Allocate the `work` array that `send` needs."""
    return np.empty(2 * most_states + 4 * LANES)


@inlined
def size(model: Model, variable: int) -> int:
    """Return a variable's number of states."""
    count: int = model.offsets[variable + 1] - model.offsets[variable]
    return count


@inlined
def _other_score(
    model: Model, parameters: Floats | None, edge: int, first: int, second: int
) -> float:
    if parameters is None:
        return 0.0
    kind, start = model.kinds[edge], model.starts[edge]
    if kind == SUMMED:
        return float(parameters[start + first * size(model, model.ends[2 * edge + 1]) + second])
    if kind == THRESHOLD:
        return 0.0 if second < parameters[start + first] else FORBIDDEN
    return -penalty(kind, parameters, start, abs(first - second))


@inlined
def pair_score(model: Model, edge: int, first: int, second: int) -> float:
    """Return an edge's score for a state of its first variable and one of its second."""
    if model.kinds[edge] != DENSE:
        return _other_score(model, model.parameters, edge, first, second)
    columns = size(model, model.ends[2 * edge + 1])
    return np.float64(model.tables[model.starts[edge] + first * columns + second])


@inlined
def end_score(model: Model, end: int, state: int, opposite: int) -> float:
    """Return an edge's score for a state at `end` and one at the opposite end."""
    first, second = (opposite, state) if end & 1 else (state, opposite)
    return pair_score(model, end >> 1, first, second)


@inlined
def _send_dense(pool: Floats, start: int, to_first: bool, source: Floats, out: Floats) -> None:
    if to_first:
        for a in range(len(out)):
            scores = view(pool, start + a * len(source), len(source))
            best = load(scores, 0) + load(source, 0)
            for b in range(LANES, len(source), LANES):
                best = maximum(load(scores, b) + load(source, b), best)
            out[a] = largest(best)
        return
    for b in range(0, len(out), LANES):
        best = load(view(pool, start, len(out)), b) + splat(source[0], source)
        for a in range(1, len(source)):
            scores = view(pool, start + a * len(out), len(out))
            best = maximum(load(scores, b) + splat(source[a], source), best)
        store(out, b, best)


@helper
def _send_other(
    kind: int,
    parameters: Floats | None,
    start: int,
    to_first: bool,
    source: Floats,
    out: Floats,
    work: Floats,
) -> None:
    if parameters is None:
        return
    if kind == SUMMED:
        _send_dense(parameters, start, to_first, source, out)
    else:
        own = view(parameters, start, len(parameters) - start)
        send_structured(kind, own, to_first, source, out, work)


@inlined
def send(model: Model, end: int, source: Floats, out: Floats, work: Floats) -> None:
    """Set `out`, for each state at `end`, to the best of edge score plus `source` opposite."""
    kind, start, to_first = model.kinds[end >> 1], model.starts[end >> 1], end & 1 == 0
    if kind == DENSE:
        _send_dense(model.tables, start, to_first, source, out)
    else:
        _send_other(kind, model.parameters, start, to_first, source, out, work)


@inlined
def prefetch_table(model: Model, edge: int) -> None:
    """Start to fetch the head of an edge's table from memory, ahead of its use."""
    if model.kinds[edge] == DENSE:
        entries = size(model, model.ends[2 * edge]) * size(model, model.ends[2 * edge + 1])
        for k in range(0, min(entries, 1024), 64 // model.tables.itemsize):
            prefetch(model.tables, model.starts[edge] + k)


@inlined
def add_scores(model: Model, end: int, opposite: int, out: Floats) -> None:
    """Add to `out` the edge's score for each state at `end`, given the state opposite."""
    start = model.starts[end >> 1]
    if model.kinds[end >> 1] != DENSE:
        for state in range(len(out)):
            out[state] += end_score(model, end, state, opposite)
    elif end & 1:
        add(view(model.tables, start + opposite * len(out), len(out)), out)
    else:
        columns = size(model, model.ends[end + 1])
        for state in range(len(out)):
            out[state] += model.tables[start + state * columns + opposite]


@inlined
def best_response(model: Model, end: int, opposite: int, scores: Floats, work: Floats) -> int:
    """Return the state at `end` with the best of `scores` plus edge score, given its opposite."""
    total = view(work, 0, len(scores))
    copy(scores, total)
    add_scores(model, end, opposite, total)
    return argmax(total)


@inlined
def accumulate(total: float, error: float, term: float) -> tuple[float, float]:
    """Add a term to a sum, carrying what rounding loses in `error` (Knuth's two-sum)."""
    updated = total + term
    taken = updated - total
    return updated, error + ((total - (updated - taken)) + (term - taken))


@kernel
def evaluate(model: Model, assignment: Ints) -> tuple[float, float]:
    """Return an assignment's score, and the sum of its terms' magnitudes."""
    total = error = magnitude = 0.0
    for variable in range(len(assignment)):
        term = model.unary[model.offsets[variable] + assignment[variable]]
        total, error = accumulate(total, error, term)
        magnitude += abs(term)
    for edge in range(len(model.kinds)):
        first, second = model.ends[2 * edge], model.ends[2 * edge + 1]
        term = pair_score(model, edge, assignment[first], assignment[second])
        total, error = accumulate(total, error, term)
        magnitude += abs(term)
    return (total + error, magnitude) if magnitude < np.inf else (FORBIDDEN, 0.0)


@inlined
def _other_peak(kind: int, parameters: Floats | None, start: int, entries: int) -> float:
    if parameters is None:
        return 0.0
    if kind == SUMMED:
        return peak(view(parameters, start, entries))
    return max(0.0, -float(parameters[start]))  # only a negative Potts weight scores above zero


@kernel
def ceiling(model: Model) -> float:
    """Return a bound on every assignment's score: each term at its own best."""
    total = error = 0.0
    for variable in range(len(model.offsets) - 1):
        total, error = accumulate(total, error, peak(row(model.unary, model.offsets, variable)))
    for edge in range(len(model.kinds)):
        kind, start = model.kinds[edge], model.starts[edge]
        entries = size(model, model.ends[2 * edge]) * size(model, model.ends[2 * edge + 1])
        if kind == DENSE:
            best = float(np.float64(peak(view(model.tables, start, entries))))
        else:
            best = _other_peak(kind, model.parameters, start, entries)
        total, error = accumulate(total, error, best)
    return total + error if total > FORBIDDEN else FORBIDDEN


@kernel
def add_tables(model: Model, ends: Ints, starts: Ints, out: Floats) -> None:
    """Add to `out`, from each start, the table that has the states at that end as its rows."""
    for index in range(len(ends)):
        end = ends[index]
        columns = size(model, model.ends[end ^ 1])
        for state in range(size(model, model.ends[end])):
            add_scores(model, end ^ 1, state, view(out, starts[index] + state * columns, columns))


@kernel
def all_whole(scores: Floats) -> bool:
    """Tell whether every score is a whole number or infinite."""
    for score in scores:  # noqa: SIM110 (numba compiles no generator expressions)
        if score != np.floor(score):
            return False
    return True
