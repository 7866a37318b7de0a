"""
A roster
========

Eight nurses share two weeks of shifts. Each nurse on each day is a variable. Edges forbid a short
rest and reward keeping to one shift; constraints cover each shift and even out the hours.
"""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

import maxsum

shifts, hours = ["off", "early", "late", "night"], [0, 8, 8, 10]
cells = np.arange(8 * 14).reshape(8, 14)
wishes = np.random.default_rng(0).integers(3, size=(cells.size, 4))
next_day = 2.0 * np.eye(4)
next_day[[2, 3, 3], [1, 1, 2]] = -np.inf

edges = np.stack([cells[:, :-1].ravel(), cells[:, 1:].ravel()], axis=1)
graph = maxsum.FactorGraph.from_arrays(wishes, edges, next_day)
cover = [
    maxsum.Count(day, shift, lower=needed, upper=needed)
    for day in cells.T
    for shift, needed in ((1, 2), (2, 2), (3, 1))
]
fairness = [maxsum.Linear(nurse, [hours] * 14, lower=68, upper=80) for nurse in cells]
result = maxsum.solve(graph.with_constraints(cover + fairness), time_limit=2)

_, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
colours = ListedColormap(["0.95", "#f2c14e", "#5b9bd5", "#2b3a67"])
mesh = ax.pcolormesh(result.assignment[cells], cmap=colours, vmin=-0.5, vmax=3.5, ec="white")
plt.colorbar(mesh).set_ticks(range(4), labels=shifts)
ax.set_xticks(np.arange(14) + 0.5, range(1, 15))
ax.set_yticks(np.arange(8) + 0.5, list("ABCDEFGH"))
ax.set(
    xlabel="day", ylabel="nurse", title=f"Score {result.value:g}; none is above {result.bound:g}"
)
