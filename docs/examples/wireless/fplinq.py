"""
Beside FPLinQ in a dense network
================================

Fifty pairs of devices share a 500 m square. Here many interferers matter. So ``exact``, which
is optimal only if each link has one, does badly. ``priced``, which counts the others too and is
what the default scheduler runs here, does best. The LinQ rules appear at their published
settings, and tuned.
"""

import matplotlib.pyplot as plt

import maxsum_wireless as mw

[point] = mw.Study.load("d2d").replace(drops=50).run().summary
gains = {name: 100 * own["mean_gain"] for name, own in point["schemes"].items()}
names = sorted(gains, key=gains.get)

figure, ax = plt.subplots(figsize=(7, 3.6), layout="constrained")
colours = ["C0" if name == "priced" else "0.7" for name in names]
ax.bar_label(
    ax.barh(names, [gains[name] for name in names], color=colours), fmt="%.0f%%", padding=3
)
_ = ax.set(xlabel="sum rate, as a share of FPLinQ's", xlim=(0, 118))
