"""Loops over a network's paths, which are sorted by receiver."""

import math

from maxsum import kernel

from .checks import Array


@kernel
def split_interference(
    offsets: Array,
    transmitter: Array,
    received: Array,
    noise: Array,
    dominant: Array,
    powers: Array,
) -> None:
    """Find each link's strongest interferer, and its powers: own, strongest, and all the rest."""
    for link in range(len(noise)):
        signal, strongest, rest = 0.0, 0.0, noise[link]
        dominant[link] = -1
        for path in range(offsets[link], offsets[link + 1]):
            power = received[path]
            if transmitter[path] == link:
                signal = power
            elif power > strongest:
                rest, strongest, dominant[link] = rest + strongest, power, transmitter[path]
            else:
                rest += power
        powers[0, link], powers[1, link], powers[2, link] = signal, strongest, rest


@kernel
def list_edges(dominant: Array, edges: Array) -> int:
    """Pair each link with its interferer, and count the links that have none."""
    alone = 0
    for link in range(len(dominant)):
        edges[link, 0], edges[link, 1] = link, dominant[link]
        alone += dominant[link] < 0
    return alone


@kernel
def correlate(samples: Array, state: Array, correlation: float) -> None:
    """Turn rows of independent samples into the steps of a stationary first-order process."""
    fresh = math.sqrt(1 - correlation * correlation)
    for slot in range(len(samples)):
        for k in range(len(state)):
            state[k] = samples[slot, k] = correlation * state[k] + fresh * samples[slot, k]
