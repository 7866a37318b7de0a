"""The sum of interference: what each receiver gets, given what each transmitter sends."""

from typing import NamedTuple

import numpy as np

from maxsum import kernel

from .._common.checks import Array
from .._common.threads import for_each_part
from .wiring import Wiring

# An axis of length one stands for all bands, paths, cells or transmitters alike.
_ONE_ACTION = np.ones((1, 1, 1))
_FIRST_ACTION = np.zeros((1, 1), np.int64)
_ALL_ON = np.ones((1, 1))
_WORTH_SHARING = 2**19  # powers, among threads


class Reception(NamedTuple):
    """What arrives at each receiver in each band. Powers are in mW."""

    levels: Array  # (3, bands, receivers) the signal, the strongest interferer, and all the rest
    dominant: Array  # (bands, receivers) the cell behind the strongest interferer, or -1

    @property
    def interference(self) -> Array:
        """The interference plus noise."""
        return np.asarray(self.levels[1] + self.levels[2])

    @property
    def sinr(self) -> Array:
        """The linear SINR, with nothing cancelled."""
        return np.asarray(self.levels[0] / self.interference)


@kernel
def _add_up(
    transmitter: Array,
    receiver: Array,
    source: Array,
    interferes: Array,
    noise: Array,
    received: Array,
    factor: Array,
    action: Array,
    activity: Array,
    levels: Array,
    dominant: Array,
    first_band: int,
    last_band: int,
) -> None:
    by_path = len(factor) > 1
    by_cell = action.shape[1] > 1
    by_transmitter = activity.shape[1] > 1
    for band in range(first_band, last_band + 1):
        signal = levels[0, band]
        strongest = levels[1, band]
        rest = levels[2, band]
        actions = action[band * (len(action) > 1)]
        shares = activity[band * (len(activity) > 1)]
        column = band * (factor.shape[2] > 1)
        for each in range(len(noise)):
            signal[each] = strongest[each] = 0.0
            rest[each] = noise[each]
            dominant[band, each] = -1
        for path in range(len(receiver)):
            share = shares[np.uint32(transmitter[path] * by_transmitter)]
            if share == 0:
                continue
            chosen = np.uint32(actions[np.uint32(source[path] * by_cell)])
            power = share * received[band, path] * factor[path * by_path, chosen, column]
            place = np.uint32(receiver[path])
            if not interferes[path]:
                signal[place] += power
            elif power > strongest[place]:
                rest[place] += strongest[place]
                strongest[place] = power
                dominant[band, place] = source[path]
            else:
                rest[place] += power


def by_band(values: Array) -> Array:
    """Lay out what each cell does, perhaps in each band, as (bands, cells); one band is all."""
    if values.ndim == 1:
        return np.ascontiguousarray(values, np.int64)[None]
    return np.ascontiguousarray(values.T, np.int64)


def receive(
    wiring: Wiring,
    noise: Array,
    received: Array,
    activity: Array = _ALL_ON,
    factor: Array = _ONE_ACTION,
    action: Array = _FIRST_ACTION,
) -> Reception:
    """Add up the power on each path at its receiver.

    Parameters
    ----------
    wiring, noise
    received : ndarray, shape (bands, paths)
        The power on each path at full power.
    activity : ndarray, shape (bands, transmitters)
        The share of that power, or of the time, for which each transmitter sends.
    factor, action : ndarray, shapes (paths, K, bands) and (bands, cells)
        What each action multiplies a path's power by, and each cell's action.
    """
    shape = len(received), len(noise)
    found = Reception(np.empty((3, *shape)), np.empty(shape, np.int64))
    ends = wiring.transmitter, wiring.receiver, wiring.source, wiring.interferes
    arrays = (*ends, noise, received, factor, action, activity, *found)
    if received.size < _WORTH_SHARING:
        _add_up(*arrays, 0, len(received) - 1)
    else:
        for_each_part(lambda band: _add_up(*arrays, band, band), *received.shape)
    return found
