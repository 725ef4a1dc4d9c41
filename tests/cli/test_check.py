import json
import math

import pytest


def test_a_right_table_exits_with_zero(cli):
    status, output, _ = cli("check", "normal", "--thresholds", "-0.6744898,0,0.6744898", "--k", 4)
    assert status == 0 and "PASS" in output


def test_a_wrong_table_exits_with_one_and_prints_json_alone(cli):
    status, output, error = cli("check", "normal", "--levels", "-1,1", "--lloyd-max", "--json")
    report = json.loads(output)
    assert (status, error, report["ok"], report["p"]) == (1, "", False, ["0.500000000000000"] * 2)
    mse, optimum = 2 - 2 * math.sqrt(2 / math.pi), 1 - 2 / math.pi
    figures = [float(report[key]) for key in ("mse", "optimum", "excess")]
    assert figures == pytest.approx([mse, optimum, mse / optimum - 1], rel=1e-13)
    assert "not the conditional means" in report["findings"][0]


def test_a_bare_figure(cli):
    arguments = "check", "normal", "--lloyd-max", "--k", 32, "--mse", "0.002499"
    status, output, _ = cli(*arguments)
    assert status == 1 and "The MSE is off" in output
    assert cli(*arguments, "--tol", "1%")[0] == 0


def test_lists_come_from_files(cli, tmp_path):
    (tmp_path / "levels").write_text("# a table\r\n\u22120.79788456\r\n0.79788456\r\n", encoding="utf-16")
    assert cli("check", "normal", "--levels", f"@{tmp_path / 'levels'}", "--p", "50%,50%")[0] == 0


def test_bad_input_exits_with_two(cli):
    status, output, error = cli("check", "normal", "--thresholds", "1,0")
    assert (status, output) == (2, "") and error.startswith("error: thresholds must ascend")
