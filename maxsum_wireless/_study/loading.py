"""From the text of a study file to the arguments of a study."""

import os
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from .._readers.text import decode
from .settings import build, build_scheduler, require_known

VERSION = 1  # of study files
SHIPPED = {
    file.name.removesuffix(".toml"): file
    for file in sorted(resources.files(__package__).joinpath("files").iterdir(), key=str)
}


def text_of(source: str | os.PathLike[str]) -> str:
    """Return the text of a file, or of a shipped study by its name."""
    path = Path(source)
    if source not in SHIPPED and not path.suffix and not path.exists():
        require_known(str(source), SHIPPED, "maxsum", "study")
    text = decode(SHIPPED.get(str(source), path).read_bytes(), path, None)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _anchored(value: Any, folder: Path, is_source: bool = False) -> Any:
    """Take the files of samples to lie relative to the study file."""
    if isinstance(value, dict):
        return {k: _anchored(x, folder, k.rsplit(".")[-1] == "source") for k, x in value.items()}
    if isinstance(value, list):
        return [_anchored(x, folder, is_source) for x in value]
    return str(folder / value) if is_source and isinstance(value, str) else value


def arguments_in(
    text: str, path: Path, keys: Iterable[str], own: Mapping[str, Any]
) -> dict[str, Any]:
    """Build the objects that the tables of a file describe."""
    tables = {"name": path.stem} | tomllib.loads(text)
    for key in tables:
        require_known(key, [*keys, "version"], "the file")
    version = tables.pop("version", None)
    if isinstance(version, str):
        raise ValueError(f"version must be a number without quotes: 'version = {VERSION}'")
    if version != VERSION:
        raise ValueError(f"the file needs the line 'version = {VERSION}', not {version!r}")
    tables |= {
        key: _anchored(tables[key], path.parent) for key in {"topology", "sweep"} & {*tables}
    }
    for role in {"topology"} | (tables.keys() & {"scheme", "utility", "dynamics"}):
        tables[role] = build(role, tables.get(role, {}), own)
    named: Any = tables.get("schedulers")
    if isinstance(named, list) and all(isinstance(name, str) for name in named):
        named = dict(zip(named, named, strict=True))
    if isinstance(named, dict):
        tables["schedulers"] = {label: build_scheduler(x, own) for label, x in named.items()}
    return tables
