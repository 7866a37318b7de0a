"""Print the arrays of a MATLAB file as a pickle.

Where it can, this runs as a program of its own: a damaged file can crash the interpreter.
The fields of a struct get dotted names.
"""

import pickle
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse

_MOST_ENTRIES = 2**28


def _classic(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if getattr(value, "dtype", np.dtype(float)).names and value.size == 1:
        for field in value.dtype.names:
            yield from _classic(f"{name}.{field}", value.flat[0][field])
    elif not name.startswith("__"):
        yield name, value


def _numbers(array: Any) -> Any:
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _hdf5(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name in group:
        if name.startswith("#") or type(group.get(name, getlink=True)).__name__ != "HardLink":
            continue
        item = group[name]
        if "MATLAB_sparse" in item.attrs:
            parts: list[Any] = [
                item[key][()] if key in item else [] for key in ("data", "ir", "jc")
            ]
            parts[0] = _numbers(np.asarray(parts[0]))
            shape = int(item.attrs["MATLAB_sparse"]), len(parts[2]) - 1
            yield prefix + name, scipy.sparse.csc_array(tuple(parts), shape=shape)
        elif not hasattr(item, "shape"):
            yield from _hdf5(item, f"{prefix}{name}.")
        elif item.size > _MOST_ENTRIES:
            raise ValueError(f"{name} declares more than {_MOST_ENTRIES:,} entries")
        elif item.dtype.kind != "O" and item.attrs.get("MATLAB_class") not in (b"char", "char"):
            yield prefix + name, _numbers(np.asarray(item[()]).T)  # MATLAB stores columns first


def load(path: str) -> dict[str, Any]:
    """Return the arrays by name."""
    with open(path, "rb") as file:
        head = file.read(520)
    if b"\x89HDF" not in (head[:4], head[512:516]):
        return dict(pair for item in scipy.io.loadmat(path).items() for pair in _classic(*item))
    try:
        import h5py
    except ImportError:
        cause = "MATLAB 7.3 needs h5py: install maxsum with its extra [files], or save with -v7"
        raise ValueError(cause) from None
    with h5py.File(path) as file:
        return dict(_hdf5(file))


if __name__ == "__main__":
    try:
        pickle.dump(load(sys.argv[1]), sys.stdout.buffer)
    except ValueError as error:
        sys.exit(str(error))
