"""Whatever is wrong with the cache, or with numba's private parts, is a miss and no more."""

import os
import signal
import subprocess
import sys
from importlib.machinery import ModuleSpec

import numpy as np
import pytest

from maxsum._compiler.cache import source_digest

KERNEL = """
import collections, numpy as np
from maxsum import kernel
{name} = collections.namedtuple("{name}", "scores weight")

@kernel
def total(problem):
    return problem.scores[0] * problem.weight

def report(dtype):
    print(total({name}(np.array([1.5], dtype), 2)), len(total.stats.cache_hits))
"""
REPORT = "import mine; mine.report('f8')"
SOLVE = """
import maxsum, numpy as np
ring = [(i, (i + 1) % 3000) for i in range(3000)]
graph = maxsum.FactorGraph.from_arrays(np.ones((3000, 2)), ring, maxsum.Potts(-1))
"""


@pytest.fixture
def python(tmp_path):
    """Start Python in a folder with one kernel, and with a cache of its own."""
    (tmp_path / "mine.py").write_text(KERNEL.format(name="Old"))

    def start(code):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "-Bc", code], cwd=tmp_path, env=environment, **pipes
        )

    return start


def output(process):
    printed, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    return printed.strip()


def test_a_damaged_entry_is_compiled_again(python, tmp_path):
    assert output(python(REPORT)) == "3.0 0"
    [entry] = tmp_path.glob("cache/*/*")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:999] + bytes(64) + whole[1063:]):
        entry.write_bytes(damaged)
        assert output(python(REPORT)) == "3.0 0"
    assert output(python(REPORT)) == "3.0 1"


CALLS = """
import numba
from maxsum import kernel

@kernel
def scaled(x, by=2.0, plus=1):
    return x * by + plus

@kernel
def is_even(n):
    return True if n == 0 else is_odd(n - 1)

@kernel
def is_odd(n):
    return False if n == 0 else is_even(n - 1)

@kernel
def factorial(n):
    return 1 if n <= 1 else n * factorial(n - 1)

@kernel
def apply(function, x):
    return function(x)

@kernel
def outer(n):
    return scaled(n) + scaled(n, plus=3) + 100 * is_even(n) + factorial(3)

def report():
    print(outer(4), len(scaled.signatures), apply(scaled, 1), numba.njit(lambda x: scaled(x))(2))
"""


def test_kernels_call_each_other_as_numba_allows_and_again_with_a_full_cache(python, tmp_path):
    (tmp_path / "calls.py").write_text(CALLS)
    for _ in range(2):  # `scaled` has no signature, since it is compiled only into its callers
        assert output(python("import calls; calls.report()")) == "126.0 0 3.0 5.0"


def test_a_full_disk_leaves_nothing_behind(python, tmp_path):
    pytest.importorskip("resource")
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (100, 100)); "
    assert output(python(full + REPORT)) == "3.0 0"
    assert not list(tmp_path.glob("cache/*/*"))


