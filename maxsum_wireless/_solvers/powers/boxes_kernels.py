"""Branch and bound over boxes of continuous powers, for the weighted sum rate.

A box of powers is bounded as in mixed monotonic programming (Matthiesen, Hellings, Jorswieck and
Utschick, 2020), by the mean value theorem, and by a concave function, which is close at high SINR.
It is also shrunk: an optimal power is full where the gradient is positive, and zero where it is
negative. Rates are in nats here.
"""

import math

from maxsum import kernel

from ..._common.checks import Array
from ..._phy.rates_kernels import nats
from .climb_kernels import TINY, Links, Space, improve, listen, offer, sum_rate

_ASCENTS = 4  # towards the point of the tangent


@kernel
def _shrink(links: Links, space: Space, low: Array, high: Array) -> bool:
    """Drop from a box what breaks a minimum or cannot be optimal; tell whether anything is left."""
    least = space.work[0]
    most = space.work[1]
    cheap = space.work[2]
    dear = space.work[3]
    lower = space.work[4]
    upper = space.work[5]
    count = len(low)
    for _ in range(count + 2):
        listen(links, low, least)
        listen(links, high, most)
        changed = False
        pressed = 0
        for i in range(count):
            weak = links.signal[i] * low[i]
            strong = links.signal[i] * high[i]
            cheap[i] = links.weights[i] * weak / (most[i] * (most[i] + weak))
            dear[i] = links.weights[i] * strong / (least[i] * (least[i] + strong))
            pressed += links.minimums[i] > 0 and weak <= links.minimums[i] * most[i] * (1 + TINY)
        for j in range(count):
            own = links.weights[j] * links.signal[j]
            less = 0.0
            more = 0.0
            for i in range(count):
                less += links.cross[j, i] * cheap[i]
                more += links.cross[j, i] * dear[i]
            lower[j] = own / (most[j] + links.signal[j] * high[j]) * (1 - TINY) - more
            upper[j] = own / (least[j] + links.signal[j] * low[j]) * (1 + TINY) - less
        for j in range(count):
            held = links.minimums[j] > 0 and links.signal[j] * low[j] <= links.minimums[j] * most[
                j
            ] * (1 + TINY)
            was = high[j] - low[j]
            if lower[j] > 0 and pressed == held:
                low[j] = 1.0
            elif upper[j] < 0 and not held:
                high[j] = 0.0
            elif held:
                low[j] = max(low[j], links.minimums[j] * least[j] / links.signal[j] * (1 - TINY))
            for i in range(count * (pressed > 0)):
                if links.minimums[i] > 0 and links.cross[j, i] > 0:
                    room = links.signal[i] * high[i] / links.minimums[i] * (1 + TINY) - least[i]
                    high[j] = min(high[j], low[j] + room / links.cross[j, i])
            if low[j] > high[j]:
                return False
            changed |= high[j] - low[j] < 0.9 * was
        # Some power is full, since raising all alike helps every link.
        full = 0
        last = 0
        for j in range(count):
            if high[j] == 1:
                full += 1
                last = j
        if full == 0:
            return False
        if full == 1 and low[last] < 1:
            low[last] = 1.0
            changed = True
        if not changed:
            break
    return True


