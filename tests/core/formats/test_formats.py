import csv
import gzip
import json
import lzma
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import problems

import maxsum
from maxsum import FactorGraph, read, solve, write

UAI = "MARKOV\n2\n2 3\n3\n1 0\n2 1 0\n2 0 1\n2\n1 2\n6\n1 2 3 4 5 0\n6\n1 1 1 1 1 1\n"
WCSP = "9lives 3 2 4 10\n2 2 2\n0 1 0\n-2 0 1 3 1\n0 1 0\n2 1 2 3-1\n1 2 0 1\n0 12\n"
CFN = """# a comment
{ {demo <20.0} {a [x y] b 2}
  { f {[a b] 5 [x 1 1.5  y 0 inf]} {"scope": ["b", 0], "costs": "g"}
    g {scope [a b] costs [0 1 "2" 3]} {[] [-1]} }
"""
SAMPLES = {"a.uai": (UAI, math.log(8)), "a.wcsp": (WCSP, 4), "a.cfn": (CFN, 3.5)}


@pytest.fixture
def load(tmp_path):
    def load(name, content, **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / name, **options)

    return load


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        lambda name, text: (name, text),
        lambda name, text: (name.upper(), text.replace("\n", "\r\n").replace(" ", "\t")),
        lambda name, text: (name, text.encode("utf-8-sig")),
        lambda name, text: (name, text.encode("utf-16")),
        lambda name, text: (name, text.encode("utf-16-be")),
        lambda name, text: (name + ".GZ", gzip.compress(text.encode())),
        lambda name, text: (name + ".xz", lzma.compress(text.encode())),
    ],
)
def test_samples_read_however_they_are_saved(load, name, save):
    content, optimum = SAMPLES[name]
    assert solve(load(*save(name, content))).value == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.txt", "", "must end in"),
        ("a.uai", "", "line 1: the file ends early"),
        ("a.uai", UAI[:-5], "line 13: the file ends early"),
        ("a.uai", UAI + "7", "line 14: unexpected '7'"),
        ("a.uai", UAI.replace("4 5", "4 -5"), "line 11: .*not '-5'"),
        ("a.uai", UAI.replace("4 5", "4 0,5"), "line 11: .*not '0,5'"),
        ("a.LG", UAI.replace("4 5", "4 nan"), "line 11: .*not 'nan'"),
        ("a.LG", UAI.replace("4 5", "4 inf"), r"line 10: an entry is \+inf"),
        ("a.uai", UAI.replace("2 1 0", "2 1 2"), "line 6: .*from 0 to 1"),
        ("a.uai", UAI.replace("2 1 0", "2 1 1"), "line 6: factor 1 names variable 1 twice"),
        (
            "a.uai",
            UAI.replace("2 1 0", "3 1 0 1"),
            "line 6: the arity of factor 1 must be from 0 to 2",
        ),
        ("a.uai", "MARKOV 1 99999999999 0", "limit of 100,000,000"),
        ("a.wcsp", "x 2 1 1 9\n90000 90000\n2 0 1 0 0", "line 3: .*limit of"),
        ("a.wcsp", WCSP.replace("0 12", "2 12"), "line 8: function 3 must list states"),
        ("a.wcsp", "x 2 2 1 9 2 2 2 0 1 -1 salldiff var 1", "type 'salldiff'"),
        ("a.cfn", CFN[:-20], "ends early"),
        ("a.cfn", CFN.replace("x 1 1.5", "z 1 1.5"), "line 3: .*not 'z'"),
        ("a.cfn", CFN.replace("[a b] 5", "[a b a] 5"), "line 3: function f names variable 0 twice"),
        ("a.cfn", CFN.replace("[x y]", "[x é]").encode("cp1252"), "not UTF-8"),
        ("a.uai.gz", gzip.compress(UAI.encode(), mtime=0)[:-9], "cut off"),
    ],
)
def test_bad_files_are_refused_by_place_and_cause(load, name, content, message):
    with pytest.raises(ValueError, match=f"{name}.*{message}"):
        load(name, content)


def test_decompression_is_limited(load, monkeypatch):
    monkeypatch.setenv("MAXSUM_MAX_TEXT", "100")
    with pytest.raises(ValueError, match="limit of 100 bytes"):
        load("a.uai.gz", gzip.compress(b" " * 1000))


@pytest.mark.parametrize("evidence", ["1 1 2", "1\n1\n1 2\n", "2 0 0 1 2"])
@pytest.mark.parametrize("name", ["a.uai.evid", "a.evid"])
def test_evidence_is_applied(load, tmp_path, name, evidence):
    (tmp_path / name).write_text(evidence)
    assert solve(load("a.uai.xz", lzma.compress(UAI.encode()))).assignment.tolist() == [0, 2]
    assert solve(load("a.uai", UAI, evidence=False)).assignment.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("function", "table"),
    [
        (">= 1 1", [[1, np.inf, np.inf], [0, 1, np.inf], [0, 0, 1]]),
        ("< 0 5", [[1, 0, 0], [2, 1, 0], [3, 2, 1]]),
        ("= 0 1", [[0, 1, np.inf], [1, 0, 1], [np.inf, 1, 0]]),
        ("disj 1 2 7", [[7, 0, 0], [7, 7, 0], [0, 7, 7]]),
    ],
)
def test_arithmetic_functions(load, function, table):
    graph = load("a.wcsp", f"x 2 3 1 99 3 3 2 0 1 -1 {function}")
    np.testing.assert_array_equal(graph.table(0), table)


