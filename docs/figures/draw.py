"""The manual's plots. Those of performance use the tables beside this file, where Sphinx runs it.

``STORE=1`` makes the benchmarks write those tables.
"""

import csv
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.colors import ListedColormap

import maxsum_wireless as mw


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


def solve_path():
    _, ax = plt.subplots(figsize=(8, 3.4), layout="constrained")
    boxes = {}
    for name, x, y, colour in (
        ("graph", 0, 1.9, "0.93"),
        ("problem", 0, 1, "0.93"),
        ("loop", 1.3, 1, "#dbe9f6"),
        ("opening:\ntrees, cuts, images", 3.3, 2.2, "#dbe9f6"),
        ("rounds:\nbounds, searches", 3.3, 1.4, "#dbe9f6"),
        ("parallel:\nheuristics", 3.3, 0.6, "#dbe9f6"),
        ("presolve", 3.3, -0.1, "#fde8cf"),
        ("parts, each with\nthe same loop", 5.5, -0.1, "#fde8cf"),
        ("incumbent:\nvalue and bound", 5.5, 1.4, "#dbe9f6"),
        ("result", 7.1, 1.4, "0.93"),
    ):
        frame = {"boxstyle": "round,pad=0.45", "facecolor": colour, "edgecolor": "0.4"}
        boxes[name.split()[0].strip(":,")] = ax.text(
            x, y, name, ha="center", va="center", bbox=frame
        )
    stages = "opening", "rounds", "parallel"
    links = [("loop", x) for x in (*stages, "presolve")] + [(x, "incumbent") for x in stages]
    links += [
        ("graph", "problem"),
        ("problem", "loop"),
        ("presolve", "parts"),
        ("parts", "incumbent"),
        ("incumbent", "result"),
    ]
    for tail, head in ((boxes[a], boxes[b]) for a, b in links):
        ends = {"patchA": tail.get_bbox_patch(), "patchB": head.get_bbox_patch()}
        arrow = {"arrowstyle": "-|>", "color": "0.3"} | ends
        ax.annotate("", head.get_position(), tail.get_position(), arrowprops=arrow)
    ax.text(0.08, 1.47, "lower", style="italic", va="center")
    ax.text(5.58, 0.62, "lift", style="italic", va="center")
    ax.set(xlim=(-0.5, 7.6), ylim=(-0.5, 2.6))
    ax.set_axis_off()


def carrier():
    cells = mw.UrbanMacro(sites=7, subbands=50).drop(seed=0)
    plan = mw.schedule(cells, mw.Subbands(subbands=50, levels=[0, 0.1, 1], concentrate=False))
    ax = plt.figure(figsize=(6.4, 2.9), layout="constrained").add_subplot()
    shades = ListedColormap(["white", "#9ecae1", "#08519c"])
    mesh = ax.pcolormesh(plan.choices, cmap=shades, vmin=-0.5, vmax=2.5, edgecolor="0.85", lw=0.3)
    ax.set(xlabel="subband", ylabel="cell", yticks=range(0, 22, 3))
    bar = ax.figure.colorbar(mesh, label="share of full power")
    bar.set_ticks(range(3), labels=["0", "0.1", "1"])
