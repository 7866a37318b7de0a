"""CFN files: decimal costs and named variables, in something that looks like JSON.

Quotes, commas, colons and tags are all optional and both kinds of bracket mean the same, so a
file is read as nested lists of words whose meaning comes from their tags, or else their order.
"""

import contextlib
import json
import math
import re
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import FORBIDDEN
from .._common.checks import warn
from .._graph.graph import FactorGraph, original_of, states_of
from .._graph.names import Names
from .._graph.resolver import warn_of_two_readings
from .._problem.sparse_tables import SparseTable
from .arithmetic import arithmetic_table, parameter_count
from .functions import Functions, Sparse, Table, check_states
from .hardening import hardened
from .knapsacks import HEAVIEST, knapsacks_of
from .text import QUOTED, Tokens, load_text, shown, to_float, without_remarks
from .writing import Scores, allowed_scores, flat, functions_of, worst_total

# A quoted word keeps the colon after it, which shows that it is a name even if it is a number.
_WORD = QUOTED + r'(?:[ \t]*:)?|[{}\[\]]|[^\s,:{}\[\]"]+'
_PORTABLE_NAME = re.compile(r'[^\W\d][^\s,:{}\[\]"\\/#]*')
_PARAMETERS = "cst", "delta", "cstx", "csty", "penalty"


class _Group(list[Any]):
    """What lies between two brackets."""

    def __init__(self, opening: int) -> None:
        self.opening = opening  # the index of its token


class _Quoted(str):
    """A word that stood in quotes."""


class _Key(_Quoted):
    """A quoted word before a colon."""


def _unquoted(word: str) -> str:
    text = word[1 : word.rindex('"')]
    if "\\" in text:
        with contextlib.suppress(ValueError):  # a backslash that escapes nothing stays
            text = json.loads(f'"{text}"').encode().decode()
    return _Key(text) if word[-1] == ":" else _Quoted(text)


def _nest(tokens: Tokens) -> _Group:
    stack = [_Group(0)]
    words = tokens.words
    done = 0
    # Most words are costs, which are taken over in runs.
    for index in [index for index, word in enumerate(words) if word[0] in '{}[]"']:
        stack[-1] += words[done:index]
        done = index + 1
        word = words[index]
        if word in "{[":
            stack[-1].append(_Group(index))
            stack.append(stack[-1][-1])
        elif word not in "}]":
            stack[-1].append(_unquoted(word))
        elif len(stack) == 1:
            tokens.fail(f"{word!r} closes nothing", index)
        else:
            stack.pop()
        if len(stack) > 20:
            tokens.fail("the brackets nest too deeply", index)
    stack[-1] += words[done:]
    if len(stack) > 2:  # the outermost bracket may stay open
        tokens.fail("the file ends early, inside brackets", len(tokens.words))
    if len(stack[0]) != 1 or not isinstance(stack[0][0], _Group):
        tokens.fail("a CFN file must be one group in brackets", 0)
    return stack[0][0]


def _is_name(item: object) -> bool:
    return isinstance(item, _Key) or (isinstance(item, str) and not re.match(r"[0-9+.-]", item))


def _by_index(word: Any, known: dict[Any, int], where: str) -> Any:
    """Turn a name into its index. A bare number is one already, but one in quotes may not be."""
    if not isinstance(word, str) or word not in known:
        return word
    if isinstance(word, _Quoted) or _is_name(word) or not word.isdecimal():
        return str(known[word])
    if int(word) != known[word]:
        warn_of_two_readings(where, word)
    return word


def _named(group: _Group) -> Iterator[tuple[str | None, Any]]:
    """Pair each item with the name before it, if it has one."""
    items = iter(group)
    for item in items:
        yield (item, next(items, None)) if _is_name(item) else (None, item)


def _in_order(group: Any, tags: tuple[str, ...]) -> list[Any]:
    """Drop a group's tags. If every item has one, put the items in the order of `tags`."""
    words = [item.rstrip(":") if isinstance(item, str) else None for item in group]
    if len(group) % 2 == 0 and all(word in tags for word in words[::2]):
        return [
            group[k + 1]
            for k in sorted(range(0, len(group), 2), key=lambda k: tags.index(words[k] or ""))
        ]
    return [item for item, word in zip(group, words, strict=True) if word not in tags]


