"""
Assigning frequencies
=====================

Masts that stand close need channels that lie apart. The value and the bound move towards each
other until they meet in a proof.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree

import maxsum

rng = np.random.default_rng(1)
masts, channels = rng.random((120, 2)), np.arange(7)
edges = KDTree(masts).query_pairs(0.13, output_type="ndarray")
needed = np.where(np.linalg.norm(masts[edges[:, 0]] - masts[edges[:, 1]], axis=1) < 0.065, 3, 2)
shortfall = np.maximum(needed[:, None, None] - np.abs(channels[:, None] - channels), 0)

rents = rng.integers(3, size=(120, 7))
graph = maxsum.FactorGraph.from_arrays(rents, edges, shortfall, sense="min")
result = maxsum.solve(graph, time_limit=10)

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
left.plot(*masts[edges].T, color="0.8", linewidth=1, zorder=0)
dots = left.scatter(
    *masts.T, c=result.assignment, cmap=plt.get_cmap("turbo", 7), vmin=-0.5, vmax=6.5, s=35
)
left.set(aspect="equal", xticks=[], yticks=[])
figure.colorbar(dots, label="channel")
maxsum.plots.plot_progress(result, right)
print(f"found by {result.found_by}, proved by {result.proved_by}")