@kernel
def _concave_bound(links: Links, space: Space, low: Array, high: Array, monotonic: float) -> float:
    """Bound each rate by a chord over its log SINR, and their sum by a tangent in log powers.

    A power that may be zero counts as its highest for its own link, and as zero for the others.
    Where the tangent falls below the best value, the box is cut off.
    """
    least = space.work[0]
    most = space.work[1]
    slope = space.work[2]
    price = space.work[3]
    gradient = space.work[4]
    point = space.work[6]
    interference = space.work[7]
    count = len(low)
    for i in range(count):
        top = links.signal[i] * high[i] / least[i]
        bottom = links.signal[i] * (low[i] if low[i] > 0 else high[i]) / most[i]
        slope[i] = 0.0
        point[i] = min(point[i], high[i]) * (low[i] > 0)
        gradient[i] = 0.0
        if top > 1.001 * bottom > 0:
            rise = nats((top - bottom) / (1 + bottom))
            slope[i] = links.weights[i] * rise / math.log(top / bottom)
    for ascents in range(_ASCENTS, -1, -1):
        listen(links, point, interference)
        for i in range(count):
            price[i] = slope[i] / interference[i]
        for j in range(count):
            if low[j] > 0:
                harm = 1e-300
                for i in range(count):
                    harm += links.cross[j, i] * price[i]
                gradient[j] = slope[j] - point[j] * harm
                point[j] = min(max(slope[j] / harm, low[j]), high[j]) if ascents else point[j]
    bound = monotonic * (1 + TINY)
    for i in range(count):
        bound += slope[i] * math.log(
            (point[i] / high[i] if low[i] > 0 else 1.0) * least[i] / interference[i]
        )
        if gradient[i] != 0:
            bound += gradient[i] * math.log((high[i] if gradient[i] > 0 else low[i]) / point[i])
    for j in range(count * (bound > space.tally[0])):
        factor = math.exp(-(bound - space.tally[0]) / (abs(gradient[j]) + 1e-300))
        if gradient[j] > 0:
            low[j] = max(low[j], high[j] * factor)
        elif high[j] * factor > low[j]:
            high[j] = low[j] / factor
    return bound


@kernel
def _bound(links: Links, space: Space, low: Array, high: Array) -> float:
    """Shrink a box, try a point of it, and return a bound on it."""
    least = space.work[0]
    lower = space.work[4]
    upper = space.work[5]
    point = space.work[6]
    interference = space.work[7]
    listen(links, low, least)
    if sum_rate(links, high, least) * (1 + TINY) <= space.tally[0] or not _shrink(
        links, space, low, high
    ):
        return -math.inf
    rise = 0.0
    for j in range(len(low)):  # the point from which the gradient can add the least
        up = max(upper[j], 0.0)
        down = max(-lower[j], 0.0)
        point[j] = low[j] + (high[j] - low[j]) * up / (up + down + 1e-300)
        rise += (high[j] - low[j]) * up * down / (up + down + 1e-300)
    listen(links, point, interference)
    monotonic = sum_rate(links, high, least)
    mean_value = offer(links, space, point, interference) + rise
    return min(
        min(monotonic, mean_value) * (1 + TINY), _concave_bound(links, space, low, high, monotonic)
    )


@kernel
def _cut(links: Links, space: Space, low: Array, high: Array) -> tuple[int, float]:
    """Pick the power whose range matters most, and a point in the middle of its effect."""
    least = space.work[0]
    doubt = space.work[1]
    chosen = 0
    middle = 0.0
    top = -1.0
    listen(links, low, least)
    listen(links, high, doubt)
    for i in range(len(low)):  # a rate that is nearly straight over its log SINR is bounded well
        bend = doubt[i] / (doubt[i] + links.signal[i] * low[i]) - least[i] / (
            least[i] + links.signal[i] * high[i]
        )
        doubt[i] = links.weights[i] * (bend + 0.02)
    for j in range(len(low)):
        width = high[j] - low[j]
        steepest = links.signal[j] / (least[j] + links.signal[j] * low[j])
        effect = doubt[j] * math.log1p(steepest * width) + 1e-9 * width
        for i in range(len(low) * (width > 0)):
            strong = links.signal[i] * high[i]
            slope = links.cross[j, i] / least[i]
            if strong > 0:
                steepest = max(steepest, slope)
                effect += doubt[i] * math.log1p(
                    slope * width * strong / (strong + least[i] * (1 + slope * width))
                )
        if width > 0 and effect > top:
            chosen = j
            top = effect
            middle = low[j] + width / (1 + math.sqrt(1 + steepest * width))
    return chosen, middle


