import json

import pytest

import exactquant as eq
from tests.oracle import DATA, reference


def test_the_first_format_still_opens():
    q, expected = eq.load(DATA / "saved" / "design-1.json"), reference("designs")["cases"][0]
    assert [threshold.digits(40) for threshold in q.thresholds] == expected["thresholds"]
    assert (q.order, q.optimality) == ((1, 3, 4, 2), "proved")
    assert list(q.optimal_orders()) == [(1, 3, 4, 2), (2, 4, 3, 1)]


def test_a_file_with_only_the_documented_keys_opens(tmp_path):
    record = json.loads((DATA / "saved" / "design-1.json").read_text())
    for key in ("kind", "snr_db", "optimal_orders", "unresolved_ties", "quadrature"):
        del record[key]
    (tmp_path / "q.json").write_text(json.dumps(record))
    assert eq.load(tmp_path / "q.json").order == (1, 3, 4, 2)


@pytest.mark.parametrize(
    "source", ["laplace(0, 1/sqrt(2))", "1 - 2*gamma(3)", "truncated(normal(), -1, inf)", "pdf(3*x**2, 0, 1)"]
)
def test_a_short_file_loses_no_digits(tmp_path, source):
    q = eq.design(source, [0.5, 0, 0.2, 0.3], labels=["é", "b", '"', "=1"], digits=2)
    q.save(tmp_path / "q.json")
    assert eq.load(tmp_path / "q.json").to_dict(50) == q.to_dict(50)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": "exactquant/9"}, "exactquant/9"),
        ({"mmse": "0.2"}, "'mmse' holds"),
        ({"thresholds": ["1"]}, "'thresholds' has 1 items"),
        ({"order": [1, 1, 2, 3]}, "order"),
        ({"p": ["1/2", "1/5", "3/10", "2/5"]}, "sum"),
        ({"source": "__import__('os').getcwd()"}, "damaged"),
        ({"digits": "6"}, "'digits' must be of type int"),
        ({"mmse_lower_bound": "0.5"}, "mmse_lower_bound"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, change, cause):
    record = json.loads((DATA / "saved" / "design-1.json").read_text())
    (tmp_path / "q.json").write_text(json.dumps(record | change))
    with pytest.raises(eq.InputError, match=cause):
        eq.load(tmp_path / "q.json")
