"""A second tier of outdoor small cells, as in the heterogeneous layouts of 3GPP TR 36.814.

The usual values come from papers and a simulator that follow the report, not from its own text.
"""

import attrs
import numpy as np
from numpy.random import Generator

from .._common.checks import Array, count, decibels, kind_of, number, positive, setting
from .._network.layout import Paths
from .channels import Channel
from .urban import UMi, building_loss_db, urban_term


@attrs.frozen(kw_only=True)
class SmallCells:
    """Low cells among the masts of `UrbanMacro` or `UrbanMicro`, on the same carrier.

    They are numbered after the macro cells, and bring no users of their own. A user is in the same
    building, and as deep in it, for both tiers.

    Parameters
    ----------
    per_cell : int
        How many lie in the area of each macro cell.
    tx_power_dbm : float
        Each one's full power.
    bias_db : float
        Added to their signal when users pick the strongest cell. It changes no power.
    channel : Channel, optional
        Their path loss; by default `UMi`, at the macro cells' frequency.
    antenna_gain_db, height_m : float
        Of their antennas, which are the same in all directions.
    from_site_m, apart_m, from_user_m : float
        Over the ground, the least distance from a macro site, from each other, and from a user.
    hotspot_share : float
        The share of users that are near a small cell. The others are spread evenly.
    hotspot_radius_m : float
        How near.

    See Also
    --------
    UrbanMacro, StudyResult.of_tier

    Examples
    --------
    >>> import maxsum_wireless as mw
    >>> small = mw.SmallCells(per_cell=2, tx_power_dbm=30, bias_db=12)
    >>> mw.UrbanMacro(sites=1, small_cells=small).drop(seed=0).layout.tier
    array([0, 0, 0, 1, 1, 1, 1, 1, 1])
    """

    per_cell: int = setting(2, count(0, 1000))
    tx_power_dbm: float = setting(30.0, decibels)
    bias_db: float = setting(0.0, number(-100, 100))
    channel: Channel | None = setting(None, kind_of(Channel))
    antenna_gain_db: float = setting(5.0, number(-100, 100))
    height_m: float = setting(10.0, number(1, above=True))
    from_site_m: float = setting(75.0, number(0))
    apart_m: float = setting(40.0, number(0))
    from_user_m: float = setting(10.0, number(0))
    hotspot_share: float = setting(0.0, number(0, 1))
    hotspot_radius_m: float = setting(40.0, positive)

    def __attrs_post_init__(self) -> None:
        if self.hotspot_share:
            number(self.from_user_m, above=True)("hotspot_radius_m", self.hotspot_radius_m)


@attrs.frozen
class TwoTiers(Channel):
    """Each path's loss by the channel of its cell's tier, behind the layout's walls."""

    macro: Channel
    small: Channel
    small_gain_db: float

    def loss_db(self, paths: Paths, rng: Generator) -> Array:
        """Return each path's loss."""
        layout = paths.layout
        assert layout.tier is not None
        loss = np.empty(len(paths.receiver))
        is_small = layout.tier[paths.transmitter] == 1
        all_round = attrs.evolve(layout, azimuth_deg=None)
        for channel, own, seen in (
            (self.macro, ~is_small, layout),
            (self.small, is_small, all_round),
        ):
            if not own.any():
                continue
            users = paths.receiver[own]
            loss[own] = channel.loss_db(Paths(seen, users, paths.transmitter[own]), rng)
            if urban_term(channel) is None and layout.wall_db is not None:
                assert layout.indoor_m is not None
                loss[own] += building_loss_db(layout.wall_db, layout.indoor_m)[users]
        return np.asarray(loss - self.small_gain_db * is_small)


def two_tiers(macro: Channel, small_cells: SmallCells) -> TwoTiers:
    """Join the channels of both tiers."""
    model = urban_term(macro)
    small = small_cells.channel
    if small is None:
        small = UMi() if model is None else UMi(model.frequency_hz, shadowing=model.shadowing)
    other = urban_term(small)
    if model and other and model.frequency_hz != other.frequency_hz:
        raise ValueError(
            f"the tiers share a carrier, but the small cells' channel is at {other.frequency_hz:g} "
            f"Hz and the macro cells' at {model.frequency_hz:g} Hz"
        )
    return TwoTiers(macro, small, small_cells.antenna_gain_db)
