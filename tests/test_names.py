"""One model under several namings: each call gives the same answer, or else warns or refuses."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import maxsum
import maxsum_wireless as mw
from maxsum import Count, FactorGraph, Linear, Potts

VARIABLES, STATES, USERS, CELLS = 5, 3, 5, 3
EDGES = [(0, 1), (1, 2), (3, 2), (4, 0), (1, 3)]
SERVING = [0, 0, 1, 1, 0]


def text(count, rng):
    return [f"{'pqrst'[place]}{count}" for place in range(count)]


NAMINGS = {
    "shuffled": lambda count, rng: rng.permutation(count).tolist(),
    "from 1": lambda count, rng: list(range(1, count + 1)),
    "shuffled from 1": lambda count, rng: (1 + rng.permutation(count)).tolist(),
    "digits": lambda count, rng: list(map(str, rng.permutation(count))),
}


class Model:
    """A seeded problem and a seeded network, in which everything is referred to by its name."""

    def __init__(self, seed, naming):
        rng, names = np.random.default_rng(seed), np.random.default_rng(seed)
        self.v, self.s = naming(VARIABLES, names), naming(STATES, names)
        self.users, self.cells = naming(USERS, names), naming(CELLS, names)
        self.unary, self.cube = rng.random((VARIABLES, STATES)), rng.random((STATES,) * 3)
        self.table, self.amounts = rng.random((STATES, STATES)), rng.random(USERS)
        self.picks = rng.integers(STATES, size=VARIABLES).tolist()
        self.gain = rng.normal(-85, 8, (USERS, USERS)) + 10 * np.eye(USERS)
        self.states = [self.s[pick] for pick in self.picks]
        self.chosen = dict(zip(self.v, self.states, strict=True))
        self.edges = [(self.v[a], self.v[b]) for a, b in EDGES]

    def frame(self, values, rows, columns):
        return pd.DataFrame(values, rows, columns).iloc[::-1, ::-1]

    def series(self, values, names):
        return pd.Series(values, names).iloc[::-1]

    def from_arrays(self, edges, pairwise, unary=None):
        unary = self.unary if unary is None else unary
        names = {"variables": self.v, "states": [self.s] * VARIABLES}
        return FactorGraph.from_arrays(unary, edges, pairwise, **names)

    @property
    def graph(self):
        unary, pairwise = dict(zip(self.v, self.unary, strict=True)), dict.fromkeys(self.edges)
        states = dict.fromkeys(self.v, self.s)
        return FactorGraph.from_names(states, unary, dict.fromkeys(pairwise, self.table))

    @property
    def network(self):
        return mw.Network.from_db(self.gain, 0, -100, labels=self.users)

    def layout(self, **options):
        gain = pd.DataFrame(self.gain[:, :CELLS], self.users, self.cells)
        return mw.Cells.from_db(gain, **{"noise_dbm": -100} | options)

    @property
    def served_cells(self):
        return self.layout(serving=[str(self.cells[cell]) for cell in SERVING])

    @property
    def per_user(self):
        return self.series(self.amounts, self.users)


def values(graph):
    return [graph.evaluate(np.array(states)) for states in np.ndindex(*graph.num_states)]


def limited(m, *constraints):
    return values(m.graph.with_constraints(constraints))


def simulated(m, traffic):
    return mw.simulate(m.network, mw.OnOff(), mw.Dynamics(slots=20, traffic=traffic)).throughput


def through_networkx(m):
    network = nx.DiGraph()
    network.add_nodes_from(m.v)
    network.add_edges_from(m.edges)
    table = m.frame(m.table, m.s, m.s)
    graph = maxsum.from_networkx(network, states=dict.fromkeys(m.v, m.s), pairwise=table)
    return graph.evaluate(m.chosen)


def titled(m):
    table = pd.DataFrame(m.table, pd.Index(m.s, name=m.v[2]), pd.Index(m.s, name=m.v[1]))
    return values(m.graph.with_factors([([m.v[1], m.v[2]], table)]))


def bits(m, graph):
    return graph.evaluate(dict(zip(m.v, np.array(m.picks) % 2, strict=True)))


# These leave no doubt that a number is a name, so they must give the answer itself.
BY_NAME = {
    "from_names": lambda m: values(m.graph),
    "unary frame": lambda m: values(m.from_arrays([], [], m.frame(m.unary, m.v, m.s))),
    "networkx": through_networkx,
    "with_scores": lambda m: values(m.graph.with_scores(pairwise=m.frame(m.cube[0], m.s, m.s))),
    "evidence": lambda m: values(m.graph.with_evidence({m.v[1]: m.s[2]})),
    "evidence series": lambda m: values(m.graph.with_evidence(pd.Series({m.v[3]: m.s[0]}))),
    "evaluate": lambda m: m.graph.evaluate(m.chosen),
    "certify": lambda m: maxsum.certify(m.graph, m.chosen).gap,
    "count": lambda m: limited(m, Count(m.v[1:4], m.s[1], upper=1)),
    "linear": lambda m: limited(m, Linear(m.v[:3], m.frame(m.table, m.v[:3], m.s), upper=1.5)),
    "factor": lambda m: values(m.graph.with_factors([(m.v[1:4], m.cube)])),
    "factor mapping": lambda m: values(m.graph.with_factors({(*m.v[:3],): {(*m.s,): 4}})),
    "titled table": titled,
    "qubo": lambda m: bits(m, maxsum.from_qubo(dict(zip(m.edges, m.amounts, strict=True)))),
    "powers": lambda m: mw.Network.from_db(m.gain, m.per_user, labels=m.users).sinr_db,
    "weights": lambda m: mw.schedule(m.network, mw.OnOff(), mw.SumRate(weights=m.per_user)).rates,
    "schedule_links": lambda m: mw.schedule_links(m.network, m.per_user.to_dict()).rates,
    "select_rates": lambda m: mw.select_rates(m.network, min_rates=m.per_user).rates,
    "select_powers": lambda m: mw.select_powers(m.network, mw.MaxMin(weights=m.per_user)).rates,
    "least_powers": lambda m: mw.least_powers(m.network, m.per_user).power,
    "own scheduler": lambda m: (
        mw.schedule(m.network, mw.OnOff(), scheduler=lambda *_: mw.Powers(m.per_user)).rates
    ),
    "rates": lambda m: mw.OnOff().rates(m.network, (m.per_user > 0.5) * 1),
    "load": lambda m: simulated(m, mw.Poisson(m.per_user)),
    "bias": lambda m: m.layout(bias_db={m.cells[1]: 9}).serving,
    "noise": lambda m: m.layout(noise_dbm=-100 + 30 * m.per_user).sinr_db,
    "share_time": lambda m: (
        mw.share_time(m.served_cells, mw.OnOff(), mw.LogUtility(weights=m.per_user)).rates
    ),
}
# Here a whole number could be a position too.
BY_POSITION = {
    "edges": lambda m: values(m.from_arrays(m.edges, m.table)),
    "with_edges": lambda m: values(m.graph.with_edges(m.edges[:2], Potts(2))),
    "with_edges array": lambda m: values(m.graph.with_edges(np.array(m.edges[1:3]), m.table)),
    "evidence list": lambda m: values(m.graph.with_evidence([None, *m.states[1:]])),
    "evaluate list": lambda m: m.graph.evaluate(m.states),
    "evaluate series": lambda m: m.graph.evaluate(m.series(m.states, m.v)),
    "start": lambda m: maxsum.k_best(m.graph, 2, start=m.states)[1].value,
    "order": lambda m: (
        maxsum.solve(
            m.graph, "bp", schedule="sequential", order=m.v[::-1], max_iterations=1
        ).messages.values
    ),
    "linear by index": lambda m: limited(m, Linear(m.v[:2], 1, upper=2)),
    "serving": lambda m: m.layout(serving=[m.cells[cell] for cell in SERVING]).serving,
    "served": lambda m: m.served_cells.links([m.users[1], m.users[2], -1]).sinr_db,
    "routes": lambda m: simulated(m, mw.Poisson(1, routes=[m.users[1:3]], full_duplex=True)),
    "fixed": lambda m: mw.plan_channels(m.served_cells, [1, 6, 11], fixed={m.cells[0]: 3}).channels,
    "allowed": lambda m: mw.plan_channels(m.served_cells, 3, allowed={m.cells[1]: [2]}).channels,
}


@pytest.mark.parametrize("naming", NAMINGS)
@pytest.mark.parametrize("name", BY_NAME | BY_POSITION)
def test_a_call_gives_one_answer_under_every_naming_or_says_so(name, naming):
    call = (BY_NAME | BY_POSITION)[name]
    must_answer = name in BY_NAME or naming == "digits"
    for seed in range(2):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            expected = call(Model(seed, text))
            warnings.filterwarnings("ignore" if must_answer else "error", ".*row numbers")
            try:
                found = call(Model(seed, NAMINGS[naming]))
            except (UserWarning, ValueError):
                if must_answer:
                    raise
                continue
        np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_where_two_readings_differ_the_position_stands_with_a_warning():
    graph = FactorGraph.from_names(dict.fromkeys([1, 2, 0], 2))
    with pytest.warns(UserWarning, match="positions from 0 or names") as caught:
        assert graph.with_edges([(0, 1)], Potts(1)).edges.tolist() == [[0, 1]]
    assert caught[0].filename == __file__
    assert graph.with_edges([("0", "1")], Potts(1)).edges.tolist() == [[2, 0]]
    with pytest.warns(UserWarning, match="positions from 0 or names"):
        assert maxsum.locate([1, -1], ["1", "2"], none=-1).tolist() == [1, -1]
    sizes = FactorGraph.from_names({1: "ab", 0: "xyz"})
    with pytest.warns(UserWarning, match="positions from 0 or names"):
        assert sizes.states(0) == ("a", "b")
    assert sizes.states("0") == ("x", "y", "z")


@pytest.mark.filterwarnings("error")
def test_what_the_library_returns_goes_back_in_without_a_word():
    graph = FactorGraph.from_names(dict.fromkeys([1, 2], (1, 2, 3)), {1: [0, 1, 0], 2: [0, 0, 1]})
    found = maxsum.solve(graph).assignment
    assert graph.label(found) == graph.label(found.tolist()) == {1: 2, 2: 3}
    assert maxsum.certify(graph, found).optimal
    assert maxsum.solve(graph, start=found).value == 2


@pytest.mark.parametrize(
    ("keys", "names", "cause"),
    [
        (["a", 1], "abc", "mixes names with positions"),
        (["d"], "abc", "nothing has the name 'd'"),
        ([3], "abc", "from 0 to 2"),
        ([True], "abc", "nothing has the name True"),
        (["a"], "aab", "several have the name 'a'"),
    ],
)
def test_keys_that_stand_for_nothing_are_refused(keys, names, cause):
    with pytest.raises(ValueError, match=cause):
        maxsum.locate(keys, names)


def test_labels_that_nothing_can_match_are_pointed_out():
    with pytest.warns(UserWarning, match="labels are not the names"):
        mw.Network.from_db(-60 * np.eye(2), pd.Series({"b": 0, "a": 9}))
    with pytest.warns(UserWarning, match="labels are not the names"):
        mw.select_powers_batch([np.eye(2)], 1, 1, weights=pd.Series({"b": 1, "a": 9}))
    with pytest.warns(UserWarning, match="only one axis"):
        maxsum.from_qubo(pd.DataFrame(np.eye(3), columns=[1, 2, 3]))
    with pytest.warns(UserWarning, match="row numbers of h"):
        maxsum.from_ising(pd.Series([1.0, 2.0]), {(1, 2): 1})
