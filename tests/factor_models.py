"""Random problems with factors of three to five variables."""

import itertools
from dataclasses import dataclass

import numpy as np
from oracle import Problem

import maxsum


@dataclass
class Model(Problem):
    """Its `edges` are scopes of any size."""

    def terms(self, x):
        own = [float(scores[state]) for scores, state in zip(self.unary, x, strict=True)]
        pairs = zip(self.edges, self.tables, strict=True)
        return own + [float(table[tuple(x[i] for i in scope)]) for scope, table in pairs]

    def joint(self):
        grid = np.indices([len(scores) for scores in self.unary], sparse=True)
        total = sum(scores[axis] for scores, axis in zip(self.unary, grid, strict=True))
        for scope, table in zip(self.edges, self.tables, strict=True):
            total = total + table[tuple(grid[i] for i in scope)]
        return total


def ranked_values(model):
    joint = model.joint()
    return np.sort(joint[joint > -np.inf])[::-1]


def any_model(seed, factors=None, edges=None, constrained=False, whole=None, most_states=4):
    rng = np.random.default_rng(seed)
    sizes = np.minimum(rng.choice([1, 2, 2, 2, 2, 3, 3, 4], rng.integers(5, 10)), most_states)
    sizes = np.maximum(sizes, 2) if most_states == 2 else sizes
    whole, forbidden = rng.integers(2) if whole is None else whole, rng.choice([0, 0.1, 0.4])
    sign = rng.choice([1, -1]).item()

    def draw(*shape, forbidden=forbidden):
        scores = rng.integers(-3, 1, shape) * 1.0 if whole else rng.normal(size=shape)
        return np.where(rng.random(shape) < forbidden, -np.inf, scores)

    arities = [
        *rng.integers(3, 6, factors or rng.integers(1, 7)),
        *[2] * (rng.integers(6) if edges is None else edges),
    ]
    unary, tables, given = [draw(k, forbidden=forbidden / 8) for k in sizes], [], []
    scopes = [rng.permutation(len(sizes))[:arity].tolist() for arity in arities]
    for scope in scopes:
        table, form = draw(*sizes[scope]), rng.integers(3)
        if form:  # a few exceptions, as a table or listed
            table[rng.random(table.shape) > 2 / table.size] = 0 if form == 1 else draw(1)[0]
        listed = {
            x: sign * table[x] for x in itertools.product(*map(range, table.shape)) if table[x]
        }
        tables.append(table)
        given.append((scope, listed if form == 1 else sign * table))
    graph = maxsum.FactorGraph.from_arrays(
        [sign * x for x in unary], [], [], "max" if sign > 0 else "min"
    )
    evidence = {i: int(rng.integers(size)) for i, size in enumerate(sizes) if rng.random() < 0.1}
    graph = graph.with_factors(given).with_evidence(evidence)
    for i, state in evidence.items():
        unary[i] = np.where(np.arange(sizes[i]) == state, unary[i], -np.inf)
    if constrained:
        weights = rng.integers(-2, 4, 4)
        graph = graph.with_constraints([maxsum.Linear(range(4), weights, upper=2)])
        scopes.append(range(4))
        tables.append(np.where(np.tensordot(weights, np.indices(sizes[:4]), 1) <= 2, 0, -np.inf))
    return Model(unary, scopes, tables, graph)
