"""From the positions of users and cells to their paths, and to who serves whom."""

import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._common.checks import Array
from .._common.limits import DROP_PAIRS
from .._common.units import from_db
from .._network.cells import associate
from .._network.layout import Layout, Paths
from .._network.wiring import Wiring, picked
from .channels import PATHS_AT_ONCE, Channel, checked_loss_db


class Radio(NamedTuple):
    """The settings of a topology that matter here."""

    channel: Channel
    direct_gain_db: float
    bias_db: Any
    uplink: bool
    radius_m: float | None  # None keeps all paths
    power: Array  # each cell's, as a share of the topology's


def cover(
    radio: Radio, start: Layout, layout: Layout, own: Array | None, rng: Generator
) -> tuple[Wiring, Array, Array]:
    """Draw the gains, a few users at a time. Without their `own` cells, they pick at the `start`.

    Return the paths within the radius, their gains, and the sum of each receiver's other gains. In
    the uplink a far user counts for its even share of the time.
    """
    users = len(layout.rx_m)
    cells = len(layout.tx_m)
    DROP_PAIRS.check(users * cells, f"a drop of {users:,} users and {cells:,} cells")
    radius = radio.radius_m or np.inf
    serving = np.empty(users, np.int64)
    far = np.zeros(cells if radio.uplink else users)
    step = max(1, PATHS_AT_ONCE // cells)
    kept = []
    for first in range(0, users, step):
        some = slice(first, min(first + step, users))
        row, cell = np.divmod(np.arange((some.stop - first) * cells), cells)
        user = first + row
        earlier = None
        if layout is not start:  # a copy of the stream gives the same shadowing
            paths = Paths(start, user, cell)
            earlier = from_db(-checked_loss_db(radio.channel, paths, copy.deepcopy(rng)))
        paths = Paths(layout, user, cell)
        gain = from_db(-checked_loss_db(radio.channel, paths, rng))
        judged = (gain if earlier is None else earlier) * radio.power[cell]
        shape = (some.stop - first, cells)
        serving[some] = (
            associate(row, cell, judged, radio.bias_db, shape) if own is None else own[some]
        )
        direct = cell == serving[user]
        gain[direct] *= from_db(radio.direct_gain_db)
        near = direct | (np.hypot(*paths.offset_m.T[:2]) <= radius)
        if radio.uplink:
            far += min(1, cells / users) * np.bincount(cell[~near], gain[~near], cells)
        else:
            far += np.bincount(user[~near], gain[~near] * radio.power[cell[~near]], users)
        kept.append((user[near], cell[near], gain[near]))
    user, cell, gain = map(np.concatenate, zip(*kept, strict=True))
    wiring, source = Wiring.for_cells(cells, serving, radio.uplink, user, cell)
    return wiring, picked(gain, source, 0), far
