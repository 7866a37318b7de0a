import itertools

import numpy as np
import pytest
from hypothesis import given
from scales import any_scores, assert_true_value, scaled

import maxsum
from maxsum._exact import elimination, separators
from maxsum._model.effort import finish
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent


def eliminated(best):
    order = list(range(best.problem.num_variables))
    assignment, bound = yield from elimination.eliminate(best.problem, order, exactly=True)
    best.offer(assignment, "")
    best.tighten(bound, "")


def test_solving_by_pieces_finds_the_optimum(monkeypatch):
    monkeypatch.setattr(separators, "_LEAST_PIECE", 1)
    monkeypatch.setattr(separators, "_LARGEST_SHARE", 1)
    counts = []

    @given(scaled(any_scores))
    def check(problem):
        best = Incumbent(problem_of(problem.graph))
        pieces = finish(separators.find_pieces(best.problem))
        counts.append(len(pieces))
        finish(separators.solve_pieces(best.problem, pieces, eliminated, best))
        assert best.proved_by == separators.NAME
        assert_true_value(problem, best.assignment)

    check()
    assert np.mean(np.array(counts) > 1) > 0.5


def test_a_chain_of_dense_blocks_is_solved_block_by_block():
    blocks = [itertools.combinations(range(9 * b, 9 * b + 10), 2) for b in range(12)]
    edges, rng = list(itertools.chain(*blocks)), np.random.default_rng(0)
    graph = maxsum.FactorGraph.from_arrays(
        np.zeros((109, 3)), edges, rng.normal(size=(len(edges), 3, 3))
    )
    result = maxsum.solve(graph, memory_limit=4e5)
    assert result.proved_by == separators.NAME
    assert result.value == pytest.approx(maxsum.solve(graph, "exact").value)
