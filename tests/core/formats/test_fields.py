"""The formats and constructors of other fields, against their definitions."""

import gzip
import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import maxsum
from maxsum import FactorGraph, Potts

GRAPH = "c a path and a triangle\np edge 4 8\nn 1 7\n" + "".join(
    f"e {i} {j}\ne {j} {i}\n" for i, j in ((1, 2), (2, 3), (3, 4), (2, 4))
)
MATCHING = "c two nodes\np 2 2 3 1\na 0 0 0 -1\na 1 0 1 -2\na 2 1 1 -2.5\ne 0 2 0.75\ni0 0 1.5 2\n"
SAMPLES = {
    "maxcut": ("3 4\n1 2 1\n3 2 2\n1 3 -1.5\n2 2 9\n", 3),
    "qubo": ("2 3\n1 1 -3\n1 2 1\n2 2 -4\n", -5),
    "qap": ("2\n\n1 2\n3 0\n\n0 5\n7 4\n", 31),
    "dd": (MATCHING, -2.75),
    "clique": (GRAPH, 3),
    "weighted-clique": (GRAPH, 8),
    "colouring": (GRAPH, 1),
}


@pytest.fixture
def load(tmp_path):
    def read(format, content, **options):
        path = tmp_path / "problem.0"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        colours = {"colours": 2} if format == "colouring" else {}
        return maxsum.read(path, format=format, **colours | options)

    return read


@pytest.mark.parametrize("format", SAMPLES)
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", " \r\n\r\n").replace(" ", "\t").encode("utf-16"),
        lambda text: gzip.compress(("# a remark\n" + text).rstrip().encode("utf-8-sig")),
    ],
)
def test_samples_read_however_they_are_saved(load, format, save):
    assert maxsum.solve(load(format, save(SAMPLES[format][0]))).value == SAMPLES[format][1]


@pytest.mark.parametrize(
    ("format", "content", "message"),
    [
        ("maxcut", "3 2\n1 2 1\n", "line 2: the file ends early"),
        ("maxcut", "3 1\n1 2 1\n2 3 1\n", "line 3: unexpected"),
        ("maxcut", "3 2\n1 2 1\n0 1 1\n", "line 3: an index must be .* from 1 to 3"),
        ("maxcut", "3 2\n1 2\n1 3\n2 3\n", "line 2: each line needs"),
        ("maxcut", "3 1\n1 2 1,5\n", "line 2: .* not '1,5'"),
        ("maxcut", "9999999999 0\n", "max_entries"),
        ("qubo", "2 2\n1 2 1\n2 1 1\n", "line 3: this pair is listed twice"),
        ("qap", "2\n0 1\n1 0\n0 inf\n1 0\n", "line 4: the second matrix"),
        ("clique", "p edge 3 3\ne 1 2\n", "line 1: declares 3 lines 'e', but the file has 1"),
        ("clique", "p edge 3 1\ne 1 4\n", "line 2: expected a whole number from 1 to 3"),
        ("clique", "p edge 99999 0\n", "max_entries"),
        ("colouring", "e 1 2\n", "exactly one line 'p'"),
        ("colouring", "p edge 2 1\nq 1 2\n", "line 2: a line must begin with"),
        ("dd", MATCHING.replace("a 1 0 1", "a 1 0 0"), "line 4: .* listed twice"),
        ("dd", MATCHING.replace("e 0 2", "e 0 3"), "line 6"),
        ("gset", "", "format must be one of"),
    ],
)
def test_bad_files_are_refused_by_place_and_cause(load, format, content, message):
    with pytest.raises(ValueError, match=message):
        load(format, content)


