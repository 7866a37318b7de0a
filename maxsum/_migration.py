"""Opening what earlier releases pickled. Pickles name this module, so it must never move."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

GRAPH_VERSION = 3  # the second added constraints, and the third larger factors and gaps
_MOVED = "encoding graph names potentials ragged result skeleton structure solvers.ordering"


class _Fields(tuple[Any, ...]):
    """Stands in for a named tuple."""

    def __new__(cls, *fields: Any) -> "_Fields":
        return super().__new__(cls, fields)


def _find(name: str) -> Any:
    stand_ins = {"Skeleton": SimpleNamespace, "Factors": _Fields, "Names": _Fields}
    if not name[0].isupper():
        raise AttributeError(name)
    return stand_ins.get(name) or getattr(sys.modules["maxsum"], name)


def alias_moved_modules() -> None:
    """Let pickle find the classes of version 0.1.0 under the modules that they were in."""
    for name in _MOVED.split():
        module = sys.modules[f"maxsum._{name}"] = ModuleType(f"maxsum._{name}")
        vars(module)["__getattr__"] = _find


def blank_graph(subclass: type | None = None) -> Any:
    """Return a graph for pickle to fill in."""
    return object.__new__(subclass or _find("FactorGraph"))


def graph_state(stored: dict[str, Any]) -> dict[str, Any]:
    """Bring a pickled graph's state up to the present version."""
    if stored.get("version", 0) > GRAPH_VERSION:
        raise ValueError(f"the graph is pickled in format {stored['version']}: update maxsum")
    if "version" in stored:
        return stored
    return {
        "skeleton": (stored["_skeleton"].offsets, stored["_skeleton"].ends),
        "unary": stored["_unary"],
        "factors": stored["_factors"],
        "objective": (stored["_sign"], stored["_constant"], stored["_floor"]),
        "names": stored["_names"],
    }
