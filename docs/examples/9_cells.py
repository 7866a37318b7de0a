"""
Coordinating macro cells
========================

One drop of the study ``macro``: seven sites of three sectors, whose layout wraps around. Power
control across the cells helps most at their edges.
"""

import maxsum_wireless as mw

study = mw.Study.load("macro").replace(drops=1)
_ = mw.plots.plot_layout(study.network(0))

# %%
_ = study.run().plot_rates()
