"""What tables and figures call things."""

from typing import Any

from .._schedulers.names import ALGORITHM_1

RATE = "bit/s/Hz"
# Each statistic in words, and its unit.
STATISTICS = {
    "sum_rate": ("sum rate", RATE),
    "utility": ("utility", ""),
    "bound": ("bound on the utility", ""),
    "unmet": ("share of minimum rates unmet", ""),
    "mean_power": ("mean power", "share of full"),
    "jain_index": ("Jain's index", ""),
    "p5": ("5th percentile", RATE),
    "p10": ("10th percentile", RATE),
    "median": ("median", RATE),
    "geomean": ("geometric mean", RATE),
    "mean": ("mean", RATE),
    "delay_median": ("median delay", "slots"),
    "delay_p95": ("95th-percentile delay", "slots"),
    "delivered": ("share delivered", ""),
    "share": ("share of the users", ""),
    "lost": ("share of transmissions lost", ""),
    "growing": ("share of queues growing", ""),
    "backlog": ("backlog", "bit/s/Hz \N{MULTIPLICATION SIGN} slots"),
    "converged": ("share converged", ""),
    "certified": ("share certified", ""),
    "bits": ("signalling", "bits per link and decision"),
}
_SCHEDULERS = {
    "reuse1": "reuse 1",
    "all_on": "all on",
    "round_robin": "round robin",
    "proportional_fair": "proportional fair, uncoordinated",
    "fractional_power_control": "fractional power control",
    "auto": "max-sum",
    "priced": "max-sum with local search",
    "exact": "dominant-interferer optimum",
    "optimal": "continuous optimum",
    "exhaustive": "exhaustive search",
    "branch_and_bound": "branch and bound",
    "select_powers": "continuous powers",
    "least_powers": "least powers",
    "fp": "fractional programming",
    "fplinq": "FPLinQ",
    "flashlinq": "FlashLinQ",
    "itlinq": "ITLinQ",
    "flashlinq_tuned": "FlashLinQ, tuned",
    "itlinq_tuned": "ITLinQ, tuned",
    "wmmse": "WMMSE",
}
_SCHEMES = {
    "power": "power control",
    "ic": "cancellation",
    "ic_power": "cancellation and power control",
    "sic_power": "successive decoding and power control",
}
_UTILITIES = {
    "log": "sum of ln rates",
    "sum_rate": f"weighted sum rate, {RATE}",
    "max_min": f"least weighted rate, {RATE}",
}
_UNITS = {
    "_m_s": "m/s",
    "_dbm": "dBm",
    "_db": "dB",
    "_hz": "Hz",
    "_m": "m",
    "_s": "s",
    "_deg": "degrees",
}
_RATES = "load", "max_rate", "lowest_rate", "min_rates"


def _split(setting: str) -> tuple[str, str]:
    """Return the last part of a dotted setting in words, and its unit."""
    name = setting.rsplit(".", 1)[-1]
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    unit = RATE if name in _RATES else _UNITS.get(suffix, "")
    return name.removesuffix(suffix).replace("_", " "), unit


def with_unit(name: str, unit: str) -> str:
    """Label an axis."""
    return f"{name} ({unit})" if unit else name


def setting_label(setting: str) -> str:
    """Label the axis of a swept setting."""
    return with_unit(*_split(setting))


def point_label(point: dict[str, Any]) -> str:
    """Spell out the settings of one point of a sweep."""
    parts = []
    for key, value in point.items():
        name, unit = _split(key)
        shown = value.get("kind", value) if isinstance(value, dict) else value
        if name == "uplink":
            parts.append(name if value else "downlink")
        else:
            parts.append(f"{name} = {shown} {unit}".strip())
    return ", ".join(parts)


def has_scheme(entry: Any) -> bool:
    """Tell whether the record of a scheduler is that of one with a scheme of its own."""
    return isinstance(entry, dict) and "kind" not in entry


class Words:
    """The words for one study."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings

    def _kind(self, role: str) -> Any:
        table = self._settings[role]
        return (
            table.get("kind")
            if isinstance(table, dict) and role not in self._settings["sweep"]
            else None
        )

    def setting(self, point: dict[str, Any], name: str) -> Any:
        """Return a setting, such as ``topology.uplink``, at one point of the sweep."""
        role, key = name.split(".")
        table = point.get(role, self._settings[role])
        if isinstance(table, str):
            table = {"kind": table}
        return point.get(name, table.get(key) if isinstance(table, dict) else None)

    @property
    def subjects(self) -> str:
        """Those that get the rates."""
        topology = self._settings["topology"]
        return "users" if topology.get("users_per_cell") or topology.get("cells") else "links"

    @property
    def wants_sum_rate(self) -> bool:
        """Whether the utility is the sum rate itself."""
        return self._kind("utility") == "sum_rate" and self._settings["utility"]["weights"] is None

    def scheduler(self, label: str) -> str:
        """Spell out one of our names; a label of the user's own stays as it is."""
        entry = self._settings["schedulers"][label]
        if has_scheme(entry):
            return _SCHEMES.get(label, label)
        if entry != label and not (isinstance(entry, dict) and label.startswith(entry["kind"])):
            return label
        if rounds := ALGORITHM_1.fullmatch(label):
            return f"BP, {rounds[1]} round{'s' * (rounds[1] != '1')}"
        if label == "exact" and self._kind("scheme") == "rate_control" and self.subjects == "links":
            return "optimum on the rate grid"
        return _SCHEDULERS.get(label, label)

    def statistic(self, key: str) -> str:
        """Label the axis of a statistic."""
        if key.endswith("_gain"):
            first = self.scheduler(next(iter(self._settings["schedulers"])))
            return f"{STATISTICS[key.removesuffix('_gain')][0]}: gain over {first}"
        name, unit = STATISTICS[key]
        if key == "utility":
            return with_unit(name, _UTILITIES.get(self._kind("utility"), ""))
        return with_unit(
            f"{name} of the rates" if key in ("p5", "p10", "median", "mean") else name, unit
        )

    def gains(self, summary: list[dict[str, Any]]) -> list[str]:
        """Pick the gains over the first scheduler that tell most about this study."""
        every = [own for point in summary for own in point["schemes"].values()]
        edge = "p5" if self.subjects == "users" else "p10"
        names = ["sum_rate"] if self.wants_sum_rate else [edge, "geomean", "sum_rate"]
        keys = [f"{name}_gain" for name in names]
        return [key for key in keys if any(own.get(key) for own in every)] or keys[-1:]

    def headline(self, summary: list[dict[str, Any]]) -> list[str]:
        """Pick the statistics that tell most about this study."""
        every = [own for point in summary for own in point["schemes"].values()]
        edge = "p5" if self.subjects == "users" else "p10"
        keys = ["sum_rate", "utility", "jain_index", edge, "median", "geomean"]
        if any(own.get("delay_p95") for own in every):
            keys = ["sum_rate", "delay_median", "delay_p95", "delivered", "backlog", "jain_index"]
        if any("share" in own for own in every):
            keys = [keys[0], "share", *keys[2:]]
        if any(own.get("lost") for own in every):
            keys = [*keys[:5], "lost"]
        if any("unmet" in own for own in every):
            keys = ["unmet", "mean_power", *keys[:4]]
        if self.wants_sum_rate:
            return [key for key in keys if key not in ("utility", edge, "median", "geomean")]
        return [key for key in keys if any(own.get(key) for own in every)] or keys[:1]
