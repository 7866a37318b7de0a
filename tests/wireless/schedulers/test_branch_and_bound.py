"""Proofs for the true network, against enumeration."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from radio import Backoff, cell_networks, networks, on_off_rates, random_network

import maxsum_wireless as mw
from maxsum_wireless._baselines.cells import proportional_fair
from maxsum_wireless._baselines.links import all_on
from maxsum_wireless._schedulers.names import task_for
from maxsum_wireless._slot.decision import Decision
from maxsum_wireless._slot.outcome import plan_of
from maxsum_wireless._slot.run import Budget, Run
from maxsum_wireless._solvers.proofs import dolls, dolls_kernels, enumeration
from maxsum_wireless._solvers.proofs.blocks import Partition

SCHEMES = [
    mw.OnOff(gap_db=3),
    mw.OnOff(max_rate=2),
    mw.PowerControl(levels=[0, 1], penalty=0.7),
    mw.PowerControl(levels=[0, 0.1, 1]),
    mw.PowerControl(levels=[0.01, 0.3, 1]),
    mw.Subbands(),
    mw.Subbands(concentrate=False),
]
UTILITIES = [
    mw.SumRate,
    mw.SumRate,
    mw.LogUtility,
    *(functools.partial(mw.BetaFair, beta) for beta in (1, 4)),
]


def rank(plan):
    return 0 if plan.unmet is None else -plan.unmet.sum(), -plan.outage.sum()


def check_against_enumeration(network, count, scheme, utility, seed, start):
    """The search gets a poor start, so that it must find the optimum by itself."""
    rng = np.random.default_rng(seed)
    weights = rng.exponential(size=count) * (rng.random(count) < 0.85)
    floors = rng.exponential(size=count) * (rng.random(count) < 0.5) if seed % 3 == 0 else None
    problem = network, scheme, utility(weights=weights)
    best = mw.schedule(*problem, scheduler="exhaustive", min_rates=floors)
    task = task_for(*problem, floors)

    def poor(task, run):
        own = start(task, run)
        return own._replace(power=None, choices=np.zeros(len(own.power), np.int64))

    plan = plan_of(task, dolls.branch_and_bound(poor, task, Run(0)))
    assert plan.certificate.optimal
    assert rank(plan) == rank(best)
    assert plan.utility == pytest.approx(best.utility, 1e-6, 1e-6)
    hurried = mw.schedule(*problem, scheduler="branch_and_bound", min_rates=floors, time_limit=0)
    assert rank(hurried) < rank(best) or hurried.bound >= best.utility - 1e-9
    assert not hurried.certificate.optimal or rank(hurried) == rank(best)


cases = st.sampled_from(SCHEMES), st.sampled_from(UTILITIES), st.integers(0, 999)


@given(networks(5), *cases)
def test_links(network, scheme, utility, seed):
    check_against_enumeration(network, network.num_links, scheme, utility, seed, all_on)


@given(cell_networks(3, 4), *cases)
def test_cells(cells, scheme, utility, seed):
    check_against_enumeration(cells, cells.num_users, scheme, utility, seed, proportional_fair)


def best_on_off(network):
    power, count = network.received_matrix_mw(), network.num_links
    on = (np.arange(2**count)[:, None] >> np.arange(count) & 1) * 1.0
    signal = on * power.diagonal()
    return (
        np.log2(1 + signal / (on @ (power - np.diag(power.diagonal())).T + network.noise_mw))
        .sum(axis=1)
        .max()
    )


@pytest.mark.parametrize("seed", range(8))
def test_blocks_of_every_size_bound_the_optimum_and_one_block_finds_it(seed):
    network = mw.DeviceToDevice(links=15, side_m=120.0 + 30 * seed).drop(seed)
    best, partition = best_on_off(network), Partition(task_for(network, mw.OnOff(), mw.SumRate()))
    bounds = {
        (parts, limit): sum(
            dolls._solve(partition.block(x), Budget(limit))[0].imag for x in partition.cut(parts)
        )
        for parts in (1, 2, 3, 15)
        for limit in (None, 0)
    }
    assert min(bounds.values()) >= best - 1e-9
    assert bounds[1, None] == pytest.approx(best, 1e-9)
    assert bounds[3, None] < bounds[3, 0]


@pytest.mark.parametrize("utility", [mw.SumRate(), mw.LogUtility()])
def test_no_part_of_an_optimum_is_beaten_by_another_state(utility):
    scheme, cells = mw.PowerControl(levels=[0, 0.1, 1]), np.arange(5)
    for seed in range(25):
        network = random_network(seed, len(cells))
        block = Partition(task_for(network, scheme, utility)).block(cells)
        search = dolls.new_search(block)
        search.chosen[:] += mw.schedule(network, scheme, utility, scheduler="exhaustive").choices
        for depth in cells:
            search.cursor[dolls_kernels.DEPTH] = depth
            dolls_kernels.settle(block, search)
            for cell, state in itertools.product(range(depth + 1), range(3)):
                assert not dolls_kernels.is_beaten(block, search, cell, 3 * cell + state)


def test_thirty_links_are_proved():
    network = mw.DeviceToDevice(links=30).drop(0)
    plan = mw.schedule_links(network, scheduler="branch_and_bound")
    np.testing.assert_allclose(plan.rates, on_off_rates(network, plan.power), 1e-9)
    assert plan.certificate.optimal
    assert plan.utility >= mw.schedule_links(network).utility
    halves = Partition(task_for(network, mw.OnOff(), mw.SumRate()))
    apart = sum(dolls._solve(halves.block(x), Budget(None))[0].imag for x in halves.cut(2))
    assert plan.bound < apart


@pytest.mark.parametrize("seed", range(4))
def test_the_ceiling_holds_at_every_rank(seed):
    network, scheme = random_network(seed, 4), mw.PowerControl(levels=[0, 0.1, 1], penalty=0.2)
    for utility in (mw.SumRate(), mw.LogUtility(), mw.BetaFair(2)):
        task = task_for(network, scheme, utility, 1.0)
        values = [task.judge(Decision(np.array(x)))[1] for x in np.ndindex(3, 3, 3, 3)]
        assert max(values) <= Partition(task).ceiling() < np.inf


def test_what_it_cannot_bound_is_refused():
    network = random_network(0, 3)
    for scheme, utility in ((mw.RateControl(), None), (Backoff(), None), (mw.OnOff(), np.sqrt)):
        with pytest.raises(ValueError, match="needs a power scheme"):
            mw.schedule(network, scheme, utility, scheduler="branch_and_bound")
    with pytest.raises(ValueError, match="time_limit applies only"):
        mw.schedule(network, mw.OnOff(), time_limit=1)


@pytest.mark.parametrize("scheme", [*SCHEMES, mw.Beams()])
def test_every_power_scheme_reports_its_powers(scheme):
    plan = mw.schedule(random_network(1, 5), scheme, mw.SumRate())
    assert np.array_equal(plan.power > 0, plan.rates > 0)
    assert plan.power.max() <= 1


@pytest.mark.parametrize("seed", range(4))
def test_free_cancellation_bounds_each_combination(seed, monkeypatch):
    is_hopeful, seen = enumeration._hopeful, []
    monkeypatch.setattr(enumeration, "_hopeful", lambda *arguments: seen.append(arguments))
    scheme = mw.PowerControl(levels=[0.1, 0.3, 1], receiver=mw.Cancellation())
    # Where noise outweighs interference, the bound is nearly tight.
    gain_db = np.random.default_rng(seed).normal(-110, 5, (3, 3)) + 20 * np.eye(3)
    mw.schedule(mw.Network.from_db(gain_db, 0, -100), scheme, scheduler="exhaustive")
    assert len(seen) == 27
    for task, decision, _ in seen:
        [plan], _ = enumeration.with_best_rates(task, [decision])
        rank, utility = task.judge(plan)
        assert is_hopeful(task, decision, (rank, utility - 1e-6))
