"""
Your own scheduler beside the baselines
=======================================

A rule of one line keeps the links that do best when all are on. It gets most of the way from "all
on" to the published schedulers. :doc:`/wireless/own-scheduler` has the details.
"""

import numpy as np

import maxsum_wireless as mw


def strongest_links(network, scheme, utility):
    return network.sinr_db >= np.quantile(network.sinr_db, 0.7)


baselines = {name: name for name in ("all_on", "greedy", "fplinq", "auto")}
schedulers = baselines | {"mine": strongest_links}
study = mw.Study.load("d2d").replace(drops=60, schedulers=schedulers)
_ = study.run().plot_summary()
