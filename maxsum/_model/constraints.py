"""The constraints that users state, and how they become rows."""

import math
import numbers
from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import Any

import attrs
import numpy as np

from .._arrays import Floats, Ints, offsets_of, positions
from .checks import LARGEST_SCORE, as_numbers
from .labels import align
from .names import Names
from .ragged import flatten_rows
from .rows import Rows, between, joined

_TOLERANCE = 1e-14  # for fractions, as a share of the largest sum of magnitudes
_BITS = 60  # of the sums of whole weights


def _listed(variables: Iterable[Hashable]) -> Any:
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        raise TypeError(f"variables must be a sequence of variables, not {variables!r}")
    return tuple(variables.ravel().tolist() if isinstance(variables, np.ndarray) else variables)


def _check_limits(lower: Any, upper: Any) -> None:
    if lower is None and upper is None:
        raise ValueError("a constraint needs lower, upper or both")
    for name, limit in (("lower", lower), ("upper", upper)):
        if limit is not None and not (isinstance(limit, numbers.Real) and limit == limit):
            raise ValueError(f"{name} must be a number or None, not {limit!r}")
    if lower is not None and upper is not None and lower > upper:
        raise ValueError(f"lower is {lower}, which is above upper, {upper}")


def in_order(variables: Iterable[Hashable]) -> Any:
    """List some variables, which must come in an order."""
    if isinstance(variables, set | frozenset):
        raise TypeError(
            "variables must have an order, to match their scores or weights; a set has none"
        )
    return _listed(variables)


@attrs.frozen(eq=False)
class Linear:
    """Keeps a weighted sum between two limits. Give it to `FactorGraph.with_constraints`.

    Whole weights are compared exactly. Where a weight or a limit has a fraction, the sum may pass
    that limit by 1e-14 of the largest sum that the weights' magnitudes can have. So 0.1 and 0.2
    fit a limit of 0.3.

    Parameters
    ----------
    variables : sequence, length v
        By name or by index. One that is listed twice counts twice.
    weights : array_like, shape (v,) or (v, K), or a list of v 1-D arrays, or a number
        One for each variable, which is multiplied by the index of its state, so that a bit counts
        0 or 1; or one for each state of each variable. They may be negative.
    lower, upper : float, optional
        The limits, which the sum may equal. Give at least one.

    Examples
    --------
    >>> from maxsum import FactorGraph, solve
    >>> items = FactorGraph.from_arrays([[0, 6], [0, 5], [0, 4]], [], [])
    >>> solve(items.with_constraints([Linear([0, 1, 2], [3, 2, 2], upper=4)])).assignment
    array([0, 1, 1])
    """

    variables: Any = attrs.field(converter=in_order)
    weights: Any
    lower: float | None = None
    upper: float | None = None

    def __attrs_post_init__(self) -> None:
        _check_limits(self.lower, self.upper)


@attrs.frozen(eq=False)
class Count:
    """Limits how many variables take one state. Give it to `FactorGraph.with_constraints`.

    Parameters
    ----------
    variables : sequence
        By name or by index. One that is listed twice counts twice.
    state
        By name or by index. Each of the variables must have it.
    lower, upper : int, optional
        The limits, which the count may equal. Give at least one.

    Examples
    --------
    >>> from maxsum import FactorGraph, solve
    >>> days = FactorGraph.from_names(dict.fromkeys("ab", ["work", "rest"]), {"a": {"work": 1}})
    >>> rota = days.with_constraints([Count(["a", "b"], "rest", lower=1, upper=1)])
    >>> rota.label(solve(rota).assignment)
    {'a': 'work', 'b': 'rest'}
    """

    variables: Any = attrs.field(converter=_listed)
    state: Hashable
    lower: float | None = None
    upper: float | None = None

    def __attrs_post_init__(self) -> None:
        _check_limits(self.lower, self.upper)