class _Reader:
    def __init__(self, tokens: Tokens, max_entries: int) -> None:
        self.tokens = tokens
        self.collected = Functions(tokens, max_entries)
        self.variables: dict[Hashable, int] = {}
        self.states: list[dict[str, int]] = []
        self.forbidding = np.inf

    def read(self) -> FactorGraph:
        listed = _in_order(_nest(self.tokens), ("problem", "variables", "functions"))
        parts = [item for item in listed if isinstance(item, _Group)]
        if len(parts) != 3:
            cause = f"expected three parts (problem, variables, functions), found {len(parts)}"
            self.tokens.fail(cause, len(self.tokens.words))
        bound = ["", *_in_order(parts[0], ("name", "mustbe"))][-1]
        if (
            not isinstance(bound, str)
            or bound[:1] not in ("<", ">")
            or math.isnan(to_float(bound[1:]))
        ):
            self.tokens.fail(
                f"mustbe must be like <10 or >-2.5, not {shown(bound)}", parts[0].opening
            )
        sign = 1.0 if bound[0] == ">" else -1.0
        self.forbidding = -sign * np.inf
        self.read_variables(parts[1])
        self.read_functions(parts[2])
        sizes = zip(self.states, self.collected.sizes, strict=True)
        states = tuple(tuple(names) or range(size) for names, size in sizes)
        return self.collected.graph(sign, float(bound[1:]), Names(tuple(self.variables), states))

    def read_variables(self, group: _Group) -> None:
        for number, (name, domain) in enumerate(_named(group)):
            key = number if name is None else str(name)
            states = {}
            if isinstance(domain, _Group):
                size = len(domain)
                index = domain.opening
                states = {str(state): k for k, state in enumerate(domain) if isinstance(state, str)}
                if len(states) < size:
                    self.tokens.fail(f"variable {key} needs distinct names for its states", index)
            else:
                index = group.opening
                size = abs(
                    self.tokens.as_integer(
                        domain or "", f"the size of {key}", -np.inf, np.inf, index
                    )
                )
            if self.variables.setdefault(key, number) != number:
                self.tokens.fail(f"variable {key} is declared twice", index)
            if "\ufffd" in "".join([name or "", *states]):
                self.tokens.fail(f"variable {key} has a name that is not UTF-8; save it so", index)
            self.collected.add_variable(size, index)
            self.states.append(states)

    def read_functions(self, group: _Group) -> None:
        tables: dict[str | None, tuple[tuple[int, ...], Table]] = {}
        borrowers = []
        for number, (label, body) in enumerate(_named(group)):
            name = f"function {number if label is None else label}"
            if not isinstance(body, _Group):
                self.tokens.fail(f"{name} has no body in brackets", group.opening)
            fields = _in_order(body, ("scope", "defaultcost", "type", "costs", "params"))
            if len(fields) not in (2, 3) or not isinstance(fields[0], _Group):
                self.tokens.fail(f"{name} needs a scope and costs", body.opening)
            scope = [self.variable(word, name, body.opening) for word in fields[0]]
            shape = self.collected.shape(name, scope, body.opening)
            if len(fields) == 2 and isinstance(fields[1], str):
                borrowers.append((name, scope, shape, fields[1], body.opening))
            elif len(fields) == 3 and fields[1] in ("knapsack", "knapsackv"):
                self.read_knapsack(name, scope, fields[1], fields[2], body.opening)
            else:
                tables[label] = shape, self.table(name, scope, shape, fields[1:], body.opening)
                self.collected.add(scope, tables[label][1], body.opening)
        for name, scope, shape, lender, index in borrowers:
            if lender not in tables or tables[lender][0] != shape:
                self.tokens.fail(f"{name} finds no table {shown(lender)} of shape {shape}", index)
            self.collected.add(scope, tables[lender][1], index)

    def read_knapsack(
        self, name: str, scope: list[int], keyword: str, params: Any, index: int
    ) -> None:
        def whole(word: Any, what: str, low: float = -HEAVIEST, high: float = HEAVIEST) -> int:
            return self.tokens.as_integer(word, f"{what} of {name}", low, high, index)

        fields = _in_order(params, ("capacity", "weights", "weightedvalues"))
        if len(fields) != 2 or not isinstance(fields[1], _Group):
            self.tokens.fail(f"{name} needs a capacity and a list of weights", index)
        capacity = whole(fields[0], "the capacity", -np.inf, np.inf)
        terms = []
        if keyword == "knapsack" and len(fields[1]) != len(scope):
            self.tokens.fail(f"{name} needs a weight for each of its variables", index)
        for place, item in enumerate(fields[1]):
            if keyword == "knapsack":
                terms.append((scope[place], 1, whole(item, "a weight")))
            elif isinstance(item, _Group) and len(item) == 3:
                variable = self.variable(item[0], name, index)
                known = self.states[variable]
                state = _by_index(item[1], known, name)
                terms.append((variable, whole(state, "a state", 0), whole(item[2], "a weight")))
            else:
                self.tokens.fail(f"{name} needs lists of a variable, a state and a weight", index)
        self.collected.add_knapsack(name, keyword, scope, capacity, terms, index)

    def variable(self, word: Any, name: str, index: int) -> int:
        word = _by_index(word, self.variables, name)
        if _is_name(word):
            self.tokens.fail(f"{name} names the unknown variable {shown(word)}", index)
        return self.tokens.as_integer(word, f"a variable of {name}", 0, len(self.states) - 1, index)

    def table(
        self, name: str, scope: list[int], shape: tuple[int, ...], fields: list[Any], index: int
    ) -> Table:
        *lead, words = fields
        if lead and math.isnan(to_float(lead[0])):
            count = parameter_count(self.tokens, name, lead[0], len(scope), index)
            given = [to_float(word) for word in _in_order(words, _PARAMETERS)]
            parameters = [x for x in given if not math.isnan(x)]
            if len(parameters) != count or self.forbidding < 0:
                self.tokens.fail(
                    f"{name} needs {count} parameters, and a problem to minimise", index
                )
            return arithmetic_table(lead[0], parameters, shape)
        if not isinstance(words, _Group) or _Group in set(map(type, words)):
            self.tokens.fail(f"the costs of {name} must be one flat list", index)
        width = len(scope) + 1
        first = words.opening + 1
        if len(words) % width if lead else len(words) != math.prod(shape):
            needed = f"a multiple of {width}" if lead else math.prod(shape)
            self.tokens.fail(f"{name} has {len(words)} entries, but needs {needed}", first)
        for column, variable in enumerate(scope if lead else []):
            known = self.states[variable]
            words[column::width] = [_by_index(word, known, name) for word in words[column::width]]
        values = self.tokens.floats(words, name, first)
        values[values == np.inf] = self.forbidding
        if not lead:
            return values.view
        check_states(self.tokens, name, shape, values.reshape(-1, width), first)
        default = self.forbidding if float(lead[0]) == np.inf else float(lead[0])
        return Sparse(shape, default, values.reshape(-1, width))


