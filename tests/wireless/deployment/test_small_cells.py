"""The second tier, and the flat form of the walls."""

import json

import attrs
import numpy as np
import pytest

import maxsum_wireless as mw

PLAIN = mw.UMa(sight="never", shadowing=False)


def drop(seed=0, small=None, **settings):
    topology = mw.UrbanMacro(sites=7, small_cells=mw.SmallCells(**small or {}), **settings)
    return topology.drop(seed)


def gains_db(cells):
    power = cells.tx_power_mw[:, None] if cells.uplink else cells.tx_power_mw
    return 10 * np.log10(cells.received_matrix_mw() / power)


def ground_m(layout):
    users, cells = np.indices((len(layout.rx_m), len(layout.tx_m)))
    offsets = mw.Paths(layout, users.ravel(), cells.ravel()).offset_m
    return np.hypot(*offsets.T[:2]).reshape(users.shape)


@pytest.mark.parametrize("sectors", [1, 3])
def test_distances_are_kept_round_the_edges_too(sectors):
    layout = drop(small={"per_cell": 4, "hotspot_share": 2 / 3}, sectors=sectors).layout
    small = layout.tier == 1
    assert (small.sum(), len(layout.rx_m)) == (28 * sectors, 70 * sectors)
    to_users = ground_m(layout)
    assert to_users[:, small].min() >= 10
    assert to_users[:, ~small].min() >= 35
    assert np.mean(to_users[:, small].min(axis=1) <= 40) > 0.6
    between = ground_m(attrs.evolve(layout, rx_m=layout.tx_m[small]))
    assert between[:, ~small].min() >= 75
    assert np.sort(between[:, small])[:, 1].min() >= 40


@pytest.mark.parametrize("uplink", [False, True])
def test_users_pick_by_the_downlink_signal_and_the_bias(uplink):
    shares = []
    for bias_db in (0, 12):
        cells = drop(small={"bias_db": bias_db}, uplink=uplink)
        tier = cells.layout.tier
        signal = gains_db(cells) + np.where(tier, 30 + bias_db, 49)
        assert np.array_equal(cells.serving, signal.argmax(axis=1))
        shares.append(tier[cells.serving].mean())
    assert 0 < shares[0] < shares[1] < 1
    assert set(np.round(10 * np.log10(cells.tx_power_mw))) == ({23} if uplink else {30, 49})


@pytest.mark.parametrize(
    "channel", [mw.UMi(sight="never", shadowing=False), mw.LogDistance(30, 37)]
)
def test_a_user_has_one_building_for_both_tiers(channel):
    cells = drop(small={"channel": channel}, channel=PLAIN)
    layout = cells.layout
    outdoors = attrs.evolve(layout, indoor_m=None)
    users = np.arange(cells.num_users)
    building = []
    for cell, model, antenna_db in ((0, PLAIN, 0), (30, channel, 5)):
        paths = mw.Paths(outdoors, users, np.full(len(users), cell))
        loss = model.loss_db(paths, np.random.default_rng(0)) - antenna_db
        building.append(-gains_db(cells)[:, cell] - loss)
    low = layout.rx_m[:, 2] < 13  # higher users draw the height of their clutter
    np.testing.assert_allclose(building[0][low], building[1][low], atol=1e-9)
    walls = (building[1] - layout.indoor_m / 2)[layout.indoor_m > 0]
    assert set(walls.round(3)) == {13.402, 30.693}


def test_far_small_cells_count_at_their_own_power():
    np.testing.assert_allclose(
        *(x.received_matrix_mw().sum(axis=1) + x.noise_mw for x in (drop(), drop(radius_m=200)))
    )


def test_flat_walls_lose_nine_decibels_more_than_the_shipped_studies():
    topology = mw.Study.load("macro").topology
    flat = mw.UMa(3.5e9, walls="flat") + mw.SectorAntenna()
    ours, theirs = (
        attrs.evolve(topology, channel=x, users_per_cell=100).drop(0)
        for x in (topology.channel, flat)
    )
    inside = ours.layout.indoor_m > 0
    extra = gains_db(ours) - gains_db(theirs)
    assert np.median(extra[inside]) == pytest.approx(9.4, abs=0.7)
    assert not extra[~inside].any()
    assert theirs.layout.indoor_m[inside].mean() == pytest.approx(12.5, abs=0.5)


STUDY = """
version = 1
drops = 2
schedulers = ["proportional_fair", "round_robin"]
scheme = "on_off"
[topology]
kind = "urban_macro"
sites = 1
users_per_cell = 4
small_cells = { per_cell = 1, channel = [{ kind = "log_distance", slope_db = 30 }] }
[sweep]
"""


def test_a_study_is_split_by_tier(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY + '"topology.small_cells.bias_db" = [-100, 0, 100]')
    study = mw.Study.load(tmp_path / "s.toml")
    study.run(tmp_path / "out", figures=[])
    result = mw.StudyResult.load(tmp_path / "out")
    small = result.of_tier("small")
    cells = study.network(1, point=1)
    inside = cells.layout.tier[cells.serving] == 1
    rates = result.rates(1)["round_robin"][1]
    np.testing.assert_equal(small.rates(1)["round_robin"][1], np.where(inside, rates, np.nan))
    points = json.loads((tmp_path / "out/summary.json").read_text())["points"]
    none, some, every = (point["tiers"]["small"]["round_robin"] for point in points)
    assert (none["share"], none["median"], every["share"]) == (0, None, 1)
    frame = result.to_pandas().query("tier == 'small' and scheduler == 'round_robin'")
    assert frame[frame.iloc[:, 0] == 0].rate.mean() == pytest.approx(some["mean"])
    assert (tmp_path / "out/rates.csv").read_text().count(",small\n") == 2 * len(frame)
    for draw in (small.plot_rates, small.plot_sinr, small.plot_summary, small.plot_sweep):
        assert "small cells" in draw().get_suptitle()


def test_a_sweep_may_leave_the_small_cells_out(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY + '"topology.small_cells" = ["none", { per_cell = 2 }]')
    study = mw.Study.load(tmp_path / "s.toml")
    assert [study.network(0, point).num_cells for point in (0, 1)] == [3, 9]
    assert study.run().summary[0]["tiers"]["macro"]["round_robin"]["share"] == 1


@pytest.mark.parametrize(
    ("small", "settings", "cause"),
    [
        ({"per_cell": -1}, {}, "per_cell"),
        ({"apart_m": 400}, {}, "no room"),
        ({"from_site_m": 400}, {}, "no room"),
        ({"hotspot_share": 0.5, "hotspot_radius_m": 5}, {}, "hotspot_radius_m"),
        ({"channel": mw.UMi(2e9)}, {}, "share a carrier"),
        ({}, {"access": "closed"}, "open access"),
        ({}, {"bias_db": [1] * 21}, "63 cells of both tiers"),
    ],
)
def test_bad_settings(small, settings, cause):
    with pytest.raises(ValueError, match=cause):
        drop(small=small, **settings)
