import csv
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import maxsum_wireless as mw

VALUES = np.array([[-50.5, -60, np.nan], [-71, -55, -80], [np.nan, -66, -52]])
WANTED = np.nan_to_num(10 ** (VALUES / 10))
BARE = "-50.5,-60,\n-71,-55,-80\n,-66,-52\n"
LABELLED = "receiver,x,y,z\na,-50.5,-60,\nb,-71,-55,-80\nc,,-66,-52\n"
PATHS = [(j, i, VALUES[i, j]) for i in (2, 0, 1) for j in range(3) if not np.isnan(VALUES[i, j])]
FRAME = pd.DataFrame(VALUES)


@pytest.fixture
def load(tmp_path):
    def load(content, values="rx-dbm", **options):
        (tmp_path / "a.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return mw.read_network(tmp_path / "a.csv", values, **options)

    return load


@pytest.mark.parametrize("text", [BARE, LABELLED])
@pytest.mark.parametrize(
    "save",
    [
        str,
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("utf-8-sig"),
        lambda text: "Survey of floor 2, east wing\n\n" + text + "\nMeasured in May\n",
        lambda text: "Survey 2024,,,\n,,,\n" + text.replace("\n", ",\n"),
        lambda text: "sep=|\n" + text.replace(",", "|"),
        lambda text: text.replace("-50.5", '"\u221250,5 dBm"').replace(",\n", ",N/A\n"),
    ],
)
def test_matrices_read_however_they_are_saved(load, text, save):
    network = load(save(text))
    np.testing.assert_allclose(network.received_matrix_mw(), WANTED)
    assert network.labels == (tuple("abc") if text is LABELLED else None)


@pytest.mark.parametrize(
    "text",
    [
        FRAME.to_csv(),
        FRAME.to_csv(index=False),
        FRAME.to_csv(header=False),
        FRAME.to_csv(index=False, header=False, sep=" ", na_rep="nan"),
        pd.DataFrame(VALUES, [*"abc"], [*"abc"])[[*"cab"]].to_csv(),
        pd.DataFrame(VALUES, [101, 205, 310], [*"xyz"]).to_csv(index_label="room"),
        LABELLED.removeprefix("receiver,"),
        LABELLED.replace(",", ",,"),
        "tx,,rx,dBm,note\n" + "".join(f"{j},,{i},{x},checked\n" for j, i, x in PATHS),
        "tx,rx,dBm\n" + "".join(f"{j},{i},{x}\n" for j, i, x in PATHS),
    ],
)
def test_tables_as_programs_write_them(load, text):
    np.testing.assert_allclose(load(text).received_matrix_mw(), WANTED)


@pytest.mark.parametrize(
    "text",
    [
        "Receiver;Transmitter;Power\n" + "".join(f"ue{i};ap{j};{x}\n" for j, i, x in PATHS),
        "tx,rx,value,serving\n"
        + "".join(f"{'xyz'[j]},{'abc'[i]},{x},{i == j}\n" for j, i, x in PATHS),
    ],
)
def test_long_tables_find_each_links_own_path(load, text):
    np.testing.assert_allclose(
        load(text).received_matrix_mw(), WANTED[np.ix_([2, 0, 1], [2, 0, 1])]
    )


@pytest.mark.parametrize(
    ("values", "matrix"),
    [("gain-db", VALUES - 7), ("loss-db", 7 - VALUES), ("gain-linear", WANTED / 10**0.7)],
)
def test_each_unit_and_either_axis(load, values, matrix):
    text = pd.DataFrame(matrix.T).to_csv(index=False, header=False)
    network = load(text, values, receivers="columns", tx_power_dbm=7)
    np.testing.assert_allclose(network.received_matrix_mw(), WANTED)


def test_binary_files(tmp_path):
    np.save(tmp_path / "a.npy", WANTED)
    np.savez(tmp_path / "b.npz", gain=WANTED, noise=[1, 2, 3])
    scipy.sparse.save_npz(tmp_path / "c.npz", scipy.sparse.csr_array(WANTED))
    scipy.io.savemat(tmp_path / "d.mat", {"G": scipy.sparse.csc_array(WANTED), "n": 3})
    for path in tmp_path.iterdir():
        np.testing.assert_allclose(
            mw.read_network(path, "gain-linear").received_matrix_mw(), WANTED
        )
        path.write_bytes(path.read_bytes()[:-30])
        with pytest.raises(ValueError, match=path.name):
            mw.read_network(path, "gain-linear")
    np.savez(tmp_path / "two.npz", a=VALUES, b=VALUES.T)
    with pytest.raises(ValueError, match=r"holds a \(3, 3\), b"):
        mw.read_network(tmp_path / "two.npz", "rx-dbm")
    assert mw.read_network(tmp_path / "two.npz", "rx-dbm", variable="b").dominant.tolist() == [
        1,
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        ("", "rx-dbm", "empty"),
        (BARE, "loss-db", "looks like rx-dbm"),
        (BARE, "gain-linear", "looks like decibels"),
        (BARE.replace("-", ""), "gain-db", "looks like loss-db"),
        ("1e-6,1e-8\n1e-9,1e-7", "gain-db", "looks linear"),
        (BARE.replace(",\n", ",0\n"), "rx-dbm", "a lone 0"),
        (BARE.replace(",\n", ",100\n"), "rx-dbm", "beyond any radio"),
        (BARE.replace("-55", "-55 dB"), "rx-dbm", "line 2: .*stated unit"),
        (LABELLED.replace("-55", "weak"), "rx-dbm", "line 3: 'weak' is not a number"),
        (LABELLED.replace(",-80", ""), "rx-dbm", "line 3: has 3 cells"),
        (LABELLED + "mean,-1,-2,-3\n", "rx-dbm", "not a square"),
        ("-50.5;-60,5\n-1;-2", "rx-dbm", "mixes decimal"),
        ("tx,rx,v\na,a,-50\na,A,-51", "rx-dbm", "from 'A' to its own receiver"),
        ("tx,rx,v\na,a,-50\na,a,-51", "rx-dbm", "line 3: repeats"),
        ("tx,rx,v\nx,a,-50\ny,b,-51\ny,a,-60\nx,b,-61", "rx-dbm", "cannot tell which"),
    ],
)
def test_bad_or_ambiguous_files_get_a_message(load, text, values, message):
    with pytest.raises(ValueError, match=f"a.csv.*{message}"):
        load(text, values)


