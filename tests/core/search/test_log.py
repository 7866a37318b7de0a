import itertools
import logging
import pickle
import re

import numpy as np
import pytest
from oracle import spin_glass

import maxsum
from maxsum import FactorGraph, solve
from maxsum._search import log


def with_tails():
    """Two grids that share no edge, each with a path that presolve absorbs."""
    rng, grid = np.random.default_rng(0), spin_glass(7).edges
    one = np.concatenate([grid, np.stack([np.arange(48, 68), np.arange(49, 69)], axis=1)])
    edges = np.concatenate([one, one + 69])
    return FactorGraph.from_arrays(np.zeros((138, 3)), edges, rng.normal(size=(len(edges), 3, 3)))


@pytest.mark.parametrize("method", ["auto", "exact", "bp", "trws"])
@pytest.mark.parametrize("graph", [spin_glass(1), spin_glass(2), with_tails()])
def test_each_method_names_those_who_worked(graph, method):
    result = solve(graph, method, threads=1)
    records = {each.name: each for each in result.statistics}
    assert len(records) == len(result.statistics)
    assert records[result.found_by].improvements >= 1
    assert 0 < sum(each.seconds for each in result.statistics) <= result.seconds
    assert pickle.loads(pickle.dumps(result)).statistics == result.statistics


def test_no_time_is_charged_twice_or_to_the_wrong_name(monkeypatch):
    """The clock ticks once for each look, so a step without inner steps takes one tick."""
    ticks, accounts = itertools.count(), log.Log()
    monkeypatch.setattr(log, "clock", lambda: next(ticks))
    for _ in accounts.timed("outer", iter([0.1, 0.1])):
        accounts.call("between", int)
    assert [(x.name, x.seconds) for x in accounts.statistics()] == [("outer", 3), ("between", 2)]


def test_ranks_share_the_statistics_of_their_search():
    first, second = maxsum.k_best(with_tails(), 2)
    assert first.statistics == second.statistics != ()


def test_the_log_tells_of_presolve_improvements_and_time(caplog):
    with caplog.at_level(logging.INFO, "maxsum"):
        result = solve(with_tails())
    text = caplog.text
    assert "maximise: 138 variables" in text
    assert re.search(r"presolve: absorbing trees left \d\d variables", text)
    assert "presolve: split into" in text
    assert len(re.findall("value from", text)) == sum(x.improvements for x in result.statistics)
    table = caplog.messages[-1].splitlines()
    assert [row.split("  ")[0] for row in table[1:]] == [x.name for x in result.statistics]


def test_it_is_silent_unless_asked(caplog):
    solve(with_tails())
    assert not [record for record in caplog.records if record.name == "maxsum"]
