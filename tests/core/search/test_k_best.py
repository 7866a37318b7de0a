import functools
import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from oracle import problems, spin_glass
from scales import (
    any_scores,
    assert_true_value,
    assignment,
    binary,
    independent_set,
    scaled,
    values,
)
from solvers import loop_of

import maxsum
from maxsum._bounds.trws import Trws
from maxsum._engine.ranking import Ranking
from maxsum._exact.branch_and_bound import BranchAndBound
from maxsum._graph.graph import problem_of
from maxsum._search.partitioning import RepeatedSolving
from maxsum._search.ranks import Enumeration
from maxsum._search.subsolvers import IN_PARTS

pseudoforest = [functools.partial(any_scores, shape=shape) for shape in ("forest", "unicyclic")]
ALL = scaled(any_scores, binary, assignment, independent_set, *pseudoforest)
counts = st.sampled_from([1, 2, 3, 7, 30])


def check(problem, k, found):
    assert len(found) == min(k, np.count_nonzero(values(problem)[0] > -np.inf))
    assert len({tuple(each.assignment) for each in found}) == len(found)
    for rank, each in enumerate(found):
        assert each.proved_by
        assert_true_value(problem, each.assignment, rank)


@given(ALL, counts)
def test_every_rank_is_exact(problem, k):
    results = maxsum.k_best(problem.graph, k)
    check(problem, k, results)
    assert all(each.status == "optimal" and each.converged for each in results)


@given(problems("loopy", "unicyclic", scores=("normal", "ties")), counts)
def test_it_takes_either_sense_and_any_potential(problem, k):
    joint = np.sort(problem.joint().ravel())[::-1][:k]
    found = [problem.sign * each.value for each in maxsum.k_best(problem.graph, k)]
    assert found == pytest.approx(joint[joint > -np.inf].tolist())


@pytest.mark.parametrize("route", [Enumeration, BranchAndBound, RepeatedSolving])
@given(problem=ALL, k=counts)
def test_each_route_alone_is_exact_and_truthful_on_the_way(route, problem, k):
    ranking, (totals, magnitudes) = Ranking(problem_of(problem.graph), k), values(problem)
    ranking.offer((first := maxsum.solve(problem.graph)).assignment, first.found_by)
    loop = loop_of(ranking, Trws, route, inner=IN_PARTS)
    for _ in loop.until_proved() if ranking.entries else ():
        for place, rank in enumerate(ranking.ranks()[:3]):
            assert rank.bound >= totals[place] - 2e-12 * (rank.magnitude + magnitudes[place])
    check(problem, k, ranking.ranks())


@pytest.mark.parametrize("closed", [False, True])
def test_a_long_chain_agrees_with_a_list_of_k_at_each_state(closed):
    rng, count, k = np.random.default_rng(0), 2000, 20
    tables, edges = 3 * rng.normal(size=(count, 3, 3)), [(i, (i + 1) % count) for i in range(count)]
    tables[-1] *= closed
    totals = []
    for first in range(3):
        lists = np.full((3, k), -np.inf)
        lists[first, 0] = 0
        for table in tables:
            lists = -np.sort(-(table.T[:, :, None] + lists).reshape(3, -1))[:, :k]
        totals += lists[first].tolist()
    used = slice(count - 1 + closed)
    graph = maxsum.FactorGraph.from_arrays(np.zeros((count, 3)), edges[used], tables[used])
    results = maxsum.k_best(graph, k)
    assert [each.value for each in results] == pytest.approx(sorted(totals)[::-1][:k], abs=1e-8)


def test_a_spin_glass_too_wide_for_its_memory_gets_the_same_ranks():
    roomy, tight = (maxsum.k_best(spin_glass(11), 8, memory_limit=x) for x in (2**30, 4e6))
    assert [each.status for each in tight] == ["optimal"] * 8
    assert [each.value for each in tight] == pytest.approx([each.value for each in roomy])


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_leaves_ranks_unproved_and_says_so(seconds):
    rng, edges = np.random.default_rng(0), list(itertools.combinations(range(60), 2))
    graph = maxsum.FactorGraph.from_arrays(
        np.zeros((60, 4)), edges, rng.normal(size=(len(edges), 4, 4))
    )
    results = maxsum.k_best(graph, 5, time_limit=seconds)
    assert len(results) == 5 or (results and not seconds)
    for each in results:
        assert (each.status, each.converged) == ("feasible", False)
        assert each.bound > each.value == graph.evaluate(each.assignment)


def test_assignments_beyond_the_limit_are_left_out():
    graph = maxsum.FactorGraph.from_arrays([[0, 1], [0, 2]], [], [], "min", limit=2)
    assert [each.value for each in maxsum.k_best(graph, 4)] == [0, 1]


def test_an_infeasible_graph_has_no_ranks():
    edges = list(itertools.combinations(range(4), 2))
    graph = maxsum.FactorGraph.from_arrays(np.zeros((4, 3)), edges, maxsum.Different())
    assert maxsum.k_best(graph, 3) == []
    assert [each.status for each in maxsum.k_best(graph, 3, time_limit=0)] in ([], ["unknown"])


@pytest.mark.parametrize("k", [0, -1, 1.5, None, math.inf])
def test_k_is_checked(k):
    with pytest.raises((TypeError, ValueError), match="k must"):
        maxsum.k_best(spin_glass(2), k)


@given(
    problems("loopy", "forest", "unicyclic", scores=("normal", "ties")),
    st.sampled_from([0, 0.5, 2]),
    st.sampled_from([None, 7]),
)
def test_the_list_stops_at_a_distance_from_the_optimum(problem, within, k):
    joint = np.sort(problem.joint(), axis=None)[::-1]
    near = joint[(joint >= joint[0] - within - 1e-13) & (joint > -np.inf)][:k]
    assume(len(near) < 300)
    results = maxsum.k_best(problem.graph, k, within=within)
    assert [problem.sign * x.value for x in results] == pytest.approx(near)
    assert all(x.converged and x.status == "optimal" for x in results)


def test_optima_that_differ_by_rounding_are_all_listed():
    edges = np.transpose(np.triu_indices(9, 1))
    graph = maxsum.FactorGraph.from_arrays([[0, 0.1]] * 9, edges, np.diag([0, -0.025]))
    assert len(maxsum.k_best(graph, within=0)) == 2 * 126  # four bits or five
