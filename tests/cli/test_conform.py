import json
import sys
from pathlib import Path

from tests.oracle import DATA

EXAMPLE = Path(__file__).parents[2] / "examples" / "double_precision.py"
CONFORM = "conform", "--suite", DATA / "saved" / "vectors-1.json", "--timeout", 60


def test_a_right_program_exits_with_zero_and_keeps_its_own_flags(cli):
    status, output, _ = cli(*CONFORM, "--", sys.executable, "-S", EXAMPLE, "--json")
    assert status == 0 and output.endswith("PASS\n")


def test_a_wrong_program_exits_with_one(cli):
    status, output, _ = cli(*CONFORM, "--json", "--", "cat")
    card = json.loads(output)
    assert (status, card["ok"], card["failed"]) == (1, False, 3) and "'order' must be" in card["cases"][0]["reason"]


def test_a_missing_program_is_bad_input(cli, tmp_path):
    status, _, error = cli(*CONFORM, "--", tmp_path / "absent")
    assert status == 2 and "no such file" in error
    assert cli("conform")[0] == cli("conform", "--timeout", 0, "--", "cat")[0] == 2
