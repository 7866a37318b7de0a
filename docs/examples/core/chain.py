"""
Decoding a chain exactly
========================

A signal jumps between four levels, and is seen through noise. A chain has no cycle, so the most
likely path is exact, and so is the cost of any other level at any moment.
"""

import matplotlib.pyplot as plt
import numpy as np

import maxsum

rng = np.random.default_rng(0)
truth = np.repeat(rng.integers(4, size=12), 25)
seen = truth + rng.normal(0, 0.7, len(truth))

likelihood = -((seen[:, None] - np.arange(4)) ** 2) / (2 * 0.7**2)
steps = np.arange(len(seen))
graph = maxsum.FactorGraph.from_arrays(likelihood, np.c_[steps[:-1], steps[1:]], maxsum.Potts(4))
result = maxsum.solve(graph)

figure, (top, bottom) = plt.subplots(2, figsize=(8, 4.5), sharex=True, layout="constrained")
top.plot(seen, ".", color="0.7", label="seen")
top.plot(result.assignment, drawstyle="steps-mid", label=f"decoded ({result.status})")
top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
losses = -np.asarray(maxsum.max_marginals(graph)).T
image = bottom.imshow(losses, origin="lower", aspect="auto", interpolation="nearest")
bottom.set(xlabel="time", ylabel="level", yticks=range(4))
_ = figure.colorbar(image, label="log-likelihood lost")
