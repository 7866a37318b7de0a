"""Names, labels and masks are never dropped in favour of position."""

import itertools
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import maxsum
from maxsum import Different, FactorGraph, Potts

STATES = {"now": ["sun", "rain"], "next": ["rain", "fog", "sun"]}
TABLE = pd.DataFrame([[1, 2, 3], [4, 5, 6]], ["rain", "sun"], ["sun", "fog", "rain"], dtype="Int64")
BARE = FactorGraph.from_names(STATES, pairwise={("now", "next"): np.zeros((2, 3))})


def ways_to_join(pairwise):
    yield FactorGraph.from_names(STATES, pairwise={("now", "next"): pairwise})
    names = {"variables": [*STATES], "states": [*STATES.values()]}
    yield FactorGraph.from_arrays([[0, 0], [0, 0, 0]], [(0, 1)], pairwise, **names)
    yield BARE.with_scores(pairwise=[pairwise])
    yield BARE.with_edges([(0, 1)], pairwise)
    network = nx.Graph([("now", "next")])
    nx.set_node_attributes(network, STATES, "states")
    yield maxsum.from_networkx(network, pairwise=pairwise)


@pytest.mark.parametrize(
    ("pairwise", "score"),
    [
        (Potts(5), lambda a, b: -5 * (a != b)),
        (Different(), lambda a, b: -np.inf if a == b else 0),
        (TABLE, lambda a, b: TABLE.loc[a, b]),
        (TABLE.T, lambda a, b: TABLE.loc[a, b]),
    ],
)
def test_edges_go_by_the_names_of_states(pairwise, score):
    for graph, (a, b) in itertools.product(
        ways_to_join(pairwise), itertools.product(*STATES.values())
    ):
        assert graph.evaluate({"now": a, "next": b}) == score(a, b)
        assert maxsum.solve(graph).status == "optimal"


def test_a_distance_between_misplaced_names_is_refused_and_unrelated_names_go_by_place():
    with pytest.raises(ValueError, match="'sun' at different ones"):
        BARE.with_edges([(0, 1)], maxsum.TruncatedLinear(1, 2))
    graph = FactorGraph.from_names({"a": "xy", "b": "uv"}, pairwise={("a", "b"): Potts(1)})
    assert graph.table(0).tolist() == [[0, -1], [-1, 0]]


def test_series_and_frames_of_scores_go_by_label():
    scores = pd.Series({"rain": 5, "sun": 1})
    frame = pd.DataFrame({"rain": [7, 5], "sun": [0, 1]}, ["later", "now"], dtype="Int64")
    named = FactorGraph.from_names({"now": STATES["now"]}, {"now": scores})
    listed = FactorGraph.from_arrays(
        frame, [], [], variables=["now", "later"], states=[STATES["now"]] * 2
    )
    for graph in (
        named,
        listed,
        named.with_scores(unary=[scores]),
        listed.with_scores(unary=frame),
    ):
        assert graph.unary[0].tolist() == [1, 5]
    with pytest.raises(ValueError, match="differ in 'Rain'"):
        named.with_scores(unary=[scores.rename({"rain": "Rain"})])
    with pytest.warns(UserWarning, match="not the names"):
        named.with_scores(unary=[pd.Series({"a": 1, "b": 2})])
    with pytest.warns(UserWarning, match="shuffled"):
        FactorGraph.from_arrays(pd.DataFrame(np.eye(2), [1, 0]), [], [])


def test_series_of_states_go_by_label():
    graph = BARE.with_scores(pairwise=TABLE)
    for states in ({"next": "fog", "now": "sun"}, {"next": 1, "now": 0}):
        assert graph.evaluate(pd.Series(states)) == 5
    assert maxsum.solve(graph.with_evidence(pd.Series({"next": "fog", "now": None}))).value == 5


@pytest.mark.parametrize("wrap", [lambda x: x, list])
def test_masked_entries_are_refused(wrap):
    masked = wrap(np.ma.array([[1, 9], [2, 3]], mask=[[0, 1], [0, 0]]))
    for unary, table in ((masked, np.eye(2)), (np.eye(2), masked)):
        with pytest.raises(ValueError, match=r"masked.*filled"):
            FactorGraph.from_arrays(unary, [(0, 1)], table)


@pytest.mark.parametrize(
    "edges",
    [
        lambda: zip([0, 0, 1], [1, 2, 2], strict=True),
        lambda: itertools.combinations(range(3), 2),
        lambda: {(0, 1), (0, 2), (1, 2)},
        lambda: nx.complete_graph(3).edges,
        lambda: scipy.sparse.csr_array(1 - np.eye(3)),
        lambda: scipy.sparse.coo_matrix(np.tri(3, k=-1)),
    ],
)
def test_edges_come_in_any_form_and_numbers_too(edges):
    unary = [[0, 10**20], [Fraction(1, 2), 0], [0, 0]]
    graph = FactorGraph.from_arrays(unary, edges(), Potts(1))
    assert (graph.evaluate([0, 0, 1]), graph.evaluate([1, 1, 1])) == (-1.5, 1e20)
    batch = maxsum.solve_batch([np.eye(3)], edges(), Potts(-2), "min")
    assert batch.value.tolist() == [-6]


@pytest.mark.parametrize("own", [[], [(0, 1)]])
def test_a_networkx_potential_may_have_a_weight_for_each_edge(own):
    network = nx.path_graph(3 + len(own))
    nx.set_edge_attributes(network, dict.fromkeys(own, Potts(9)), "pairwise")
    graph = maxsum.from_networkx(network, states=2, pairwise=Potts([1, 2]))
    assert [graph.table(edge)[0, 1] for edge in (-2, -1)] == [-1, -2]


def test_a_grid_takes_images():
    scores, labels = np.arange(12.0).reshape(2, 3, 2), np.array([[0, 1, 1], [0, 0, 1]])
    graph = pickle.loads(pickle.dumps(FactorGraph.from_grid(0 * scores, Potts(1))))
    graph = graph.with_scores(unary=scores)
    assert maxsum.certify(graph, labels).value == graph.evaluate(labels) == 30
    seeded = graph.with_evidence([[0, -1, -1], [-1, -1, -1]])
    assert maxsum.solve(seeded).assignment.tolist() == [0, 1, 1, 1, 1, 1]
    for call in (graph.evaluate, graph.with_evidence):
        with pytest.raises(ValueError, match=r"the grid is \(2, 3\)"):
            call(labels.T)
