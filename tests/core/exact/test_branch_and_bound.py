from hypothesis import given
from oracle import close, problems
from solvers import seeds, started

from maxsum._bounds.trws import Relaxation
from maxsum._exact.branch_and_bound import BranchAndBound
from maxsum._model.effort import finish


@given(problems("loopy"), seeds)
def test_branch_and_bound_alone_finds_the_optimum(problem, seed):
    best = started(problem, seed)
    relaxation = Relaxation(best.problem, best)
    finish(relaxation.sweep())
    finish(BranchAndBound(relaxation, best, 2**30).explore(100))
    assert best.proved_by
    assert close(best.value, problem.optimum())
