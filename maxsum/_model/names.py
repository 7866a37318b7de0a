"""Names of variables and states, and scores given by name."""

import itertools
import math
import numbers
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .checks import as_integers, as_numbers
from .labels import align, aligned_table, is_labelled

Finder = Callable[[Sequence[Hashable], str], Ints]
Scope = Mapping[Hashable, Sequence[Hashable]]  # the states of each variable


def _distinct(names: Sequence[Hashable], count: int, what: str) -> tuple[Hashable, ...]:
    if len(names) != count or len(set(names)) != count:
        raise ValueError(f"{what} must be {count} distinct names")
    return tuple(names)


def _index(names: Sequence[Hashable], state: Any, variable: Hashable, where: str) -> int:
    if state not in names:
        raise ValueError(f"{where}: variable {variable!r} has no state {state!r}")
    return names.index(state)


def _find(numbering: Mapping[Hashable, int] | range, variable: Any, where: str) -> int:
    variable = int(variable) if isinstance(variable, np.integer) else variable  # or a range is slow
    if variable not in numbering:
        raise ValueError(f"{where}: there is no variable {variable!r}")
    return int(variable) if isinstance(numbering, range) else numbering[variable]


def _numbering(names: Sequence[Hashable]) -> dict[Hashable, int]:
    """Map names to indices; and indices to themselves, if they cannot be taken for names."""
    indices = () if any(isinstance(x, numbers.Number) for x in names) else range(len(names))
    return {x: index for own in (names, indices) for index, x in enumerate(own)}


class Names(NamedTuple):
    """What the variables and states are called; None where they go by their indices."""

    variables: tuple[Hashable, ...] | None = None
    states: tuple[Sequence[Hashable], ...] | None = None
    grid: tuple[int, ...] | None = None  # the shape of an image
    unlisted: Ints | None = None  # the indices that a mapping's keys skipped: they only keep places

    @classmethod
    def checked(
        cls,
        variables: Sequence[Hashable] | None,
        states: Sequence[Sequence[Hashable]] | None,
        sizes: Ints,
    ) -> "Names":
        """Check that names fit the state counts."""
        if variables is not None:
            variables = _distinct(variables, len(sizes), "variables")
        if states is not None:
            if len(states) != len(sizes):
                raise ValueError(f"states must have an entry for each of {len(sizes)} variables")
            states = tuple(_distinct(own, sizes[i], f"states[{i}]") for i, own in enumerate(states))
        return cls(variables, states)

    def states_of(self, variable: int, sizes: Ints) -> Sequence[Hashable]:
        """Return the names of a variable's states."""
        return self.states[variable] if self.states else range(sizes[variable])

    def indices(self, chosen: Mapping[Any, Hashable], sizes: Ints, where: str) -> dict[int, int]:
        """Translate a mapping from variables to states."""
        numbering = {name: i for i, name in enumerate(self.variables or ())} or range(len(sizes))
        found = {}
        for name, state in chosen.items():
            variable = _find(numbering, name, where)
            found[variable] = _index(self.states_of(variable, sizes), state, name, where)
        return found

    def finder(self, count: int) -> Finder:
        """Return a way to find variables: by name, or by index unless some names are numbers."""
        numbering = _numbering(self.variables) if self.variables else range(count)

        def find(variables: Sequence[Hashable], where: str) -> Ints:
            if any(isinstance(each, bool | np.bool_) for each in variables[:1]):
                raise TypeError(f"{where}: list the variables themselves, not a mask of them")
            return np.array([_find(numbering, each, where) for each in variables], np.int64)

        return find

    def places_of(self, state: Hashable, variables: Ints, sizes: Ints, where: str) -> Ints:
        """Find a state among those of some variables: by name, or by index as above."""
        places = []
        for variable in variables.tolist():
            own = self.states_of(variable, sizes)
            if state not in own and not any(isinstance(x, numbers.Number) for x in own):
                own = range(len(own))
            places.append(
                _index(own, state, (self.variables or range(len(sizes)))[variable], where)
            )
        return np.array(places, np.int64)

    def flattened(self, values: Any, count: int, name: str, trailing: int = 0) -> Any:
        """List the pixels of an image in order; `trailing` axes belong to each pixel."""
        shape = values.shape[: values.ndim - trailing]
        if len(shape) > 1 and self.grid not in (None, shape):
            raise ValueError(f"{name} has shape {values.shape}, but the grid is {self.grid}")
        fits = len(shape) > 1 and math.prod(shape) == count
        return values.reshape(count, *values.shape[len(shape) :]) if fits else values

    def evidence(self, given: Any, sizes: Ints) -> tuple[Ints, Ints]:
        """Return the observed variables and their states."""
        if is_labelled(given) and given.ndim == 1:
            given = given.dropna().to_dict()
        if isinstance(given, Mapping):
            found = self.indices(given, sizes, "evidence")
            return np.array(list(found), np.int64), np.array(list(found.values()), np.int64)
        seeds = as_integers(
            given.astype(float).filled(-1) if np.ma.is_masked(given) else given, "evidence"
        )
        seeds = self.flattened(seeds, len(sizes), "evidence")
        if seeds.shape != sizes.shape or np.any((seeds < -1) | (seeds >= sizes)):
            raise ValueError(f"evidence needs a state, or -1, for each of {len(sizes)} variables")
        self._check_indices(seeds.tolist())
        return np.flatnonzero(seeds >= 0), seeds[seeds >= 0].astype(np.int64)

    def _check_indices(self, seeds: list[int]) -> None:
        """Doubt an array of evidence that would mean something else if it held names."""
        pairs = list(zip(seeds, self.states or (), strict=False))
        if not all(seed in own or seed == -1 for seed, own in pairs):
            return
        hint = "an array of evidence holds the indices of states; give a mapping to go by name"
        if any(seed == -1 and seed in own for seed, own in pairs):
            raise ValueError(
                f"-1 is the name of a state here, but would leave its variable free: {hint}"
            )
        if any(seed >= 0 and own[seed] != seed for seed, own in pairs):
            warnings.warn(
                f"these numbers are also the names of other states, but {hint}", stacklevel=4
            )

    def assignment(self, given: Any, sizes: Ints) -> Ints:
        """Return a new array with a valid state index for each variable."""
        if is_labelled(given) and given.ndim == 1:
            given = align(given, self.variables or range(len(sizes)), where="assignment")
            by_name = dict(zip(self.variables or range(len(sizes)), given.tolist(), strict=False))
            named = all(
                x in own for x, own in zip(by_name.values(), self.states or (), strict=False)
            )
            given = by_name if self.states and named and len(given) == len(sizes) else given
        if isinstance(given, Mapping):
            chosen = dict.fromkeys(() if self.unlisted is None else self.unlisted.tolist(), 0)
            chosen |= self.indices(given, sizes, "assignment")
            given = [chosen[variable] for variable in sorted(chosen)]
        states = self.flattened(as_integers(given, "assignment"), len(sizes), "assignment")
        if states.shape != sizes.shape:
            raise ValueError(
                f"assignment needs one state for each of {len(sizes)} variables, "
                f"but has shape {states.shape}"
            )
        outside = (states < 0) | (states >= sizes)
        if outside.any():
            variable = np.argmax(outside)
            raise ValueError(
                f"assignment[{variable}] is {states[variable]}, but that variable has "
                f"{sizes[variable]} states"
            )
        return np.array(states, np.int64)


