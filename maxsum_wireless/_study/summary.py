"""Statistics of rates, with 95% confidence intervals from a bootstrap over drops.

Links of one drop are not independent, so whole drops are resampled. All schedulers share each
resample, which makes the intervals of their gains paired.
"""

from typing import Any

import numpy as np

from .._radio.checks import Array

STATISTICS = ("p10", "median", "geomean", "mean")
_RESAMPLES, _GROUPS, _STEPS = 1000, 250, 1000


def _statistics(rates: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.array(
            [*np.percentile(rates, [10, 50]), np.exp(np.log(rates).mean()), rates.mean()]
        )


def _resampled(rates: Array, group: Array, picks: Array) -> Array:
    """Return the statistics of each resample, given how often it picks each group of drops."""
    groups, owner = picks.shape[1], np.repeat(group, rates.shape[1])
    flat = rates.ravel()
    steps = np.unique(np.quantile(flat, np.linspace(0, 1, _STEPS + 1), method="inverted_cdf"))
    cells = owner * len(steps) + np.searchsorted(steps, flat)
    below = picks @ np.bincount(cells, minlength=groups * len(steps)).reshape(groups, -1).cumsum(1)
    size = below[:, -1]
    percentiles = [steps[np.argmax(below >= share * size[:, None], axis=1)] for share in (0.1, 0.5)]
    logs = np.log(np.where(flat > 0, flat, 1))
    zeros, log_sum, total = (
        (picks * np.bincount(owner, x)).sum(axis=1) for x in (flat == 0, logs, flat)
    )
    return np.array([*percentiles, np.where(zeros, 0, np.exp(log_sum / size)), total / size])


def _entry(name: str, value: float, samples: Array, drops: int) -> dict[str, Any]:
    known = drops > 1 and bool(np.isfinite(samples).all())
    interval = np.percentile(samples, [2.5, 97.5]).tolist() if known else None
    return {name: float(value) if np.isfinite(value) else None, f"{name}_ci": interval}


def summarise(rates: dict[str, Array]) -> dict[str, dict[str, Any]]:
    """Sum up each scheduler's rates, shape (drops, links), with gains over the first one's."""
    drops = len(next(iter(rates.values())))
    groups = min(drops, _GROUPS)
    picks = (
        np.random.default_rng(0).multinomial(groups, np.full(groups, 1 / groups), _RESAMPLES) * 1.0
    )
    found = {
        name: (_statistics(values), _resampled(values, np.arange(drops) % groups, picks))
        for name, values in rates.items()
    }
    base, base_samples = next(iter(found.values()))
    summary: dict[str, dict[str, Any]] = {name: {} for name in rates}
    for name, (values, samples) in found.items():
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            gains, gain_samples = values / base, samples / base_samples
        for k, statistic in enumerate(STATISTICS):
            summary[name] |= _entry(statistic, values[k], samples[k], drops)
            summary[name] |= _entry(f"{statistic}_gain", gains[k], gain_samples[k], drops)
        summary[name]["sum_rate"] = float(rates[name].sum(axis=1).mean())
    return summary
