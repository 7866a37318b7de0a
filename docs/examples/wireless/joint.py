"""
Cancellation and power control together
=======================================

The study ``joint`` gives each scheme the same apartments.
:doc:`/wireless/cancellation` explains them.
"""

import maxsum_wireless as mw

study = mw.Study.load("joint").replace(drops=60)
_ = study.run().plot_rates()

# %%
# The gains over reuse 1 grow as the block fills up.
_ = study.replace(drops=20, sweep={"topology.links": [4, 8, 12]}).run().plot_sweep(gains=True)
