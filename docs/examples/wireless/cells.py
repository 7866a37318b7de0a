"""
Coordinating macro cells
========================

One drop of the study ``macro``: seven sites of three sectors. The layout wraps around, so a line
that leads outwards ends at a copy of a site. Power control across the cells helps most at their
edges.
"""

import maxsum_wireless as mw

study = mw.Study.load("macro").replace(drops=1)
_ = mw.plots.plot_layout(study.network(0))

# %%
_ = study.run().plot_rates()
