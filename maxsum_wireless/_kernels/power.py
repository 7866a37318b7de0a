"""Schemes in which a choice sets the power on each path and band, and interference is noise."""

import math
from typing import NamedTuple

from maxsum import kernel

from .._checks import Array

_LOWEST = -1e12  # stands in for a utility of -inf


class Air(NamedTuple):
    """A network under such a scheme."""

    power: Array  # (paths, choices, bands) in mW, by the choice of the path's transmitter
    offsets: Array  # into the paths, for each receiver
    transmitter: Array
    direct: Array  # each link's own path
    noise: Array
    gap: float  # linear
    cap: float


class Goal(NamedTuple):
    """A built-in utility."""

    weights: Array
    beta: float
    costs: Array  # (choices,)


@kernel
def _band_rate(signal: float, noise: float, gap: float, cap: float) -> float:
    return min(math.log2(1 + signal / (gap * noise)), cap) if signal > 0 else 0.0


@kernel
def _worth(rate: float, weight: float, beta: float) -> float:
    if beta < 0 or weight == 0:
        return weight * rate
    return weight * max(math.log(rate) if beta == 0 else -beta * math.pow(rate, -beta), _LOWEST)


@kernel
def true_rates(air: Air, chosen: Array, heard: Array, rates: Array) -> None:
    """Compute the rates, and in `heard` the noise plus all interference in each band."""
    bands = air.power.shape[2]
    for link in range(len(chosen)):
        rates[link] = 0.0
        for band in range(bands):
            total = air.noise[link]
            for path in range(air.offsets[link], air.offsets[link + 1]):
                if air.transmitter[path] != link:
                    total += air.power[path, chosen[air.transmitter[path]], band]
            heard[link, band], signal = total, air.power[air.direct[link], chosen[link], band]
            rates[link] += _band_rate(signal, total, air.gap, air.cap) / bands


@kernel
def pair_rates(air: Air, dominant: Array, assumed: Array, rates: Array) -> None:
    """Add up the rates for pairs of choices, with the other paths at their `assumed` power."""
    choices, bands = air.power.shape[1:]
    for link in range(len(dominant)):
        for band in range(bands):
            rest, strongest = air.noise[link], -1
            for path in range(air.offsets[link], air.offsets[link + 1]):
                if air.transmitter[path] == dominant[link]:
                    strongest = path
                elif air.transmitter[path] != link:
                    rest += assumed[path, band]
            for b in range(choices):
                noise = rest + air.power[strongest, b, band] if strongest >= 0 else rest
                for a in range(choices):
                    signal = air.power[air.direct[link], a, band]
                    rates[link, a, b] += _band_rate(signal, noise, air.gap, air.cap) / bands


@kernel
def priced_scores(
    air: Air,
    goal: Goal,
    dominant: Array,
    mix: Array,
    mean: Array,
    heard: Array,
    own: Array,
    pairs: Array,
) -> None:
    """Score the dominant-interferer model around `mix`, each link's average of past choices.

    `pairs` gets each link's utility with the other interferers at their `mean`. `own` gets what
    each choice is worth to the link's other victims, less its cost. Both start at zero.
    """
    choices, bands = air.power.shape[1:]
    for link in range(len(dominant)):
        for band in range(bands):
            heard[link, band] = air.noise[link]
            for path in range(air.offsets[link], air.offsets[link + 1]):
                source, power = air.transmitter[path], 0.0
                for choice in range(choices):
                    power += mix[source, choice] * air.power[path, choice, band]
                mean[path, band] = power
                heard[link, band] += power if source != link else 0.0
    pair_rates(air, dominant, mean, pairs)
    for link in range(len(dominant)):
        weight, direct = goal.weights[link], air.direct[link]
        for a in range(choices):
            own[link, a] -= goal.costs[a]
            silent = True
            for b in range(choices):
                silent &= pairs[link, a, b] == 0
                pairs[link, a, b] = _worth(pairs[link, a, b], weight, goal.beta)
            if silent or mix[link, a] < 0.2 / choices:
                continue
            for path in range(air.offsets[link], air.offsets[link + 1]):
                source = air.transmitter[path]
                for choice in range(choices if source != link and source != dominant[link] else 0):
                    rate = 0.0
                    for band in range(bands):
                        rest = max(heard[link, band] - mean[path, band], air.noise[link])
                        noise = rest + air.power[path, choice, band]
                        rate += _band_rate(air.power[direct, a, band], noise, air.gap, air.cap)
                    own[source, choice] += mix[link, a] * _worth(rate / bands, weight, goal.beta)


class Walk(NamedTuple):
    """The state of a local search, and the paths from each transmitter."""

    chosen: Array
    best: Array
    heard: Array  # (n, bands)
    worth: Array  # (n,) each link's utility
    trial: Array  # (n,) the same, if the move on trial were made
    silent: Array  # (n, choices) whether a choice sends nothing to anyone
    offsets: Array  # into paths, for each transmitter
    paths: Array
    receiver: Array


@kernel
def anneal(air: Air, goal: Goal, walk: Walk, temperatures: Array, draws: Array) -> None:
    """Offer each link another choice at each temperature, on the true objective (Metropolis).

    `draws` holds an exponential sample for each offer. `walk.best` gets the best point passed.
    """
    (choices, bands), chosen, links = air.power.shape[1:], walk.chosen, len(walk.chosen)
    true_rates(air, chosen, walk.heard, walk.worth)
    for link in range(links):
        walk.worth[link] = _worth(walk.worth[link], goal.weights[link], goal.beta)
    gained = record = 0.0
    for step in range(len(temperatures)):
        for link in range(links):
            old = chosen[link]
            new = (old + 1 + step % (choices - 1)) % choices
            rate, least = 0.0, -temperatures[step] * draws[step, link]
            for band in range(bands):
                signal = air.power[air.direct[link], new, band]
                rate += _band_rate(signal, walk.heard[link, band], air.gap, air.cap)
            worth = _worth(rate / bands, goal.weights[link], goal.beta)
            gain = worth - walk.worth[link] + goal.costs[old] - goal.costs[new]
            for place in range(walk.offsets[link], walk.offsets[link + 1]):
                if gain <= least and walk.silent[link, old]:  # the rest can only lose
                    break
                path = walk.paths[place]
                victim = walk.receiver[path]
                walk.trial[victim] = walk.worth[victim]
                if victim != link and not walk.silent[victim, chosen[victim]]:
                    rate = 0.0
                    for band in range(bands):
                        change = air.power[path, new, band] - air.power[path, old, band]
                        noise = max(walk.heard[victim, band] + change, air.noise[victim])
                        signal = air.power[air.direct[victim], chosen[victim], band]
                        rate += _band_rate(signal, noise, air.gap, air.cap)
                    walk.trial[victim] = _worth(rate / bands, goal.weights[victim], goal.beta)
                    gain += walk.trial[victim] - walk.worth[victim]
            if gain > least:
                for place in range(walk.offsets[link], walk.offsets[link + 1]):
                    path = walk.paths[place]
                    victim = walk.receiver[path]
                    walk.worth[victim] = walk.trial[victim]
                    for band in range(bands if victim != link else 0):
                        change = air.power[path, new, band] - air.power[path, old, band]
                        walk.heard[victim, band] = max(
                            walk.heard[victim, band] + change, air.noise[victim]
                        )
                chosen[link], walk.worth[link], gained = new, worth, gained + gain
        if gained > record:
            record = gained
            for link in range(links):
                walk.best[link] = chosen[link]
