"""Local search on the true utility, for links and for cells, where interference counts as noise.

A cell *responds* by taking its best action, and its best user in each group of bands, while the
other cells keep theirs. That touches only the paths of its own transmitters. A *kick* forces a cell
into a random state, silences some of its neighbours, and lets them all respond in a random order.
It is undone unless it gains. So a pass over all cells takes time in step with the paths.
"""

import math
from typing import NamedTuple

import numpy as np

from maxsum import kernel

from .._common.checks import Array
from .._common.units import FAINTEST
from .._phy.rates_kernels import lowered, nats
from .._slot.merit_kernels import WORST, gain_over_silence, is_above

_FAINT = 0.03  # of a receiver's interference; the harm of less is taken to be linear
_ROUNDING = 1e-12  # of the sizes of the gains that are added up
_SETTLED = 0.005  # the share of the cells that may still be moving when sweeps stop
# A utility is tabulated at rates whose logarithms start and step so.
CURVE_START = -14.0
CURVE_STEP = 0.07
ACTION = 0  # the column of `State.chosen`; the users of the groups of bands follow it


class Radio(NamedTuple):
    """The paths, sorted by transmitter and then by receiver. Powers are in mW."""

    offsets: Array  # into the paths, for each transmitter
    receiver: Array  # unsigned, like `State.victims`, which spares each index a test
    cross: Array  # (bands, paths) the interference at full power; zero on a user's own path
    factor: Array  # (paths or 1, actions, bands) on that
    peak: Array  # (paths or 1, bands) the highest factor
    noise: Array  # at each receiver
    top: float  # the SINR, after the gap, at which the rate meets its cap
    table: Array  # the rates that exist, in nats; empty if all do
    width: int  # of a group of bands, all of which go to one user


class Users(NamedTuple):
    """Those that may be served, and what their rates are worth."""

    firsts: Array  # into `listed`, for each cell
    listed: Array
    transmitter: Array  # this and the next six are for each user
    receiver: Array
    signal: Array  # (users, actions, bands) after the gap
    loudest: Array  # (users,) the action with the most signal
    weight: Array
    minimum: Array
    elsewhere: Array  # the rate that it has in bands that are not being searched
    curve: Array  # (users or 0, points) a utility that kernels do not know; the first is at zero
    beta: float  # as from `beta_of`
    is_linear: bool  # whether the utility is a weighted sum rate, without minimums or a table
    bits: float  # the rate of one nat in one band
    costs: Array  # for each action
    silence: complex  # the merit of a silent cell


class Moves(NamedTuple):
    """What a search tries: sweeps before and after it kicks some cells in turn."""

    sweeps: int  # at most, each time
    order: Array  # of the cells in a sweep
    turns: Array
    draws: Array  # four for each kick
    neighbours: Array
    reach: Array


class State(NamedTuple):
    """What the cells do, and room to work in."""

    chosen: Array  # (cells, 1 + groups) the action, and then each group's user or -1
    interference: Array  # (bands, receivers) with the noise
    signal: Array  # (bands, receivers) zero while a receiver is idle
    slope: Array  # (bands, receivers) the utility of one more nat
    listener: Array  # (receivers,) the user, where all bands form one group; or -1
    kept: Array  # a copy of `chosen`, and two more rows
    around: Array  # the cells that a kick involves
    victims: Array  # the paths of one transmitter
    harms: Array  # (actions,) merits
    offers: Array  # (groups, actions) merits
    takers: Array  # and their users
    tally: Array  # the total size of the gains since a kick began


@kernel
def _merit(users: Users, user: int, rate: float) -> complex:
    """Return a user's merit when it gets a rate in the bands that are being searched."""
    rate += users.elsewhere[user]
    met: float = (len(users.weight) + 1.0) * (0 < users.minimum[user] <= rate)
    if len(users.curve) == 0:
        return met + gain_over_silence(rate, users.weight[user], users.beta)
    curve = users.curve[user]
    if rate <= 0:
        return complex(met, 0.0)
    place = min(max((math.log(rate) - CURVE_START) / CURVE_STEP, 0.0), len(curve) - 2.001) + 1
    low = int(place)
    utility = curve[low] + (place - low) * (curve[low + 1] - curve[low])
    return complex(met + 1, utility) if curve[0] == -math.inf else complex(met, utility - curve[0])


@kernel
def _nats_at(radio: Radio, signal: float, interference: float) -> float:
    if signal <= FAINTEST * interference:
        return 0.0
    return lowered(radio.table, nats(min(signal / interference, radio.top)))


