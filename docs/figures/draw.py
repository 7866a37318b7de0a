"""The plots of the performance page, from the tables beside this file, where Sphinx runs it.

``STORE=1`` makes the benchmarks write those tables.
"""

import csv
from pathlib import Path

import matplotlib.pyplot as plt


def _rows(name):
    return list(csv.reader(Path(name).read_text().splitlines()))[1:]


def _duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def speed():
    rows = sorted(_rows("speed.csv"), key=lambda row: float(row[3]) / float(row[2]))
    _, ax = plt.subplots(figsize=(8, 0.42 * len(rows) + 1), layout="constrained")
    for place, (_, peer, *times) in enumerate(rows):
        ours, theirs = map(float, times)
        ax.barh(place, theirs / ours - 1, 0.6, left=1, color="C0" if ours < theirs else "C3")
        label = f"{_duration(ours)}; {peer} {_duration(theirs)}"
        ax.annotate(
            label,
            (max(theirs / ours, 1), place),
            (4, 0),
            textcoords="offset points",
            va="center",
            size=9,
        )
    ax.set_yticks(range(len(rows)), [row[0] for row in rows], size=9)
    ax.set(xscale="log", xlim=(0.7, 2e4), xlabel="the peer's time over that of maxsum")
    ax.set_xticks([1, 10, 100, 1000], ["1", "10", "100", "1,000"])
    ax.axvline(1, color="0.2", linewidth=0.8)
    ax.spines[["top", "right"]].set_visible(False)


def tsukuba():
    rows = _rows("tsukuba.csv")
    _, ax = plt.subplots(figsize=(8, 3.8), layout="constrained")
    for name, label, style in (
        ("value", "maxsum's energy", {"drawstyle": "steps-post"}),
        ("bound", "maxsum's bound", {"drawstyle": "steps-post", "color": "C0", "linestyle": "--"}),
        (
            "gco",
            "gco after one cycle, two, and all",
            {"marker": "o", "linestyle": "", "color": "C1"},
        ),
    ):
        points = [(float(time), float(energy)) for curve, time, energy in rows if curve == name]
        ax.plot(*zip(*points, strict=True), label=label, **style)
    ax.set(xscale="log", xlabel="time (s)", ylabel="energy", ylim=(360_000, 402_000))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.grid(alpha=0.3)
    ax.legend(loc="upper right")
