"""Potentials that compare states, where states have names."""

from typing import Any

import attrs
import numpy as np

from .._arrays import DIFFERENT, FORBIDDEN, LINEAR, POTTS, QUADRATIC, SUMMED
from .labels import States
from .problem import Problem


def compared_by_name(problem: Problem, states: States | None) -> Problem:
    """Spell out the potentials between variables that have a state's name at different places."""
    kinds, starts, _, parameters = problem.factors
    comparing = (
        np.flatnonzero(np.isin(kinds, (POTTS, DIFFERENT, LINEAR, QUADRATIC))) if states else ()
    )
    if states is None or not len(comparing):
        return problem
    numbers: dict[Any, int] = {}
    lists = np.array([numbers.setdefault(own, len(numbers)) for own in states])
    kinds, starts, pool, end = kinds.copy(), starts.copy(), [parameters], len(parameters)
    for edge in comparing[np.not_equal(*lists[problem.edges[comparing]].T)]:
        first, second = (states[variable] for variable in problem.edges[edge])
        places = {name: place for place, name in enumerate(second)}
        moved = [name for place, name in enumerate(first) if places.get(name, place) != place]
        if not moved:
            continue
        if kinds[edge] in (LINEAR, QUADRATIC):
            raise ValueError(
                f"edge {edge} measures the distance between positions, but its variables have the "
                f"state {moved[0]!r} at different ones; list their states alike, or give a function"
            )
        equal = np.equal.outer([places.get(name, -1) for name in first], np.arange(len(second)))
        scores = (0.0, 0 - parameters[starts[edge]]) if kinds[edge] == POTTS else (FORBIDDEN, 0.0)
        pool.append(np.where(equal, *scores).ravel())
        kinds[edge], starts[edge], end = SUMMED, end, end + equal.size
    factors = problem.factors._replace(kinds=kinds, starts=starts, parameters=np.concatenate(pool))
    return attrs.evolve(problem, factors=factors)