def test_a_code_page_is_named_or_guessed_aloud(load):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert load(LABELLED.replace("a,", "é,").encode("cp1252")).labels[0] == "é"
    assert load(LABELLED.replace("a,", "ж,").encode("cp1251"), encoding="cp1251").labels[0] == "ж"


def test_labels_stay_text_in_the_commands_csv(command, tmp_path):
    (tmp_path / "a.csv").write_text(
        LABELLED.replace("a,", "=1+1,").replace("b,", "3-4,").replace("c,", "é,")
    )
    done = command(
        "wireless", "schedule", "a.csv", "--values", "rx-dbm", "--out", "b.csv", "--json"
    )
    rows = list(csv.DictReader((tmp_path / "b.csv").read_text("utf-8-sig").splitlines()))
    assert [row["link"] for row in rows] == ["'=1+1", "'3-4", "é"]
    assert [float(row["rate"]) for row in rows] == json.loads(done.stdout)["rates"]
    refused = command("wireless", "schedule", "a.csv", "--values", "loss-db")
    assert (refused.returncode, refused.stdout, refused.stderr.count("\n")) == (2, "", 1)


def test_the_measured_network_runs_from_the_command_line(shared, command):
    path = shared / "networks" / "wifine_rx_power_dbm.csv"
    fields = json.loads(
        command(
            "wireless", "schedule", path, "--values", "rx-dbm", "--noise-dbm", -95, "--json"
        ).stdout
    )
    network = mw.Network.from_db(pd.read_csv(path, index_col=0).fillna(-np.inf), 0, -95)
    assert (
        fields["utility"]
        <= mw.reference_optimum(network).utility + 1e-9
        <= fields["bound"]
        <= fields["utility"] + 0.01
    )
