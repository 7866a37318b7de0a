"""Random problems, and slow plain ways to solve them that share no code with the library."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import maxsum


@dataclass
class Problem:
    """Maximised scores, with the graph that was built from them in its own sense."""

    unary: list
    edges: list
    tables: list
    graph: maxsum.FactorGraph

    @property
    def sign(self):
        return 1 if self.graph.sense == "max" else -1

    def terms(self, x):
        own = [float(scores[state]) for scores, state in zip(self.unary, x, strict=True)]
        return own + [
            float(t[x[i], x[j]]) for (i, j), t in zip(self.edges, self.tables, strict=True)
        ]

    def joint(self):
        """The score of every assignment."""
        grid = np.indices([len(scores) for scores in self.unary], sparse=True)
        total = sum(
            scores[axis].astype(float) for scores, axis in zip(self.unary, grid, strict=True)
        )
        for (i, j), table in zip(self.edges, self.tables, strict=True):
            total = total + table[grid[i], grid[j]]
        return total

    def optimum(self):
        return float(self.joint().max())

    def marginals(self):
        joint = self.joint()
        best = [np.moveaxis(joint, i, 0).reshape(k, -1).max(1) for i, k in enumerate(joint.shape)]
        return [row - joint.max() for row in best]


def close(a, b):
    return a == b or math.isclose(a, b, rel_tol=1e-11, abs_tol=1e-11)


def check(problem, result, proved=False):
    """Assert that everything a result claims is true."""
    optimum, sign = problem.optimum(), problem.sign
    value, bound = sign * result.value, sign * result.bound
    assert close(value, math.fsum(problem.terms(result.assignment)))
    assert bound >= optimum or close(bound, optimum)
    assert (
        result.status
        == {
            (True, True): "optimal",
            (True, False): "feasible",
            (False, True): "infeasible",
            (False, False): "unknown",
        }[value > -np.inf, result.gap == 0]
    )
    if proved or result.proved_by:
        assert close(value, optimum)
        assert result.gap == 0


def dense(potential, rows, columns, sign=1):
    """The maximised table that a structured potential stands for."""
    a, b = np.indices((rows, columns))
    if isinstance(potential, maxsum.Threshold):
        return np.where(b < np.asarray(potential.limits)[a], 0.0, -np.inf)
    if isinstance(potential, maxsum.Different):
        return np.where(a == b, -np.inf, 0.0)
    if isinstance(potential, maxsum.Scaled):
        finite = np.where(np.isinf(potential.table), 0, potential.table)
        return np.where(np.isinf(potential.table), -np.inf, sign * potential.weight * finite)
    if isinstance(potential, maxsum.Potts):
        return np.where(a == b, 0.0, -potential.weight)
    power = 1 if isinstance(potential, maxsum.TruncatedLinear) else 2
    return -potential.weight * np.minimum(np.abs(a - b) ** power, potential.cap).astype(float)


def random_potential(rng, rows, columns, sign=1):
    table = np.where(
        rng.random((rows, columns)) < 0.1, -np.inf, rng.integers(-3, 4, (rows, columns))
    )
    weight, cap = rng.choice([0, 0.25, 1, 2.5]), rng.choice([0, 1, 2.5, 9, 30, 200, np.inf])
    return [
        maxsum.Potts(rng.choice([weight, -weight, np.inf])),
        maxsum.TruncatedLinear(weight, cap),
        maxsum.TruncatedQuadratic(weight, cap),
        maxsum.Threshold(rng.integers(columns + 1, size=rows)),
        maxsum.Scaled(sign * table, rng.choice([weight, -weight])),
        maxsum.Different(),
    ][rng.integers(6)]


def random_edges(rng, count, shape):
    if shape == "loopy":
        density = rng.uniform(0.3, 1)
        edges = [e for e in itertools.combinations(range(count), 2) if rng.random() < density]
    elif shape == "forest":
        edges = [(i, rng.integers(i)) for i in range(1, count) if rng.random() < 0.85]
    else:  # each variable picks at most one other, which leaves one cycle per component at most
        edges = [
            (i, (i + rng.choice([1, rng.integers(1, count)])) % count)
            for i in range(count * (count > 1))
        ]
        edges = [edge for edge in edges if rng.random() < 0.95]
    edges += [edge for edge in edges if rng.random() < 0.08]
    names = rng.permutation(count)
    return [tuple(int(names[v]) for v in rng.permutation(edge)) for edge in edges]


def random_problem(seed, shape, scores="normal", forbidden=0.0, structured=0.0, dtype=float):
    rng = np.random.default_rng(seed)
    sizes = rng.choice([1, 2, 2, 3, 3, 4, 11], size=rng.integers(1, 10))
    while sizes.prod() > 30_000:
        sizes = sizes[1:]

    def draw(*size):
        values = rng.integers(-1, 2, size) * 1.0 if scores == "ties" else rng.normal(size=size)
        if scores == "extreme":
            values[rng.random(size) < 0.15] = -1e20
        values[rng.random(size) < forbidden / (3 if len(size) == 1 else 1)] = -np.inf
        return values.astype(dtype)

    unary, edges = [draw(k) for k in sizes], random_edges(rng, len(sizes), shape)
    sign, tables, given = rng.choice([1, -1]).item(), [], []
    for i, j in edges:
        if rng.random() < structured:
            given.append(random_potential(rng, sizes[i], sizes[j], sign))
            tables.append(dense(given[-1], sizes[i], sizes[j], sign))
        else:
            tables.append(draw(sizes[i], sizes[j]))
            given.append(sign * tables[-1])
    sense = "max" if sign > 0 else "min"
    graph = maxsum.FactorGraph.from_arrays([sign * u for u in unary], edges, given, sense)
    return Problem(unary, edges, tables, graph)


def problems(*shapes, scores=("normal", "ties", "extreme"), dtypes=(np.float64,)):
    return st.builds(
        random_problem,
        st.integers(0, 2**32),
        st.sampled_from(shapes),
        st.sampled_from(scores),
        st.sampled_from([0.0, 0.1, 0.4]),
        st.sampled_from([0.0, 0.0, 0.5]),
        st.sampled_from(dtypes),
    )


def plain_sweep(problem, messages, damping):
    """One parallel sweep, straight from the definition."""
    ends = [variable for edge in problem.edges for variable in edge]
    updated = []
    for end in range(len(ends)):
        others = [
            messages[k] for k in range(len(ends)) if ends[k] == ends[end ^ 1] and k != end ^ 1
        ]
        table = problem.tables[end // 2].T if end % 2 else problem.tables[end // 2]
        new = (table + sum(others, problem.unary[ends[end ^ 1]].astype(float))).max(axis=1)
        new = new - new.max() if new.max() > -np.inf else new
        updated.append(damping * messages[end] + (1 - damping) * new if damping else new)
    return updated


def spin_glass(side, seed=0):
    rng = np.random.default_rng(seed)
    couplings = rng.normal(size=(2 * side * (side - 1), 1, 1)) * np.array([[1, -1], [-1, 1]])
    return maxsum.FactorGraph.from_grid(0.1 * rng.normal(size=(side, side, 2)), couplings)
