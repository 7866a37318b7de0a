"""
Denoising an image
==================

Each pixel picks one of 16 grey levels. It pays for straying from what was seen, and for differing
from its neighbours. The cap on the second cost keeps edges sharp.
"""

import matplotlib.pyplot as plt
import numpy as np

import maxsum

y, x = np.mgrid[:96, :128]
clean = np.where(np.hypot(x - 44, y - 48) < 30, 12, 3)
clean[24:72, 84:116] = 8
noisy = clean + np.random.default_rng(0).normal(0, 3, clean.shape)

costs = (noisy[..., None] - np.arange(16)) ** 2 / 18
graph = maxsum.FactorGraph.from_grid(costs, maxsum.TruncatedLinear(0.6, 4), sense="min")
result = maxsum.solve(graph, time_limit=2)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
images = {"noisy": noisy, "solved": result.assignment.reshape(clean.shape)}
for ax, (title, image) in zip(axes, images.items(), strict=True):
    ax.imshow(image, cmap="gray", vmin=0, vmax=15)
    ax.set(title=title, xticks=[], yticks=[])
print(f"{result.status}: cost {result.value:.1f}, and none is below {result.bound:.1f}")
