"""
The paper's two studies
=======================

Reuse 1 beside Algorithm 1 after one, two and four rounds, the optimum on its grid (``exact``), and
the continuous optimum. :doc:`/wireless/paper` sets these beside the paper's claims.
"""

import maxsum_wireless as mw

for name in ("apartment", "road"):
    mw.Study.load(name).run().plot_rates()
