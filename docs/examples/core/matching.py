"""
Matching two sets of points
===========================

Find which point is which after a rotation, a shuffle and some noise. Each point of the first set is
a variable whose state is a point of the second. A pair of matches costs the change in their
distance, and no point may be used twice.
"""

import itertools

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.distance import cdist

import maxsum

rng, count = np.random.default_rng(0), 20
first, truth = rng.random((count, 2)), rng.permutation(count)
second = np.empty_like(first)
second[truth] = first @ [[0.8, 0.6], [-0.6, 0.8]] + rng.normal([2.2, -0.2], 0.01, first.shape)

edges = list(itertools.combinations(range(count), 2))
changes = [np.abs(cdist(second, second) - cdist(first, first)[edge]) for edge in edges]
graph = maxsum.FactorGraph.from_arrays(np.zeros((count, count)), edges, changes, "min")
result = maxsum.solve(graph.with_edges(edges, maxsum.Different()), time_limit=1)

_, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.plot(*np.stack([first, second[result.assignment]]).transpose(2, 0, 1), color="0.75", lw=0.8)
for points in (first, second):
    ax.scatter(*points.T, zorder=2)
ax.set(aspect="equal", title=f"{np.sum(result.assignment == truth)} of {count} matched rightly")
ax.set_axis_off()
