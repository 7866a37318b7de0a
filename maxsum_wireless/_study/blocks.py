"""Blocks: the arrays in which a study keeps what it has computed of some drops."""

from collections.abc import Sequence

import numpy as np

from .._common.checks import Array

Block = dict[str, Array]  # each array's first axes are the drops and the schedulers


def stacked(blocks: Sequence[Block], axis: int) -> Block:
    """Join blocks along the drops or the schedulers. What one of them lacks is NaN."""
    stops = np.cumsum([block["rates"].shape[axis] for block in blocks])
    whole = {}
    for key in dict.fromkeys(key for block in blocks for key in block):
        parts = {stop: x[key] for stop, x in zip(stops, blocks, strict=True) if key in x}
        # The decisions of only some schemes have an axis of bands.
        depth = max(part.ndim for part in parts.values())
        parts = {stop: x[..., *[None] * (depth - x.ndim)] for stop, x in parts.items()}
        shape = np.max([part.shape for part in parts.values()], axis=0)
        shape[axis] = stops[-1]
        whole[key] = np.full(shape, np.nan)
        for stop, part in parts.items():
            place = [slice(size) for size in part.shape]
            place[axis] = slice(stop - part.shape[axis], stop)
            whole[key][tuple(place)] = part
    return whole


def agrees(stored: Block, fresh: Block, excused: Sequence[bool] = ()) -> bool:
    """Tell whether a block is as it would be computed now, but for the schedulers `excused`."""
    width = stored["rates"].shape[1]
    columns = [k for k in range(width) if k >= len(excused) or not excused[k]]
    for key in stored.keys() & fresh.keys():
        # The study may have gained schedulers, or drops with more links.
        then = stored[key]
        now = fresh[key][tuple(map(slice, stored[key].shape))]
        now = now[..., 0] if now.ndim > then.ndim else now
        if then.shape != now.shape:
            return False
        if not np.allclose(then[:, columns], now[:, columns], 1e-7, 1e-12, equal_nan=True):
            return False
    return True


def complete(blocks: dict[tuple[int, int], Block], schedulers: int) -> dict[tuple[int, int], Block]:
    """Leave out the blocks from before a study gained schedulers."""
    return {key: block for key, block in blocks.items() if block["rates"].shape[1] == schedulers}


def joined(blocks: dict[tuple[int, int], Block], points: int, drops: int) -> list[Block]:
    """Join each point's blocks in the order of their drops; a missing one is a KeyError."""
    data = []
    for point in range(points):
        parts = []
        start = 0
        while start < drops:
            parts.append(blocks[point, start])
            start += len(parts[-1]["rates"])
        # An earlier release kept less, and a statistic of only some drops would mislead.
        whole = stacked(parts, 0)
        data.append({key: x for key, x in whole.items() if all(key in part for part in parts)})
    return data
