"""Random numbers inside kernels, from Knuth's 64-bit congruential generator."""

import numpy as np

from .._arrays import Ints
from .jit import inlined


def new_seed(rng: np.random.Generator) -> Ints:
    """Return the state of a new generator."""
    return rng.integers(2**63, size=1, dtype=np.uint64)


@inlined
def draw(seed: Ints, count: int) -> int:
    """Return a random integer below `count`."""
    seed[0] = seed[0] * np.uint64(6364136223846793005) + np.uint64(1)
    drawn: int = (np.int64(seed[0] >> np.uint64(33)) * count) >> 31  # type: ignore[assignment]
    return drawn


@inlined
def uniform(seed: Ints) -> float:
    """Return a random number from 0 up to 1."""
    return draw(seed, 1 << 30) / (1 << 30)
