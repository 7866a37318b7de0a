"""
Queues under load
=================

Packets arrive at ten fading links. Max-weight scheduling keeps the queues short at a load that
swamps both taking turns and sending whenever there is data.
"""

import matplotlib.pyplot as plt

import maxsum_wireless as mw

network = mw.Apartments().drop(seed=2)
dynamics = mw.Dynamics(slots=2000, traffic=mw.Poisson(1.1), fading_correlation=0.95)

figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for name, label in (("round_robin", "in turn"), ("all_on", "all on"), ("auto", "max-weight")):
    run = mw.simulate(
        network, mw.OnOff(gap_db=3, max_rate=5), dynamics, scheduler=name, traces=True
    )
    ax.semilogy(1 + run.queue_trace.sum(axis=1), label=label)
ax.set(xlabel="slot", ylabel="packets waiting, plus one")
_ = ax.legend()

# %%
# What signalling buys, when radios exchange the messages of Algorithm 1 over the air.
_ = mw.Study.load("signalling").run().plot_sweep()