def keyed_tuples(scores: Mapping[Any, Any], scope: Scope, where: str) -> tuple[Ints, Floats]:
    """Return the states that a mapping has as its keys, shape (keys, variables), and its scores."""
    tuples = []
    for key in scores:
        chosen = (key,) if len(scope) == 1 else key
        if not isinstance(chosen, tuple) or len(chosen) != len(scope):
            wanted = "a pair of" if len(scope) == 2 else f"a tuple of {len(scope)}"
            raise ValueError(f"{where}: the key {key!r} is not {wanted} states")
        named = zip(scope, chosen, strict=True)
        tuples.append([_index(scope[name], state, name, where) for name, state in named])
    values = as_numbers(list(scores.values()), where).astype(float)
    return np.array(tuples, np.int64).reshape(len(scores), len(scope)), values


def tabulate(scores: Any, scope: Scope, where: str) -> Any:
    """Turn a function, a mapping or a labelled table into an array; leave a potential as it is."""
    shape = [len(states) for states in scope.values()]
    if len(scope) == 2 and not isinstance(scores, Mapping):
        first, second = scope.values()
        scores = aligned_table(scores, first, second, where)
    elif is_labelled(scores):
        scores = align(scores, *scope.values(), where=where)
    if is_labelled(scores):
        scores = as_numbers(scores, where)
    if callable(scores):
        return np.reshape([scores(*states) for states in itertools.product(*scope.values())], shape)
    if isinstance(scores, Mapping):
        table, (tuples, values) = np.zeros(shape), keyed_tuples(scores, scope, where)
        table[tuple(tuples.T)] = values
        return table
    if isinstance(scores, list | tuple | np.ndarray) and list(np.shape(scores)) != shape:
        raise ValueError(f"{where} must have shape {tuple(shape)}, not {np.shape(scores)}")
    return scores


def arrays_from_names(
    variables: Mapping[Any, Any], unary: Mapping[Any, Any], pairwise: Mapping[Any, Any]
) -> tuple[list[Sequence[Hashable]], list[Any], list[list[int]], list[Any]]:
    """Return the state names, unary scores, edges and tables of a problem given by name."""
    states = {
        name: range(own) if isinstance(own, numbers.Integral) else tuple(own)
        for name, own in variables.items()
    }
    numbering = {name: index for index, name in enumerate(states)}
    scores = [np.zeros(len(own)) for own in states.values()]
    for name, given in unary.items():
        variable = _find(numbering, name, "unary")
        scores[variable] = tabulate(given, {name: states[name]}, f"unary[{name!r}]")
    edges, tables = [], []
    for pair, given in pairwise.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or pair[0] == pair[1]:
            raise ValueError(f"pairwise: the key {pair!r} is not a pair of distinct variables")
        edges.append([_find(numbering, name, "pairwise") for name in pair])
        tables.append(tabulate(given, {name: states[name] for name in pair}, f"pairwise[{pair}]"))
    return list(states.values()), scores, edges, tables
