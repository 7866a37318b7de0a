"""What other programs write is read, and nothing that bears on the answer is dropped in silence."""

import itertools
import json

import numpy as np
import pytest

import maxsum
from maxsum._formats.assignments import read_assignment

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def values(graph):
    return [graph.evaluate(x) for x in itertools.product(*map(range, graph.num_states))]


@pytest.fixture
def saved(tmp_path):
    def save(text, name="a.txt"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        "# ObjectiveOffset 7\n# Vars Non-zeros\n2 3\n1 1 3\n1 2 -2.5\n2 2 1\n",
        "c offset = 7\np qubo 0 2 2 1\n0 0 3\n1 1 1\n0 1 -5\n",
        "# vartype=BINARY\n# constant: 7\n0 0 3\n1 0 -5\n1 1 1\n",
        "%%MatrixMarket matrix coordinate real symmetric\n"
        "% offset 7\n2 2 3\n1 1 3\n2 1 -2.5\n2 2 1",
        "%%MatrixMarket matrix coordinate real general\n"
        "%offset 7\n2 2 4\n1 1 3\n2 1 -4\n1 2 -1\n2 2 1",
    ],
)
def test_one_qubo_in_each_dialect(saved, text):
    assert values(maxsum.read(saved(text, "a.qubo"))) == [7, 8, 10, 6]
    assert maxsum.solve(maxsum.read(saved(text), format="qubo", sense="max")).value == 10


def test_spins_and_unlisted_nodes(saved):
    graph = maxsum.read(saved("# vartype=SPIN\n0 0 1\n0 2 -3\n"), format="qubo")
    assert [x.value for x in maxsum.k_best(graph, 9)] == [-4, -2, 2, 4]
    assert graph.label(maxsum.solve(graph).assignment) == {0: -1, 2: -1}


def test_a_cut_in_matrix_market_and_with_each_edge_twice(saved):
    for kind, lines in (("symmetric", "3 3 2\n2 1\n3 2"), ("general", "3 3 4\n1 2\n2 1\n2 3\n3 2")):
        path = saved(f"%%MatrixMarket matrix coordinate pattern {kind}\n{lines}")
        assert maxsum.solve(maxsum.read(path, format="maxcut")).value == 2
    with pytest.warns(UserWarning, match="both ways, and counts twice"):
        maxsum.read(saved("2 2\n1 2 1\n2 1 1"), format="maxcut")


@pytest.mark.parametrize("remark", ["# Maximize this", "# scale 0.01", "# the offset is -4"])
def test_a_directive_that_is_not_heeded_is_named(saved, remark):
    with pytest.warns(UserWarning, match=remark.lower()):
        maxsum.read(saved(f"{remark}\n1 1\n1 1 2\n"), format="qubo")


def test_a_format_with_a_sense_of_its_own_takes_no_other(saved):
    with pytest.raises(ValueError, match="fixes the sense"):
        maxsum.read(saved("h 1 0", "a.wcnf"), sense="max")


def test_dimacs_geometry_is_skipped_and_weights_are_not(saved):
    drawn = saved("p edge 3 1\nd 1 L2\nv 1 5\nv 2 9\nx SEED 4\ne 1 3\n")
    assert maxsum.solve(maxsum.read(drawn, format="weighted-clique")).value == 2
    for letter in "nv":
        weighted = saved(f"p edge 3 1\n{letter} 2 9\ne 1 3\n")
        assert maxsum.solve(maxsum.read(weighted, format="weighted-clique")).value == 9
        with pytest.warns(UserWarning, match="only in the format 'weighted-clique'"):
            maxsum.read(weighted, format="clique")


def test_solutions_of_qaplib(saved):
    graph = maxsum.read(saved("3\n0 7 0 0 0 1 0 0 0\n0 1 5 9 0 2 3 4 0"), format="qap")
    cost = graph.evaluate([1, 2, 0])
    for text in (f"3 {cost:g}\n2 3 1", f"3 {cost:g}\n1,2,0"):
        assert read_assignment(saved(text), graph).tolist() == [1, 2, 0]
    with pytest.warns(UserWarning, match="its inverse has that cost"):
        assert read_assignment(saved(f"3 {cost:g}\n3 1 2"), graph).tolist() == [1, 2, 0]
    with pytest.raises(ValueError, match="needs a permutation"):
        read_assignment(saved("3 9\n1 1 2"), graph)


@pytest.mark.parametrize("lines", ["o 3\ns OPTIMUM FOUND\nv 101\n", "c x\nv 1 -2\nv 3 0\n"])
def test_solutions_of_maxsat_solvers(saved, lines):
    graph = maxsum.FactorGraph.from_arrays(np.zeros((3, 2)), [], [])
    assert read_assignment(saved(lines), graph).tolist() == [1, 0, 1]


def test_the_command_shows_labels(saved, command):
    saved("{{p <9} {door [shut ajar] n 2} {{[door] [2 1]} {[n] [0 1]}}}", "a.cfn")
    assert "door=ajar n=0" in command("solve", "a.cfn").stdout
    ranks = json.loads(command("solve", "a.cfn", "--best", 1, "--json").stdout)["ranks"]
    assert ranks[0]["labels"] == {"door": "ajar", "n": 0}
