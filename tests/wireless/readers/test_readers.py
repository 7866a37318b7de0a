import csv
import gzip
import json
import lzma

import h5py
import numpy as np
import openpyxl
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


def matrix_of(network):
    return network.received_matrix_mw()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("rx,ap1,ap10,ap2\nue1,-50.5,,-60\nue2,-71,-80,-55\nue10,,-52,-66", {}),
        ("From / To,a,b,c\na,-50.5,-71,\nb,-60,-55,-66\nc,,-80,-52", {}),
        ("UE\\BS,a,b,c\na,-50.5,-71,\nb,-60,-55,-66\nc,,-80,-52", {"uplink": True}),
        (LABELLED.replace(",\n", ",out\n").replace(",,", ",OUT,"), {"not_heard": "out"}),
        (BARE.replace(",\n", ",-1\n").replace("\n,", "\n100.0,"), {"not_heard": [-1, "100"]}),
        ("rx,x,y,z,remark\na,-50.5,-60,,fine\nb,-71,-55,-80\nc,,-66,-52,door open", {}),
        ("gNB,station,floor,RSSI (dBm)\n" + "".join(f"{j},{i},{j},{x}\n" for j, i, x in PATHS), {}),
        ("cell,ue,dbm\n" + "".join(f"{i},{j},{x}\n" for j, i, x in PATHS), {"uplink": True}),
        (
            "at,rssi,of,mean\n" + "".join(f"{i},7,{j},{x}\n" for j, i, x in PATHS),
            {"receiver_column": "at", "transmitter_column": "of", "value_column": "Mean"},
        ),
        (
            "tx,rx,v\n"
            + "".join(f"{j},{i},{x + 10 * np.log10(k)}\n" for j, i, x in PATHS for k in (0.5, 1.5))
            + "0,0,",
            {"average": True},
        ),
        (gzip.compress(LABELLED.encode(), mtime=0), {}),
        (lzma.compress(LABELLED.encode("utf-16")), {}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_labels_marks_and_columns_mean_what_they_say(load, text, options):
    np.testing.assert_allclose(matrix_of(load(text, **options)), WANTED)


@pytest.mark.parametrize(
    ("values", "matrix"),
    [("rx-w", WANTED / 1000), ("rx-mw", WANTED), ("amplitude", -(WANTED**0.5))],
)
def test_linear_units(load, values, matrix):
    text = pd.DataFrame(matrix).to_csv(index=False, header=False)
    np.testing.assert_allclose(matrix_of(load(text, values)), WANTED)


def test_a_cell_that_serves_no_one_interferes(load):
    network = load("ue,cell,rsrp,serving\nu,A,-70,Y\nu,C,-80,n\nv,B,-75,1.0", noise_dbm=-80)
    np.testing.assert_allclose(network.noise_mw, [2e-8, 1e-8])


def test_nodes_that_hear_each_other_need_their_links_named(load):
    text = ",a,b,c,d\na,,-61,-75,-80\nb,-60,,-68,-81\nc,-77,-69,,-50\nd,-82,-83,-51,"
    for survey in (text, text.replace(",,", ",0,") + "0", "tx,rx,v\na,b,-60\nb,a,-61"):
        with pytest.raises(ValueError, match="links must be named"):
            load(survey)
    network = load(text, links=[("a", "b"), ("d", "c")])
    np.testing.assert_allclose(10 * np.log10(matrix_of(network)), [[-60, -81], [-77, -50]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("ue,cell,v,serving\nanna,A,-7,1\nana,B,-9,0", {}, "line 3: .*'ana'; is it 'anna'"),
        ("ue,cell,v,serving\nu,A,-7,1\nu,B,-9,1", {}, "line 3: .*second path to 'u'"),
        ("ue,cell,v,serving\nu,A,-7,maybe", {}, "line 2: 'serving' must be"),
        ("tx,rx,v,w\na,a,-50,3", {}, "'v', 'w'; pick one with --value-column"),
        ("tx,rx,v\na,a,-50", {"receivers": "columns"}, "is for a matrix"),
        ("tx,rx,v\na,a,-50", {"uplink": True}, "needs columns for cells"),
        ("tx,rx,v\na,a,-50", {"value_column": "w"}, "no row has the headers 'w'"),
        ("one,two,v\na,a,-50\nb,b,-60", {}, "two columns of names; .*--transmitter-column"),
        (",a,b\na,-50,x\nb,-70,-55", {}, "line 2: 'x' is not a number; .*--not-heard"),
        (gzip.compress(BARE.encode(), mtime=0)[:-9], {}, "damaged or cut off"),
    ],
)
def test_a_refusal_names_the_place_and_the_way_out(load, text, options, message):
    with pytest.raises(ValueError, match=message):
        load(text, **options)


def test_implausible_numbers_are_doubted_but_never_locked_out(load):
    with pytest.warns(UserWarning, match=r"-2 \(line 2, from transmitter 1 to receiver 2\)"):
        load("-60,-90\n-2,-70")
    with pytest.warns(UserWarning, match="40 .* is implausibly strong"):
        load("1e-6,40\n1e-9,1e-7", "gain-linear")
    for options in ({"noise_dbm": 0}, {"check": False}):
        assert matrix_of(load("30,10\n0,20", "gain-db", **options)).round().tolist() == [
            [1000, 10],
            [1, 100],
        ]


def test_workbooks(tmp_path):
    path, book = tmp_path / "a.xlsx", openpyxl.Workbook()
    for row in [
        ["Survey"],
        [],
        [None, *"xyz"],
        *(
            [name, *np.where(np.isnan(own), None, own)]
            for name, own in zip("abc", VALUES, strict=True)
        ),
    ]:
        book.active.append(row)
    book.create_sheet("notes").append(["by the lift"])
    book.save(path)
    np.testing.assert_allclose(matrix_of(mw.read_network(path, "rx-dbm")), WANTED)
    book.create_sheet("sums").append(["=1+1"])
    book.save(path)
    assert mw.read_network(path, "rx-dbm", sheet="Sheet").labels == tuple("abc")
    for sheet, message in ((None, "'notes', 'sums'; pick one"), ("sums", "no stored value")):
        with pytest.raises(ValueError, match=message):
            mw.read_network(path, "rx-dbm", sheet=sheet)


def test_the_forms_of_matlab_octave_and_numpy(tmp_path):
    with h5py.File(tmp_path / "v73.mat", "w", userblock_size=512) as file:
        file["setup/G"], file["n"] = WANTED.T, [[3.0]]
    scipy.io.savemat(tmp_path / "struct.mat", {"net": {"G": WANTED, "name": "x", "n": 3}})
    rows = "\n".join(" ".join(map(str, row)) for row in WANTED)
    (tmp_path / "text.mat").write_text(
        f"# Octave\n# name: G\n# type: matrix\n# rows: 3\n# columns: 3\n{rows}\n"
    )
    np.savez(tmp_path / "objects.npz", G=WANTED, notes=np.array([{}]))
    for path in list(tmp_path.iterdir()):
        np.testing.assert_allclose(matrix_of(mw.read_network(path, "gain-linear")), WANTED)
    scipy.io.savemat(path := tmp_path / "a.mat", {"H": 1j * WANTED**0.5})
    np.testing.assert_allclose(matrix_of(mw.read_network(path, "amplitude")), WANTED)
    for arrays, message in (
        ({"H": 1j * WANTED}, "complex"),
        ({"G": WANTED[:2], "k": 1}, r"G \(2, 3\)"),
    ):
        scipy.io.savemat(path, arrays)
        with pytest.raises(ValueError, match=message):
            mw.read_network(path, "gain-linear")


def test_the_command_passes_its_options_on_and_ignores_none(command, tmp_path):
    (tmp_path / "a.csv").write_text(",a,b\na,x,-60\nb,-61,x")
    line = (
        "wireless",
        "schedule",
        "a.csv",
        "--values",
        "rx-dbm",
        "--not-heard",
        "x",
        "--links",
        "a",
        "b",
    )
    assert json.loads(command(*line, "--json").stdout)["rates"] == [5]
    assert "only with --utility beta_fair" in command(*line, "--beta", 2).stderr
