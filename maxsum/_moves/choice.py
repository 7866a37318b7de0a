"""Which ways of moving suit a problem."""

import functools
from collections.abc import Callable, Generator

from .._model.problem import Problem
from . import expansion, partitions, spins
from .annealing import Annealing
from .forests import LocalSearch
from .landscape import survey
from .mover import Mover, Setting
from .swaps import Swaps, find_labels
from .tabu import Tabu

_SMOOTH_STATES = 100_000  # in a larger image, single variables are not worth moving
_TABU_STATES = 200_000  # tabu search looks at all of them in each step


def suitable_movers(
    problem: Problem, seconds: float
) -> Generator[float, None, list[Callable[[Setting], Mover]]]:
    """Look at a problem's tables, and return what makes each kind of mover for it."""
    if len(problem.unary) > _SMOOTH_STATES and expansion.applies(problem):
        return []
    if (landscape := (yield from survey(problem, seconds))) is None:
        return []
    kinds: list[Callable[..., Mover]] = [
        spins.SpinAnnealing if spins.applies(landscape) else Annealing
    ]
    if labels := find_labels(landscape):
        kinds.insert(0, functools.partial(Swaps, labels))
    if len(problem.unary) <= _TABU_STATES:
        kinds += [Tabu, partitions.Partitions] if partitions.applies(landscape) else [Tabu]
    return [functools.partial(kind, landscape) for kind in kinds]


def forests(setting: Setting) -> LocalSearch:
    """Make the mover that suits every problem."""
    return LocalSearch(setting.best.problem.compact, setting.best, setting.rng)
