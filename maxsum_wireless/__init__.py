"""Wireless scheduling with dominant interferers, on maxsum.

It implements and extends M. R. Akdeniz and S. Rangan, "Wireless Scheduling with Dominant
Interferers and Applications to Femtocellular Interference Cancellation". The names in ``__all__``
and in `maxsum_wireless.plots` are the public interface.
"""

from . import _migration, plots
from ._baselines.cells import FractionalPowerControl
from ._baselines.links import FlashLinQ, ITLinQ
from ._common.docstrings import inherit_descriptions as _inherit_descriptions
from ._common.units import thermal_noise_dbm
from ._deployment.base import Topology
from ._deployment.channels import (
    P1411,
    Channel,
    DualStripeLoss,
    Fading,
    Floors,
    IndoorOffice,
    LogDistance,
    Shadowing,
    Walls,
)
from ._deployment.hexagons import UrbanMacro, UrbanMicro
from ._deployment.small_cells import SmallCells
from ._deployment.topologies import Apartments, DeviceToDevice, DualStripe, Office, Positions, Road
from ._deployment.urban import SectorAntenna, UMa, UMi
from ._dynamics.sharing import SharedPlan, share_time
from ._dynamics.simulation import Dynamics, Simulation, simulate
from ._dynamics.traffic import Bursty, Poisson, Traffic
from ._network.cells import Cells
from ._network.layout import Layout, Paths
from ._network.links import Network
from ._phy.decoding import Cancellation
from ._phy.power_schemes import Beams, OnOff, PowerControl, PowerScheme, Subbands
from ._phy.rate_schemes import HanKobayashi, RateControl
from ._phy.rates import RATE_TABLES
from ._phy.regions import RateRegions, rate_regions
from ._phy.scheme import Scheme
from ._phy.utilities import BetaFair, CustomUtility, LogUtility, MaxMin, SumRate, Utility
from ._readers import read_cells, read_network
from ._schedulers.front import schedule, schedule_links
from ._schedulers.power_front import least_powers, select_powers
from ._slot.decision import Powers
from ._slot.plan import CellPlan, LinkReport, ModelCertificate, Plan, RatePlan
from ._solvers.continuous_rates import select_rates
from ._solvers.powers.batch import PowerBatch, select_powers_batch
from ._solvers.protocol import Protocol
from ._solvers.reference import reference_optimum
from ._study.result import StudyResult
from ._study.samples import Samples
from ._study.study import Study
from ._wifi.planner import ChannelPlan, plan_channels
from ._wifi.scan import Sighting, read_scan

_migration.alias_moved_modules()

__all__ = [
    "P1411",
    "RATE_TABLES",
    "Apartments",
    "Beams",
    "BetaFair",
    "Bursty",
    "Cancellation",
    "CellPlan",
    "Cells",
    "Channel",
    "ChannelPlan",
    "CustomUtility",
    "DeviceToDevice",
    "DualStripe",
    "DualStripeLoss",
    "Dynamics",
    "Fading",
    "FlashLinQ",
    "Floors",
    "FractionalPowerControl",
    "HanKobayashi",
    "ITLinQ",
    "IndoorOffice",
    "Layout",
    "LinkReport",
    "LogDistance",
    "LogUtility",
    "MaxMin",
    "ModelCertificate",
    "Network",
    "Office",
    "OnOff",
    "Paths",
    "Plan",
    "Poisson",
    "Positions",
    "PowerBatch",
    "PowerControl",
    "PowerScheme",
    "Powers",
    "Protocol",
    "RateControl",
    "RatePlan",
    "RateRegions",
    "Road",
    "Samples",
    "Scheme",
    "SectorAntenna",
    "Shadowing",
    "SharedPlan",
    "Sighting",
    "Simulation",
    "SmallCells",
    "Study",
    "StudyResult",
    "Subbands",
    "SumRate",
    "Topology",
    "Traffic",
    "UMa",
    "UMi",
    "UrbanMacro",
    "UrbanMicro",
    "Utility",
    "Walls",
    "least_powers",
    "plan_channels",
    "plots",
    "rate_regions",
    "read_cells",
    "read_network",
    "read_scan",
    "reference_optimum",
    "schedule",
    "schedule_links",
    "select_powers",
    "select_powers_batch",
    "select_rates",
    "share_time",
    "simulate",
    "thermal_noise_dbm",
]

_ALSO_AS_IN: dict[str, tuple[object, ...]] = {
    "HanKobayashi": (RateControl,),
    "Samples": (read_network, read_cells),
    "UMi": (UMa,),
    "read_cells": (read_network,),
}
for _name in __all__:
    if callable(globals()[_name]):
        _inherit_descriptions(globals()[_name], *_ALSO_AS_IN.get(_name, ()))
