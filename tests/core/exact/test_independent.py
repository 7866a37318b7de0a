import numpy as np
from hypothesis import given
from scales import assert_true_value, binary, independent_set, scaled, values

from maxsum._exact import independent
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent


def test_the_search_alone_finds_the_optimum():
    reached = []

    @given(scaled(independent_set, independent_set, binary))
    def check(problem):
        best, optimum = Incumbent(problem_of(problem.graph)), values(problem)[0][0]
        search = independent.independent_sets(best.problem, best, 2**30)
        reached.append(search is not None)
        while search and not best.proved_by:
            for _ in search.explore(1e-9):
                assert best.proved_by or best.bound >= optimum
        if search:
            assert_true_value(problem, best.assignment)

    check()
    assert np.mean(reached) > 0.4