def read(path: Path, max_entries: int) -> FactorGraph:
    """Read a problem."""
    text = without_remarks(load_text(path))
    return _Reader(Tokens(path, text, _WORD), max_entries).read()


def _portable(names: Sequence[Hashable]) -> bool:
    return all(isinstance(name, str) and _PORTABLE_NAME.fullmatch(name) for name in names)


def _declarations(graph: FactorGraph) -> str:
    count = graph.num_variables
    lost = False
    domains: list[Any] = graph.num_states.tolist()
    for variable in range(count):
        states = states_of(graph, variable)
        if _portable(states):
            domains[variable] = list(states)
        else:
            lost |= list(states) != list(range(len(states)))
    names = graph.variables
    if not _portable(names):
        lost = lost or list(names) != list(range(count))
        names = [f"x{i}" for i in range(count)]
    if lost:
        warn("some names are not valid in CFN; indices stand for them")
    return json.dumps(dict(zip(names, domains, strict=True)), ensure_ascii=False)


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, trim="-")


def _costs(scores: Scores, sign: float) -> str:
    def cost(score: float) -> str:
        return '"inf"' if score == FORBIDDEN else _decimal(sign * score)

    if not isinstance(scores, SparseTable) or scores.size <= scores.tuples.size:
        return f'"costs": [{", ".join(map(cost, flat(scores).tolist()))}]'
    rows = zip(scores.tuples.tolist(), map(cost, scores.scores.tolist()), strict=True)
    listed = ", ".join(str(word) for states, own in rows for word in (*states, own))
    return f'"defaultcost": {cost(scores.default)}, "costs": [{listed}]'


def _bodies(graph: FactorGraph, sign: float) -> Iterator[str]:
    for scope, scores in functions_of(graph):
        yield f'{{"scope": {scope}, {_costs(scores, sign)}}}'
    for scope, capacity, terms in knapsacks_of(graph):
        params = {"capacity": capacity, "weightedvalues": terms}
        yield json.dumps({"scope": scope, "type": "knapsackv", "params": params})


def write(graph: FactorGraph) -> Iterator[str]:
    """Yield the text of a problem, with every cost in full."""
    graph = hardened(graph)
    objective = original_of(graph).pairwise.objective
    worst = worst_total(graph)
    sign = objective.sign
    floor = objective.floor
    floor = floor if math.isfinite(floor) else math.floor(worst - abs(worst) / 1e9) - 1
    finite = [allowed_scores(scores) for _, scores in functions_of(graph)]
    integral = all(np.all(table == np.floor(table)) for table in finite)
    # The bound's decimals set the precision of solvers that count in 64-bit integers.
    reach = abs(floor) + sum(np.abs(table).max(initial=0) for table in finite) + 1
    decimals = 0 if integral else int(np.clip(15 - math.log10(reach), 0, 9))
    bound = np.format_float_positional(sign * floor + 0.0, min_digits=decimals, trim="k").rstrip(
        "."
    )
    yield f'{{\n"problem": {{"name": "problem", "mustbe": "{">" if sign > 0 else "<"}{bound}"}},\n'
    yield f'"variables": {_declarations(graph)},\n"functions": {{'
    for number, body in enumerate(_bodies(graph, sign)):
        yield f'{"," if number else ""}\n"f{number}": {body}'
    yield "\n}\n}\n"
