"""Reading a network from a user's file."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from .._radio.checks import floats, one_of
from .._radio.network import Network
from .arrays import read_array
from .assembly import assemble
from .long import long_header, read_long
from .matrix import read_matrix, survey_of
from .sheets import read_sheet
from .survey import Request, Survey, option
from .text import read_rows

Values = Literal["rx-dbm", "gain-db", "loss-db", "gain-linear", "rx-w", "rx-mw", "amplitude"]


def _survey(request: Request, square: bool) -> Survey:
    suffix = request.path.suffix.lower()
    if suffix in (".xls", ".ods"):
        request.fail("save the sheet as xlsx or CSV first")
    binary, workbook = suffix in (".npy", ".npz", ".mat"), suffix in (".xlsx", ".xlsm")
    for name, given, applies in (
        ("variable", request.variable, suffix in (".npz", ".mat")),
        ("encoding", request.encoding, not binary and not workbook),
        ("sheet", request.sheet, workbook),
    ):
        if given is not None and not applies:
            request.warn(f"{option(name)} does not apply to this kind of file")
    if binary:
        if request.columns:
            request.fail("an array has no named columns")
        return survey_of(request, read_array(request, square))
    rows = read_sheet(request) if workbook else read_rows(request)
    if header := long_header(request, rows):
        return read_long(request, rows[header[0] :], header[1])
    return read_matrix(request, rows)


def read_network(
    path: str | os.PathLike[str],
    values: Values,
    *,
    receivers: Literal["rows", "columns"] | None = None,
    tx_power_dbm: ArrayLike | None = None,
    noise_dbm: ArrayLike = -103.0,
    variable: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    value_column: str | None = None,
    transmitter_column: str | None = None,
    receiver_column: str | None = None,
    uplink: bool = False,
    links: Sequence[tuple[str, str]] | None = None,
    not_heard: str | float | Sequence[str | float] = (),
    average: bool = False,
    check: bool = True,
) -> Network:
    """Read a network from a matrix or from a long table of paths.

    Parameters
    ----------
    path : str or path
        Text (perhaps compressed), xlsx, npy, npz or mat; see :doc:`/wireless/networks`.
    values : {"rx-dbm", "rx-w", "rx-mw", "gain-db", "loss-db", "gain-linear", "amplitude"}
        What the numbers are. An amplitude is a gain's square root, and may be complex.
    receivers : {"rows", "columns"}, optional
        Which axis of a matrix receives; by default what its corner cell says, or else the rows.
    tx_power_dbm : float or array_like, shape (n,), optional
        0 by default. It does not apply to received powers.
    noise_dbm : float or array_like, shape (n,)
    variable, sheet : str, optional
        Which array or sheet to take from a file that holds several.
    encoding : str, optional
        Of a text file that is not Unicode, such as ``"cp1251"``.
    value_column, transmitter_column, receiver_column : str, optional
        The headers of a long table, where they are not recognised.
    uplink : bool
        Whether, under headers for cells and users, it is the users that transmit.
    links : sequence of (transmitter, receiver), optional
        The links, by the file's names or else by indices from 0. All other nodes are silent.
    not_heard : str or float, or a sequence of them
        What stands for "not heard", besides an empty cell, NaN and N/A.
    average : bool
        Whether to average repeated measurements of a path, in linear power and leaving out those
        not heard. Otherwise a repeat is an error.
    check : bool
        Whether to refuse, or warn of, numbers that are implausible as `values`.

    Returns
    -------
    Network

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous, or its numbers contradict `values`.
    """
    one_of(*get_args(Values))("values", values)
    one_of("rows", "columns", None)("receivers", receivers)
    if values.startswith("rx-") and tx_power_dbm is not None:
        raise ValueError(f"tx_power_dbm does not apply to {values} values, which include it")
    if links is not None and not (len(links) and all(np.shape(link) == (2,) for link in links)):
        raise ValueError("links must be pairs of a transmitter and a receiver")
    headers = {
        "value": value_column,
        "transmitter": transmitter_column,
        "receiver": receiver_column,
    }
    columns = {role: name for role, name in headers.items() if name is not None}
    marks = tuple(np.atleast_1d(np.array(not_heard, object)))
    request = Request(
        Path(path), values, receivers, variable, encoding, sheet, columns, marks, uplink, average
    )
    power = floats(0.0 if tx_power_dbm is None else tx_power_dbm, "tx_power_dbm")
    survey = _survey(request, square=links is None)
    return assemble(request, survey, links, power, floats(noise_dbm, "noise_dbm"), check)
