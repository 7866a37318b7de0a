"""Fading from slot to slot: a first-order Gauss-Markov process on each path."""

import functools
import math
from collections.abc import Iterator

import attrs
import numpy as np
from numpy.random import Generator

from maxsum import kernel

from .._common.checks import Array
from .._common.threads import for_each_part
from .._deployment.channels import scatter
from .._network.cells import AnyNetwork, Cells
from .._network.links import with_power
from .traffic import BLOCK


@kernel
def _fade(samples: Array, gains: Array, state: Array, correlation: float, k_factor: float) -> None:
    """Turn rows of independent samples into amplitudes, a stationary first-order process."""
    fresh = math.sqrt(1 - correlation * correlation)
    steady = math.sqrt(k_factor)
    scale = 1 / math.sqrt(k_factor + 1)
    for slot in range(len(samples)):
        for k in range(len(state)):
            state[k] = correlation * state[k] + fresh * samples[slot, k]
            samples[slot, k] = amplitude = (state[k] + steady) * scale
            gains[slot, k] = amplitude.real**2 + amplitude.imag**2


def faded(
    network: AnyNetwork, correlation: float, k_factor: float, rng: Generator
) -> Iterator[AnyNetwork]:
    """Yield the network of each slot."""
    bands, antennas = (
        0 if x is None else x.shape[1] for x in (network.subband_gain, network.antenna_gain)
    )
    paths = len(network.received_mw)
    width = max(bands + antennas, 1)
    state = scatter(rng, paths * width)
    slots = max(1, min(BLOCK, 2**16 // (paths * width)))
    while True:
        amplitudes = scatter(rng, slots, paths, width)
        gains = np.empty((slots, paths, width))
        rows = amplitudes.reshape(slots, -1), gains.reshape(slots, -1)
        _fade(*rows, state, correlation, k_factor)
        if not bands + antennas:
            powers = gains[..., 0] * network.received_mw
            if isinstance(network, Cells):
                yield from (attrs.evolve(network, received_mw=mw) for mw in powers)
            else:
                yield from (with_power(network, mw) for mw in powers)
            continue
        for amplitude, gain in zip(amplitudes, gains, strict=True):
            in_bands = gain[:, :bands] if bands else None
            on_antennas = amplitude[:, bands:] if antennas else None
            yield attrs.evolve(network, subband_gain=in_bands, antenna_gain=on_antennas)


@functools.cache
def _normal_quantiles() -> Array:
    """Return 65,536 equally likely values of a normal variable whose variance is a half."""
    from scipy.special import ndtri

    quantiles = ndtri((np.arange(2**16) + 0.5) / 2**16)
    return np.asarray(quantiles / math.sqrt(2 * quantiles.var()))


def _quick_scatter(rng: Generator, paths: int) -> Array:
    """Draw what `scatter` does from a table, which is several times as fast."""
    bits = rng.integers(2**64, size=-(-paths // 2), dtype=np.uint64).view(np.uint16)
    return _normal_quantiles().take(bits[: 2 * paths]).view(complex)


def faded_by_band(
    network: AnyNetwork, correlation: float, k_factor: float, rng: Generator
) -> Iterator[AnyNetwork]:
    """Yield the network of each slot, for a large carrier. Each band has a stream of its own."""
    assert network.subband_gain is not None
    paths, bands = network.subband_gain.shape
    streams = rng.spawn(bands)
    states = [_quick_scatter(stream, paths) for stream in streams]

    def fade(gains: Array, band: int) -> None:
        fresh = _quick_scatter(streams[band], paths)
        _fade(fresh[None], gains[band, None], states[band], correlation, k_factor)

    while True:
        gains = np.empty((bands, paths))
        for_each_part(functools.partial(fade, gains), bands, paths)
        yield attrs.evolve(network, subband_gain=gains.T)
