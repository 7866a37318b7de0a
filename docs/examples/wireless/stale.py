"""
Coordination on an old estimate
===============================

Ten femtocells fade, and every scheme picks its rates from gains that are some slots old. Outer
loops hold the losses near 10%. The older the estimate, the wider the margins, and the lower all
rates. :doc:`/wireless/time` has the model.
"""

import maxsum_wireless as mw

study = mw.Study(
    topology=mw.Apartments(),
    scheme=mw.RateControl(gap_db=3, max_rate=5),
    schedulers={
        "reuse1": "reuse1",
        "power": mw.PowerControl(gap_db=3, max_rate=5),
        "ic": (mw.RateControl(gap_db=3, max_rate=5), "exact"),
    },
    dynamics=mw.Dynamics(slots=200, fading_correlation=0.99, target_loss=0.1),
    sweep={"dynamics.stale_slots": [1, 4, 16]},
    drops=4,
    name="stale estimates",
)
result = study.run()
_ = result.plot_sweep()

# %%
# The gains over reuse 1 last, because reuse 1 needs margins too, and a margin costs most where the
# SINR is low.
_ = result.plot_sweep(gains=True)
