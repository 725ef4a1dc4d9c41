"""The flags of `derive` that choose what is derived, and for whom."""

import pytest


def test_a_page_a_sheet_and_the_two_kinds_of_k(cli, tmp_path):
    assert cli("derive", "uniform", "--bits", 1, "--lloyd-max", "--exercise", "--out", tmp_path / "d.html") == (
        0,
        "",
        "",
    )
    assert "<title>Problem sheet for uniform(0, 1)</title>" in (tmp_path / "d.html").read_text()
    assert cli("derive", "uniform", "-k", 2, "--format", "html")[1].startswith("<!DOCTYPE html>")
    assert "= 1/(12*n^2)" in cli("derive", "uniform", "--k", "n")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["normal", "--k", "2.5"], "whole number, or a name"),
        (["normal", "--k", "pi"], "whole number, or a name"),
        (["normal", "--k", "0"], "k must be"),
        (["chi2(n)", "--k", "n"], "parameter of the source"),
        (["normal", "--k", "n", "--p", "1"], "exactly one way"),
        (["normal", "--k", "n", "--labels", "a"], "give the masses"),
        (["normal", "--lloyd-max", "--p", "0.5,0.5"], "chooses the masses"),
        (["normal", "--lloyd-max", "--k", "-1"], "k must be"),
    ],
)
def test_a_bad_count_is_refused_with_its_cause(cli, arguments, cause):
    status, out, err = cli("derive", *arguments)
    assert (status, out) == (2, "")
    assert cause in err


def test_masses_under_a_heading_keep_their_spelling(cli, tmp_path):
    (path := tmp_path / "p.txt").write_text("mass\n1/4\n3/4\n")
    assert "the masses are 1/4, 3/4." in cli("derive", "uniform", "--p", f"@{path}")[1]
