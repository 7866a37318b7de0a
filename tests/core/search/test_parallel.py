import functools
import gc
import itertools
import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from oracle import check, problems, spin_glass
from solvers import all_but, loop_of, seeds, solve_with

import maxsum
from maxsum import FactorGraph, solve
from maxsum._engine.incumbent import Incumbent
from maxsum._engine.news import Finished
from maxsum._engine.subsolver import Subsolver
from maxsum._exact.elimination import TinyElimination
from maxsum._graph.graph import problem_of
from maxsum._search import log, monitor, shares, stopping
from maxsum._search.parallel import Parallel
from maxsum._search.rota import Claimant, next_round


def assignment_problem(count, seed=0):
    rng, edges = np.random.default_rng(seed), [*itertools.combinations(range(count), 2)]
    costs = maxsum.Scaled(rng.integers(99, size=(count, count)), rng.integers(99, size=len(edges)))
    graph = FactorGraph.from_arrays(np.zeros((count, count)), edges, costs, "min")
    return graph.with_edges(edges, maxsum.Different())


class Stall(Subsolver):
    """Holds up the rounds, so that the heuristics get turns before the proof."""

    name = "stall"

    def turn(self, effort):
        yield from itertools.repeat(0.002, 12)
        yield Finished()


@given(problems("loopy"), seeds)
def test_the_heuristics_lead_to_no_false_claim(problem, seed):
    others = all_but(TinyElimination)
    portfolio = others._replace(rounds=(Stall, *others.rounds))
    check(problem, solve_with(portfolio, problem.graph, seed=seed), proved=True)


@pytest.mark.parametrize("graph", [spin_glass(40), assignment_problem(25)])
def test_without_a_time_limit_one_seed_gives_one_answer_for_any_threads(graph, monkeypatch):
    monkeypatch.setattr(stopping, "_PATIENCE", 0.2)
    monkeypatch.setattr(stopping, "_VALUE_GAINED", 0.01)
    results = [solve(graph, seed=1, threads=threads) for threads in (1, 3)]
    assert all(result.converged for result in results)
    assert len({(r.value, r.bound, r.iterations, r.assignment.tobytes()) for r in results}) == 1


@pytest.mark.parametrize("graph", [spin_glass(40), assignment_problem(25)])
@pytest.mark.parametrize("run", [solve, functools.partial(maxsum.k_best, k=3)])
def test_a_solve_frees_its_memory_without_the_collector(graph, run):
    def incumbents():  # every solver holds one
        return sum(type(each) is Incumbent for each in gc.get_objects())

    def left_behind():
        gc.collect()
        before = incumbents()
        run(graph, time_limit=0.3)
        return incumbents() - before

    gc.disable()
    try:  # a run that compiles may fail, since numba's own cycles hold its callers' frames
        assert any(left_behind() == 0 for _ in range(4))
    finally:
        gc.enable()


def test_a_rising_value_under_a_still_bound_keeps_a_solve_going():
    problem = problem_of(FactorGraph.from_arrays([np.arange(100.0)], [], []))
    best = Incumbent(problem)
    best.offer(np.array([0]), "test")
    best.tighten(1e9, "test")

    def steps():
        for second in itertools.count():
            best.offer(np.array([min(second // 5, 10)]), "test")
            yield 1.0

    assert 100 < len(list(stopping.until_stalled(steps(), best, loop_of(best).tasks))) < 120


def test_a_time_limit_stops_every_thread_within_a_step(monkeypatch):
    """The clock here ticks once for each look at it, so nothing depends on the machine."""
    ticks = itertools.count()
    monkeypatch.setattr(monitor, "clock", lambda: float(next(ticks)))
    monkeypatch.setattr(log, "clock", lambda: 0.0)  # where the solve starts
    monkeypatch.setattr(shares, "SHORTEST_TURN", 0.02)
    result = solve(spin_glass(60), time_limit=400, threads=4)
    assert not result.converged
    assert 400 <= result.seconds < 430
    assert "annealing" in {each.name for each in result.statistics}  # the threads had started


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_during_a_round_keeps_what_the_threads_found(monkeypatch):
    turn, turns, graph = Parallel._work, itertools.count(), assignment_problem(30)

    def press_in_time(self, *arguments, **options):
        if next(turns) == 40:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return turn(self, *arguments, **options)

    monkeypatch.setattr(Parallel, "_work", press_in_time)
    result = solve(graph, time_limit=20, threads=3)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.value == graph.evaluate(result.assignment) <= result.history[-1].value


@pytest.mark.parametrize("method", ["auto", "exact", "bp", "trws"])
def test_the_result_is_never_worse_than_the_start(method):
    graph = spin_glass(12)
    best = solve(graph)
    assert solve(graph, method, start=best.assignment, time_limit=0).value == best.value
    with pytest.raises(ValueError, match="one state for each"):
        solve(graph, method, start=[0])


def test_a_large_assignment_problem_is_never_spelled_out():
    problem = problem_of(assignment_problem(120))
    assert problem.compact is problem
    assert len(problem.edge_scores.parameters) < 3 * 120**2
    found = solve(FactorGraph(problem), callback=lambda now: now.value < np.inf)
    assert sorted(found.assignment) == list(range(120))


def test_an_arm_that_keeps_pace_with_less_effort_is_not_starved():
    def standing(*turns):
        found = shares.Standing()
        for cost, record in turns:
            found.note_turn(cost, record, improved=False)
        return found

    rivals = standing((1, 5.0), (8, 8.0), (1, 8.0)), standing((1, 5.0)), standing((1, 4.0))
    leader, young, poor = (each.weight(rivals) for each in rivals)
    assert leader == young > 4 * poor


def test_turns_follow_the_shares_however_long_the_steps_are():
    quick, slow = Claimant(), Claimant()
    share, step = {quick: 1.0, slow: 0.25}, {quick: 1, slow: 8}
    spent = dict.fromkeys(share, 0)
    for _ in range(100):
        for claimant in next_round(share, 8, share.get):
            while claimant.balance > 0:
                claimant.balance -= step[claimant]
                spent[claimant] += step[claimant]
    assert [*spent.values()] == [800, 200]
