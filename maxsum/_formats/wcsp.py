"""WCSP files: non-negative whole costs, to be minimised, and an upper bound that forbids."""

import functools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._arrays import FORBIDDEN, Floats
from .._model.graph import FactorGraph, problem_of
from .arithmetic import arithmetic_table, parameter_count
from .functions import Functions, Table, check_states, functions_of, sparse_table, worst_total
from .text import Tokens, load_text, without_remarks


def _capped(table: Table, upper: float) -> Floats:
    costs = table()
    return np.where(costs >= upper, np.inf, costs)


def _read_tuples(tokens: Tokens, name: str, shape: tuple[int, ...], count: int) -> Floats:
    first = tokens.position
    tuples = tokens.numbers(count * (len(shape) + 1), name).reshape(count, len(shape) + 1)
    tokens.refuse(
        (tuples < 0) | (tuples != np.floor(tuples)), f"{name} needs whole numbers from 0", first
    )
    check_states(tokens, name, shape, tuples, first)
    return tuples


def read(path: Path, max_entries: int) -> FactorGraph:
    """Read a problem."""
    text = load_text(path)
    if not re.match(r"\s*\S+(\s+\d+){4}\s", text):  # else a # is in the problem's name
        text = without_remarks(text)
    body = re.match(r"\s*\S*", text).end()  # type: ignore[union-attr]
    text = text[:body] + without_remarks(text[body:])
    if "-" in text[body:]:  # "29-1" is two numbers
        text = text[:body] + re.sub(r"(?<=\d)-", " -", text[body:])
    tokens = Tokens(path, text)
    collected = Functions(tokens, max_entries)
    tokens.take(1, "the header")
    count = tokens.integer("the number of variables", high=max_entries)
    tokens.integer("the largest domain")
    functions = tokens.integer("the number of functions", high=max_entries)
    upper = float(tokens.integer("the upper bound"))
    for variable in range(count):
        collected.add_variable(abs(tokens.integer(f"the size of variable {variable}", -np.inf)))
    stored: list[tuple[tuple[int, ...], Table]] = []
    for number in range(functions):
        name, first = f"function {number}", tokens.position
        arity = tokens.integer(f"the arity of {name}", -np.inf)
        collected.check_arity(name, abs(arity))
        scope = [tokens.integer(f"a variable of {name}", high=count - 1) for _ in range(abs(arity))]
        shape = collected.shape(name, scope)
        default = tokens.integer(f"the default cost of {name}", -1)
        if default == -1:
            [keyword] = tokens.take(1, name)
            needed = parameter_count(tokens, name, keyword, len(scope), first)
            parameters = [float(tokens.integer(name, -np.inf)) for _ in range(needed)]
            table = arithmetic_table(keyword, parameters, shape)
        elif (listed := tokens.integer(f"the tuple count of {name}", -len(stored))) < 0:
            stored_shape, table = stored[-listed - 1]
            if stored_shape != shape:
                tokens.fail(f"{name} has shape {shape}, but reuses a table of shape {stored_shape}")
        else:
            table = sparse_table(shape, float(default), _read_tuples(tokens, name, shape, listed))
        if arity < 0:
            stored.append((shape, table))
        collected.add(scope, functools.partial(_capped, table, upper), first)
    tokens.finish()
    return collected.graph(sign=-1.0, limit=upper)


def write(graph: FactorGraph) -> Iterator[str]:
    """Yield the text of a problem. Scores to be maximised are negated."""
    functions, constant = [], 0.0
    for scope, scores in functions_of(graph):
        finite = scores[scores > FORBIDDEN]
        if np.any(finite != np.floor(finite)) or np.any(np.abs(finite) > 2**53):
            raise ValueError("WCSP holds only whole costs up to 2**53; write CFN or LG instead")
        # A negative cost can be lifted to zero at the constant's expense.
        lift = finite.max(initial=0) if scope else scores[0]
        constant -= lift
        if scope:
            functions.append((scope, lift - scores))
    if constant < 0:
        raise ValueError(
            "WCSP cannot hold a total cost that may be negative; write CFN or LG instead"
        )
    limit = 1 - worst_total(graph) if graph.limit is None else -problem_of(graph).objective.floor
    upper = math.ceil(max(limit, 0))
    functions.append(([], np.array([constant])))
    sizes = graph.num_states
    yield f"problem {len(sizes)} {sizes.max(initial=0)} {len(functions)} {upper}\n"
    yield " ".join(map(str, sizes)) + "\n"
    for scope, table in functions:
        costs = np.minimum(table, upper)
        values, counts = np.unique(costs, return_counts=True)
        default = values[np.argmax(counts)]
        listed = np.flatnonzero(costs != default)
        yield " ".join(map(str, [len(scope), *scope, int(default), len(listed)])) + "\n"
        if len(listed):
            rows = np.column_stack([*np.unravel_index(listed, sizes[scope]), costs[listed]])
            yield "".join(" ".join(str(int(x)) for x in row) + "\n" for row in rows.tolist())
