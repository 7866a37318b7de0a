"""Problems of a dozen bits whose constraints are written as penalties, in several disguises.

Each family returns a matrix Q, and maximises ``x @ Q @ x``. A penalty of 1 is barely enough.
"""

import numpy as np

import maxsum

STRENGTHS = {"too weak": 0.3, "barely enough": 1.0, "huge": 1000.0}
FORMS = "bits", "spins", "tables"


def squared(weights, target):
    return np.outer(weights, weights) - 2 * target * np.diag(weights)


def _rewards(rng, count, low=0, high=10):
    return np.triu(rng.integers(low, high, (count, count)) * (rng.random((count, count)) < 0.6))


def _swing(objective):
    sizes = np.abs(objective)
    return (sizes.sum(axis=0) + sizes.sum(axis=1) - sizes.diagonal()).max() + 1


def one_hot(rng, strength, exactly=True):
    groups = np.repeat(np.eye(4, dtype=int), 3, axis=1)
    objective = _rewards(rng, 12, -9, 4) * (groups.T @ groups != 1 - np.eye(12))
    lines = sum(squared(line, 1 if exactly else 0.5) for line in groups)
    return objective - np.ceil(strength * _swing(objective)) * lines


def at_most_one(rng, strength):
    return one_hot(rng, strength, exactly=False) + np.diag(rng.integers(9, size=12))


def permutation(rng, strength):
    """A tour of four cities."""
    distances = np.triu(rng.integers(1, 20, (4, 4)), 1)
    lines = [*np.repeat(np.eye(4), 4, axis=1), *np.tile(np.eye(4), 4)]
    objective = -np.kron(np.roll(np.eye(4), 1, axis=1), distances + distances.T)
    penalty = np.ceil(strength * (distances.max() + 1))
    return objective - penalty * sum(squared(line, 1) for line in lines)


def independent_set(rng, strength):
    edges = np.triu(rng.random((13, 13)) < 0.4, 1)
    return np.diag(rng.integers(5, 11, 13)) - np.ceil(10 * strength) * edges


def knapsack(rng, strength):
    weights, objective = np.append(rng.integers(1, 7, 9), [1, 2, 4, 5]), np.zeros((13, 13))
    objective[:9, :9] = _rewards(rng, 9)
    return objective - np.ceil(strength * _swing(objective)) * squared(weights, 12)


def cardinality(rng, strength):
    objective = _rewards(rng, 12, -5, 6)
    return objective - np.ceil(strength * _swing(objective)) * squared(np.ones(12), 5)


def priced_slack(rng, strength):
    """An equation with signs, whose slack bits earn in step with their weights."""
    weights, objective = np.append(rng.choice([-2, -1, 1, 3], 9), [1, 2, 4]), np.zeros((12, 12))
    objective[:9, :9], objective[9:, 9:] = _rewards(rng, 9, -9), np.diag([3, 6, 12])
    return objective - np.ceil(strength * _swing(objective)) * squared(weights, 4)


def budgeted_choices(rng, strength):
    """Three groups, and a budget on what they choose."""
    groups = np.pad(np.repeat(np.eye(3), 3, axis=1), [(0, 0), (0, 4)])
    weights = np.append(rng.integers(1, 7, 9), [1, 2, 4, 3])
    objective = np.diag(np.append(rng.integers(1, 9, 9), [0] * 4))
    penalties = squared(weights, 10) + sum(squared(line, 1) for line in groups)
    return objective - np.ceil(strength * 9) * penalties


def equations(rng, strength):
    matrix = rng.integers(30, size=(2, 13))
    targets = matrix @ rng.integers(2, size=13) + rng.integers(2)
    return -np.ceil(strength) * sum(map(squared, matrix, targets))


FAMILIES = (
    *(one_hot, at_most_one, permutation, independent_set),
    *(knapsack, cardinality, priced_slack, budgeted_choices, equations),
)


def disguised(rng, matrix, form, scale):
    """Return the graph of a matrix, with its bits shuffled; as tables, also with some flipped."""
    order = rng.permutation(len(matrix))
    matrix = scale * matrix[np.ix_(order, order)]
    if form == "bits":
        return maxsum.from_qubo(matrix, "max")
    if form == "spins":
        fields = (matrix.sum(axis=0) + matrix.sum(axis=1)) / 4
        return maxsum.from_ising(fields, (matrix - np.diag(matrix.diagonal())) / 4, "max")
    graph, steps = maxsum.from_qubo(matrix, "max"), rng.choice([1, -1], len(matrix))
    unary = [scores[::step] for scores, step in zip(graph.unary, steps, strict=True)]
    tables = [graph.table(k)[:: steps[i], :: steps[j]] for k, (i, j) in enumerate(graph.edges)]
    return maxsum.FactorGraph.from_arrays(unary, graph.edges, tables)


def all_values(graph):
    """Return every assignment, and its value in extended precision."""
    grid = np.indices(graph.num_states).reshape(graph.num_variables, -1)
    values = sum(
        np.longdouble(scores)[states] for scores, states in zip(graph.unary, grid, strict=True)
    )
    for edge, (i, j) in enumerate(graph.edges):
        values += graph.table(edge)[grid[i], grid[j]]
    return grid.T, values + graph.constant
