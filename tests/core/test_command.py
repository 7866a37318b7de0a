import json

import pytest

TRIANGLE = "t 3 2 3 9\n2 2 2\n" + "".join(
    f"2 {e} 0 2\n0 0 1\n1 1 1\n" for e in ("0 1", "1 2", "0 2")
)


@pytest.fixture(autouse=True)
def problem_file(tmp_path):
    (tmp_path / "t.wcsp").write_text(TRIANGLE)


def test_solve_then_certify(command, tmp_path):
    solved = command("solve", "t.wcsp", "--json", "--result", "t.sol").stdout
    fields = json.loads(solved)
    assert [fields[key] for key in ("value", "bound", "status", "sense")] == [
        1,
        1,
        "optimal",
        "min",
    ]
    (tmp_path / "t.json").write_text(solved)
    (tmp_path / "poor.sol").write_text("MAP\n1\n3 0 1 1\n-BEGIN-\n1\n3 0 0 0\n")
    for name, gap in (("t.sol", 0), ("t.json", 0), ("poor.sol", 2)):
        verdict = json.loads(command("certify", "t.wcsp", name, "--json").stdout)
        assert (verdict["optimal"], verdict["gap"]) == (gap == 0, gap)


def test_the_log_goes_to_standard_error_and_the_statistics_into_the_json(command):
    quiet, verbose = (command("solve", "t.wcsp", "--json", *flag) for flag in ([], ["--verbose"]))
    names = [each["name"] for each in json.loads(verbose.stdout)["statistics"]]
    assert names == ["dynamic programming"]
    assert "value from dynamic programming" in verbose.stderr
    assert "improvements" in verbose.stderr
    assert "improvements" not in quiet.stderr


def test_infinite_values_are_null(command, tmp_path):
    (tmp_path / "t.wcsp").write_text(TRIANGLE.replace("3 9", "3 1"))
    fields = json.loads(command("solve", "t.wcsp", "--json").stdout)
    assert (fields["status"], fields["value"], fields["bound"]) == ("infeasible", None, None)


def test_best_lists_the_ranks(command, tmp_path):
    fields = json.loads(command("solve", "t.wcsp", "--best", 9, "--json").stdout)
    assert [rank["value"] for rank in fields["ranks"]] == [1] * 6 + [3] * 2
    assert (fields["value"], fields["complete"]) == (1, True)
    assert command("solve", "t.wcsp", "--best", 2).stdout.count("optimal") == 2
    (tmp_path / "t.wcsp").write_text(TRIANGLE.replace("3 9", "3 1"))
    assert "infeasible" in command("solve", "t.wcsp", "--best", 2).stdout


def test_convert_then_info(command):
    assert "negated" in command("convert", "t.wcsp", "t.uai.gz").stderr
    fields = json.loads(command("info", "t.uai.gz", "--json").stdout)
    assert (fields["variables"], fields["cycles"], fields["sense"]) == (3, 1, "max")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["solve", "absent.uai"], "absent.uai: No such file"),
        (["solve", "t.wcsp", "--method", "x"], "--method"),
        (["solve", "t.wcsp", "--max-entries", "8"], "t.wcsp, line 3"),
        (["solve", "t.wcsp", "--best", "2", "--method", "bp"], "--best does not apply"),
        (["certify", "t.wcsp", "t.wcsp"], "t.wcsp, line 1"),
    ],
)
def test_bad_input_gets_one_line_and_status_two(command, arguments, cause):
    done = command(*arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert cause in done.stderr
