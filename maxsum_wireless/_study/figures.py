"""The figures of a study."""

import functools
import textwrap
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from maxsum import printable

from .._common.checks import Array
from .words import RATE, Words, point_label, setting_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 6
_LETTERS = 36  # that fit in a line across a panel
_UPRIGHT = 14  # labels that fit on end across a panel


def literal(text: object) -> str:
    """Escape text, so that matplotlib reads no mathematics into it and hides no legend entry."""
    safe = "\n".join(map(printable, str(text).split("\n")))
    return safe.replace("$", r"\$").replace("_", "\u200b_", safe.startswith("_"))


def _style(number: int, shade: float | None = None) -> dict[str, Any]:
    """Give each scheduler a colour of its own; its curves in a sweep run from light to dark."""
    from matplotlib import colormaps

    dashes = ["-", "--", "-.", ":"][number % 4]
    if shade is None:
        return {"color": f"C{number % 10}", "linestyle": dashes}
    shades = ["Blues", "Oranges", "Greens", "Reds", "Purples", "Greys"][number % 6]
    return {"color": colormaps[shades](0.4 + 0.6 * shade), "linestyle": dashes}


def _some(points: int) -> Array:
    return np.unique(np.linspace(0, points - 1, _MOST_PANELS).round().astype(int))


def _panels(
    figure: "Figure", title: str, count: int, columns: int, size: tuple[float, float], margin: float
) -> list["Axes"]:
    """Lay out so many panels of a size in inches, with a margin at the side for words."""
    columns = 2 if count == 4 else min(count, columns)
    rows = -(-count // columns)
    figure.set_size_inches(margin + size[0] * columns, 0.6 + size[1] * rows)
    figure.suptitle(literal(title))
    return [figure.add_subplot(rows, columns, panel + 1) for panel in range(count)]


def _spans_decades(values: Any) -> bool:
    return bool(0 < 30 * np.min(values) < np.max(values))


def _distributions(
    figure: "Figure",
    title: str,
    points: list[dict[str, Any]],
    values: list[dict[str, Array]],
    words: Words,
) -> Iterator[tuple[int, "Axes", Array]]:
    """Draw each scheduler's distribution at a few points; yield each point, panel and curves."""
    shown = _some(len(points))
    shares = np.linspace(0, 1, 1001)
    axes = _panels(figure, title, len(shown), 2, (5, 3.7), 2.7)
    for ax, point in zip(axes, shown, strict=True):
        known = (x[~np.isnan(x)] for x in values[point].values())
        curves = np.array([np.quantile(x, shares) if len(x) else np.nan * shares for x in known])
        for number, (name, curve) in enumerate(zip(values[point], curves, strict=True)):
            ax.plot(curve, shares, label=literal(words.scheduler(name)), **_style(number))
        ax.set_ylim(0, 1)
        ax.set_title(literal(point_label(points[point])), fontsize=10)
        ax.grid(alpha=0.3)
        yield point, ax, curves
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")


def draw_distributions(
    figure: "Figure",
    title: str,
    points: list[dict[str, Any]],
    rates: list[dict[str, Array]],
    bandwidths_hz: list[float | None],
    words: Words,
) -> None:
    """Draw the distributions of rates.

    Where the sum rate is the aim, most links get nothing, so it is the drops' sums that are shown.
    """
    what, whose = ("sum rate", "drops") if words.wants_sum_rate else ("rate", words.subjects)
    if words.wants_sum_rate:
        rates = [{name: np.nansum(x, axis=1) for name, x in own.items()} for own in rates]
    for point, ax, curves in _distributions(figure, title, points, rates, words):
        # On a log axis, those that get nothing show as the height at which a curve starts.
        if np.any(curves > 0):
            low, high = np.quantile(curves[curves > 0], [0.02, 1])
            if _spans_decades([low, high]):
                ax.set(xscale="log", xlim=(np.quantile(curves[curves > 0], 0.004), 1.2 * high))
        ax.set(xlabel=f"{what} ({RATE})", ylabel=f"share of {whose} at or below")
        if bandwidth := bandwidths_hz[point]:
            scales = (functools.partial(np.multiply, x) for x in (bandwidth / 1e6, 1e6 / bandwidth))
            ax.secondary_xaxis("top", functions=tuple(scales)).set_xlabel(f"{what} (Mbit/s)")  # type: ignore[arg-type]


def draw_sinrs(
    figure: "Figure",
    title: str,
    points: list[dict[str, Any]],
    sinrs: list[dict[str, Array]],
    words: Words,
) -> None:
    """Draw the distributions of SINR."""
    for _, ax, _ in _distributions(figure, title, points, sinrs, words):
        ax.set(
            xlabel="SINR while served, with nothing cancelled (dB)",
            ylabel=f"share of the served {words.subjects} at or below",
        )


def _estimates(entries: list[dict[str, Any]], key: str) -> Array:
    """Return rows of values, and of the ends of their intervals; NaN where there is none."""
    return np.array(
        [[x.get(key), *(x.get(f"{key}_ci") or [x.get(key)] * 2)] for x in entries], float
    ).T


def draw_summary(figure: "Figure", title: str, summary: list[dict[str, Any]], words: Words) -> None:
    """Draw each statistic for each scheduler, with its interval, at a few points of the sweep."""
    keys = words.headline(summary)
    names = list(summary[0]["schemes"])
    shown = [summary[point] for point in _some(len(summary))]
    height = 0.9 + len(names) * (0.2 + 0.09 * len(shown))
    axes = _panels(figure, f"{title}, with 95% intervals", len(keys), 3, (3.2, height), 2.4)
    for ax, key in zip(axes, keys, strict=True):
        every = np.array([_estimates(list(point["schemes"].values()), key) for point in shown])
        for number, (point, (values, low, high)) in enumerate(zip(shown, every, strict=True)):
            places = np.arange(len(names)) + 0.7 * ((number + 0.5) / len(shown) - 0.5)
            label = literal(point_label(point["settings"]))
            ax.hlines(places, low, high, f"C{number}")
            ax.plot(values, places, "o", markersize=4.5, color=f"C{number}", label=label)
        first = ax.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        known = every[np.isfinite(every)]
        ax.set_yticks(range(len(names)), [literal(words.scheduler(x)) * first for x in names])
        ax.set(xlabel=words.statistic(key), ylim=(len(names) - 0.5, -0.5))
        if len(known) and _spans_decades(known):
            ax.set_xscale("log")
        elif key != "utility":
            ax.set_xlim(0, 1.02 if key in ("jain_index", "delivered") else 1.05 * ax.get_xlim()[1])
        ax.grid(alpha=0.3)
    if len(shown) > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)


