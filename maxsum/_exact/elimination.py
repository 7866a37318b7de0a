"""Variable elimination (Bertele and Brioschi, 1972; Dechter's buckets, 1999).

Each variable in turn is maximised out of the tables that mention it, which leaves one table over
its neighbours and a record of its best state for each of theirs. Variables go by their rank in
the order. A table's axes run from the highest rank down, which keeps numpy's inner loops long.
"""

import functools
import math
import operator
from collections.abc import Generator

import numpy as np

from .._compute.arrays import Floats, Ints
from .._model.problem import Problem
from .._model.ragged import Ragged

NAME = "variable elimination"
_SMALL = 4096  # entries; such a table is summed whole, larger ones a state at a time
_BLOCK = 2**20  # entries between pauses

Scope = tuple[int, ...]
Bucket = dict[Scope, Floats]  # the tables whose last axis is one variable's


def _maximise(terms: list[Floats], shape: list[int]) -> Generator[float, None, tuple[Floats, Ints]]:
    """Return the maximum of the terms' sum over the last axis, and where it lies."""
    terms.sort(key=np.size)
    if math.prod(shape) <= _SMALL:
        joint = functools.reduce(np.add, terms)
        return joint.max(axis=-1), joint.argmax(axis=-1).astype(np.min_scalar_type(shape[-1]))
    best, choice = np.empty(shape[:-1]), np.zeros(shape[:-1], np.min_scalar_type(shape[-1]))
    split = next(axis for axis in range(len(shape)) if math.prod(shape[axis:-1]) <= _BLOCK)
    for block in np.ndindex(*shape[:split]):
        parts = [term[tuple(map(operator.mod, block, term.shape))] for term in terms]
        top, chosen = best[(*block, ...)], choice[(*block, ...)]
        for state in range(shape[-1]):
            total = functools.reduce(np.add, (part[..., state] for part in parts))
            if state == 0:
                top[...] = total
            else:  # states rise, so the last one to improve is also the largest
                np.maximum(chosen, (total > top) * chosen.dtype.type(state), out=chosen)
                np.maximum(top, total, out=top)
            yield 0.0
    return best, choice


def eliminate(
    problem: Problem, order: list[int], kept: list[Bucket] | None = None
) -> Generator[float, None, Ints]:
    """Return an optimal assignment, or any if none is feasible. `kept` receives each bucket."""
    ranks, sizes = np.argsort(order), problem.sizes[order].tolist()
    unary, pairs = Ragged(problem.unary, problem.offsets), ranks[problem.edges]
    buckets: list[Bucket] = [{} for _ in order]

    def deposit(scope: Scope, table: Floats) -> None:
        bucket = buckets[scope[-1]]
        if scope in bucket:
            bucket[scope] += table.reshape(-1)
        else:
            bucket[scope] = table.reshape(-1)

    tables = problem.dense(2 * np.arange(len(pairs)) + (pairs[:, 0] < pairs[:, 1]))
    for edge, pair in enumerate(pairs.tolist()):
        deposit((max(pair), min(pair)), tables[edge])
        if edge % 1000 == 999:
            yield 0.0
    choices = []
    for rank, variable in enumerate(order):
        bucket, buckets[rank] = buckets[rank], {}
        bucket[rank,] = bucket.get((rank,), 0) + unary[variable]
        scope = tuple(sorted(set().union(*bucket), reverse=True))
        terms = [
            table.reshape([sizes[axis] if axis in own else 1 for axis in scope])
            for own, table in bucket.items()
        ]
        if kept is not None:
            kept.append(
                {own: x.reshape([sizes[axis] for axis in own]) for own, x in bucket.items()}
            )
        best, choice = yield from _maximise(terms, [sizes[axis] for axis in scope])
        choices.append((scope[:-1], choice))
        if len(scope) > 1:
            deposit(scope[:-1], best)
        if rank % 100 == 99:
            yield 0.0
    states = [0] * len(order)
    for rank in reversed(range(len(order))):
        scope, choice = choices[rank]
        states[rank] = choice[tuple(states[axis] for axis in scope)]
    return np.array(states, np.int64)[ranks]
