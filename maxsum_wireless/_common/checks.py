"""Checks on arguments and settings. Each error names the argument and the cause."""

import copy
import math
import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

import maxsum

Array: TypeAlias = NDArray[Any]
Check = Callable[[str, Any], None]


def number(low: float = -1e30, high: float = 1e30, *, above: bool = False) -> Check:
    """Return a check for a number from `low` (or above it) to `high`."""

    def check(name: str, value: Any) -> None:
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (real and low <= value <= high and not (above and value == low)):
            limits = [f"{'above' if above else 'of at least'} {low:g}"] * (low > -1e30)
            limits += [f"at most {high:g}"] * (high < 1e30)
            wanted = f"a number {' and '.join(limits)}" if limits else "a finite number"
            raise ValueError(f"{name} must be {wanted}, not {value!r}")

    return check


def count(low: int = 1, high: float = math.inf) -> Check:
    """Return a check for an integer from `low` to `high`."""

    def check(name: str, value: Any) -> None:
        integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not (integer and low <= value <= high):
            span = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
            raise ValueError(f"{name} must be an integer {span}, not {value!r}")

    return check


def one_of(*choices: Any) -> Check:
    """Return a check for one of some values."""

    def check(name: str, value: Any) -> None:
        if not any(isinstance(value, type(choice)) and value == choice for choice in choices):
            raise ValueError(
                f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}"
            )

    return check


def kind_of(*kinds: Any) -> Check:
    """Return a check for an instance of one of some classes."""

    def check(name: str, value: Any) -> None:
        if not isinstance(value, kinds):
            names = " or ".join(kind.__name__ for kind in kinds)
            raise ValueError(f"{name} must be a {names} object, not {value!r:.200}")

    return check


positive = number(0, above=True)
decibels = number(-300, 300)
flag = one_of(True, False)


def setting(default: Any, check: Check, later: bool = False) -> Any:
    """Declare an attrs field with a check. A default of None may stay None.

    A setting that came `later` than format 1 of output folders is recorded only if it is changed.
    Its class derives from `Growing`.
    """

    def validate(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if not (value is None and default is None):
            check(field.name, value)

    return attrs.field(default=default, validator=validate, metadata={"later": later})


def copied(value: Any) -> Any:
    """Copy an argument, so that the caller may go on to change it."""
    return copy.deepcopy(value)


def later_field(converter: Callable[[Any], Any] | None = None) -> Any:
    """Declare an optional field that a `Growing` class has gained."""
    return attrs.field(default=None, kw_only=True, converter=converter, metadata={"later": True})


class Growing:
    """An attrs class that has gained fields. In an older pickle, those have their defaults."""

    __slots__ = ()

    if not TYPE_CHECKING:  # it would hide every misspelt attribute

        def __getattr__(self, name):
            field = attrs.fields_dict(type(self)).get(name)
            if field is not None and field.metadata.get("later"):
                return field.default
            return object.__getattribute__(self, name)  # for its error


def _reals(values: Any, name: str) -> Array:
    if hasattr(values, "iloc") and values.ndim == 1:  # no names were known to put it in order
        values = maxsum.align(values, range(len(values)), where=name)
    try:
        return np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a rectangular array of real numbers") from None


def floats(values: ArrayLike, name: str) -> Array:
    """Return a new float64 array that has no NaN."""
    array = _reals(values, name)
    if np.count_nonzero(np.isnan(array)):
        raise ValueError(f"{name} contains NaN")
    return array


def amounts(values: ArrayLike, name: str) -> Array:
    """Return a new float64 array of finite numbers, none negative."""
    array = _reals(values, name)
    if array.size and not 0 <= array.item(array.argmin()) <= array.item(array.argmax()) < np.inf:
        raise ValueError(f"{name} must be finite and not negative")
    return array


def per_link(values: Array, links: int, name: str, noun: str = "links") -> Array:
    """Spread one value, or one for each link, over the links; or over what `noun` names."""
    if values.shape not in ((), (links,)):
        raise ValueError(f"{name} needs one value, or one for each of {links} {noun}")
    return values if values.ndim else np.full(links, values)
