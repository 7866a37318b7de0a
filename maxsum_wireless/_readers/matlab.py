"""Print the arrays of a MATLAB file as a pickle.

This runs as a program of its own, because the readers can crash the interpreter on a damaged file.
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


def _hdf5(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name in group:
        if name.startswith("#") or type(group.get(name, getlink=True)).__name__ != "HardLink":
            continue
        item = group[name]
        if "MATLAB_sparse" in item.attrs:
            parts: list[Any] = [
                item[key][()] if key in item else [] for key in ("data", "ir", "jc")
            ]
            shape = int(item.attrs["MATLAB_sparse"]), len(parts[2]) - 1
            yield prefix + name, scipy.sparse.csc_array(tuple(parts), shape=shape)
        elif not hasattr(item, "shape"):
            yield from _hdf5(item, f"{prefix}{name}.")
        elif item.size > _MOST_ENTRIES:
            sys.exit(f"{name} declares more than {_MOST_ENTRIES:,} entries")
        elif item.dtype.kind != "O" and item.attrs.get("MATLAB_class") not in (b"char", "char"):
            array = np.asarray(item[()]).T  # MATLAB stores columns first
            yield prefix + name, array["real"] + 1j * array["imag"] if array.dtype.names else array


def _load(path: str) -> dict[str, Any]:
    with open(path, "rb") as file:
        head = file.read(520)
    if b"\x89HDF" not in (head[:4], head[512:516]):
        return dict(pair for item in scipy.io.loadmat(path).items() for pair in _classic(*item))
    try:
        import h5py
    except ImportError:
        sys.exit("MATLAB 7.3 needs h5py: install maxsum with its extra [files], or save with -v7")
    with h5py.File(path) as file:
        return dict(_hdf5(file))


if __name__ == "__main__":
    pickle.dump(_load(sys.argv[1]), sys.stdout.buffer)
