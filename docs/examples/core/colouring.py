"""
Colouring a networkx graph
==========================

Neighbours must differ. With three colours that is proved impossible, and with four it is done.
"""

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np

import maxsum

network = nx.mycielski_graph(4)
for colours in (["gold", "skyblue", "salmon"], ["gold", "skyblue", "salmon", "lightgreen"]):
    differ = np.where(np.eye(len(colours)), -np.inf, 0)
    graph = maxsum.from_networkx(network, states=colours, pairwise=differ)
    result = maxsum.solve(graph)
    print(len(colours), "colours:", result.status)

chosen = graph.label(result.assignment)
plt.figure(figsize=(5, 4))
nx.draw_circular(network, node_color=[chosen[node] for node in network], with_labels=True)
