"""Check values of TR 38.901 as ns-3's tests have them, and its calibration (R1-165974)."""

import numpy as np
import pytest

import maxsum_wireless as mw
from maxsum_wireless._deployment.urban import wall_loss_db

# By the distance, the frequency in GHz and the user's height: UMa clear and blocked, UMi likewise.
LOSSES = {
    (10, 5, 1.5): (72.9380, 82.5131, 69.8591, 76.7563),
    (100, 5, 1.5): (86.2362, 106.1356, 88.4122, 107.9432),
    (1000, 5, 1.5): (109.7252, 144.7641, 119.3114, 143.1886),
    (5000, 5, 1.5): (137.6794, 172.0753, 147.2696, 167.8617),
    (200, 6, 10.5): (94.2107, 113.6718, 96.2847, 117.5010),
}
# The 5th, 10th, 50th, 90th and 95th percentiles of the coupling gain, the SINR and the SIR.
CALIBRATION = {
    mw.UrbanMacro: [
        [-150.4, -144.7, -120.3, -93.7, -86.0],
        [-9.5, -4.6, 5.8, 21.7, 24.7],
        [-1.0, 0.1, 8.5, 23.4, 25.6],
    ],
    mw.UrbanMicro: [
        [-142.3, -136.4, -112.2, -82.0, -74.8],
        [-7.0, -3.2, 5.5, 20.7, 23.9],
        [-1.7, -0.5, 7.3, 22.1, 24.9],
    ],
}


@pytest.mark.parametrize(("case", "expected"), LOSSES.items())
def test_path_losses(case, expected):
    (distance, ghz, height), found = case, []
    for model, mast in ((mw.UMa, 25), (mw.UMi, 10)):
        for sight in ("always", "never"):
            ends = {"tx_m": [[0, 0, mast]], "rx_m": [[distance, 0, height]]}
            network = mw.Positions(**ends, channel=model(ghz * 1e9, sight, shadowing=False)).drop()
            found.append(-10 * np.log10(network.received_mw[0]))
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_chances_of_sight_walls_and_the_antenna():
    ground = np.array([18, 50, 100, 200, 500])
    for model, height, expected in (
        (mw.UMa(), 1.5, [1, 0.6494, 0.3477, 0.1280, 0.0363]),
        (mw.UMa(), 22.5, [1, 0.7167, 0.5543, 0.4406, 0.2239]),
        (mw.UMi(), 22.5, [1, 0.5196, 0.2310, 0.0935, 0.0360]),
    ):
        np.testing.assert_allclose(model.chance_of_sight(ground, height), expected, atol=1e-4)
    assert mw.UMa().chance_of_sight(18.01, 22.5) == 1
    walls = [wall_loss_db(hz, np.array([False, True])) for hz in (3.5e9, 6e9, 30e9)]
    expected = [[12.698, 26.850], [13.402, 30.693], [18.229, 38.549]]
    np.testing.assert_allclose(walls, expected, atol=1e-3)
    angles = [90, 96, 102, 102, 102, 120], [0, 0, 0, 60, 180, 30]
    for elements, expected in (
        (1, [8, 7.898, 7.591, -2.634, -22, 2.888]),
        (10, [-10.260, 13.712, 17.591, 7.366, -12, -0.105]),
    ):
        np.testing.assert_allclose(
            mw.SectorAntenna(elements).gain_dbi(*angles), expected, atol=1e-3
        )


@pytest.mark.parametrize(("kind", "means"), CALIBRATION.items())
def test_nineteen_sites_match_the_calibration(kind, means):
    topology = kind()
    power = np.concatenate([topology.drop(seed).received_matrix_mw() for seed in range(30)])
    signal, noise = power.max(axis=1), topology.drop().noise_mw[0]
    rest, sent = power.sum(axis=1) - signal, 10 ** (topology.tx_power_dbm / 10)
    ratios = signal / sent, signal / (rest + noise), signal / rest
    found = np.percentile(10 * np.log10(ratios), [5, 10, 50, 90, 95], axis=1).T
    np.testing.assert_allclose(found, means, atol=1.5)


@pytest.mark.parametrize("sites", [1, 7, 19, 37])
def test_with_wrap_around_every_site_has_the_same_surroundings(sites):
    layout = mw.UrbanMacro(sites=sites, sectors=1).drop().layout
    masts = mw.Layout(layout.tx_m, layout.tx_m, copies_m=layout.copies_m)
    distances = mw.Paths(masts, *np.indices((sites, sites)).reshape(2, -1)).distance_m
    distances = np.sort(distances.reshape(sites, sites))
    np.testing.assert_allclose(distances, np.broadcast_to(distances[0], distances.shape))
    assert sites == 1 or np.count_nonzero(np.isclose(distances[0], 500)) == 6
    own = np.arange(10 * sites)
    ground = np.hypot(*mw.Paths(layout, own, own // 10).offset_m.T[:2])
    assert 35 <= ground.min() < ground.max() <= 500 / np.sqrt(3)


def test_a_sites_sectors_share_their_shadowing():
    power = mw.UrbanMacro(sites=7, channel=mw.UMa()).drop().received_matrix_mw().reshape(-1, 7, 3)
    assert np.all(power == power[..., :1])


@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.parametrize(
    "kind", [mw.Apartments, mw.DualStripe, mw.Office, mw.Road, mw.DeviceToDevice]
)
def test_every_topology_takes_several_users_for_each_cell(kind, uplink):
    closed = kind(users_per_cell=3, access="closed", uplink=uplink, subbands=2).drop(1)
    assert closed.uplink == uplink
    assert np.array_equal(closed.serving, np.arange(3 * closed.num_cells) // 3)
    assert closed.subband_gain.shape == (3 * closed.num_cells**2, 2)
    if kind in (mw.Apartments, mw.DualStripe):
        assert np.array_equal(closed.layout.rx_room, closed.layout.tx_room[closed.serving])
    cells = kind(users_per_cell=3, access="open", uplink=uplink).drop(1)
    strongest = np.array_equal(cells.serving, cells.received_matrix_mw().argmax(axis=1))
    assert strongest == (kind is not mw.Road)  # mobiles drive on


def test_bias_radius_and_positions():
    ends = {"tx_m": [[0, 0], [100, 0]], "rx_m": [[10, 0], [45, 0], [90, 0]], "access": "open"}
    assert mw.Positions(**ends).drop().serving.tolist() == [0, 0, 1]
    assert mw.Positions(**ends, bias_db=[0, 3]).drop().serving.tolist() == [0, 1, 1]
    dense, near = (mw.UrbanMacro(radius_m=radius).drop() for radius in (None, 600))
    assert len(near.user) < len(dense.user) / 2
    np.testing.assert_allclose(near.sinr_db, dense.sinr_db)


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="whole rings"):
        mw.UrbanMacro(sites=8)
    with pytest.raises(ValueError, match="set users_per_cell"):
        mw.Apartments(uplink=True).drop()
    with pytest.raises(ValueError, match="higher than 1 m"):
        mw.Apartments(channel=mw.UMa()).drop()
    with pytest.raises(ValueError, match="takes no bias_db"):
        mw.Apartments(users_per_cell=2, bias_db=[1] * 10).drop()