def test_a_cache_that_cannot_be_made_is_done_without(python, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    assert output(python(REPORT)) == "3.0 0"
    refusal = python("import sys, maxsum._cli as c; sys.argv[1:] = ['compile']; c.main()")
    assert "NUMBA_CACHE_DIR" in refusal.communicate()[1]
    assert refusal.returncode == 2


def test_an_entry_that_names_a_class_which_is_gone_is_a_miss(python, tmp_path):
    output(python(REPORT))
    (tmp_path / "mine.py").write_text(KERNEL.format(name="New"))
    assert output(python(REPORT)) == "3.0 0"


def test_first_runs_at_once_keep_their_precisions_apart_and_compile_each_once(python):
    runs = [python(f"import mine; mine.report('{dtype}')") for dtype in ("f4", "f8") * 2]
    assert sorted(map(output, runs)) == ["3.0 0", "3.0 0", "3.0 1", "3.0 1"]
    both = "import mine; mine.report('f4'); mine.report('f8')"
    assert output(python(both)) == "3.0 1\n3.0 2"


def test_an_edit_to_a_callee_or_a_constant_in_another_file_is_noticed(python, tmp_path):
    header = "from maxsum import kernel\n"
    (tmp_path / "a.py").write_text(header + "import b, c\n@kernel\ndef f(): return b.g() + c.K\n")
    report = "from a import f; print(f(), len(f.stats.cache_hits))"
    for value, constant, printed in ((1, 0, "1 0"), (1, 0, "1 1"), (2, 0, "2 0"), (2, 1, "3 0")):
        (tmp_path / "b.py").write_text(header + f"@kernel\ndef g(): return {value}\n")
        (tmp_path / "c.py").write_text(f"K = {constant}\n")
        assert output(python(report)) == printed


def test_a_kernel_without_a_file_runs(python):
    assert output(python("from maxsum import kernel; print(kernel(lambda x: x + 1)(1))")) == "2"


def test_a_tiny_problem_compiles_nothing(python, tmp_path):
    solve = SOLVE.replace("3000", "3") + "print(repr(maxsum.solve(graph).value))"
    assert output(python(solve)) == "5.0"
    assert not (tmp_path / "cache").exists()


@pytest.mark.parametrize("method", ["auto", "bp", "trws"])
def test_ctrl_c_while_compiling_gives_a_true_answer(python, method):
    process = python(
        SOLVE
        + f"""
import logging, signal, time

class Press(logging.Handler):
    def emit(self, record):
        self.setLevel(logging.CRITICAL)
        time.sleep(0.1)
        signal.raise_signal({int(signal.SIGINT)})

logging.getLogger("maxsum.compiler").setLevel(logging.DEBUG)
logging.getLogger("maxsum.compiler").addHandler(Press())
result = maxsum.solve(graph, "{method}")
print(result.interrupted, result.status, result.value == graph.evaluate(result.assignment))
print(6000 <= result.bound < np.inf)
"""
    )
    assert output(process) == "True feasible True\nTrue"


def test_compiling_is_announced_and_takes_none_of_the_time_limit(python):
    soon = "import maxsum._clock; maxsum._clock._FIRST_NOTICE = 0.1\n"
    code = soon + SOLVE + "print(maxsum.solve(graph, 'bp', time_limit=0.3).iterations > 0)"
    printed, errors = python(code).communicate()
    assert (printed, errors.count("compiling")) == ("True\n", 1)


CALLEES = [
    "TABLES = (np.zeros(5000),)\nTABLES[0][2500] = float(os.environ['Y'])\n"
    "@kernel\ndef g(x): return TABLES[0][2500]",
    "@numba.vectorize\ndef g(x): return {}.0",
    "@numba.njit\ndef g(x, y=float(os.environ['Y'])): return y",
    "def g(x): pass\n@numba.extending.overload(g)\ndef _(x): return lambda x: Y\n"
    "Y = float(os.environ['Y'])",
]


def test_a_change_behind_a_callee_is_noticed(python, tmp_path, monkeypatch):
    header = "import numba, numba.extending, numpy as np, os\nfrom maxsum import kernel\n"
    for value in (1, 2):
        monkeypatch.setenv("Y", str(value))
        for k, callee in enumerate(CALLEES):
            caller = f"from b{k} import g\n@kernel\ndef f(): return g(1)\n"
            (tmp_path / f"a{k}.py").write_text(header + caller)
            (tmp_path / f"b{k}.py").write_text(header + callee.format(value))
        printed = output(python("for k in range(4): print(__import__(f'a{k}').f())"))
        assert printed.split() == [f"{value}.0"] * 4


def test_a_file_that_changes_under_a_running_process(python, tmp_path):
    (tmp_path / "a.py").write_text("from maxsum import kernel\n@kernel\ndef f(): return 1\n")
    edit = "import a, importlib, pathlib; s = pathlib.Path('a.py'); "
    edit += "s.write_text(s.read_text().replace('1', '22'))"
    assert output(python(f"{edit}; print(a.f(), importlib.reload(a).f())")) == "1 22"
    assert output(python("import a; print(a.f())")) == "22"


def test_without_a_writable_folder_the_notice_names_the_remedy(python, tmp_path):
    (tmp_path / "cache").write_text("a file, not a folder")
    process = python("import maxsum._clock as c; c._FIRST_NOTICE = -1; " + REPORT)
    assert "unless NUMBA_CACHE_DIR names" in process.communicate()[1]


def test_a_digest_does_not_depend_on_where_a_library_lies(monkeypatch):
    def total(values):
        return np.sum(values)

    here = source_digest(total)
    monkeypatch.setattr(np, "__spec__", ModuleSpec("numpy", None, origin="/elsewhere/numpy.py"))
    assert source_digest(total) == here
