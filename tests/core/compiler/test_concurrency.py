import multiprocessing
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from oracle import spin_glass

import maxsum

OPTIONS = {"method": "bp", "max_iterations": 5, "threads": 2}


def test_several_threads_may_solve_one_graph():
    def both(graph):
        return maxsum.solve(graph, **OPTIONS).value, maxsum.solve(small).value

    small = spin_glass(12)
    with ThreadPoolExecutor(6) as pool:
        values = list(pool.map(both, [spin_glass(200)] * 12))
    assert set(values) == {both(spin_glass(200))}


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_child_processes_may_solve_after_their_parent(start):
    graph = spin_glass(200)
    wanted = maxsum.solve(graph, **OPTIONS).value
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        assert pool.submit(maxsum.solve, graph, **OPTIONS).result(timeout=200).value == wanted


def python(code, folder):
    done = subprocess.run(
        [sys.executable, "-B", "-c", code], capture_output=True, text=True, cwd=folder
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_importing_loads_no_heavy_library(tmp_path):
    heavy = "{'matplotlib', 'networkx', 'click', 'tqdm', 'scipy.sparse'}"
    code = f"import sys, maxsum, maxsum_wireless; print({heavy} & set(sys.modules))"
    assert python(code, tmp_path) == "set()"


@pytest.mark.timeout(240)  # with an empty cache it compiles everything, which can take 90 s
def test_compile_reaches_every_kernel_and_the_next_run_compiles_none(tmp_path):
    code = """
import gc, maxsum._cli, maxsum._compiler.internals.hooks as hooks
runs = {name: run for name, run in maxsum._cli.warm_ups().items() if "float32" not in name}
maxsum._cli.warm_ups = runs.copy  # float32 would compile the same kernels again
maxsum._cli.cli(["compile"], standalone_mode=False)
kernels = [each for each in gc.get_objects() if issubclass(type(each), hooks.CoreKernel)]
print([each.__name__ for each in kernels if not each.overloads], len(kernels) > 20)
"""
    assert python(code, tmp_path) == "['update_blocks'] True"  # one for each number of states
    again = """
import logging, sys, maxsum._warmup
logging.basicConfig(stream=sys.stdout)
logging.getLogger("maxsum.compiler").setLevel(logging.DEBUG)
[run() for name, run in maxsum._warmup.warm_ups().items() if "float32" not in name]
"""
    assert python(again, tmp_path) == ""
