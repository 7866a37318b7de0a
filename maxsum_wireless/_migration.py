"""Opening what earlier releases pickled."""

import sys

_MOVED = {
    "_channels": "_deployment.channels",
    "_kernels.power": "_schemes.power_kernels",
    "_layout": "_radio.layout",
    "_network": "_radio.network",
    "_plan": "_schedulers.plan",
    "_regions": "_radio.regions",
    "_simulation": "_dynamics.simulation",
    "_topologies": "_deployment.topologies",
    "_traffic": "_dynamics.traffic",
    "_utilities": "_radio.utilities",
}


def alias_moved_modules() -> None:
    """Let pickle find the classes of version 0.1.0 under the modules and names that they had."""
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = sys.modules[f"{__package__}.{new}"]
    # A pickled network holds what a scheme last made of it, and the method that did so.
    kernels, schemes = (sys.modules[f"{__package__}._schemes.power{x}"] for x in ("_kernels", ""))
    vars(kernels)["Air"] = kernels.LinkBudget
    schemes.PowerScheme._fill_air = schemes.PowerScheme._fill_budget  # noqa: SLF001