@pytest.mark.parametrize("symmetric", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_an_assignment_file_scores_each_permutation(load, symmetric):
    a, b = (
        x + k * x.T
        for x, k in zip(
            np.random.default_rng(0).integers(9, size=(2, 4, 4)), symmetric, strict=True
        )
    )
    graph = load("qap", "4 123\n" + " ".join(map(str, np.ravel([a, b]))))
    for places in itertools.product(range(4), repeat=4):
        cost = (a * b[np.ix_(places, places)]).sum() if len(set(places)) == 4 else np.inf
        assert graph.evaluate(places) == cost


def test_the_command_takes_a_format_and_a_start(command, tmp_path):
    (tmp_path / "g").write_text(GRAPH)
    (tmp_path / "start").write_text("0 1 0 2")
    line = "solve", "g", "--format", "colouring"
    assert "needs colours" in command(*line).stderr
    done = command(*line, "--colours", 3, "--start", "start", "--threads", 1, "--json")
    assert json.loads(done.stdout)["assignment"] == [0, 1, 0, 2]


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        scipy.sparse.csr_array,
        scipy.sparse.dok_array,
        pd.DataFrame,
        lambda q: dict(np.ndenumerate(q)),
    ],
)
def test_quadratic_forms_have_their_values(form):
    rng = np.random.default_rng(0)
    matrix, fields = rng.integers(-2, 3, size=(4, 4)), rng.integers(-2, 3, size=4)
    qubo, ising = maxsum.from_qubo(form(matrix)), maxsum.from_ising(fields, form(matrix))
    for bits in map(np.array, np.ndindex(2, 2, 2, 2)):
        spins = 2 * bits - 1
        assert qubo.evaluate(bits) == bits @ matrix @ bits
        assert ising.evaluate(bits) == fields @ spins + spins @ matrix @ spins


def test_quadratic_forms_keep_names_and_refuse_misfits():
    graph = maxsum.from_ising({"up": -1}, {("down", "up"): 2})
    assert graph.label(maxsum.solve(graph).assignment) == {"up": 1, "down": -1}
    for h, couplings in (([1], np.eye(2)), ([], [[1, 2]]), ([np.nan], {}), ({5: 1}, np.eye(2))):
        with pytest.raises(ValueError, match=r"^[hJ] "):
            maxsum.from_ising(h, couplings)


@pytest.mark.parametrize("pairwise", [Potts(-1), [[0, 1], [1, 0]], lambda a, b: a != b])
def test_an_edge_attribute_weighs_a_networkx_graph(pairwise):
    network = nx.cycle_graph(3)
    nx.set_edge_attributes(network, {(0, 1): 5, (1, 2): -2}, "w")
    graph = maxsum.from_networkx(network, states=2, pairwise=pairwise, weight="w")
    assert (graph.evaluate([1, 0, 0]), graph.evaluate([0, 1, 0])) == (6, 3)
    with pytest.raises(ValueError, match="no edge has the attribute"):
        maxsum.from_networkx(network, states=2, pairwise=pairwise, weight="weight")


@pytest.mark.parametrize("shape", [(3, 4), (2, 3, 4), (1, 5)])
@pytest.mark.parametrize("diagonals", [False, True])
def test_grids_join_exactly_the_neighbours_and_weigh_them(shape, diagonals):
    places, image = np.array([*np.ndindex(shape)]), np.random.default_rng(0).random(shape)
    graph = FactorGraph.from_grid(
        np.zeros((*shape, 2)), Potts(-2), diagonals=diagonals, weights=image
    )
    apart = np.abs(places[:, None] - places)
    touching = np.triu((apart.max(axis=2) if diagonals else apart.sum(axis=2)) == 1)
    assert sorted(graph.edges.tolist()) == np.argwhere(touching).tolist()
    weights = [graph.table(edge)[0, 1] for edge in range(len(graph.edges))]
    np.testing.assert_allclose(weights, image.ravel()[graph.edges].sum(axis=1))


def test_a_grid_takes_an_image_of_weights_for_each_direction():
    across, down = [[1, 2], [3, 4]], [[5, 6, 7], [0, 0, 0]]
    graph = FactorGraph.from_grid(np.zeros((2, 3, 2)), np.eye(2), weights=[across, down])
    assert [graph.table(edge)[0, 0] for edge in range(7)] == [1, 2, 3, 4, 5, 6, 7]
    with pytest.raises(ValueError, match=r"weights\[1\] must have shape \(1, 3\)"):
        FactorGraph.from_grid(np.zeros((2, 3, 2)), np.eye(2), weights=[across, across])
