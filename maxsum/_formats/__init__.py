"""Reading and writing problem files, by their suffixes."""

import os
import warnings
from pathlib import Path

import attrs
from numpy.typing import ArrayLike

from .._model.checks import as_integers, check_count
from .._model.graph import FactorGraph, problem_of
from . import cfn, uai, wcsp
from .assignments import evidence_beside, read_evidence
from .text import COMPRESSORS, save_text

MAX_ENTRIES = 100_000_000
SENSES = {".uai": "max", ".lg": "max", ".wcsp": "min"}


def uncompressed(path: Path) -> Path:
    """Return the path without .gz or .xz, if it names a known format."""
    plain = path.with_suffix("") if path.suffix.lower() in COMPRESSORS else path
    if plain.suffix.lower() not in (".uai", ".lg", ".wcsp", ".cfn"):
        raise ValueError(f"{path}: the name must end in .uai, .LG, .wcsp or .cfn (then .gz or .xz)")
    return plain


def read(
    path: str | os.PathLike[str],
    *,
    evidence: bool | str | os.PathLike[str] = True,
    max_entries: int = MAX_ENTRIES,
) -> FactorGraph:
    """Read a pairwise problem from a UAI, LG, WCSP or CFN file.

    Parameters
    ----------
    path : str or path
        Its suffix names the format, and may be followed by ``.gz`` or ``.xz``.
    evidence : bool, str or path
        A UAI evidence file to apply. True looks for ``NAME.uai.evid`` or ``NAME.evid`` beside a
        UAI or LG file; False applies none.
    max_entries : int
        Refuse a file that declares more states and table entries than this; each takes 8 bytes.

    Returns
    -------
    FactorGraph
        For a UAI file, the scores are the natural logarithms of its entries.

    Raises
    ------
    ValueError
        If the file is malformed or has a factor of three or more variables. The message names
        the file and the line.
    """
    check_count(max_entries, "max_entries", least=0)
    path = Path(path)
    plain = uncompressed(path)
    suffix, observed = plain.suffix.lower(), None
    if suffix in (".uai", ".lg"):
        graph = uai.read(path, max_entries, logarithmic=suffix == ".lg")
        observed = evidence_beside(plain) if evidence is True else None
    else:
        graph = (wcsp if suffix == ".wcsp" else cfn).read(path, max_entries)
    if not isinstance(evidence, bool):
        observed = Path(evidence)
    if observed is None:
        return graph
    by_index = FactorGraph(problem_of(graph)).with_evidence(read_evidence(observed, graph))
    return attrs.evolve(graph, problem=problem_of(by_index))


def write(graph: FactorGraph, path: str | os.PathLike[str]) -> None:
    """Write a problem to a UAI, LG, WCSP or CFN file, whole or not at all.

    UAI and LG files maximise and WCSP files minimise, so a graph of the other sense is negated.
    CFN keeps the sense, the limit and the names.

    Parameters
    ----------
    graph : FactorGraph
        Potentials are written as dense tables, and evidence as forbidden states.
    path : str or path
        Its suffix names the format, and may be followed by ``.gz`` or ``.xz``.

    Raises
    ------
    ValueError
        If the format cannot hold the scores: WCSP needs whole costs that cannot sum below zero.
    """
    path = Path(path)
    plain = uncompressed(path)
    suffix = plain.suffix.lower()
    if suffix in (".uai", ".lg"):
        if stale := evidence_beside(plain):
            warnings.warn(f"{stale} will be applied when {path} is read", stacklevel=2)
        save_text(path, uai.write(graph, logarithmic=suffix == ".lg"))
    else:
        save_text(path, (wcsp if suffix == ".wcsp" else cfn).write(graph))


def write_result(assignment: ArrayLike, path: str | os.PathLike[str]) -> None:
    """Write an assignment as a UAI result file for the MPE task.

    Parameters
    ----------
    assignment : array_like of int, shape (n,)
    path : str or path
    """
    states = as_integers(assignment, "assignment")
    if states.ndim != 1:
        raise ValueError(f"assignment must be 1-D, not of shape {states.shape}")
    save_text(Path(path), ["MPE\n", " ".join(map(str, [len(states), *states.tolist()])), "\n"])
