"""
Interference cancellation in one drop
=====================================

Each receiver has one dominant interferer, so each component has one cycle at most. The link that
gains most from cancelling sits at an edge of its joint-detection region.
"""

import matplotlib.pyplot as plt
import numpy as np

import maxsum
import maxsum_wireless as mw

network = mw.Apartments().drop(seed=0)
plan = mw.select_rates(network)
link = int(np.argmax(plan.rates - plan.regions.reuse1))

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4.6), layout="constrained")
mw.plots.plot_layout(network, left)
mw.plots.plot_region(plan, link, right)
for each in plan.report():
    print(f"link {each.link}: {each.rate:.2f} bit/s/Hz, limited by {each.limit}")

# %%
# The same drop as a factor graph. Two links that interfere with each other share one edge.
_ = maxsum.plots.plot_graph(mw.RateControl().graph(network))