class _Curve(NamedTuple):
    label: str
    style: dict[str, Any]
    xs: list[Any]  # None for a level line
    entries: list[dict[str, Any]]


def _curves(summary: list[dict[str, Any]], words: Words, by_bits: bool) -> Iterator[_Curve]:
    """Yield a curve for each scheduler and, where they matter to it, each of the other settings."""
    *outer, inner = summary[0]["settings"]
    groups: dict[str, list[dict[str, Any]]] = {}
    for point in summary:
        groups.setdefault(point_label({key: point["settings"][key] for key in outer}), []).append(
            point
        )
    for number, name in enumerate(summary[0]["schemes"]):
        own = {label: [x["schemes"][name] for x in group] for label, group in groups.items()}
        rates = {tuple(x["mean"] for x in entries) for entries in own.values()}
        labels = list(own)[: 1 if len(rates) == 1 else None]
        for place, label in enumerate(labels):
            xs = [x["settings"][inner] for x in groups[label]]
            if by_bits:
                xs = [x["bits"] or None for x in own[label]]
            elif not all(type(x) in (int, float) for x in xs):
                xs = [literal(point_label({inner: x}).rpartition(" = ")[2]) for x in xs]
            style = _style(number, place / (len(labels) - 1) if len(labels) > 1 else None)
            text = words.scheduler(name) + f", {label}" * (len(labels) > 1)
            yield _Curve(literal(text), style, xs, own[label])


def _fit_labels(ax: "Axes", labels: list[str]) -> None:
    """Wrap the labels of an axis's few values; if they are many, stand them on end."""
    width = _LETTERS // max(len(labels), 1)
    wrapped = [textwrap.wrap(label, max(width - 2, 1), break_long_words=False) for label in labels]
    if all(len(lines) <= 6 and max(map(len, lines), default=0) < width for lines in wrapped):
        ax.set_xticks(labels, ["\n".join(lines) for lines in wrapped])
    else:
        step = -(-len(labels) // _UPRIGHT)
        shown = [label if len(label) <= 24 else f"{label[:11]}…{label[-12:]}" for label in labels]
        ax.set_xticks(labels[::step], shown[::step], rotation=90)


def draw_sweep(
    figure: "Figure", title: str, summary: list[dict[str, Any]], words: Words, keys: list[str]
) -> None:
    """Draw statistics against the last swept setting, or against signalling where it varies."""
    inner = list(summary[0]["settings"])[-1]
    by_bits = inner.startswith("schedulers.") and inner.endswith((".bits", ".rounds"))
    curves = list(_curves(summary, words, by_bits))
    numbers = [x for curve in curves for x in curve.xs if isinstance(x, int | float)]
    axes = _panels(figure, title, len(keys), 3, (3.5, 3.1), 2.7)
    for ax, key in zip(axes, keys, strict=True):
        every = [_estimates(curve.entries, key) for curve in curves]
        for (label, style, xs, _), (values, low, high) in zip(curves, every, strict=True):
            if xs[0] is None:
                ax.axhline(values[0], label=label, **style)
                continue
            ax.plot(xs, values, marker="o", markersize=4, label=label, **style)
            ax.fill_between(xs, low, high, color=style["color"], alpha=0.12, linewidth=0)
        known = [x for values, _, _ in every for x in values if np.isfinite(x)]
        if known and _spans_decades(known):
            ax.set_yscale("log")
        elif key == "backlog":  # which may be zero
            ax.set_yscale("symlog", linthresh=1)
        if numbers and (by_bits or _spans_decades(numbers)):
            ax.set_xscale("log")
        if not numbers:
            _fit_labels(ax, list(dict.fromkeys(x for curve in curves for x in curve.xs if x)))
        ax.set_xlabel(words.statistic("bits") if by_bits else literal(setting_label(inner)))
        ax.set_ylabel(literal(textwrap.fill(words.statistic(key), _LETTERS + 4)))
        ax.grid(alpha=0.3)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
