"""Between the objects that make up a study and the tables of a study file."""

import copy
import dataclasses
import difflib
import functools
import hashlib
import inspect
import math
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np

from .._baselines.cells import FractionalPowerControl
from .._baselines.links import FlashLinQ, ITLinQ
from .._deployment import channels, hexagons, topologies, urban
from .._deployment.small_cells import SmallCells
from .._dynamics.simulation import Dynamics
from .._dynamics.traffic import Bursty, Poisson
from .._network.cells import Cells
from .._network.links import Network
from .._phy import power_schemes as power
from .._phy import rate_schemes as cancellation
from .._phy.decoding import Cancellation
from .._phy.utilities import BetaFair, LogUtility, MaxMin, SumRate
from .._schedulers.names import resolve
from .._solvers.protocol import Protocol
from .code import find
from .entries import WithScheme, scheduler_of
from .samples import Samples, digest

OWN_CODE = "your own classes and functions need --code (code=)"

# For each table of a file, the classes that its key "kind" may name.
KINDS: dict[str, dict[str, Any]] = {
    "topology": {
        "apartments": topologies.Apartments,
        "dual_stripe": topologies.DualStripe,
        "office": topologies.Office,
        "road": topologies.Road,
        "device_to_device": topologies.DeviceToDevice,
        "positions": topologies.Positions,
        "samples": Samples,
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
    "receiver": {"cancellation": Cancellation},
    "small_cells": {"small_cells": SmallCells},
    "utility": {"log": LogUtility, "sum_rate": SumRate, "beta_fair": BetaFair, "max_min": MaxMin},
    "traffic": {"poisson": Poisson, "bursty": Bursty},
    "schedulers": {
        "protocol": Protocol,
        "flashlinq": FlashLinQ,
        "itlinq": ITLinQ,
        "fractional_power_control": FractionalPowerControl,
    },
}
_OPTIONAL = "receiver", "small_cells"  # each has one kind, which may go unsaid
_NAMES = {kind: name for table in KINDS.values() for name, kind in table.items()}


def require_known(key: object, known: Iterable[str], where: str, noun: str = "key") -> None:
    """Refuse an unknown key, naming the nearest valid one."""
    if key not in (valid := list(known)):
        nearest = difflib.get_close_matches(str(key).lower(), valid, 1, 0)
        hint = f"the nearest valid one is {nearest[0]!r}" if nearest else "it takes none"
        raise ValueError(f"{where} has the unknown {noun} {key!r}; {hint}")


def _kind(role: str, name: Any, own: Mapping[str, Any]) -> Any:
    built_in = KINDS[role].get(name) if isinstance(name, str) else None
    if (kind := built_in or find(name, own)) is None:
        try:
            require_known(str(name), [*KINDS[role], *own], f"[{role}]", "kind")
        except ValueError as error:
            raise ValueError(f"{error}; {OWN_CODE}") from None
    return kind


def build(role: str, table: Any, own: Mapping[str, Any]) -> Any:
    """Make the object that a table describes. A bare string names a kind with its defaults."""
    if role == "channel" and isinstance(table, list) and table:
        return channels.Sum(tuple(build(role, term, own) for term in table))
    if role in _OPTIONAL and table == "none":  # a sweep in a file cannot list None
        return None
    table = {"kind": table} if isinstance(table, str) else table
    if not isinstance(table, dict):
        raise ValueError(f"{role} must be a table, not {table!r}")
    options = dict(table)
    if role in _OPTIONAL:
        options.setdefault("kind", *KINDS[role])
    if role != "dynamics" and "kind" not in options:
        raise ValueError(f"[{role}] needs the key 'kind': one of {', '.join(KINDS[role])}")
    kind = Dynamics if role == "dynamics" else _kind(role, options.pop("kind"), own)
    # A scheduler or a utility may be the function itself, whose first arguments come later.
    given = 0 if inspect.isclass(kind) else {"schedulers": 3, "utility": 1}.get(role, 0)
    parameters = list(inspect.signature(kind).parameters.values())[given:]
    named = [x for x in parameters if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)]
    for key, value in options.items():
        if len(named) == len(parameters):
            require_known(key, [x.name for x in named], f"[{role}]")
        options[key] = build(key, value, own) if key in KINDS else value
    for parameter in named:
        if parameter.default is parameter.empty and parameter.name not in options:
            raise ValueError(f"[{role}] needs the key {parameter.name!r}")
    if given:
        return functools.partial(kind, **options) if options else kind
    try:
        return kind(**options)
    except (TypeError, ValueError) as error:
        raise ValueError(f"[{role}]: {error}") from None


def build_scheduler(entry: Any, own: Mapping[str, Any]) -> Any:
    """Make a scheduler from a table or from a user's own name; other names stay as they are."""
    if isinstance(entry, dict) and "scheme" in entry and "kind" not in entry:
        for key in entry:
            require_known(key, ["scheme", "scheduler"], "[schedulers]")
        scheduler = build_scheduler(entry.get("scheduler", "auto"), own)
        return WithScheme(build("scheme", entry["scheme"], own), scheduler)
    if not isinstance(entry, str):
        return build("schedulers", entry, own)
    try:
        resolve(entry)
    except ValueError as error:
        if find(entry, own) is None:
            raise ValueError(f"{error}; {OWN_CODE}") from None
        return build("schedulers", entry, own)
    return entry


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
    if isinstance(value, np.ndarray | np.generic) or hasattr(value, "iloc"):
        value = value.tolist()
    if isinstance(value, complex) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, channels.Sum):
        value = value.terms
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Samples | Network | Cells):
        networks = getattr(value, "networks", [value])
        return {
            "kind": "samples",
            "cells": isinstance(networks[0], Cells),
            "digest": digest(networks),
        } | ({"bandwidth_hz": hz} if (hz := getattr(value, "bandwidth_hz", None)) else {})
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if inspect.isroutine(value):
        captured = [cell.cell_contents for cell in getattr(value, "__closure__", None) or ()]
        plain = [x for x in captured if isinstance(x, str | int | float | np.ndarray)]
        return [_fingerprint(value), *describe(plain)]
    kind = type(value)
    own = attrs.asdict(value, recurse=False, filter=_is_recorded) if attrs.has(kind) else {}
    own |= {key: x for key, x in getattr(value, "__dict__", {}).items() if not key.startswith("_")}
    named = (
        {} if kind in (Dynamics, WithScheme) else {"kind": _NAMES.get(kind) or _fingerprint(kind)}
    )
    return named | describe(own)


