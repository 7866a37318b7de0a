"""What all parts of a search share."""

import math
from collections.abc import Callable
from typing import NamedTuple


class Settings(NamedTuple):
    """The options of `solve` that reach the solvers."""

    seed: int
    memory: float  # bytes
    exact: bool = False  # whether to eliminate or refuse, rather than search
    seconds_left: Callable[[], float] = lambda: math.inf
