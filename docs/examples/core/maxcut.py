"""
Max-cut from networkx
=====================

Split a weighted graph in two, so that the edges between the halves weigh the most. The plot shows
the cut and the bound closing in on each other.
"""

import networkx as nx
import numpy as np

import maxsum
from maxsum.plots import plot_progress

network, rng = nx.gnm_random_graph(300, 1500, seed=0), np.random.default_rng(0)
nx.set_edge_attributes(network, {edge: rng.integers(1, 10) for edge in network.edges}, "weight")

graph = maxsum.from_networkx(network, states=2, pairwise=[[0, 1], [1, 0]], weight="weight")
result = maxsum.solve(graph, time_limit=1)

half = [node for node, side in graph.label(result.assignment).items() if side]
print(f"cut {nx.cut_size(network, half, weight='weight')}, and none above {result.bound:.0f}")
plot_progress(result)