@kernel
def _push(links: Links, space: Space, enough: float) -> None:
    """Bound the first free box, and hold it if it may beat the best by more than a share."""
    place = int(space.tally[2])
    box = space.heap[place]
    bound = space.bounds[box] = min(
        space.bounds[box], _bound(links, space, space.boxes[box, 0], space.boxes[box, 1])
    )
    if bound <= space.tally[0] * (1 + enough):
        space.tally[1] = max(space.tally[1], bound)
        return
    while place and space.bounds[space.heap[(place - 1) // 2]] < bound:
        space.heap[place] = space.heap[(place - 1) // 2]
        place = (place - 1) // 2
    space.heap[place] = box
    space.tally[2] += 1


@kernel
def _pop(space: Space) -> None:
    """Make the box with the highest bound the first free one."""
    heap = space.heap
    held = int(space.tally[2]) - 1
    place = 0
    last = heap[held]
    heap[held] = heap[0]
    space.tally[2] = held
    while 2 * place + 1 < held:
        child = 2 * place + 1
        child += child + 1 < held and space.bounds[heap[child + 1]] > space.bounds[heap[child]]
        if space.bounds[heap[child]] <= space.bounds[last]:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = last if held else heap[place]


@kernel
def _begin(links: Links, space: Space, tolerance: float) -> None:
    """Hold the box of all powers alone."""
    box = space.heap[0]
    space.tally[1] = -math.inf
    space.tally[2] = 0
    for j in range(len(space.best)):
        space.boxes[box, 0, j] = 0.0
        space.boxes[box, 1, j] = 1.0 * (links.weights[j] + links.minimums[j] > 0)
    space.bounds[box] = math.inf
    _push(links, space, tolerance)


@kernel
def split(links: Links, space: Space, tolerance: float, count: int) -> float:
    """Halve so many boxes, the highest first, while there is need and room; return the bound.

    A count of zero starts afresh. A kernel of its own for that would compile the bounds again.
    """
    if count == 0:
        _begin(links, space, tolerance)
    for _ in range(count):
        held = int(space.tally[2])
        if held in (0, len(space.heap)) or space.stop[0]:
            break
        if space.bounds[space.heap[0]] <= space.tally[0] * (1 + tolerance):
            break
        _pop(space)
        one = space.heap[held - 1]
        other = space.heap[held]
        variable, middle = _cut(links, space, space.boxes[one, 0], space.boxes[one, 1])
        for j in range(len(space.best)):
            space.boxes[other, 0, j] = space.boxes[one, 0, j]
            space.boxes[other, 1, j] = space.boxes[one, 1, j]
        space.boxes[one, 1, variable] = space.boxes[other, 0, variable] = middle
        space.bounds[other] = space.bounds[one]
        _push(links, space, tolerance)
        if space.tally[2] < held:
            space.heap[held - 1] = other
            space.heap[held] = one
        _push(links, space, tolerance)
    return float(
        max(space.tally[0], space.tally[1], space.bounds[space.heap[0]] if space.tally[2] else 0.0)
    )


@kernel
def solve_each(
    power: Array,
    weights: Array,
    links: Links,
    space: Space,
    draws: Array,
    tolerance: float,
    shares: Array,
    bounds: Array,
) -> None:
    """Search some networks, whose `power` is over the noise, with the gap on its diagonal."""
    for network in range(len(power)):
        for i in range(len(space.best)):
            links.signal[i] = power[network, i, i]
            links.weights[i] = weights[network, i]
            space.best[i] = 0.0
            for j in range(len(space.best)):
                links.cross[j, i] = power[network, i, j] * (i != j)
        space.tally[0] = 0.0
        improve(links, space, draws)
        _begin(links, space, tolerance)
        bounds[network] = split(links, space, tolerance, len(space.heap) - 1)
        for i in range(len(space.best)):
            shares[network, i] = space.best[i]
