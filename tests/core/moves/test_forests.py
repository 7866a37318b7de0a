import numpy as np
import pytest
from oracle import spin_glass

from maxsum import solve
from maxsum._model.effort import finish
from maxsum._model.graph import problem_of
from maxsum._model.incumbent import Incumbent
from maxsum._moves.forests import LocalSearch


def test_local_search_alone_finds_a_ground_state():
    graph = spin_glass(10)
    best = Incumbent(problem_of(graph))
    finish(LocalSearch(best.problem, best, np.random.default_rng(0)).explore(0.3))
    assert best.value == pytest.approx(solve(graph, "exact").value)
