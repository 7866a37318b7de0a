"""The figures of a study."""

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from .._radio.checks import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 6


def literal(text: object) -> str:
    """Escape text, so that matplotlib reads no mathematics into it and hides no legend entry."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def _styles() -> Iterator[dict[str, Any]]:
    for number, dashes in enumerate(itertools.cycle(["-", "--", "-.", ":"])):
        yield {"color": f"C{number % 10}", "linestyle": dashes}


def name_of(point: dict[str, Any]) -> str:
    """Spell out the settings of one point of a sweep."""
    return ", ".join(f"{key} = {value}" for key, value in point.items())


def draw_distributions(
    figure: "Figure", title: str, points: list[dict[str, Any]], rates: list[dict[str, Array]]
) -> None:
    """Draw each scheduler's distribution of rates, in a panel for each of a few points."""
    shown = np.unique(np.linspace(0, len(points) - 1, _MOST_PANELS).round().astype(int))
    columns = min(len(shown), 2)
    rows = -(-len(shown) // columns)
    figure.set_size_inches(6.4 if columns == 1 else 11, 0.8 + 3.6 * rows)
    figure.suptitle(literal(title))
    shares = np.linspace(0, 1, 1001)
    for panel, point in enumerate(shown, start=1):
        ax, every = (
            figure.add_subplot(rows, columns, panel),
            np.concatenate([*rates[point].values()], axis=None),
        )
        for (name, values), style in zip(rates[point].items(), _styles(), strict=False):
            ax.plot(np.quantile(values, shares), shares, label=literal(name), **style)
        if 0 < 30 * np.quantile(every, 0.02) < every.max():
            ax.set(xscale="log", xlim=(np.quantile(every, 0.004) or None, 1.2 * every.max()))
        ax.set(xlabel="rate (bit/s/Hz)", ylabel="share of links at or below", ylim=(0, 1))
        ax.set_title(literal(name_of(points[point])), fontsize=9)
        ax.grid(alpha=0.3)
        ax.legend(loc="best")


def _curves(summary: list[dict[str, Any]], by_bits: bool) -> dict[str, list[tuple[Any, Any]]]:
    """Group the statistics into labelled curves. An x of None stands for a level line."""
    *outer, inner = summary[0]["settings"]
    curves: dict[str, list[tuple[Any, Any]]] = {}
    for name, point in itertools.product(summary[0]["schemes"], summary):
        own, settings = point["schemes"][name], point["settings"]
        x = (own["bits"] or None) if by_bits else settings[inner]
        if not by_bits and x is None:
            x = "none"
        if outer and x is not None:
            name += ", " + name_of({key.split(".")[-1]: settings[key] for key in outer})
        curves.setdefault(name, []).append(
            (x if isinstance(x, int | float | None) else literal(x), own)
        )
    return curves


def draw_sweep(figure: "Figure", title: str, summary: list[dict[str, Any]]) -> None:
    """Draw rates against the last swept setting, or against signalling where that varies."""
    inner = list(summary[0]["settings"])[-1]
    by_bits = inner.startswith("schedulers.") and inner.endswith((".bits", ".rounds"))
    curves, labels = _curves(summary, by_bits), {"mean": "mean rate", "median": "median rate"}
    if all(scheme["geomean"] for point in summary for scheme in point["schemes"].values()):
        labels = {"geomean": "geometric-mean rate", "p10": "10th-percentile rate"}
    figure.set_size_inches(11, 4.4)
    figure.suptitle(literal(title))
    for panel, (statistic, label) in enumerate(labels.items(), start=1):
        ax = figure.add_subplot(1, 2, panel)
        for (name, curve), style in zip(curves.items(), _styles(), strict=False):
            xs, ys = [x for x, _ in curve], [own[statistic] for _, own in curve]
            if xs[0] is None:
                ax.axhline(ys[0], label=literal(name), **style)
                continue
            ax.plot(xs, ys, marker="o", markersize=4, label=literal(name), **style)
            low, high = np.array(
                [own[f"{statistic}_ci"] or [own[statistic]] * 2 for _, own in curve]
            ).T
            ax.fill_between(xs, low, high, color=style["color"], alpha=0.12, linewidth=0)
        ax.set(xlabel="signalling (bits per link and decision)" if by_bits else literal(inner))
        ax.set(ylabel=f"{label} (bit/s/Hz)", **({"xscale": "log"} if by_bits else {}))
        ax.grid(alpha=0.3)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
