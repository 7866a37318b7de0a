"""Reading a network from a user's file."""

import os
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._radio.checks import Array, one_of
from .._radio.network import Network
from .._radio.units import to_db
from .arrays import read_array
from .cells import Numbers, read_rows
from .tables import Table, long_header, read_long, read_matrix

Values = Literal["rx-dbm", "gain-db", "loss-db", "gain-linear"]
_UNITS = {"rx-dbm": "dbm", "gain-db": "db", "loss-db": "db", "gain-linear": None}


def _contradiction(entries: Array, direct: Array, values: str) -> str | None:
    """Say why the values cannot be what they are said to be, if they cannot."""
    finite = entries[np.isfinite(entries)]
    if not len(finite):
        return (
            "no receiver hears anything" if np.isnan(entries).all() and len(entries) > 1 else None
        )
    span = f"they run from {finite.min():g} to {finite.max():g}"
    if values == "gain-linear":
        if finite.min() < 0 or np.median(finite) > 20:
            return f"{span}, which looks like decibels"
        return None
    if finite.min() >= 0 and 0 < finite.max() <= 1:
        return f"{span}, which looks linear (gain-linear)"
    gains = -entries if values == "loss-db" else entries
    if np.median(gains[np.isfinite(gains)]) > 0:
        return (
            f"{span}, which looks like {'rx-dbm or gain-db' if values == 'loss-db' else 'loss-db'}"
        )
    if np.any(gains > 40):
        return f'{span}, and the strongest is beyond any radio; leave a cell empty for "not heard"'
    if np.any((gains == 0) & ~direct) and -np.inf < np.max(gains[gains < 0], initial=-np.inf) < -15:
        return 'a lone 0 would be by far the strongest path; leave a cell empty for "not heard"'
    return None


def _gains_db(path: Path, matrix: Any, values: str) -> Any:
    """Check a dense or sparse matrix against its stated unit, and turn it into decibels of gain."""
    sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if sparse else np.array(matrix, order="C")
    entries = matrix.data if sparse else matrix.reshape(-1)
    direct = matrix.row == matrix.col if sparse else np.eye(len(matrix), dtype=bool).ravel()
    if cause := _contradiction(entries, direct, values):
        raise ValueError(f"{path}: the values do not fit {values!r}: {cause}")
    unheard = np.isnan(entries)
    if values == "gain-linear":
        entries[:] = to_db(np.abs(entries))
    entries *= -1 if values == "loss-db" else 1
    entries[unheard] = -np.inf
    return matrix


def _read_table(
    path: Path, values: str, receivers: str, variable: str | None, encoding: str | None
) -> Table:
    if path.suffix.lower() in (".xls", ".xlsx", ".ods"):
        raise ValueError(f"{path}: save the sheet as CSV first")
    if path.suffix.lower() in (".npy", ".npz", ".mat"):
        table = Table(read_array(path, variable))
    else:
        rows, number = read_rows(path, encoding), Numbers(path, _UNITS[values])
        if header := long_header(rows):
            return read_long(path, rows[header[0] + 1 :], header[1], number)
        table = read_matrix(path, rows, number)
    matrix, names, others = (
        table if receivers == "rows" else (table.values.T, table.columns, table.rows)
    )
    if names and others and sorted(names) == sorted(others) and len(set(names)) == len(names):
        places = {name: column for column, name in enumerate(others)}
        matrix = matrix[:, [places[name] for name in names]]
    return Table(matrix, names or others)


def read_network(
    path: str | os.PathLike[str],
    values: Values,
    *,
    receivers: Literal["rows", "columns"] = "rows",
    tx_power_dbm: ArrayLike | None = None,
    noise_dbm: ArrayLike = -103.0,
    variable: str | None = None,
    encoding: str | None = None,
) -> Network:
    """Read a network from a matrix (CSV, TSV, npy, npz or mat) or from a long table of paths.

    Parameters
    ----------
    path : str or path
        See :doc:`/wireless/networks` for the forms that a file may take.
    values : {"rx-dbm", "gain-db", "loss-db", "gain-linear"}
        What the numbers are. An empty cell or NaN means "not heard".
    receivers : {"rows", "columns"}
        Which axis of a matrix receives. The diagonal holds each link's own path.
    tx_power_dbm : float or array_like, shape (n,), optional
        0 by default. It does not apply to received powers.
    noise_dbm : float or array_like, shape (n,)
    variable : str, optional
        Which array to take from an npz or mat file that holds several.
    encoding : str, optional
        Of a text file that is not Unicode, such as ``"cp1251"``.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous, or its numbers contradict `values`.
    """
    one_of(*get_args(Values))("values", values)
    one_of("rows", "columns")("receivers", receivers)
    if values == "rx-dbm" and tx_power_dbm is not None:
        raise ValueError("tx_power_dbm does not apply to rx-dbm values, which include it")
    path = Path(path)
    table = _read_table(path, values, receivers, variable, encoding)
    gains, power = (
        _gains_db(path, table.values, values),
        0.0 if tx_power_dbm is None else tx_power_dbm,
    )
    try:
        return Network.from_db(gains, power, noise_dbm, labels=table.rows)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
