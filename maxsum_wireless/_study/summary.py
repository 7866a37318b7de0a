"""Statistics of rates, with 95% confidence intervals from a bootstrap over drops.

Links of one drop are not independent, so whole drops are resampled. All schedulers share each
resample, which makes the intervals of their gains paired.
"""

from typing import Any

import numpy as np

from .._common.checks import Array

STATISTICS = ("p10", "median", "geomean", "mean", "p5", "sum_rate")
SINRS = "sinr_p5_db", "sinr_median_db", "sinr_p95_db"
_PERCENTS = 10, 50, 5
_RESAMPLES = 1000
_GROUPS = 250
_STEPS = 1000


def _statistics(rates: Array) -> Array:
    flat = rates[~np.isnan(rates)]
    if not len(flat):  # a tier may have no users
        return np.full(len(STATISTICS), np.nan)
    p10, median, p5 = np.percentile(flat, _PERCENTS)
    with np.errstate(divide="ignore"):
        geomean = np.exp(np.log(flat).mean())
    return np.array([p10, median, geomean, flat.mean(), p5, np.nansum(rates, axis=1).mean()])


def _resampled(rates: Array, group: Array, picks: Array) -> Array:
    """Return the statistics of each resample, given how often it picks each group of drops."""
    known = ~np.isnan(rates)
    groups = picks.shape[1]
    owner = np.repeat(group, known.sum(axis=1))
    flat = rates[known]
    if not len(flat):
        return np.full((len(STATISTICS), len(picks)), np.nan)
    steps = np.unique(np.quantile(flat, np.linspace(0, 1, _STEPS + 1), method="inverted_cdf"))
    cells = owner * len(steps) + np.searchsorted(steps, flat)
    below = picks @ np.bincount(cells, minlength=groups * len(steps)).reshape(groups, -1).cumsum(1)
    size = np.where(below[:, -1] > 0, below[:, -1], np.nan)
    p10, median, p5 = (
        steps[np.argmax(below >= x / 100 * size[:, None], axis=1)] for x in _PERCENTS
    )
    logs = np.log(np.where(flat > 0, flat, 1))
    zeros, log_sum, total = (
        (picks * np.bincount(owner, x, groups)).sum(axis=1) for x in (flat == 0, logs, flat)
    )
    geomean = np.where(zeros, 0, np.exp(log_sum / size))
    drops = picks @ np.bincount(group)
    return np.array([p10, median, geomean, total / size, p5, total / drops])


def _jain_index(rates: Array) -> Array:
    counts = np.sum(~np.isnan(rates), axis=1)
    with np.errstate(invalid="ignore"):
        squares = np.nansum(rates**2, axis=1) / counts
        index = (np.nansum(rates, axis=1) / counts) ** 2 / squares
    return np.where(squares == 0, 1, index)


def _entry(name: str, value: float, samples: Array, drops: int) -> dict[str, Any]:
    known = drops > 1 and bool(np.isfinite(samples).all())
    interval = np.percentile(samples, [2.5, 97.5]).tolist() if known else None
    return {name: float(value) if np.isfinite(value) else None, f"{name}_ci": interval}


def _mean_entry(name: str, values: Array, group: Array, picks: Array) -> dict[str, Any]:
    """Average over the drops that have a value."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        totals, counts = (
            picks @ np.bincount(group, x) for x in (np.where(known, values, 0), known)
        )
        mean = values[known].mean() if known.any() else np.nan
        return _entry(name, mean, totals / counts, len(values))


def summarise(
    rates: dict[str, Array], others: dict[str, Array] | None = None
) -> dict[str, dict[str, Any]]:
    """Sum up each scheduler's rates, shape (drops, links), with gains over the first one's.

    Each of the `others` has the shape (drops, schedulers), and is averaged.
    """
    drops = len(next(iter(rates.values())))
    groups = min(drops, _GROUPS)
    group = np.arange(drops) % groups
    odds = np.full(groups, 1 / groups)
    picks = np.random.default_rng(0).multinomial(groups, odds, _RESAMPLES) * 1.0
    found = {name: (_statistics(x), _resampled(x, group, picks)) for name, x in rates.items()}
    base, base_samples = next(iter(found.values()))
    summary: dict[str, dict[str, Any]] = {name: {} for name in rates}
    for column, (name, (values, samples)) in enumerate(found.items()):
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gains = values / base
            gain_samples = samples / base_samples
        for k, statistic in enumerate(STATISTICS):
            summary[name] |= _entry(statistic, values[k], samples[k], drops)
            summary[name] |= _entry(f"{statistic}_gain", gains[k], gain_samples[k], drops)
        own = {key: x[:, column] for key, x in sorted((others or {}).items())}
        for key, by_drop in (own | {"jain_index": _jain_index(rates[name])}).items():
            summary[name] |= _mean_entry(key, by_drop, group, picks)
    return summary


def sinr_percentiles(sinr_db: Array) -> dict[str, float | None]:
    """Sum up the SINRs of those that were served."""
    known = sinr_db[~np.isnan(sinr_db)]
    found = np.percentile(known, [5, 50, 95]).tolist() if len(known) else [None] * 3
    return dict(zip(SINRS, found, strict=True))


def in_mbps(statistics: dict[str, Any], bandwidth_hz: float) -> dict[str, Any]:
    """Give the statistics of rates in Mbit/s."""
    scale = bandwidth_hz / 1e6
    found = {}
    for key in STATISTICS:
        value = statistics[key]
        interval = statistics[f"{key}_ci"]
        found[f"{key}_mbps"] = value and scale * value
        found[f"{key}_mbps_ci"] = interval and [scale * end for end in interval]
    return found
