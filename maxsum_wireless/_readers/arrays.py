"""Matrices in numpy's and MATLAB's binary files."""

import io
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

_MOST_BYTES = 2**31  # of an archive's contents


# scipy's reader can crash the interpreter on a damaged file, so it gets a process of its own.
_MAT_READER = """
import pickle, sys, scipy.io
try:
    arrays = scipy.io.loadmat(sys.argv[1])
except NotImplementedError:
    sys.exit("MATLAB 7.3 files are not supported; save with -v7")
pickle.dump({k: x for k, x in arrays.items() if not k.startswith("__")}, sys.stdout.buffer)
"""


def _load_mat(path: Path) -> dict[str, Any]:
    done = subprocess.run([sys.executable, "-P", "-c", _MAT_READER, path], capture_output=True)
    if done.returncode:
        raise ValueError(
            (done.stderr.decode(errors="replace").splitlines() or ["it is damaged"])[-1]
        )
    return dict(pickle.loads(done.stdout))


def _load(path: Path, data: io.BytesIO) -> dict[str, Any]:
    if path.suffix.lower() == ".mat":
        return _load_mat(path)
    if not zipfile.is_zipfile(data):
        return {"": np.array(np.load(path, mmap_mode="r"))}  # mapping checks the declared size
    if sum(member.file_size for member in zipfile.ZipFile(data).infolist()) > _MOST_BYTES:
        raise ValueError(f"it declares more than {_MOST_BYTES:,} bytes")
    data.seek(0)
    arrays = dict(np.load(data))
    if {"format", "shape", "data"} <= arrays.keys():
        from scipy.sparse import load_npz

        return {"": load_npz(path)}
    return arrays


def read_array(path: Path, variable: str | None) -> Any:
    """Return the square matrix of real numbers that a file holds, dense or sparse."""
    data = io.BytesIO(path.read_bytes())
    try:
        arrays = _load(path, data)
        for array in arrays.values():
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
    except Exception as error:  # the loaders raise a dozen kinds on a damaged file
        raise ValueError(f"{path}: cannot be read as an array ({error})") from None
    shapes: dict[str, Any] = {name: getattr(array, "shape", ()) for name, array in arrays.items()}
    square = [
        name for name, shape in shapes.items() if len(shape) == 2 and shape[0] == shape[1] > 0
    ]
    larger = [name for name in square if shapes[name][0] > 1]  # MATLAB's scalars are 1 x 1
    candidates = (larger or square) if variable is None else [x for x in square if x == variable]
    if len(candidates) != 1:
        held = ", ".join(f"{name} {shape}".strip() for name, shape in shapes.items()) or "nothing"
        wanted = (
            "one square matrix, or the variable's name"
            if variable is None
            else f"a square matrix {variable!r}"
        )
        raise ValueError(f"{path}: needs {wanted}, but holds {held}")
    matrix = arrays[candidates[0]]
    if matrix.dtype.kind not in "fiu":
        raise ValueError(f"{path}: must hold real powers or gains, not {matrix.dtype.name} values")
    if matrix.shape[0] > 10**7:
        raise ValueError(f"{path}: declares more than the limit of 10,000,000 links")
    return matrix.astype(float)
