import attrs
import numpy as np
from hypothesis import given
from oracle import close, problems
from solvers import optimum_of, seeds, started

from maxsum import FactorGraph
from maxsum._model.effort import finish
from maxsum._model.graph import problem_of
from maxsum._presolve import reduction


@given(problems("loopy", "unicyclic"), seeds)
def test_every_reduction_keeps_the_optimum(problem, seed):
    best = started(problem, seed)
    graph, assignment = best.problem, best.assignment
    live = reduction.supported_states(graph, graph.unary)
    assert np.all(live[np.concatenate(reachable(problem))] > -np.inf)
    finish(reduction.undominated_states(graph, live, assignment))
    graph = attrs.evolve(graph, unary=live)
    for reduce in (reduction.without_trees, reduction.without_followers):
        step = finish(reduce(graph))
        assignment = step.lower(assignment)
        value = step.problem.score(assignment)
        assert value >= best.value or close(value, best.value)
        assert close(graph.score(step.lift(assignment)), value)
        graph = reduction.without_poor_pairs(step.problem, value)
        assert close(optimum_of(FactorGraph(graph)), problem.optimum())


def reachable(problem):
    feasible = problem.joint() > -np.inf
    return [np.moveaxis(feasible, i, 0).reshape(k, -1).any(1) for i, k in enumerate(feasible.shape)]


def test_reductions_remove_what_they_should():
    shift = np.where(np.roll(np.eye(3), 1, axis=1) > 0, 0, -np.inf)
    rng = np.random.default_rng(0)
    edges = [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4)]
    graph = FactorGraph.from_arrays(np.zeros((5, 3)), edges, [shift, *rng.normal(size=(4, 3, 3))])
    for reduce in (reduction.without_trees, reduction.without_followers):
        assert finish(reduce(problem_of(graph))).problem.sizes.tolist() == [1, 3, 3, 3, 3]
    live = np.array([0.0] * 13 + [99, 0])
    finish(reduction.undominated_states(problem_of(graph), live, np.zeros(5, np.int64)))
    assert live[-3:].tolist() == [-np.inf, 99, -np.inf]