def _linear_weights(linear: Linear, names: Names, variables: Ints, sizes: Ints, where: str) -> Any:
    """Return a flat array with a weight for each state of each variable."""
    given, own = linear.weights, sizes[variables]
    states = [names.states_of(variable, sizes) for variable in variables[:1]]
    for axes in ([list(linear.variables)], [list(linear.variables), *states]):
        given = align(given, *axes, where=f"{where}: weights", default=0)
    ragged = isinstance(given, list | tuple) and any(map(np.ndim, given[:1]))
    given = given if ragged else as_numbers(given, f"{where}: weights")
    if ragged or given.ndim == 2:
        weights, offsets = flatten_rows(given, f"{where}: weights")
        if np.array_equal(np.diff(offsets), own):
            return weights
    elif given.shape in ((), variables.shape):
        indices = positions(np.zeros_like(own), own)
        fits = np.abs(given.astype(float)).max(initial=0) * own.max(initial=0) < 2**_BITS
        exact = np.int64 if fits and given.dtype.kind != "f" else float
        with np.errstate(invalid="ignore", over="ignore"):  # the caller refuses what is not finite
            return np.repeat(np.broadcast_to(given, own.shape).astype(exact), own) * indices
    raise ValueError(
        f"{where}: weights needs a number for each of its {len(variables)} variables, "
        "or for each state of each"
    )


def _in_whole_units(weights: Floats, sizes: Ints, limits: list[Any]) -> tuple[Ints, list[Any]]:
    """Scale and round a sum's weights, and widen its two limits by the tolerance."""
    largest = float(
        np.maximum.reduceat(np.abs(weights.astype(float)), offsets_of(sizes)[:-1]).sum()
    )
    if whole := largest < 2**_BITS and np.all(weights == np.floor(weights)):
        scale, units = Fraction(1), weights.astype(np.int64)
    else:
        exponent = _BITS - math.frexp(largest)[1]
        scale, units = Fraction(2) ** exponent, np.rint(np.ldexp(weights.astype(float), exponent))
    for side, outward in enumerate((-1, 1)):
        if abs(limit := limits[side]) < math.inf:
            limit = Fraction(int(limit) if limit == int(limit) else float(limit))
            leeway = Fraction(_TOLERANCE * largest) * (not whole or limit.denominator > 1)
            limits[side] = (limit + outward * leeway) * scale
    return units.astype(np.int64), limits


def _encoded(
    constraint: Linear | Count, variables: Ints, names: Names, sizes: Ints, where: str
) -> Rows:
    own = sizes[variables]
    if isinstance(constraint, Count):
        weights = np.zeros(own.sum(), np.int64)
        weights[
            offsets_of(own)[:-1] + names.places_of(constraint.state, variables, sizes, where)
        ] = 1
    else:
        weights = _linear_weights(constraint, names, variables, sizes, where)
        if not np.all(np.abs(weights.astype(float)) <= LARGEST_SCORE[8]):
            raise ValueError(f"{where}: weights must be finite")
    lower, upper = constraint.lower, constraint.upper
    limits = [-math.inf if lower is None else lower, math.inf if upper is None else upper]
    weights, (low, high) = _in_whole_units(weights, own, limits)
    distinct, which = np.unique(variables, return_inverse=True)
    starts = offsets_of(sizes[distinct])
    summed = np.zeros(starts[-1], np.int64)
    np.add.at(summed, positions(starts[which], own), weights)
    unit = int(np.gcd.reduce(summed)) or 1  # so that even weights cannot meet an odd limit
    return between(low / unit, high / unit, distinct, sizes[distinct], summed // unit)


def encode_constraints(constraints: Any, names: Names, sizes: Ints) -> Rows:
    """Check one constraint or several against a graph's variables, and return their rows."""
    several = isinstance(constraints, Iterable) and not isinstance(constraints, str)
    find, found = names.finder(len(sizes)), []
    for place, constraint in enumerate(constraints if several else [constraints]):
        where = f"constraints[{place}]"
        if not isinstance(constraint, Linear | Count):
            raise TypeError(f"{where} must be a Linear or a Count, not {constraint!r:.60}")
        found.append(_encoded(constraint, find(constraint.variables, where), names, sizes, where))
    return joined(found)