@given(problems("loopy"), st.sampled_from(["uai", "LG.xz", "cfn", "cfn.gz"]))
def test_round_trips_keep_the_optimum(tmp_path, problem, suffix):
    write(problem.graph, tmp_path / f"a.{suffix}")
    again = read(tmp_path / f"a.{suffix}")
    sign = 1 if again.sense == "max" else -1
    assert sign * solve(again).value == pytest.approx(problem.optimum(), rel=1e-9, abs=1e-9)


def test_extreme_scores_survive_as_probabilities(tmp_path):
    scores = [-1000, 800, -720, -np.inf, 0, -1e20]
    write(FactorGraph.from_arrays([scores], [], []), tmp_path / "a.uai")
    np.testing.assert_allclose(read(tmp_path / "a.uai").unary[0], scores, rtol=1e-14)


def test_wcsp_holds_whole_costs_and_refuses_the_rest(tmp_path):
    path = tmp_path / "a.wcsp"
    graph = FactorGraph.from_arrays([[-1, 2], [3, np.inf]], [(1, 0)], np.eye(2), "min", constant=4)
    write(graph, path)
    for unary in ([[0.5, 1]], [[-1, 1]]):
        with pytest.raises(ValueError, match="WCSP"):
            write(FactorGraph.from_arrays(unary, [], [], "min"), path)
    assert list(tmp_path.iterdir()) == [path]
    assert [read(path).evaluate(x) for x in [(0, 0), (1, 0), (0, 1)]] == [7, 9, np.inf]


def test_cfn_keeps_names_and_says_what_is_lost(tmp_path):
    write(FactorGraph.from_names({"é": ["x", "y"]}, {"é": [1, 2]}), tmp_path / "a.cfn")
    assert read(tmp_path / "a.cfn").label([1]) == {"é": "y"}
    with pytest.warns(UserWarning, match="names"):
        write(FactorGraph.from_names({"a b": 2}), tmp_path / "a.cfn")
    with pytest.warns(UserWarning, match="limit"):
        write(FactorGraph.from_arrays([[0, 9]], [], [], limit=5), tmp_path / "a.LG")


def test_every_reference_instance_reads_and_survives_a_round_trip(shared, tmp_path):
    folder = shared / "instances"
    solutions = json.loads((folder / "solutions.json").read_text())
    for row in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        graph, known = read(folder / row["file"]), solutions[row["file"]]
        graphs = [graph]
        if (folder / row["file"]).suffix not in (".xz", ".gz"):  # those only add size
            write(graph, tmp_path / f"copy.{row['format']}")
            graphs.append(read(tmp_path / f"copy.{row['format']}"))
        for each in graphs:
            assert each.evaluate(known["assignment"]) == pytest.approx(known["value"], rel=1e-10)
        assert maxsum.structure(graph).cycles.sum() == int(row["cycles"])
        result, sign = solve(graph, time_limit=0.03), 1 if graph.sense == "max" else -1
        assert sign * (result.bound - known["value"]) >= -1e-8


def test_reference_files_with_larger_factors_are_read_unless_global(shared):
    folder = shared / "instances" / "not-pairwise"
    solutions = json.loads((folder / "solutions.json").read_text())
    for name in ["404.wcsp.xz", "4queens-bis.wcsp", "ChestClinic.uai"]:
        known = solutions[name]
        assert read(folder / name).evaluate(known["assignment"]) == pytest.approx(known["value"])
    with pytest.raises(ValueError, match="has the type 'sregular'"):
        read(folder / "sregular.cfn")


@pytest.mark.parametrize(
    ("name", "content", "value"),
    [
        ("a.uai", "# by hand\nMARKOV\n1 2 1 # 9 9\n1 0\n2 1 0.5 // 7", 0),
        ("a.wcsp", "# a remark\nw#1 1 2 1 9\n2 # 5\n1 0 3 1\n1 2", 2),
        (
            "a.cfn",
            '{{"p//q" <9} {a 2} {\n // {[a] [5 0]}\n/* {\n[] [7]} */ f {[a] [1 2]} # {[] [3]}\n}}',
            1,
        ),
        (
            "a.cfn",
            json.dumps(
                {
                    "problem": {"name": "mustbe", "mustbe": "<99"},
                    "variables": {"a": 3, "b": 3},
                    "functions": {
                        "f": {"scope": ["a"], "defaultcost": 5, "costs": [0, 1]},
                        "g": {"scope": ["a", "b"], "type": ">=", "params": {"cst": 1, "delta": 9}},
                    },
                },
                sort_keys=True,
            ),
            2,
        ),
    ],
)
def test_remarks_are_skipped_and_named_keys_come_in_any_order(load, name, content, value):
    assert solve(load(name, content)).value == value


@pytest.mark.parametrize("suffix", ["uai", "cfn"])
def test_a_writers_warning_points_at_the_callers_line(suffix, tmp_path):
    graph = maxsum.FactorGraph.from_arrays([[0, 2]], [], [], limit=1, variables=["a b"])
    with pytest.warns(UserWarning, match="the limit|some names") as caught:
        maxsum.write(graph, tmp_path / f"a.{suffix}")
    assert [each.filename for each in caught] == [__file__]
