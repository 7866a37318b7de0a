"""All the bounds together, on problems that would otherwise be eliminated at once."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scales import (
    any_scores,
    assert_true_value,
    assignment,
    binary,
    independent_set,
    scaled,
    submodular,
    values,
)

from maxsum._exact.ordering import Plan
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent
from maxsum._search import bounding, search
from maxsum._search.settings import Settings


def nothing(result):
    def steps(*_):
        yield 0.0
        return result

    return steps


@given(scaled(any_scores, binary, submodular, assignment, independent_set), st.booleans())
def test_no_bound_on_the_way_is_false(problem, from_tightened):
    best, (totals, magnitudes) = Incumbent(problem_of(problem.graph)), values(problem)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "plan_elimination", nothing(Plan(None, math.inf)))
        patch.setattr(search, "_shrink", nothing(None))
        patch.setattr(bounding, "_MUCH_TIGHTER", 2 * from_tightened)
        for _ in search.Search(best, Settings(0, 2**30), whole=True).steps():
            assert best.bound >= totals[0] or totals[0] - best.bound < 1e-15 * magnitudes[0]
    assert best.proved_by
    assert_true_value(problem, best.assignment)
