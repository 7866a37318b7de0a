"""UAI files, which hold probabilities, and LG files, which hold their natural logarithms."""

import decimal
import functools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._arrays import FORBIDDEN, Floats
from .._common.ragged import Ragged
from .._graph.graph import FactorGraph
from .functions import Functions, Table
from .text import Tokens, load_text, shown, without_remarks
from .writing import flat, warn_of_limit, with_constraints_as_tables

_LOG_10 = math.log(10)
_PROBABILITIES = "finite numbers of at least 0 (logarithms belong in an .LG file)"


@functools.lru_cache(maxsize=64)
def _extreme_log(word: str) -> float:
    """Take the logarithm of a number that float64 cannot hold; NaN if it is no probability."""
    digits, _, exponent = word.lower().partition("e")
    mantissa = decimal.Decimal(digits)
    if not mantissa.is_finite() or mantissa < 0:
        return math.nan
    scaled = float(decimal.Context(prec=20).ln(mantissa)) if mantissa else FORBIDDEN
    return scaled + min(max(float(exponent or 0), -1e300), 1e300) * _LOG_10


def _logs(values: Floats, words: list[str]) -> Floats:
    """Take the logarithms of what some words say; NaN for what is no probability."""
    ordinary = (values > 1e-300) & (values < np.inf)
    logs = np.log(np.where(ordinary, values, 1))
    unusual = np.flatnonzero(~ordinary & ~np.isnan(values))
    logs[unusual] = [_extreme_log(words[index]) for index in unusual.tolist()]
    logs[np.isnan(values)] = np.nan
    return logs


def _read_tables(
    tokens: Tokens, sizes: list[int], logarithmic: bool
) -> Iterator[tuple[Table, int]]:
    """Yield each table with the index of its first word. All numbers are converted in one go."""
    start = tokens.position
    words = tokens.words[start:]
    values = tokens.parse(words)
    logs = values if logarithmic else _logs(values, words)
    first_fault = np.flatnonzero(np.append(np.isnan(logs), True))[0].item()
    for number, entries in enumerate(sizes):
        name = f"factor {number}"
        first = tokens.position
        if tokens.integer(f"the size of {name}") != entries:
            tokens.fail(f"{name} needs {entries} entries, not {tokens.words[first]}")
        own = slice(first + 1 - start, first + 1 - start + entries)
        if own.stop > first_fault:
            tokens.numbers(entries, f"the table of {name}")
            tokens.refuse(np.isnan(logs[own]), f"{name} must hold {_PROBABILITIES}", first + 1)
        tokens.position = start + own.stop
        yield logs[own].view, first


def read(path: Path, max_entries: int, logarithmic: bool) -> FactorGraph:
    """Read a model, without its evidence."""
    tokens = Tokens(path, without_remarks(load_text(path)))
    collected = Functions(tokens, max_entries)
    [header] = tokens.take(1, "the header")
    if header.upper() not in ("MARKOV", "BAYES"):
        tokens.fail(f"the file must begin with MARKOV or BAYES, not {shown(header)}")
    count = tokens.integer("the number of variables", high=max_entries)
    for variable in range(count):
        collected.add_variable(tokens.integer(f"the size of variable {variable}"))
    scopes = []
    sizes = []
    for number in range(tokens.integer("the number of factors", high=max_entries)):
        name = f"factor {number}"
        arity = tokens.integer(f"the arity of {name}", high=count)
        scope = [tokens.integer(f"a variable of {name}", high=count - 1) for _ in range(arity)]
        scopes.append(scope)
        sizes.append(math.prod(collected.shape(name, scope)))
    for scope, (table, first) in zip(scopes, _read_tables(tokens, sizes, logarithmic), strict=True):
        collected.add(scope, table, first)
    tokens.finish()
    return collected.graph(sign=1.0, exact=False)


def _logarithm(score: float) -> str:
    # C++ streams cannot read "-inf". This is -inf as a float64, and a mere number to them.
    return "-1e400" if score == FORBIDDEN else repr(score)


def _probability(score: float) -> str:
    if abs(score) < 690 or score == FORBIDDEN:
        return repr(math.exp(score))
    exponent, fraction = divmod(score / _LOG_10, 1)
    return f"{10**fraction!r}e{int(exponent)}"


def write(graph: FactorGraph, logarithmic: bool) -> Iterator[str]:
    """Yield the text of a model. These formats maximise, so costs are negated."""
    warn_of_limit(graph, "UAI and LG")
    scopes = [scope for scope, _ in with_constraints_as_tables(graph)]
    yield f"MARKOV\n{graph.num_variables}\n{' '.join(map(str, graph.num_states))}\n{len(scopes)}\n"
    for scope in scopes:
        yield " ".join(map(str, [len(scope), *scope])) + "\n"
    for table in (flat(scores) for _, scores in with_constraints_as_tables(graph)):
        entries = map(_logarithm if logarithmic else _probability, table.tolist())
        yield f"\n{len(table)}\n{' '.join(entries)}\n"


def as_mar(probabilities: Ragged) -> str:
    """Return the competition's result file for the task MAR."""
    rows = (" ".join([str(len(own)), *(f"{x:.12g}" for x in own)]) for own in probabilities)
    return f"MAR\n{' '.join([str(len(probabilities)), *rows])}\n"


def as_pr(log_z: float) -> str:
    """Return that for the task PR, which holds a logarithm to the base 10."""
    return f"PR\n{log_z / np.log(10):.15g}\n"
