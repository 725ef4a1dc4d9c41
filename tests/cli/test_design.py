import json
import subprocess
import sys

import pytest

from tests.oracle import reference


def test_the_papers_example_as_a_whole_program():
    command = [sys.executable, "-m", "exactquant", "design", "normal", "--p", "0.1,0.2,0.3,0.4", "--digits", "40"]
    out = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    case = reference("designs")["cases"][0]
    for text in ("1 3 4 2 (its mirror image ties)", "proved", case["mmse"], *case["thresholds"], *case["levels"]):
        assert text in out


def test_json_is_what_is_saved(cli, tmp_path):
    status, out, err = cli("design", "normal", "--weights", "1..4", "--digits", 6, "--json", "--save", tmp_path / "q")
    record = json.loads(out)
    assert (status, err, record) == (0, "", json.loads((tmp_path / "q").read_text()))
    assert (record["mmse"], record["mmse_lower_bound"], record["entropy_bits"]) == ("0.123634", "0.123633", "1.84644")
    assert record["p"] == ["1/10", "1/5", "3/10", "2/5"]


@pytest.mark.parametrize("masses", ["10%,20%,30%,40%", "1/10 1/5 3/10 2/5", "0.1, 0.2, 0.3, 0.4", ".1,2e-1,.3,.40"])
def test_masses_as_people_type_them(cli, tmp_path, masses):
    (tmp_path / "p.txt").write_text(masses.replace(",", "\r\n"), encoding="utf-16")
    for argument in (masses, f"@{tmp_path / 'p.txt'}"):
        assert json.loads(cli("design", "normal", "--p", argument, "--json")[1])["p"] == ["1/10", "1/5", "3/10", "2/5"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["normal", "--p", "0.5,0.499"], "sum to 0.999"),
        (["normal", "--p", "-0.5,1.5"], "negative"),
        (["normal"], "--k"),
        (["normal", "--k", "two"], "--k"),
        (["normol", "--k", 2], "normol"),
        (["normal(0, -1)", "--k", 2], "sigma > 0"),
        (["student_t(2)", "--k", 2], "infinite"),
        (["pareto(1.5)", "--k", 2], "infinite"),
        (["pdf(x, -1, 2)", "--k", 2], "negative"),
        (["quantile(1 - u)", "--k", 2], "fall"),
        (["normal(mu, 1)", "--k", 2], "mu"),
        (["normal", "--k", 2, "--save", "no/such/folder/q.json"], "no/such/folder"),
    ],
)
def test_bad_input_gets_status_2_and_one_line_with_the_cause(cli, arguments, cause):
    status, out, err = cli("design", *arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_a_label_cannot_steer_the_terminal(cli):
    out = cli("design", "normal", "--k", 2, "--labels", "\x1b[2J,[red]b")[1]
    assert "\x1b" not in out
    assert "[red]b" in out


def test_families_lists_all_twenty(cli):
    assert len(json.loads(cli("families", "--json")[1])) == 20
    assert "normal(mu=0, sigma=1)" in cli("families")[1]
