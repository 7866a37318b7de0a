"""Between the objects that make up a study and the tables of a study file."""

import difflib
import functools
import hashlib
import inspect
import math
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from .._deployment import channels, hexagons, topologies, urban
from .._dynamics.simulation import Dynamics
from .._dynamics.traffic import Bursty, Poisson
from .._radio.utilities import BetaFair, LogUtility, SumRate
from .._schedulers.baselines import FlashLinQ, ITLinQ
from .._schedulers.protocol import Protocol
from .._schemes import cancellation, power

# For each table of a file, the classes that its key "kind" may name.
KINDS: dict[str, dict[str, Any]] = {
    "topology": {
        "apartments": topologies.Apartments,
        "dual_stripe": topologies.DualStripe,
        "office": topologies.Office,
        "road": topologies.Road,
        "device_to_device": topologies.DeviceToDevice,
        "positions": topologies.Positions,
        "urban_macro": hexagons.UrbanMacro,
        "urban_micro": hexagons.UrbanMicro,
    },
    "channel": {
        "log_distance": channels.LogDistance,
        "p1411": channels.P1411,
        "indoor_office": channels.IndoorOffice,
        "dual_stripe": channels.DualStripeLoss,
        "walls": channels.Walls,
        "floors": channels.Floors,
        "shadowing": channels.Shadowing,
        "fading": channels.Fading,
        "uma": urban.UMa,
        "umi": urban.UMi,
        "sector_antenna": urban.SectorAntenna,
    },
    "scheme": {
        "rate_control": cancellation.RateControl,
        "han_kobayashi": cancellation.HanKobayashi,
        "on_off": power.OnOff,
        "power_control": power.PowerControl,
        "subbands": power.Subbands,
        "beams": power.Beams,
    },
    "utility": {"log": LogUtility, "sum_rate": SumRate, "beta_fair": BetaFair},
    "traffic": {"poisson": Poisson, "bursty": Bursty},
    "schedulers": {"protocol": Protocol, "flashlinq": FlashLinQ, "itlinq": ITLinQ},
}
_NAMES = {kind: name for table in KINDS.values() for name, kind in table.items()}


def require_known(key: object, known: Iterable[str], where: str, noun: str = "key") -> None:
    """Refuse an unknown key, naming the nearest valid one."""
    if key not in (valid := list(known)):
        nearest = difflib.get_close_matches(str(key).lower(), valid, 1, 0)
        hint = f"the nearest valid one is {nearest[0]!r}" if nearest else "it takes none"
        raise ValueError(f"{where} has the unknown {noun} {key!r}; {hint}")


def build(role: str, table: Any) -> Any:
    """Make the object that a table describes. A bare string names a kind with its defaults."""
    if role == "channel" and isinstance(table, list) and table:
        return channels.Sum(tuple(build(role, term) for term in table))
    table = {"kind": table} if isinstance(table, str) else table
    if not isinstance(table, dict):
        raise ValueError(f"{role} must be a table, not {table!r}")
    options, kind = dict(table), Dynamics
    if role != "dynamics":
        if "kind" not in options:
            raise ValueError(f"[{role}] needs the key 'kind': one of {', '.join(KINDS[role])}")
        require_known(options["kind"], KINDS[role], f"[{role}]", "kind")
        kind = KINDS[role][options.pop("kind")]
    for key, value in options.items():
        require_known(key, attrs.fields_dict(kind), f"[{role}]")
        options[key] = build(key, value) if key in KINDS else value
    for field in attrs.fields(kind):
        if field.default is attrs.NOTHING and field.name not in options:
            raise ValueError(f"[{role}] needs the key {field.name!r}")
    try:
        return kind(**options)
    except (TypeError, ValueError) as error:
        raise ValueError(f"[{role}]: {error}") from None


def _fingerprint(code: Any) -> str:
    """Name the user's own class or function in a way that changes when its source does."""
    try:
        source = inspect.getsource(code)
    except (OSError, TypeError):
        source = ""
    return f"{getattr(code, '__qualname__', '')} {hashlib.sha256(source.encode()).hexdigest()[:12]}"


def _is_recorded(field: "attrs.Attribute[Any]", value: Any) -> bool:
    return not (field.metadata.get("later") and describe(value) == field.default)


def describe(value: Any) -> Any:
    """Turn settings into strict JSON, with every default spelled out."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, complex) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, channels.Sum):
        value = value.terms
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if inspect.isroutine(value):
        captured = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
        plain = [x for x in captured if isinstance(x, str | int | float | np.ndarray)]
        return [_fingerprint(value), *describe(plain)]
    kind = type(value)
    own = attrs.asdict(value, recurse=False, filter=_is_recorded) if attrs.has(kind) else {}
    own |= {key: x for key, x in getattr(value, "__dict__", {}).items() if not key.startswith("_")}
    named = {} if kind is Dynamics else {"kind": _NAMES.get(kind) or _fingerprint(kind)}
    return named | describe(own)


def changed(value: Any, path: list[str], new: Any, where: str) -> Any:
    """Return settings with the one at a dotted path replaced."""
    if not path:
        return new
    key, rest = path[0], path[1:]
    if isinstance(value, channels.Channel) and key not in attrs.fields_dict(type(value)):  # type: ignore[arg-type]
        terms = {
            _NAMES.get(type(term), str(i)): term for i, term in enumerate(channels.terms_of(value))
        }
        require_known(key, terms, where)
        updated = changed(terms[key], rest, new, where)
        return channels.Sum(
            tuple(updated if t is terms[key] else t for t in channels.terms_of(value))
        )
    if isinstance(value, Mapping):
        require_known(key, value, where)
        return {**value, key: changed(value[key], rest, new, where)}
    require_known(key, attrs.fields_dict(type(value)) if attrs.has(type(value)) else (), where)
    if key in KINDS and not rest and isinstance(new, dict | str | list):
        new = build(key, new)
    return attrs.evolve(value, **{key: changed(getattr(value, key), rest, new, where)})


def bound_arguments(schedulers: Mapping[str, Any]) -> dict[str, Any]:
    """Describe what `functools.partial` has bound, of which `describe` sees nothing."""
    partials = {name: x for name, x in schedulers.items() if isinstance(x, functools.partial)}
    return {str(name): describe([x.func, x.args, x.keywords]) for name, x in partials.items()}
