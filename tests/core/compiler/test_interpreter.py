import sys

import numpy as np
import pytest
from hypothesis import given
from oracle import problems

import maxsum
from maxsum._compiler import interpreter
from maxsum._compiler.internals import hooks


def answers(graph):
    result = maxsum.solve(graph)
    marginals = maxsum.max_marginals(graph).values if maxsum.structure(graph).unicyclic else []
    return repr([result.value, result.bound, result.assignment.tolist(), list(marginals)])


def batch_answers(arrays):
    batch = maxsum.solve_batch(*arrays)
    return repr([each.tolist() for each in (batch.value, batch.status, batch.assignment)])


def check_same_bits(work):
    interpreter.retire()
    compiled, called = work(), []

    def in_python(kernel):
        return lambda *given: called.append(kernel) or interpreter.run(kernel.py_func, *given)

    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            for key, value in vars(module).items() if name.startswith("maxsum.") else ():
                if isinstance(value, hooks.CoreKernel) and value._light:
                    patch.setattr(module, key, in_python(value))
        assert work() == compiled
    assert called


@given(problems("forest", "unicyclic", "loopy", dtypes=(np.float64, np.float32)))
def test_light_kernels_give_the_same_bits_in_python(problem):
    check_same_bits(lambda: answers(problem.graph))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("edges", [[], [(0, 1), (2, 1)], [(0, 1), (1, 2), (2, 0), (3, 2)]])
def test_so_does_a_batch(dtype, edges):
    rng = np.random.default_rng(0)
    tables = rng.normal(size=(20, len(edges), 3, 3)).astype(dtype)
    tables[rng.random(tables.shape) < 0.5] = -np.inf
    unary = rng.normal(size=(20, 4, 3)).astype(dtype)
    check_same_bits(lambda: batch_answers((unary, edges, tables)))


def test_a_call_that_begins_in_python_ends_there():
    interpreter.retire()
    assert interpreter.run(lambda: interpreter.affordable(()))
    assert not interpreter.affordable(())
