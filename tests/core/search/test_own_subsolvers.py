"""Subsolvers of a user's own, and leaving out ours, through public names alone."""

import functools
import gc
import itertools
import threading
import traceback
import weakref

import numpy as np
import pytest
from factor_models import any_model
from hypothesis import given
from hypothesis import strategies as st
from oracle import check, spin_glass
from solvers import seeds

import maxsum
from maxsum import FactorGraph, solve


def built_in_names():
    with pytest.warns(UserWarning, match="they are ") as caught:
        solve(FactorGraph.from_arrays([[0]], [], []), without=["none of them"])
    return sorted(str(caught[0].message).split("they are ")[1].split(", "))


NAMES = built_in_names()


def names_in(result):
    return [each.name for each in result.statistics]


def after(count):
    steps = itertools.count()
    return lambda _: next(steps) >= count


def climb(search):
    while True:
        trial = search.assignment.copy()
        variable = search.rng.integers(len(trial))
        trial[variable] = search.rng.integers(search.graph.num_states[variable])
        search.offer(trial)
        yield


def vandal(search):
    while True:
        search.assignment[:] = 0
        trial = search.rng.integers(search.graph.num_states)
        search.offer(trial)
        trial[:] = 0
        yield -1e9


@given(seeds, st.booleans(), st.lists(st.sampled_from(NAMES), max_size=12))
def test_no_choice_of_subsolvers_makes_a_false_claim(seed, constrained, without):
    model = any_model(seed, constrained=constrained)
    result = solve(model.graph, subsolvers=[vandal], without=without, callback=after(12))
    check(model, result)
    assert "vandal" in names_in(result)
    assert not set(without) & set(names_in(result))


@pytest.mark.parametrize("time_limit", [None, 0.3])
def test_alone_it_does_all_the_work_and_gets_the_credit(time_limit):
    graph = spin_glass(6)
    result = solve(graph, subsolvers=[climb], without=NAMES, time_limit=time_limit)
    [row] = [each for each in result.statistics if each.name == "climb"]
    assert (result.found_by, result.status) == ("climb", "feasible")
    assert row.turns > 100
    assert row.improvements > 0
    assert result.value == graph.evaluate(result.assignment) > graph.evaluate([0] * 36)


def test_it_sees_the_others_finds_and_one_seed_gives_one_run():
    def run(threads):
        seen, running = [], threading.Lock()

        def watch(search):
            while True:
                assert running.acquire(blocking=False)
                assert search.value == search.graph.evaluate(search.assignment)
                seen.append((search.value, search.rng.random()))
                running.release()
                yield

        solve(
            spin_glass(40), subsolvers=[watch], threads=threads, callback=lambda _: len(seen) > 40
        )
        return seen

    seen = run(1)
    assert seen == run(2)
    assert seen[-1][0] > seen[0][0]


def test_it_goes_by_name_and_may_end():
    def oracle(search):
        assert search.offer({"a": "y", "b": "y", "c": "y"})
        assert not search.offer([0, 0, 0])
        yield

    graph = FactorGraph.from_names(dict.fromkeys("abc", "xy"), sense="min")
    graph = graph.with_factors([(["a", "b", "c"], {("y", "y", "y"): -1, ("x", "x", "x"): 0})])
    result = solve(graph, subsolvers=[oracle])
    assert (result.status, result.value, result.found_by) == ("optimal", -1, "oracle")


def test_each_has_a_row_of_its_own():
    def annealing(search):
        yield

    own = [climb, functools.partial(climb), annealing]
    graph = spin_glass(3)
    assert {"climb", "climb (2)", "annealing (2)"} <= set(names_in(solve(graph, subsolvers=own)))
    assert "annealing" in names_in(solve(graph, subsolvers=annealing, without="annealing"))


@pytest.mark.parametrize("steps", [0, 20])
def test_its_exception_keeps_its_traceback(steps):
    def faulty(search):
        yield from range(steps)
        raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine") as caught:
        solve(spin_glass(6), subsolvers=[faulty], without=NAMES, threads=2)
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "faulty"


def test_it_is_closed_and_freed_when_the_solve_returns():
    closed = []

    def tidy(search):
        try:
            yield from itertools.count()
        finally:
            closed.append(weakref.ref(search))

    gc.disable()
    try:
        solve(spin_glass(12), subsolvers=[tidy])
        assert [each() for each in closed] == [None]
    finally:
        gc.enable()


def test_expansion_moves_are_left_out_between_the_sweeps_too():
    unary = np.random.default_rng(0).random((90, 90, 8))
    graph = FactorGraph.from_grid(unary, maxsum.Potts(0.4))
    for without in ([], ["expansion moves"]):
        result = solve(graph, without=without, callback=after(25))
        assert ("expansion moves" in names_in(result)) == (not without)


def test_a_name_that_matches_nothing_only_warns():
    with pytest.warns(UserWarning, match="no subsolver has the name 'anealing'; .* annealing"):
        assert solve(spin_glass(3), without=["anealing"]).status == "optimal"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"subsolvers": [3]}, r"subsolvers\[0\] must be a function"),
        ({"subsolvers": [lambda search: None]}, "'<lambda>' must be a generator"),
        ({"subsolvers": [lambda search: iter([search.offer([0])])]}, "one state for each of 9"),
        ({"without": [climb]}, "must list the names"),
        ({"subsolvers": [climb], "method": "bp"}, "subsolvers does not apply"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        solve(spin_glass(3), **options)
