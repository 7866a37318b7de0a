"""The pictures of the pages on methods."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
from sketch import canvas, circles, line

import maxsum


def closing():
    unary = np.random.default_rng(0).normal(size=(20, 20, 4))
    result = maxsum.solve(maxsum.FactorGraph.from_grid(unary, maxsum.Potts(0.8)), "trws")
    steps = [now for now in result.history if now.iteration]
    _, ax = plt.subplots(figsize=(6.5, 2.8), layout="constrained")
    for name in ("bound", "value"):
        ax.plot([x.iteration for x in steps], [getattr(x, name) for x in steps], ".-", label=name)
    ax.set(xlabel="sweeps", ylabel="score")
    ax.locator_params(axis="x", integer=True)
    ax.legend()


def frustration():
    ax = canvas(5, 2.5)
    places = {"a": (0, 0), "b": (1, 1.5), "c": (2, 0)}
    circles(ax, places, ["#f6b9b0", "#a9cbea", "#f6b9b0"])
    for start, stop in "ab", "bc":
        line(ax, places[start], places[stop])
    line(ax, places["a"], places["c"], color="C3", ls="--")
    ax.text(1, -0.12, "disappointed", color="C3", ha="center", va="top")
    ax.text(1.8, 0.9, "each edge wants\nits ends different")
    ax.set_xlim(-0.5, 3.6)


def cut():
    ax = canvas(7, 3)
    pixels = {name: (place, 0) for place, name in enumerate("abcde")}
    terminals = {"1": (2, 1.1), "0": (2, -1.1)}
    circles(ax, pixels | terminals, ["#a9cbea"] * 3 + ["#f6b9b0"] * 2 + ["#a9cbea", "#f6b9b0"])
    side = dict(zip("abcde10", "1110010", strict=True))
    places = pixels | terminals
    for start, stop in [*itertools.pairwise(pixels), *itertools.product(pixels, terminals)]:
        style = {} if side[start] == side[stop] else {"color": "C3", "ls": "--"}
        line(ax, places[start], places[stop], **style)
    ax.text(
        4.4,
        0,
        "dashed edges are cut:\nwhat each pixel pays\nfor its state, and one\nchange of state",
        va="center",
    )
    ax.set_xlim(-0.4, 6.2)


def multipliers():
    gains, weights, room = np.array([9, 7, 5, 4, 2]), np.array([4, 4, 3, 4, 3]), 10
    items = maxsum.FactorGraph.from_arrays(np.outer(gains, [0, 1]), [], [])
    optimum = maxsum.solve(items.with_constraints([maxsum.Linear(range(5), weights, upper=room)]))
    prices = np.linspace(0, 2.8, 200)
    bounds = prices * room + (gains - np.outer(prices, weights)).clip(0).sum(axis=1)
    _, ax = plt.subplots(figsize=(6.5, 2.8), layout="constrained")
    ax.plot(prices, bounds, label="the bound at that price")
    ax.axhline(optimum.value, color="C1", label="the optimum")
    ax.set(xlabel="price of a unit of weight", ylabel="score")
    ax.legend()


def intervals():
    def highest(other):
        return np.where(other <= 3.2, np.minimum(3.6, 4.9 - other), 0.7)

    _, ax = plt.subplots(figsize=(6, 3.2), layout="constrained")
    lows, fine = np.arange(0, 5, 0.5), np.linspace(0, 5, 500)
    tops = 0.5 * (highest(lows) // 0.5 + 1)
    ax.bar(lows, tops, 0.5, align="edge", color="#dbe9f6", label="intervals that count as feasible")
    ax.plot(fine, highest(fine), label="the edge of the true region")
    ax.set(xlim=(0, 5), ylim=(0, 5), xticks=lows, yticks=lows)
    ax.set(xlabel="the interferer's rate", ylabel="the link's rate")
    ax.grid(color="0.7", lw=0.5)
    ax.legend()


def temperatures():
    rows, columns = np.indices((9, 9))
    disc = np.hypot(rows - 4, columns - 4) < 3
    hints = 2.0 * disc - 1 + np.random.default_rng(1).normal(0, 1.2, disc.shape)
    graph = maxsum.FactorGraph.from_grid(hints[..., None] * [0, 1], maxsum.Potts(0.5))
    pictures = {"the best assignment": maxsum.solve(graph).assignment} | {
        f"marginals at T = {heat:g}": np.asarray(
            maxsum.marginals(graph, temperature=heat).probabilities
        )[:, 1]
        for heat in (0.3, 1, 3)
    }
    figure, axes = plt.subplots(1, 4, figsize=(7.5, 2.1), layout="constrained")
    for ax, (title, values) in zip(axes, pictures.items(), strict=True):
        image = ax.imshow(values.reshape(9, 9), cmap="Blues", vmin=0, vmax=1)
        ax.set(xticks=[], yticks=[])
        ax.set_title(title, size=9)
    figure.colorbar(image, label="chance of state 1", shrink=0.8)


def overlap():
    _, ax = plt.subplots(figsize=(6.5, 2), layout="constrained")
    for row, channel in enumerate((1, 2, 6)):
        centre = 2407 + 5 * channel
        ax.barh(row, 20, 0.6, left=centre - 10, color="#a9cbea")
        ax.text(centre, row, f"channel {channel}", ha="center", va="center")
    ax.barh(1, 15, 0.6, left=2407, color="#f6b9b0")
    ax.annotate("three quarters of channel 1's power", (2428, 1), va="center", color="C3")
    ax.set(xlabel="frequency (MHz)", yticks=[], ylim=(2.5, -0.5))
    ax.spines[["top", "right", "left"]].set_visible(False)