def changed(value: Any, path: list[str], new: Any, where: str, own: Mapping[str, Any]) -> Any:
    """Return settings with the one at a dotted path replaced."""
    if not path:
        return new
    key = path[0]
    rest = path[1:]
    if isinstance(value, channels.Channel) and key not in _settable(value):
        return _with_term_changed(value, path, new, where, own)
    if value is None:
        raise ValueError(f"{where} changes {key!r} of something that the study does not set")
    present = _settable(value)
    require_known(key, present, where)
    if key in KINDS and not rest and isinstance(new, dict | str | list):
        new = build(key, new, own)
    if key == "scheduler" and not rest and isinstance(value, WithScheme):
        new = build_scheduler(new, own) if isinstance(new, dict | str) else new
    update = {key: changed(present[key], rest, new, where, own)}
    if isinstance(value, Mapping):
        return {**value, **update}
    if dataclasses.is_dataclass(value):
        return dataclasses.replace(value, **update)  # type: ignore[type-var]
    if _is_plain(value):
        return _rebuilt(value, key, update[key], where)
    if attrs.has(type(value)):
        return attrs.evolve(value, **update)
    return functools.partial(value, **update)


def _with_term_changed(
    channel: channels.Channel, path: list[str], new: Any, where: str, own: Mapping[str, Any]
) -> channels.Sum:
    """Change one term of a sum of channels, which goes by its kind, its class or its place."""
    terms = list(channels.terms_of(channel))
    places: dict[str, int] = {}
    for place, term in enumerate(terms):
        name = type(term).__name__
        snake_case = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()
        kinds = [_NAMES[type(term)]] if type(term) in _NAMES else [name, snake_case]
        given = [key for key, kind in own.items() if kind is type(term)]
        places |= dict.fromkeys([*kinds, *given, str(place)], place)
    require_known(path[0], places, where)
    place = places[path[0]]
    terms[place] = changed(terms[place], path[1:], new, where, own)
    return channels.Sum(tuple(terms))


def _is_plain(value: Any) -> bool:
    """Tell whether an object's class has an ``__init__`` that its author wrote by hand."""
    owner = vars(next(kind for kind in type(value).__mro__ if "__init__" in vars(kind)))
    generated = "__attrs_attrs__" in owner or "__dataclass_fields__" in owner
    return inspect.isfunction(owner["__init__"]) and not generated


def _parameters(value: Any) -> dict[str, inspect.Parameter]:
    listed = inspect.signature(type(value)).parameters
    return {
        name: x for name, x in listed.items() if x.kind not in (x.VAR_KEYWORD, x.VAR_POSITIONAL)
    }


def _rebuilt(value: Any, key: str, new: Any, where: str) -> Any:
    """Change a parameter of a plain object, which keeps each as an attribute of the same name."""
    if key not in (parameters := _parameters(value)):  # a field of one of our base classes
        updated = copy.copy(value)
        object.__setattr__(updated, key, new)
        attrs.validate(updated)
        return updated
    if lost := [name for name in parameters if name != key and not hasattr(value, name)]:
        raise ValueError(
            f"{where} needs {type(value).__name__} to keep {lost[0]!r} as an attribute"
        )
    given = {name: getattr(value, name) for name in parameters if hasattr(value, name)}
    updated = type(value)(**given | {key: new})
    if attrs.has(type(value)):  # keep the base's fields that came in through **settings
        reference = type(value)(**{key: new} | given)
        for name, field in attrs.asdict(value, recurse=False).items():
            if name not in parameters and describe(field) != describe(getattr(reference, name)):
                object.__setattr__(updated, name, field)
    return updated


def _settable(value: Any) -> Mapping[str, Any]:
    """Return what a sweep may change: entries, fields, or a function's optional arguments."""
    if isinstance(value, Mapping):
        return value
    if _is_plain(value):
        fields = attrs.asdict(value, recurse=False) if attrs.has(type(value)) else {}
        return fields | {name: getattr(value, name, None) for name in _parameters(value)}
    if attrs.has(type(value)) or dataclasses.is_dataclass(value):
        return {x: getattr(value, x, None) for x in inspect.signature(type(value)).parameters}
    if inspect.isfunction(value) or isinstance(value, functools.partial):
        parameters = inspect.signature(value).parameters.values()
        return {x.name: x.default for x in parameters if x.default is not x.empty}
    return {}


def bound_arguments(schedulers: Mapping[str, Any]) -> dict[str, Any]:
    """Describe what `functools.partial` has bound, of which `describe` sees nothing."""
    rules = {name: scheduler_of(entry) for name, entry in schedulers.items()}
    partials = {name: x for name, x in rules.items() if isinstance(x, functools.partial)}
    return {str(name): describe([x.func, x.args, x.keywords]) for name, x in partials.items()}
