import itertools

import numpy as np
import pytest
from radio import Backoff, on_off_rates, random_network
from scipy.optimize import linprog, minimize

import maxsum_wireless as mw
from maxsum_wireless._dynamics.fading import faded

RING = mw.Network.from_db([[20, 18, -np.inf], [-np.inf, 15, 16], [19, -np.inf, 22]], 0, 0)
CORNERS = np.array([on_off_rates(RING, on) for on in itertools.product([0, 1], repeat=3)])
LONE = mw.Network.from_linear([[1]], 1, 1)  # it carries exactly 1 bit/s/Hz


def capacity(direction):
    """The largest multiple of a direction that sharing time between the corners can serve."""
    rows = np.vstack([np.column_stack([direction, -CORNERS.T]), [0, *[1] * 8]])
    return linprog([-1, *[0] * 8], rows, [0, 0, 0, 1]).x[0] * np.array(direction)


@pytest.mark.parametrize("weigh_by", ["queue", "delay"])
def test_max_weight_is_stable_just_inside_the_capacity_region_and_not_outside(weigh_by):
    def growth(share):
        traffic = mw.Poisson(share * capacity([1, 1, 1.5]), weigh_by=weigh_by)
        run = mw.simulate(RING, mw.OnOff(), mw.Dynamics(slots=5000, traffic=traffic), traces=True)
        slope = np.polyfit(range(2500), run.queue_trace[2500:].sum(axis=1), 1)[0]
        return slope / traffic.load.sum()

    assert abs(growth(0.9)) < 0.003
    assert growth(1.1) > 0.06


@pytest.mark.filterwarnings("ignore:Values in x were outside bounds")
def test_gradient_scheduling_reaches_the_optimum_with_time_sharing():
    best = minimize(
        lambda shares: -np.log(shares @ CORNERS).mean(),
        np.full(8, 1 / 8),
        bounds=[(1e-9, 1)] * 8,
        constraints={"type": "eq", "fun": lambda shares: shares.sum() - 1},
    )
    run = mw.simulate(RING, mw.OnOff(), mw.Dynamics(slots=4000, smoothing=0.005))
    assert np.exp(np.log(run.throughput).mean() + best.fun) == pytest.approx(1, abs=0.01)
    assert run.rate_trace is None


def test_one_queue_has_the_delay_that_theory_gives():
    run = mw.simulate(LONE, mw.OnOff(), mw.Dynamics(slots=30_000, traffic=mw.Poisson(0.6)))
    mean = np.average(list(run.delays), weights=list(run.delays.values()))
    assert mean == pytest.approx(1 + 0.6 / (2 * 0.4), rel=0.04)
    assert run.delay_percentile(10) == 1 < run.delay_percentile(95)
    assert (run.jain_index, run.outage(0.5), run.outage(0.7)) == (1, 0, 1)


def test_bursts_keep_the_load_and_lengthen_the_delay():
    steady, bursty = (
        mw.simulate(LONE, mw.OnOff(), mw.Dynamics(slots=8000, traffic=traffic))
        for traffic in (mw.Poisson(0.4, 0.3), mw.Bursty(0.4, 0.3, burst_slots=5, idle_slots=20))
    )
    assert (steady.throughput[0], bursty.throughput[0]) == pytest.approx((0.4, 0.4), rel=0.1)
    assert bursty.delay_percentile(90) > 3 * steady.delay_percentile(90)


def test_backpressure_carries_flows_over_several_hops():
    traffic = mw.Poisson(0.45 * capacity([1, 2, 1])[0] * 2, routes=[[0, 1], [1, 2]])
    run = mw.simulate(RING, mw.OnOff(), mw.Dynamics(slots=8000, traffic=traffic))
    np.testing.assert_allclose(run.throughput, traffic.load, 0.04)
    assert min(run.delays) >= 2
    assert sum(run.delays.values()) == pytest.approx(run.throughput.sum() * 8000, abs=2)


@pytest.mark.parametrize(
    "scheduler", ["exact", "all_on", "round_robin", "bp2", "optimal", mw.Protocol()]
)
def test_a_link_with_nothing_to_send_does_not_interfere(scheduler):
    network, dynamics = (
        mw.Network.from_db([[30, 28], [28, 30]], 0, 0),
        mw.Dynamics(slots=20, traffic=mw.Poisson([50, 0])),
    )
    run = mw.simulate(network, mw.RateControl(), dynamics, scheduler=scheduler)
    assert run.throughput == pytest.approx([5, 0])


@pytest.mark.parametrize(
    "scheme", [mw.Subbands(), mw.Beams(), mw.HanKobayashi(points=5), Backoff()]
)
def test_any_scheme_runs_under_fading_and_repeats_itself(scheme):
    dynamics = mw.Dynamics(slots=30, fading_correlation=0.5)
    first, second = (
        mw.simulate(random_network(0, 4), scheme, dynamics, traces=True) for _ in range(2)
    )
    np.testing.assert_array_equal(first.rate_trace, second.rate_trace)
    np.testing.assert_allclose(first.rate_trace.mean(axis=0), first.throughput)
    assert first.throughput.min() > 0


def test_fading_has_its_correlation_across_blocks():
    slots = faded(RING, 0.9, 0.0, np.random.default_rng(0))
    power = np.array([now.received_mw[0] for now in itertools.islice(slots, 100_000)]) / 100
    assert power.mean() == pytest.approx(1, abs=0.04)
    assert np.corrcoef(power[1:], power[:-1])[0, 1] == pytest.approx(0.81, abs=0.02)
    assert np.corrcoef(power[256::256], power[255:-1:256])[0, 1] == pytest.approx(0.81, abs=0.1)
