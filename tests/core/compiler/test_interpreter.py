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


@given(problems("forest", "unicyclic", "loopy", dtypes=(np.float64, np.float32)))
def test_light_kernels_give_the_same_bits_in_python(problem):
    interpreter.retire()
    compiled, called = answers(problem.graph), []

    def in_python(kernel):
        return lambda *given: called.append(kernel) or interpreter.run(kernel.py_func, *given)

    with pytest.MonkeyPatch.context() as patch:
        for name, module in list(sys.modules.items()):
            for key, value in vars(module).items() if name.startswith("maxsum.") else ():
                if isinstance(value, hooks.CoreKernel) and value._light:
                    patch.setattr(module, key, in_python(value))
        assert answers(problem.graph) == compiled
    assert called
