import numpy as np
import pandas as pd
import pytest
import scipy.io

import maxsum_wireless as mw

POWER = np.array([[-47, -62], [-66, -51], [-np.inf, -58], [-60, -70]])
BODY = "-47,-62", "-66,-51", ",-58", "-60,-70"


def table(header, *before, after=("",) * 4):
    rows = zip(before or [""] * 4, BODY, after, strict=True)
    return "\n".join([header, *map("".join, rows)]).strip() + "\n"


def read(tmp_path, text, **options):
    (tmp_path / "a.csv").write_text(text)
    return mw.read_cells(tmp_path / "a.csv", "rx-dbm", **options)


def assert_read(cells):
    np.testing.assert_allclose(cells.received_matrix_mw(), 10 ** (POWER / 10))


@pytest.mark.parametrize(
    ("text", "users", "names"),
    [
        (table(""), None, None),
        (table("AP1,AP2"), None, "AP1 AP2"),
        (table("AP1,AP2\ndBm,(dBm)"), None, "AP1 AP2"),
        (table("0,1"), None, "0 1"),
        (table(",0,1", "0,", "1,", "2,", "3,"), "0 1 2 3", "0 1"),
        (table("user,301,17", "9,", "4,", "7,", "12,"), "9 4 7 12", "301 17"),
        (table(",x1,y1", "9,", "4,", "7,", "12,"), "9 4 7 12", "x1 y1"),
        (table("A,B", "a,", "b,", "c,", "d,"), "a b c d", "A B"),
        (
            table("Survey\nroom,A,B,note", "a,", "b,", "c,", "d,", after=[",ok", ",", ",", ",bad"]),
            "a b c d",
            "A B",
        ),
        ("cell,a,b,c,d\nA,-47,-66,,-60\nB,-62,-51,-58,-70\n", "a b c d", "A B"),
        (
            "ap,ue,rssi\nA,a,-47\nB,a,-62\nB,b,-51\nA,b,-66\nB,c,-58\nA,d,-60\nB,d,-70",
            "a b c d",
            "A B",
        ),
    ],
)
@pytest.mark.parametrize("uplink", [False, True])
@pytest.mark.filterwarnings("error")
def test_matrices_and_long_tables(tmp_path, text, users, names, uplink):
    cells = read(tmp_path, text, uplink=uplink)
    assert_read(cells)
    assert (cells.serving.tolist(), cells.uplink) == ([0, 1, 1, 0], uplink)
    assert [x and " ".join(x) for x in (cells.labels, cells.cell_labels)] == [users, names]


def test_arrays_and_workbooks(tmp_path):
    np.save(tmp_path / "a.npy", POWER)
    scipy.io.savemat(tmp_path / "a.mat", {"G": POWER, "noise": -95})
    pd.DataFrame(np.where(-np.inf < POWER, POWER, np.nan)).to_excel(tmp_path / "a.xlsx")
    for name in ("a.npy", "a.mat", "a.xlsx"):
        assert_read(mw.read_cells(tmp_path / name, "gain-db"))
    np.save(tmp_path / "b.npy", POWER.T)
    assert_read(mw.read_cells(tmp_path / "b.npy", "gain-db", receivers="columns"))


def test_positions_and_named_columns_are_no_cells(tmp_path):
    text = table("x (m),AP1,AP2,LATITUDE,battery", "1,", "2,", "5,", "9,", after=[",48.1,80"] * 4)
    with pytest.warns(UserWarning, match="'LATITUDE' are not taken for cells"):
        assert_read(read(tmp_path, text, ignore_columns=["Battery"]))
    with (
        pytest.warns(UserWarning, match="not taken"),
        pytest.raises(ValueError, match="do not fit"),
    ):
        read(tmp_path, text)


def test_association_as_given_or_biased(tmp_path):
    text = table("A,B,serving", after=[",B", ",B", ",B", ",A"])
    assert read(tmp_path, text).serving.tolist() == [1, 1, 1, 0]
    assert read(tmp_path, table("A,B"), bias_db=[0, 12]).serving.tolist() == [0, 1, 1, 1]
    long = "cell,user,rsrp,serving\nA,a,-47,0\nB,a,-62,1\nB,b,-51,1\nA,c,-80,0\n"
    with pytest.warns(UserWarning, match="1 of the users have no cell.*'c'"):
        assert read(tmp_path, long).serving.tolist() == [1, 1, -1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("A,B,serving", after=[",B", ",C", ",B", ",A"]), "line 3: 'serving' names 'C'"),
        (table("ue,A,B", "a,", "b,", "c,", "Mean,"), "'Mean' looks like a total"),
        ("spot,mac,rssi\na,m1,-50\na,m2,-60\nb,m1,-70\n", "two columns of names"),
        (table("A,A"), "two columns"),
        (table("A,B").replace("-51", "oops"), "line 3: 'oops' is not a number"),
        ("cell,ue,v,serving\nA,a,-47,1\nB,a,-62,1\n", "marks two cells for 'a'"),
        (",a,b,c\na,,-60,-70\nb,-60,,-65\nc,-70,-65,\n", "links must be named"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, text)
