"""From the factors that users give to checked terms of a problem."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._compiler.simd import row
from .checks import as_numbers, check_scores
from .constraints import in_order
from .labels import is_labelled
from .listings import LargerFactor, Listing, check_entries
from .names import Finder, Names, Scope, keyed_tuples, tabulate
from .potentials import Potential
from .problem import Problem


class Terms(NamedTuple):
    """New maximised unary scores, further edges with tables in the user's sense, and the rest."""

    unary: Floats
    edges: list[tuple[int, ...]]
    tables: list[Any]
    larger: list[LargerFactor]


def _maximised(scores: Floats, sign: float) -> Floats:
    maximised: Floats = np.multiply(sign, scores, dtype=float, order="C") + 0.0
    check_scores(maximised.ravel(), sign, "its table")
    return maximised


def _as_mapping(scores: Any, scope: Scope) -> Any:
    """Turn a Series with a level for each variable into a mapping."""
    if not (is_labelled(scores) and scores.ndim == 1 and scores.index.nlevels > 1):
        return scores
    if not scores.index.is_unique:
        raise ValueError("its labels repeat")
    named = set(scores.index.names) == set(scope)
    return (scores.reorder_levels(list(scope)) if named else scores).to_dict()


def _table(scores: Any, scope: Scope, sign: float) -> Floats:
    shape = tuple(map(len, scope.values()))
    # A function is judged before it is called, as if it allowed everything.
    entries = math.prod(shape) * (sum(shape) if callable(scores) and len(shape) > 2 else 1)
    check_entries(entries, f"its {len(shape)} variables would need tables of")
    table = as_numbers(tabulate(_as_mapping(scores, scope), scope, "its table"), "its table")
    if table.shape != shape:
        raise ValueError(f"its table must have shape {shape}, not {table.shape}")
    return _maximised(table, sign)


def _listing(scores: Any, scope: Scope, sign: float) -> Listing:
    if not isinstance(scores := _as_mapping(scores, scope), Mapping):
        return Listing.from_table(_table(scores, scope, sign))
    tuples, values = keyed_tuples(scores, scope, "its table")
    return Listing.from_tuples(
        tuple(map(len, scope.values())), tuples, _maximised(values, sign), 0.0
    )


def _scoped(factor: Any, find: Finder, names: Names, sizes: Ints) -> tuple[tuple[int, ...], Scope]:
    """Return the indices of a factor's variables, and their names with those of their states."""
    if not isinstance(factor, tuple | list) or len(factor) != 2:
        raise TypeError(f"it must be a pair of variables and scores, not {factor!r:.60}")
    variables, called = (
        find(in_order(factor[0]), "its variables").tolist(),
        names.variables or range(len(sizes)),
    )
    scope = {called[each]: names.states_of(each, sizes) for each in variables}
    if not 0 < len(scope) == len(variables):
        raise ValueError("it needs one or more variables, and none twice")
    return tuple(variables), scope


def encode_factors(given: Any, names: Names, problem: Problem) -> Terms:
    """Check some factors against a problem's variables, and sort them by their sizes."""
    find, sign = names.finder(problem.num_variables), problem.objective.sign
    terms = Terms(problem.unary.copy(), [], [], [])
    # One table that is given twice is stored once. It is kept, so that no other gets its identity.
    known: dict[Any, tuple[Listing, Any]] = {}
    for place, factor in enumerate(given.items() if isinstance(given, Mapping) else given):
        try:
            (variables, scope), scores = _scoped(factor, find, names, problem.sizes), factor[1]
            if len(variables) == 1:
                row(terms.unary, problem.offsets, variables[0])[:] += _table(scores, scope, sign)
            elif len(variables) == 2:
                terms.edges.append(variables)
                potential = isinstance(scores, Potential)
                terms.tables.append(scores if potential else sign * _table(scores, scope, sign))
            else:
                if (key := (id(scores), *scope.values())) not in known or is_labelled(scores):
                    known[key] = _listing(scores, scope, sign), scores
                terms.larger.append(LargerFactor(variables, known[key][0]))
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"factors[{place}]: {error}") from error
    return terms
