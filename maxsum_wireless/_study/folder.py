"""The folder in which a study keeps its settings and its finished blocks of drops."""

import io
import json
import platform
import warnings
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._radio.checks import Array
from .saving import save

FORMAT = 1
OUTPUTS = ("rates.csv", "summary.csv", "summary.json", "rates.png", "sweep.png")

Block = dict[str, Array]  # each array's first axes are the drops and the schedulers


def _versions() -> dict[str, str]:
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("maxsum", "numpy", "numba", "scipy")}
    return {"python": platform.python_version()} | libraries


class Folder:
    """``study.json`` says which study this is; ``blocks`` holds what has been computed of it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def record(self) -> dict[str, Any]:
        """Read ``study.json``."""
        file = self.path / "study.json"
        try:
            record: dict[str, Any] = json.loads(file.read_bytes())
            newer = record["format"] > FORMAT
            record["settings"]["schedulers"], record["versions"], record["points"]
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{file} is not the record of a study") from None
        if newer:
            raise ValueError(f"{file} has format {record['format']}, which needs a newer maxsum")
        return record

    def claim(self, settings: dict[str, Any], points: list[Any], overwrite: bool) -> None:
        """Make the folder this study's; refuse if it holds other results, unless told otherwise."""
        record_file, blocks = self.path / "study.json", sorted(self.path.glob("blocks/*-*.npz"))
        present = [path for name in OUTPUTS if (path := self.path / name).exists()] + blocks
        if overwrite:
            for path in present:
                path.unlink()
        elif record_file.exists():
            record = self.record()
            # As text, since the order of the schedulers and of the sweep matters.
            differing = [
                k
                for k in settings
                if json.dumps(settings[k]) != json.dumps(record["settings"].get(k))
            ]
            if differing:
                raise ValueError(
                    f"{self.path} holds a different study (in {', '.join(differing)}); choose "
                    "another folder, or overwrite it"
                )
            if record["versions"] != _versions():
                warnings.warn(f"{self.path} was begun with {record['versions']}", stacklevel=3)
            return
        elif present:
            raise ValueError(f"{present[0]} is in the way; choose another folder, or overwrite it")
        (self.path / "blocks").mkdir(parents=True, exist_ok=True)
        record = {"format": FORMAT, "settings": settings, "points": points, "versions": _versions()}
        save(record_file, json.dumps(record, indent=1, allow_nan=False))

    def save_block(self, point: int, start: int, block: Block) -> None:
        """Keep a finished block."""
        content = io.BytesIO()
        np.savez(content, **block)  # type: ignore[arg-type]
        save(self.path / "blocks" / f"{point}-{start}.npz", content.getvalue())

    def blocks(self) -> dict[tuple[int, int], Block]:
        """Read the blocks, by point and first drop. A damaged one counts as not done."""
        found = {}
        for path in self.path.glob("blocks/*-*.npz"):
            try:
                point, start = map(int, path.stem.split("-"))
                with np.load(io.BytesIO(path.read_bytes())) as arrays:
                    found[point, start] = dict(arrays)
            except (ValueError, EOFError, zipfile.BadZipFile):
                warnings.warn(f"{path} is damaged, and is left out", stacklevel=3)
        return found
