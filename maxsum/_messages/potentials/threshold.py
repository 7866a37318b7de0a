"""A constraint that allows each state of one variable the first few states of the other."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import FORBIDDEN, Floats, Ints
from ..._common.checks import (
    as_integers,
    snapshot,
)
from ..._common.ragged import Ragged, flatten_rows
from ..._compiler.jit import inlined
from .base import BuiltIn
from .kind import Kind


def send_threshold(
    limits: Floats, to_first: bool, source: Floats, out: Floats, work: Floats
) -> None:
    """Send through a constraint that allows each first state a prefix of the second's."""
    best = FORBIDDEN
    if to_first:
        work[0] = best
        for b in range(len(source)):
            best = source[b] if source[b] > best else best
            work[b + 1] = best
        for a in range(len(out)):
            out[a] = work[int(limits[a])]
        return
    for limit in range(len(out) + 1):
        work[limit] = FORBIDDEN
    for a in range(len(source)):
        limit = int(limits[a])
        work[limit] = source[a] if source[a] > work[limit] else work[limit]
    for b in range(len(out) - 1, -1, -1):
        best = work[b + 1] if work[b + 1] > best else best
        out[b] = best


@inlined
def _score_threshold(
    parameters: Floats, start: int, first: int, second: int, columns: int
) -> float:
    return 0.0 if second < parameters[start + first] else FORBIDDEN


# Its parameters are a limit for each state of the first variable.
THRESHOLD = Kind(5, send_threshold, _score_threshold, forbids=True)


def _limits(limits: Any) -> Any:
    return limits if isinstance(limits, Ragged) else snapshot(limits)  # that holds a copy already


@attrs.frozen(eq=False)
class Threshold(BuiltIn):
    """A constraint: state a of an edge's first variable allows the states ``b < limits[a]``.

    Allowed pairs score zero, and the others are forbidden.

    Parameters
    ----------
    limits : array_like of int, shape (K,) or (m, K), or a list of rows, or Ragged
        One row for all edges, or one for each, as long as the first variable has states.

    See Also
    --------
    Different

    Examples
    --------
    >>> import numpy as np
    >>> from maxsum import FactorGraph, Threshold
    >>> graph = FactorGraph.from_arrays(np.zeros((2, 3)), [(0, 1)], Threshold([1, 2, 3]), "min")
    >>> graph.table(0)
    array([[ 0., inf, inf],
           [ 0.,  0., inf],
           [ 0.,  0.,  0.]])
    """

    limits: ArrayLike | Ragged = attrs.field(converter=_limits)
    _kind = THRESHOLD

    def _encode(self, shapes: Ints, sign: float) -> tuple[Ints, Floats]:
        rows = self.limits
        rows = rows.to_numpy() if hasattr(rows, "to_numpy") else rows
        shared = isinstance(rows, list | tuple | np.ndarray) and len(rows) and not np.ndim(rows[0])
        values, offsets = flatten_rows(np.asarray(rows)[None] if shared else rows, "limits")
        limits = as_integers(values, "limits")
        lengths = offsets[1:] - offsets[:-1]
        if not shared and len(lengths) != len(shapes):
            raise ValueError(f"limits has {len(lengths)} rows for {len(shapes)} edges")
        if np.count_nonzero(lengths != shapes[:, 0]):
            raise ValueError("limits needs one entry for each state of an edge's first variable")
        if len(shapes) and (
            limits.min() < 0 or (np.maximum.reduceat(limits, offsets[:-1]) > shapes[:, 1]).any()
        ):
            raise ValueError("limits must lie between 0 and the second variable's number of states")
        return np.zeros(len(shapes), np.int64) if shared else offsets[:-1], limits.astype(float)
