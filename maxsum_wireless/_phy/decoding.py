"""Cancellation under a power scheme: the dominant interferer is found after the powers are set."""

import math
from typing import Literal

import attrs
import numpy as np

from .._common.checks import Array, number, one_of, setting
from .._common.units import FAINTEST, capacity
from .rates import RateSet
from .receivers import AsNoise
from .regions import RateRegions
from .regions_kernels import JOINT, OTHER, fill_limits


@attrs.frozen
class Cancellation:
    """A receiver that decodes its strongest interferer where that helps. Give it to a power scheme.

    Write S for the wanted power, I for the strongest interferer's, N for all the rest, and C for
    the scheme's Shannon rate. A link may always treat I as noise. Otherwise the rates of the two,
    R and R', must satisfy the inequalities below. Each band is coded on its own.

    Parameters
    ----------
    decoding : {"joint", "successive"}
        Joint decoding, as in the paper, needs R <= C(S / N), R' <= C(I / N) and
        R + R' <= C((S + I) / N). Successive decoding needs R' <= C(I / (S + N)) and
        R <= C(S / (N + e I)).
    residue_db : float, optional
        For successive decoding: e, the share of the interferer's power that is left, at most 0 dB.
        None is left by default.

    See Also
    --------
    RateControl, PowerControl

    Examples
    --------
    >>> from maxsum_wireless import Cancellation, Network, PowerControl, schedule
    >>> network = Network.from_db([[-80, -75], [-95, -85]], tx_power_dbm=0, noise_dbm=-103)
    >>> schedule(network, PowerControl(receiver=Cancellation())).rates.round(1)
    array([4.9, 4.5])
    """

    decoding: Literal["joint", "successive"] = setting("joint", one_of("joint", "successive"))
    residue_db: float | None = setting(None, number(-math.inf, 0))

    def __attrs_post_init__(self) -> None:
        if self.residue_db is not None and self.decoding == "joint":
            raise ValueError("residue_db applies only to decoding='successive'")


@attrs.frozen(eq=False)
class CancelAfterPower(AsNoise):
    """Its decisions name rates as well as actions. Without rates, it treats all as noise."""

    settings: Cancellation

    @property
    def residue(self) -> float:
        """The share of a decoded interferer that is left; negative under joint decoding."""
        if self.settings.decoding == "joint":
            return JOINT
        return 0.0 if self.settings.residue_db is None else 10 ** (self.settings.residue_db / 10)

    def regions(
        self, levels: Array, dominant: Array, rates: RateSet, margins: Array | None = None
    ) -> RateRegions:
        """Return the regions of links with these signals, strongest interferers and rests.

        The signals may be understated by some linear `margins`.
        """
        levels = levels.copy()
        # This also keeps a relay, which its own transmitter deafens, from decoding that.
        levels[0] *= levels[0] > FAINTEST * rates.gap * (levels[1] + levels[2])
        limits = np.empty((4, len(dominant)))
        fill_limits(levels, 10 ** (-rates.gap_db / 10), rates.cap, self.residue, limits)
        if margins is not None and self.residue != JOINT:
            # The interferer is decoded amid the whole signal, or a margin would add to the risk.
            signal, strongest, rest = levels
            limits[OTHER] = capacity(strongest / (signal * margins + rest), rates.gap_db)
        return RateRegions(dominant, limits)
