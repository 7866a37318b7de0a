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


def test_the_cache_notices_an_edit_to_a_callee_in_another_file(tmp_path):
    header = "from maxsum import kernel\n"
    (tmp_path / "a.py").write_text(header + "from b import g\n@kernel\ndef f(): return g()\n")
    report = "from a import f; print(f(), len(f.stats.cache_hits))"
    for value, printed in ((1, "1 0"), (1, "1 1"), (2, "2 0")):
        (tmp_path / "b.py").write_text(header + f"@kernel\ndef g(): return {value}\n")
        assert python(report, tmp_path) == printed


def test_a_kernel_runs_where_it_cannot_be_cached(tmp_path):
    assert python("from maxsum import kernel; print(kernel(lambda x: x + 1)(1))", tmp_path) == "2"


def test_importing_loads_no_heavy_library(tmp_path):
    heavy = "{'matplotlib', 'networkx', 'click', 'tqdm', 'scipy.sparse'}"
    code = f"import sys, maxsum, maxsum_wireless; print({heavy} & set(sys.modules))"
    assert python(code, tmp_path) == "set()"
