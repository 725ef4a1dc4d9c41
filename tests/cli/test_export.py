import pytest

import exactquant as eq
from tests.oracle import DATA

SAVED = DATA / "saved" / "design-1.json"


@pytest.mark.parametrize("to", ["csv", "python", "c", "sql", "latex"])
def test_the_printed_and_the_written_export_are_the_librarys(cli, tmp_path, to):
    text = eq.export(eq.load(SAVED), to)
    assert cli("export", SAVED, "--to", to) == (0, text, "")
    assert cli("export", SAVED, "--to", to, "--out", tmp_path / "out") == (0, "", "")
    assert (tmp_path / "out").read_text() == text


def test_options_reach_the_export(cli):
    assert 'WHEN "Unit price" <' in cli("export", SAVED, "--to", "sql", "--column", "Unit price")[1]
    assert "int adc_encode(double x)" in cli("export", SAVED, "--to", "c", "--prefix", "adc")[1]
    assert ",-inf,-1.28," in cli("export", SAVED, "--to", "csv", "--digits", 3)[1]


def test_a_refusal_leaves_the_old_file(cli, tmp_path):
    (out := tmp_path / "out").write_text("old")
    status, _, error = cli("export", SAVED, "--to", "rust", "--out", out)
    assert (status, out.read_text()) == (2, "old") and "formats" in error