@kernel
def _own_rate(radio: Radio, users: Users, state: State, user: int, action: int, low: int) -> float:
    """Return a user's rate under an action, in the group of bands that starts at `low`."""
    total = 0.0
    for band in range(low, low + radio.width):
        interference = state.interference[band, users.receiver[user]]
        total += _nats_at(radio, users.signal[user, action, band], interference)
    return users.bits * total


@kernel
def _send(radio: Radio, users: Users, state: State, cell: int, sign: float) -> None:
    """Put a cell's transmissions on the air or, with a sign of -1, take them off."""
    action = state.chosen[cell, ACTION]
    for group in range(state.chosen.shape[1] - 1):
        user = state.chosen[cell, 1 + group]
        if user < 0:
            continue
        own = users.receiver[user]
        slope = users.weight[user]
        if sign > 0 and not users.is_linear:
            rate = _own_rate(radio, users, state, user, action, 0)
            rise = _merit(users, user, 1.001 * rate) - _merit(users, user, rate)
            slope = 1000 * rise.imag / rate if rate > 0 else 0.0
        state.listener[own] = user if sign > 0 else -1
        transmitter = users.transmitter[user]
        first = radio.offsets[transmitter]
        stop = radio.offsets[transmitter + 1]
        victims = radio.receiver[first:stop]
        for band in range(group * radio.width, (group + 1) * radio.width):
            state.signal[band, own] = max(sign, 0.0) * users.signal[user, action, band]
            state.slope[band, own] = users.bits * slope
            interference = state.interference[band]
            cross = radio.cross[band, first:stop]
            if len(radio.factor) > 1:
                for k in range(len(victims)):
                    added = sign * cross[k] * radio.factor[first + k, action, band]
                    total = interference[victims[k]] + added
                    interference[victims[k]] = max(total, radio.noise[victims[k]])
                continue
            share = sign * radio.factor[0, action, band]
            if len(victims) == len(interference):  # all hear it, so the loop can use vectors
                for k in range(len(victims) * (share != 0)):
                    interference[k] = max(interference[k] + share * cross[k], radio.noise[k])
            else:
                for k in range(len(victims) * (share != 0)):
                    total = interference[victims[k]] + share * cross[k]
                    interference[victims[k]] = max(total, radio.noise[victims[k]])


@kernel
def _harm_in_all_bands(radio: Radio, users: Users, state: State, path: int) -> None:
    """Add what each action takes from one victim, whose utility does not split over the bands."""
    victim = radio.receiver[path]
    row = path * (len(radio.factor) > 1)
    user = state.listener[victim]
    before = 0j
    total = 0.0
    for action in range(-1, len(state.harms)):  # the first is silence
        quiet = total
        total = 0.0
        touched = action < 0
        for band in range(radio.width * (action >= 0)):
            touched |= radio.factor[row, action, band] > 0
        if not touched:
            total = quiet
            continue
        for band in range(radio.width):
            added = (
                radio.cross[band, path] * radio.factor[row, action, band] if action >= 0 else 0.0
            )
            interference = state.interference[band, victim] + added
            total += _nats_at(radio, state.signal[band, victim], interference)
        merit = _merit(users, user, users.bits * total)
        if action < 0:
            before = merit
        else:
            state.harms[action] += before - merit


