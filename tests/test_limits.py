"""Each limit is refused by name. benchmarks/limits.py times the refusals under a cap on memory."""

import pytest

PAST_THE_LIMITS = [
    (["design", "normal", "--k", 2, "--digits", 100_001], "100,000"),
    (["design", "normal", "--k", 100_001], "100,000"),
    (["design", "normal", "--k", 10**30], "100,000"),
    (["design", "normal", "--weights", "1..1000000000"], "100,000"),
    (["design", "normal", "--k", 100_000, "--digits", 101], "10,000,000"),
    (["optimize", "normal", "--k", 1000, "--digits", 10_001], "10,000,000"),
    (["design", "normal(" + "1+" * 1000 + "1)", "--k", 2], "2,000 characters"),
    (["design", "normal(" + "(" * 51 + "1" + ")" * 52, "--k", 2], "50 levels"),
    (["design", "normal(9**9**9)", "--k", 2], "10,000 digits"),
    (["derive", "normal(9**9**9**9)"], "10,000 digits"),
    (["design", "normal(1e999999999)", "--k", 2], "10,000 digits"),
    (["design", "normal(exp(10**10*log(9)))", "--k", 2], "10,000 digits"),
    (["design", "pdf((x+1)**99999, 0, 1)", "--k", 2], "10,000 digits"),
    (["design", "normal", "--weights", "1,1e-99999"], "10,000 digits"),
    (["check", "normal", "--thresholds", "1e999999999"], "10,000 digits"),
    (["feedback", "normal", "--channel", "bsc(0.1)", "--steps", 20], "1,000,000"),
]


@pytest.mark.parametrize(("arguments", "limit"), PAST_THE_LIMITS, ids=lambda value: str(value)[:60])
def test_a_request_past_a_limit_is_refused_by_name(cli, arguments, limit):
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "limit" in err
    assert limit in err
