import json

import pytest

import exactquant as eq
from tests.oracle import reference


def test_json_holds_decimal_masses_from_left_to_right(cli, tmp_path):
    case = reference("lloyd_max")["cases"][0]
    status, out, _ = cli("optimize", "normal", "--k", 4, "--digits", 30, "--json", "--save", tmp_path / "q.json")
    record = json.loads(out)
    assert (status, record["thresholds"], record["mmse"]) == (0, case["thresholds"], case["mmse"])
    assert (record["order"], record["optimality"], record["entropy_limit_bits"]) == ([1, 2, 3, 4], "proved", None)
    assert [round(float(mass), 4) for mass in record["p"]] == [0.1631, 0.3369, 0.3369, 0.1631]
    assert eq.load(tmp_path / "q.json").to_dict() == record


def test_rational_masses_are_decimal_strings_too(cli):
    assert json.loads(cli("optimize", "uniform", "--k", 3, "--digits", 3, "--json")[1])["p"] == ["0.333"] * 3


def test_the_table_says_what_is_not_proved(cli, tmp_path):
    status, out, _ = cli("optimize", "normal", "--k", 9, "--entropy", 1, "--plot", tmp_path / "q.svg")
    assert status == 0
    assert "of at most 9" in out
    assert "NOT proved" in out
    assert "<svg" in (tmp_path / "q.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["normal"], "--k"),
        (["normal", "--k", 0], "k must be at least 1"),
        (["normal", "--k", 100_001], "100,000"),
        (["normal", "--k", 1025, "--entropy", 3], "1,024"),
        (["normal", "--k", 1000, "--digits", 100_000], "k times the digits"),
        (["normal", "--k", 4, "--entropy", -1], "negative"),
        (["normal", "--k", 4, "--entropy", "nan"], "the entropy is not a number"),
        (["student_t(2)", "--k", 4], "infinite"),
        (["normal(m, 1)", "--k", 4], "symbol"),
    ],
)
def test_bad_input_gets_one_message(cli, arguments, cause):
    status, out, error = cli("optimize", *arguments)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert cause in error
