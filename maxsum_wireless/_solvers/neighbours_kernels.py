"""Listing the neighbours of each cell, and walking over those lists."""

from maxsum import kernel

from .._common.checks import Array


@kernel
def find_neighbours(
    offsets: Array, others: Array, shares: Array, totals: Array, neighbours: Array, top: Array
) -> None:
    """List the cells with which each has its highest total of `shares`, over both directions.

    The first axis of the first three arrays is the direction. `totals` starts at zero.
    """
    for cell in range(len(neighbours)):
        for way in range(2):
            for path in range(offsets[way, cell], offsets[way, cell + 1]):
                totals[others[way, path]] += shares[way, path]
        listed = neighbours[cell]
        count = 0
        for way in range(2):
            for other in others[way, offsets[way, cell] : offsets[way, cell + 1]]:
                total = totals[other]
                totals[other] = 0.0
                if total == 0 or (count == len(listed) and total <= top[count - 1]):
                    continue
                count = min(count + 1, len(listed))
                place = count - 1
                while place and top[place - 1] < total:
                    listed[place] = listed[place - 1]
                    top[place] = top[place - 1]
                    place -= 1
                listed[place] = other
                top[place] = total


@kernel
def breadth_first(neighbours: Array, seen: Array, order: Array) -> None:
    """List the cells so that neighbours come close together."""
    listed = seed = 0
    for place in range(len(order)):
        if place == listed:
            while seen[seed]:
                seed += 1
            seen[seed] = True
            order[listed] = seed
            listed += 1
        for other in neighbours[order[place]]:
            if other >= 0 and not seen[other]:
                seen[other] = True
                order[listed] = other
                listed += 1
