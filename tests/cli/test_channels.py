import json

import pytest

from tests.oracle import reference


def test_design_prints_the_decoder_and_saves_it(cli, tmp_path):
    case, saved, picture = reference("channels")["channel"][2], tmp_path / "q.json", tmp_path / "q.svg"
    (tmp_path / "z.csv").write_text("1;0\r\n0,2;0,8\r\n", encoding="utf-8-sig")
    arguments = ("design", case["source"], "--p", case["p"], "--channel", f"@{tmp_path / 'z.csv'}", "--digits", 30)
    status, out, err = cli(*arguments, "--save", saved, "--plot", picture)
    record = json.loads(saved.read_text())
    assert (status, err, record["mmse"], record["channel"]) == (0, "", case["mmse"], case["channel"])
    assert all(text in out for text in (case["mmse"], *record["decoder"]))
    assert json.loads(cli(*arguments, "--json")[1]) == record
    assert "<svg" in picture.read_text()


@pytest.mark.parametrize("command", [["design"], ["feedback", "--steps", 2]])
def test_without_masses_the_channel_is_matched(cli, command):
    arguments = (*command, "normal", "--channel", "bec(0.5)", "--digits", 3, "--json")
    record = json.loads(cli(*arguments)[1])
    assert (record["p"], record["capacity_bits"], record["budget"]) == (["1/2", "1/2"], "0.500", None)
    record = json.loads(cli(*arguments, "--cost", "0,1", "--budget", "1/4")[1])
    assert (record["p"], record["capacity_bits"], record["average_cost"]) == (["3/4", "1/4"], "0.406", "1/4")


def test_feedback_gives_each_step_and_says_what_is_claimed(cli, tmp_path):
    case, saved, picture = reference("channels")["feedback"][1], tmp_path / "f.json", tmp_path / "f.svg"
    arguments = ("feedback", "normal", "--channel", "bsc(0.1)", "--steps", 4, "--digits", 30)
    status, out, err = cli(*arguments, "--save", saved, "--plot", picture)
    assert (status, err) == (0, "")
    assert all(text in out for text in ("each step is optimal given the earlier ones", *case["mmse"]))
    record = json.loads(cli(*arguments, "--json")[1])
    assert (record, record["mmse"]) == (json.loads(saved.read_text()), case["mmse"])
    assert [text[:6] for text in record["information_bits"]] == ["0.5310", "1.0620", "1.5930", "2.1240"]
    assert "<svg" in picture.read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("design normal --channel 1,0;0.2,0.7", "sum to 0.9"),
        ("design normal --channel bsc(0.1) --k 3", "2 rows, one for each code, but there are 3 masses"),
        ("design normal --k 2 --cost 0,1 --budget 1", "--channel"),
        ("design normal --channel bsc(0.1) --k 2 --cost 0,1 --budget 1", "cannot go with"),
        ("design normal --channel bsc(0.1) --budget 1", "--cost"),
        ("design normal --channel bsc(0.1) --plot q.png --view orders", "without a channel"),
        ("feedback normal --steps 2", "--channel"),
        ("feedback normal --channel bsc(0.1) --steps 0", "at least 1"),
        ("feedback normal --channel bsc(0.1) --steps 40", "million"),
        ("feedback normal --channel bsc(0.1) --steps 2 --k 4", "4 masses"),
        ("feedback student_t(2) --channel bsc(0.1) --steps 2", "infinite"),
    ],
)
def test_bad_input_gets_status_2_and_one_line_with_the_cause(cli, arguments, cause):
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