@kernel
def _list_victims(radio: Radio, state: State, transmitter: int, band: int) -> int:
    """List a transmitter's paths to the receivers that have a signal in a band; return how many."""
    first = radio.offsets[transmitter]
    signals = state.signal[band]
    count = 0
    receivers = radio.receiver[first : radio.offsets[transmitter + 1]]
    if len(receivers) == len(signals) > len(state.chosen):  # all hear it, but few are served
        for user in state.chosen[:, 1 + band // radio.width]:
            state.victims[np.uint64(count)] = first + user
            count += (user >= 0) & (signals[user] > 0)
        return count
    for k in range(len(receivers)):
        state.victims[np.uint64(count)] = first + k
        count += signals[receivers[k]] > 0
    return count


@kernel
def _rough_log(x: float) -> float:
    """Take a natural logarithm to within 2e-6, from the number's exponent and a polynomial."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits >> 52) - 1023
    t = (bits & (2**52 - 1)) * 2.0**-52  # the mantissa, less one
    curve = 0.3067365 + t * (-0.1908832 + t * (0.1255665 + t * (-0.0657206 + t * 0.0175266)))
    return float(math.log(2) * (exponent + t) + t * (1 - t) * curve)


@kernel
def _add_harms(radio: Radio, state: State, band: int, count: int) -> None:
    """Add what each action takes from some victims in one band, at their utilities' slopes."""
    harms = state.harms
    by_path = len(radio.factor) > 1
    crosses = radio.cross[band]
    signals = state.signal[band]
    interferences = state.interference[band]
    slopes = state.slope[band]
    faint = 0.0  # the harm at full power, where the factors are the same for all paths
    for k in range(count):
        path = state.victims[np.uint64(k)]
        victim = radio.receiver[path]
        row = path * np.uint64(by_path)
        cross = crosses[path]
        signal = signals[victim]
        interference = interferences[victim]
        if cross * radio.peak[row, band] < _FAINT * interference:
            harm = slopes[victim] * cross * signal / (interference * (interference + signal))
            harm *= signal < radio.top * interference
            faint += harm
            for action in range(len(harms) * by_path):
                harms[action] += complex(0.0, harm * radio.factor[row, action, band])
            continue
        before = interference + min(signal, radio.top * interference)
        for action in range(len(harms)):
            factor = radio.factor[row, action, band]
            if factor > 0:
                after = interference + cross * factor
                ratio = before * after / (interference * (after + min(signal, radio.top * after)))
                harms[action] += complex(0.0, slopes[victim] * _rough_log(ratio))
    for action in range(len(harms) * (not by_path)):
        harms[action] += complex(0.0, faint * radio.factor[0, action, band])


@kernel
def _weigh_loud_victims(radio: Radio, users: Users, state: State, band: int, count: int) -> int:
    """Add the harm to the victims for which a slope will not do; list the rest, and count them."""
    left = 0
    for k in range(count):
        path = state.victims[np.uint64(k)]
        victim = radio.receiver[path]
        row = path * np.uint64(len(radio.factor) > 1)
        is_faint = users.minimum[state.listener[victim]] == 0 and len(radio.table) == 0
        is_first = True  # whether no earlier band has counted this victim
        for other in range(radio.width):
            loudest = radio.cross[other, path] * radio.peak[row, other]
            is_faint &= loudest < _FAINT * state.interference[other, victim]
            is_first &= other >= band or state.signal[other, victim] == 0
        if is_faint:
            state.victims[np.uint64(left)] = path
            left += 1
        elif is_first:
            _harm_in_all_bands(radio, users, state, int(path))
    return left


@kernel
def _weigh_harms(radio: Radio, users: Users, state: State, transmitter: int, low: int) -> None:
    """Find what each action would take from the other cells, in one group of bands."""
    for action in range(len(state.harms)):
        state.harms[action] = 0j
    for band in range(low, low + radio.width):
        count = _list_victims(radio, state, transmitter, band)
        if not users.is_linear:
            count = _weigh_loud_victims(radio, users, state, band, count)
        _add_harms(radio, state, band, count)


@kernel
def _change(radio: Radio, users: Users, state: State, cell: int, forced: Array) -> complex:
    """Give a cell a forced state or, if that is empty, let it respond. Return the gain."""
    row = state.chosen[cell]
    offers = state.offers
    takers = state.takers
    groups, actions = offers.shape
    candidates = users.listed[users.firsts[cell] : users.firsts[cell + 1]]
    was_on = not _is_silent(state, cell)
    if was_on:
        _send(radio, users, state, cell, -1.0)
    before = 0j
    for group in range(groups):
        low = group * radio.width
        for action in range(actions):  # one of several groups may stay unused
            offers[group, action] = 0j if groups > 1 else WORST
            takers[group, action] = -1
        weighed = -1
        record = users.silence if groups == 1 else 0j  # what a further user must beat
        for user in candidates:
            present = user == row[1 + group]
            wanted = len(forced) > 0 and user == forced[1 + group]
            if len(forced) and not (present or wanted):
                continue
            unserved = _merit(users, user, 0.0) if users.elsewhere[user] > 0 else 0j
            if len(candidates) > 1 and radio.width == 1 and not (present or wanted):
                most = _own_rate(radio, users, state, user, users.loudest[user, low], low)
                if not is_above(_merit(users, user, most) - unserved, record):
                    continue
            if users.transmitter[user] != weighed:  # in the downlink all users have one
                weighed = users.transmitter[user]
                _weigh_harms(radio, users, state, weighed, low)
            for action in range(actions):
                own = _merit(users, user, _own_rate(radio, users, state, user, action, low))
                margin = own - unserved - state.harms[action]
                if present and action == row[ACTION]:
                    before += margin
                if wanted if len(forced) else is_above(margin, offers[group, action]):
                    offers[group, action] = margin
                    takers[group, action] = user
                    net = margin - complex(0.0, users.costs[action])
                    record = net if groups == 1 and is_above(net, record) else record
    before = before - complex(0.0, users.costs[row[ACTION]]) if was_on else users.silence
    after = users.silence
    best = -1
    for action in range(actions):
        total = complex(0.0, -users.costs[action])
        used = False
        for group in range(groups):
            total += offers[group, action]
            used |= takers[group, action] >= 0
        if used and (action == forced[ACTION] if len(forced) else is_above(total, after)):
            after = total
            best = action
    row[ACTION] = max(best, 0)
    for group in range(groups):
        row[1 + group] = takers[group, best] if best >= 0 else -1
    if best >= 0:
        _send(radio, users, state, cell, 1.0)
    state.tally[0] += abs(after.imag) + abs(before.imag)
    return after - before


@kernel
def _settle(radio: Radio, users: Users, state: State, moves: Moves) -> None:
    """Let each cell respond, until few gain by that."""
    for _ in range(moves.sweeps):
        gained = 0
        for cell in moves.order:
            state.tally[0] = 0.0
            gain = _change(radio, users, state, cell, state.kept[0, :0])
            gained += is_above(gain, complex(0.0, 1e3 * _ROUNDING * state.tally[0]))
        if gained <= _SETTLED * len(moves.order):
            return


@kernel
def _restore(radio: Radio, users: Users, state: State, cell: int) -> None:
    moved = False
    for k in range(state.chosen.shape[1]):
        moved |= state.chosen[cell, k] != state.kept[cell, k]
    if moved:
        _send(radio, users, state, cell, -1.0)
        for k in range(state.chosen.shape[1]):
            state.chosen[cell, k] = state.kept[cell, k]
        _send(radio, users, state, cell, 1.0)


@kernel
def _is_silent(state: State, cell: int) -> bool:
    is_silent = True
    for group in range(1, state.chosen.shape[1]):
        is_silent &= state.chosen[cell, group] < 0
    return is_silent


@kernel
def _gather(state: State, neighbours: Array, reach: Array) -> int:
    """List the nearest neighbours that send, and then the nearest silent ones; return how many."""
    count = 0
    for wanted in range(2):
        most = count + reach[wanted]
        for other in neighbours:
            if other < 0 or count == most:
                break
            state.around[count] = other
            count += _is_silent(state, other) == wanted
    return count


@kernel
def _kick(radio: Radio, users: Users, state: State, moves: Moves, start: int, stop: int) -> None:
    """Kick some of the cells whose turn it is."""
    draws = moves.draws
    cells, width = state.chosen.shape
    forced = state.kept[cells]
    silent = state.kept[cells + 1]
    free = state.kept[0, :0]
    for step in range(start, stop):
        cell = moves.turns[step]
        first = users.firsts[cell]
        count = users.firsts[cell + 1] - users.firsts[cell]
        if not count:
            continue
        near = _gather(state, moves.neighbours[cell], moves.reach)
        around = state.around[:near]
        for k in range(width):
            state.kept[cell, k] = state.chosen[cell, k]
            silent[k] = -1
            forced[k] = users.listed[first + int(draws[step, 0] * count)]
        actions = len(users.costs)
        skipped = int(draws[step, 1] * (actions - (count == 1)))  # a lone user must change action
        forced[ACTION] = (state.chosen[cell, ACTION] + 1 + skipped) % actions
        state.tally[0] = 0.0
        has_room = not _is_silent(state, cell)  # whether a silent neighbour may now want to send
        gain = _change(radio, users, state, cell, forced)
        turn = int(draws[step, 2] * near)
        for place in range(near):
            other = around[place - turn]
            for k in range(width):
                state.kept[other, k] = state.chosen[other, k]
            if place < (2 * draws[step, 3] - 0.5) * near and not _is_silent(state, other):
                gain += _change(radio, users, state, other, silent)
                has_room = True
        for place in range(near):
            other = around[place - turn]
            if has_room or not _is_silent(state, other):
                gain += _change(radio, users, state, other, free)
                has_room |= state.chosen[other, ACTION] != state.kept[other, ACTION]
        gain += _change(radio, users, state, cell, free)
        if not is_above(gain, complex(0.0, _ROUNDING * state.tally[0])):
            for other in around:
                _restore(radio, users, state, other)
            _restore(radio, users, state, cell)


@kernel
def search(radio: Radio, users: Users, state: State, moves: Moves, start: int, stop: int) -> None:
    """Carry a search from one of its kicks to another. It starts and ends with sweeps."""
    if start == 0:
        for cell in range(len(state.chosen)):
            _send(radio, users, state, cell, 1.0)
        _settle(radio, users, state, moves)
    _kick(radio, users, state, moves, start, stop)
    if stop == len(moves.turns):  # a kick also affects cells that it leaves out
        _settle(radio, users, state, moves)
