import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from radio import cell_networks, on_off_rates, slot_rates
from scipy.sparse import coo_array

import maxsum_wireless as mw

GAINS = np.array([[-70, -90], [-80, -85], [-88, -75], [-np.inf, -np.inf]])


def test_users_take_the_strongest_signal_or_a_biased_or_a_given_cell():
    assert mw.Cells.from_db(GAINS).serving.tolist() == [0, 0, 1, -1]
    assert mw.Cells.from_db(GAINS, [0, 6]).serving.tolist() == [0, 1, 1, -1]
    assert mw.Cells.from_db(GAINS, [0, 6, 0, 0], uplink=True).serving.tolist() == [0, 0, 1, -1]
    biased = mw.Cells.from_db(GAINS, bias_db=[0, 6])
    assert biased.serving.tolist() == [0, 1, 1, -1]
    assert biased.sinr_db[1] == pytest.approx(-5, abs=0.1)
    assert mw.Cells.from_db(GAINS, 0, -103, [1, 1, -1, 0]).sinr_db[2:].tolist() == [-np.inf] * 2


@pytest.mark.parametrize("uplink", [False, True])
def test_dense_sparse_linear_and_pickled_cells_agree(uplink):
    dense, linear = mw.Cells.from_db(GAINS, 10, -100, uplink=uplink), 10 ** (GAINS / 10)
    np.testing.assert_allclose(dense.received_matrix_mw(), 10 * linear)
    for other in (
        mw.Cells.from_linear(linear, 10, 1e-10, uplink=uplink),
        mw.Cells.from_linear(coo_array(linear.T).T, 10, 1e-10, uplink=uplink),
        pickle.loads(pickle.dumps(dense)),
    ):
        np.testing.assert_allclose(other.sinr_db, dense.sinr_db)


@given(cell_networks(4, 8), st.randoms())
def test_the_links_of_a_slot_get_its_rates(cells, random):
    served = [
        random.choice([-1, *np.flatnonzero(cells.serving == cell)])
        for cell in range(cells.num_cells)
    ]
    on = np.array(served) >= 0
    rates = on_off_rates(cells.links(served), 1.0)
    np.testing.assert_allclose(rates[on], slot_rates(cells, served, on)[served][on], 1e-6, 1e-12)
    assert not rates[~on].any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gain_db": [1, 2]}, "users by cells"),
        ({"gain_db": [[np.nan]]}, "NaN"),
        ({"gain_db": [[np.inf]]}, "beyond 300 dB"),
        ({"tx_power_dbm": [0] * 4}, "each of 2 cells"),
        ({"noise_dbm": [0] * 4, "uplink": True}, "each of 2 cells"),
        ({"serving": [0, 0, 2, 0]}, "from 0 to 1"),
        ({"serving": [0, 0, 0.5, 0]}, "from 0 to 1"),
        ({"serving": [0, 0]}, "each of 4 users"),
        ({"serving": [0] * 4, "bias_db": [0, 1]}, "not both"),
        ({"bias_db": [0, 1, 2]}, "each of 2 cells"),
        ({"uplink": "no"}, "uplink"),
        ({"cell_labels": ["a"]}, "each of 2 cells"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        mw.Cells.from_db(**{"gain_db": GAINS} | options)


def test_a_cell_cannot_serve_anothers_user():
    with pytest.raises(ValueError, match="gives cell 1 user 0, whose cell is 0"):
        mw.Cells.from_db(GAINS).links([1, 0])
