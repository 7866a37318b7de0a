"""Schedulers for cells to compare with. Each sets powers, and cancels nothing."""

import numpy as np

from ..._radio.cells import expected_noise
from ..._radio.checks import Array
from ..._radio.coverage import picked, strongest
from ..._radio.units import from_db
from ..decision import Decision
from ..task import Run
from .task import CellTask, is_on

_ROUNDS = 100


def _best_users(task: CellTask, worth: Array) -> Array:
    """Return each cell's waiting user of the most worth, or -1 if it has none."""
    worth = np.where(task.waiting, np.maximum(worth, -1e300), -np.inf)
    return strongest(task.coverage.home, worth, task.network.num_cells, -np.inf)


def _worth_in(task: CellTask, power: Array) -> Array:
    """Value each user while all cells are on, given the power on each path."""
    noise = expected_noise(task.network, power, task.waiting)
    return task.worth(task.binding.shannon(power[task.coverage.direct] / noise))


def uncoordinated_users(task: CellTask) -> Array:
    """Let each cell take the user that is worth the most, if all cells are at full power."""
    return _best_users(task, _worth_in(task, task.full_power.mean(axis=1)))


def proportional_fair(task: CellTask, run: Run) -> Decision:
    """Reuse 1, each cell deciding alone: proportional fair, under the log utility's weights."""
    if task.has_bands:
        served = np.stack([_best_users(task, _worth_in(task, x)) for x in task.full_power.T], 1)
    else:
        served = uncoordinated_users(task)
    return Decision(power=1.0 * is_on(served), served=served)


def round_robin(task: CellTask, run: Run) -> Decision:
    """Reuse 1, each cell serving its waiting users in turn."""
    home, users = task.coverage.home, np.arange(task.network.num_users)
    last = run.memory.get("last", np.full(task.network.num_cells, -1))
    served = _best_users(task, -1.0 * ((users - last[home] - 1) % len(users)))
    run.memory["last"] = np.where(served >= 0, served, last)
    return Decision(power=1.0 * is_on(served), served=served)


def _best_start(task: CellTask) -> Array:
    """Take the best of three plain choices of users, since the uplink's rounds seldom leave it."""
    starts = (
        uncoordinated_users(task),
        *(_best_users(task, x) for x in (task.promise, task.weights)),
    )
    return max(starts, key=lambda x: task.judge(Decision(power=1.0 * is_on(x), served=x)))


def fractional(task: CellTask, run: Run) -> Decision:
    """Fractional programming (Shen and Yu, 2018), which sets continuous powers.

    Each round fixes the method's auxiliary variables at the present users and powers. In the
    uplink a cell then takes the user, at its best power, that raises the transformed objective
    most. In the downlink it sets its power, and takes the best user under the new powers.
    """
    from scipy.sparse import csr_array

    cells, coverage, weights = task.network, task.coverage, task.weights * task.waiting
    home, sender, hearer = coverage.home, coverage.sender, coverage.hearer
    power = task.full_power.mean(axis=1) / cells.noise_mw[coverage.receiver]
    signal = power[coverage.direct] / from_db(task.scheme.gap_db)
    cross = csr_array(
        (power * coverage.foreign, coverage.receiver, coverage.offsets), coverage.shape
    )
    towards, served = cross.T, _best_start(task)
    shares, weights = 1.0 * (served >= 0), weights / (weights.max() or 1)

    def noise_at_users() -> Array:
        sending = np.bincount(sender[served], shares, coverage.shape[0])
        return np.asarray((towards @ sending)[hearer] + 1)

    noise = noise_at_users()
    for _ in range(_ROUNDS):
        own = signal[served] * shares
        sinr = own / noise[served]
        auxiliary = weights[served] * (1 + sinr) * own / (own + noise[served]) ** 2  # y squared
        caused = (cross @ np.bincount(hearer[served], auxiliary, coverage.shape[1]))[sender]
        price = caused + auxiliary[home] * signal
        pull = auxiliary[home] * weights * (1 + sinr[home]) * signal
        best = np.minimum(1, pull / (price**2 + 1e-300))
        if cells.uplink:
            score = (
                weights * (np.log1p(sinr) - sinr)[home] + 2 * np.sqrt(pull * best) - price * best
            )
            served = strongest(home, score, cells.num_cells)
        shares = picked(best, served, 0)
        noise = noise_at_users()
        if not cells.uplink:
            served = _best_users(
                task, weights * task.binding.shannon(power[coverage.direct] * shares[home] / noise)
            )
    return Decision(power=shares, served=served)
