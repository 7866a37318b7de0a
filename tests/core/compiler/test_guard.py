"""Nothing depends on numba's private parts."""

import ast
import os
import subprocess
import sys
from pathlib import Path

import pytest

import maxsum
from maxsum._compiler import jit

PUBLIC = {"numba", "numba.types", "numba.from_dtype", "numba.core.event", "numba.extending"}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_only_the_guard_reaches_the_private_parts():
    sources = Path(maxsum.__file__).parents[1].glob("maxsum*/**/*.py")
    reaching = {
        path.name
        for path in sources
        for name in imports(path)
        if "internals" not in path.parts
        and not (name in PUBLIC or name.startswith("numba.extending."))
        and (name.startswith("numba") or "internals" in name)
    }
    assert reaching == {"jit.py"}


def python(code, **variables):
    line, environment = [sys.executable, "-c", code], os.environ | variables
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize(
    "part",
    [
        "numba.core.compiler.CompileResult._rebuild",
        "numba.core.typeconv.Conversion",
        "numba.np.arrayobj.populate_array",
    ],
)
def test_a_numba_that_lacks_a_private_part_falls_back(part):
    code = f"""
import numba, numpy as np
numba.njit(lambda x: x[0])(np.ones(2))  # so that numba itself has imported all it needs
kept = {part}
del {part}
from maxsum._compiler import jit
{part} = kept
from maxsum._messages.vectors import peak
print(jit.hooks, jit.kernel(lambda x: peak(x))(np.arange(11.0)))
"""
    assert python(code) == "None 10.0"


def test_with_the_switch_off_a_solve_gives_the_same_bits():
    code = """
import maxsum, numpy as np, sys
graph = maxsum.FactorGraph.from_grid(np.random.default_rng(0).random((6, 6, 3)), maxsum.Potts(0.2))
results = maxsum.solve(graph, "trws"), maxsum.solve(graph)
print([(x.value, x.bound, x.status) for x in results], "maxsum._compiler.internals" in sys.modules)
"""
    plain, usual = (python(code, MAXSUM_PLAIN_NUMBA=x).rsplit(" ", 1) for x in ("1", ""))
    assert (plain, usual[1]) == ([usual[0], "False"], "True")


def test_an_untested_numba_gets_the_public_interface_and_the_ceiling_is_declared():
    code = "import numba; numba.__version__ = '0.99.0'; from maxsum._compiler import jit"
    assert python(f"{code}; print(jit.hooks)") == "None"
    (major, first), (_, last) = jit._TESTED
    declared = (Path(maxsum.__file__).parents[1] / "pyproject.toml").read_text()
    assert f'"numba>={major}.{first},<{major}.{last + 1}"' in declared


def test_the_public_interface_has_a_cache_that_follows_a_callee(tmp_path):
    (tmp_path / "outer.py").write_text(
        "import maxsum\nfrom inner import inner\n@maxsum.kernel\ndef outer(x): return inner(x)"
    )
    code = "from outer import outer; print(outer(1), sum(outer.stats.cache_hits.values()))"
    found = []
    for step in (1, 1, 20):
        source = f"import maxsum\n@maxsum.kernel\ndef inner(x): return x + {step}"
        (tmp_path / "inner.py").write_text(source)
        found.append(python(code, MAXSUM_PLAIN_NUMBA="1", PYTHONPATH=str(tmp_path)))
    assert found == ["2 0", "2 1", "21 0"]
