"""
How far from the optimum?
=========================

Each dot is one drop of device-to-device links. It shows how much sum rate a scheduler loses beside
the proved optimum: of the on/off plans on the left, and of continuous powers on the right.
"""

import matplotlib.pyplot as plt
import numpy as np

import maxsum_wireless as mw

figure, axes = plt.subplots(1, 2, figsize=(8, 3), layout="constrained", sharex=True)
cases = [
    ("30 links, on or off", 30, mw.OnOff(), "branch_and_bound", {"fplinq": "FPLinQ"}),
    ("10 links, any power", 10, mw.PowerControl(), "select_powers", {"wmmse": "WMMSE"}),
]
for ax, (title, links, scheme, prover, rivals) in zip(axes, cases, strict=True):
    labels = rivals | {"greedy": "greedy", "auto": "auto"}
    study = mw.Study(
        topology=mw.DeviceToDevice(links=links, side_m=50 * links**0.5),
        scheme=scheme,
        utility=mw.SumRate(),
        schedulers=[prover, *labels],
        drops=30,
    )
    result = study.run()
    proved = result.summary[0]["schemes"][prover]
    assert proved["bound"] <= 1.001 * proved["utility"]
    totals = {name: rates.sum(axis=1) for name, rates in result.rates().items()}
    for row, name in enumerate(labels):
        loss = 100 * (1 - totals[name] / totals[prover])
        ax.plot(loss, row + np.linspace(-0.2, 0.2, len(loss)), "o", markersize=4, alpha=0.6)
        labels[name] += f"\nmean {loss.mean():.1f}%"
    ax.set_yticks(range(len(labels)), labels.values())
    ax.set(title=title, xlabel="sum rate lost (%)")
