"""
What a bias does to each tier
=============================

Each macro cell has two small cells, and half of the users are near one. A bias moves users to the
small cells. Without coordination, those that stay with a macro cell gain, while those that move
hear a stronger cell than their own and get little. Max-sum pauses the macro cells for them.
:doc:`/wireless/cells` has the model.
"""

import maxsum_wireless as mw

study = mw.Study(
    topology=mw.UrbanMacro(sites=1, small_cells=mw.SmallCells(hotspot_share=0.5)),
    scheme=mw.OnOff(gap_db=3, max_rate=7.4),
    schedulers=["proportional_fair", "auto"],
    sweep={"topology.small_cells.bias_db": [0, 8, 16]},
    drops=3,
    name="two tiers",
)
_ = mw.plots.plot_layout(study.network(0, point=1))

# %%
result = study.run()
_ = result.of_tier("macro").plot_sweep()

# %%
_ = result.of_tier("small").plot_sweep()
