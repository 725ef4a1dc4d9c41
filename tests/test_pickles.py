"""Pickles: those that version 0.1.0 made keep loading, and today's name no inner module.

The files in data/pickles were made by commit 2843731, and `expected.json` holds what that commit said of them.
Never make them again.
"""

import copy
import json
import pickle
import pickletools
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import exactquant as eq

FOLDER = Path(__file__).parent / "data" / "pickles"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
QUANTIZERS = [name for name, entry in EXPECTED.items() if isinstance(entry, dict) and "record" in entry]


def old(name):
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def holds(record, expected):
    """Later versions may add keys."""
    if isinstance(expected, dict):
        return all(holds(record[key], value) for key, value in expected.items())
    return json.loads(json.dumps(record)) == expected


@pytest.mark.parametrize("again", [False, True], ids=["as-saved", "pickled-again"])
@pytest.mark.parametrize("name", QUANTIZERS)
def test_an_old_quantizer_is_whole(name, again):
    q, expected = old(name), EXPECTED[name]
    if again:
        q = pickle.loads(pickle.dumps(q))
    assert isinstance(q, eq.Quantizer)
    assert holds(q.to_dict(30), expected["record"])
    assert q.digits == expected["digits"]
    assert "Optimality" in str(q)
    if expected.get("orders"):
        assert [list(order) for order in q.optimal_orders()] == expected["orders"]
    if expected.get("codes"):
        assert q.codes.tolist() == expected["codes"]


@pytest.mark.parametrize("name", ["source-families", "source-built"])
def test_old_sources(name):
    assert [[source.text, source.quantile(0.3).digits(30)] for source in old(name)] == EXPECTED[name]


def test_old_numbers():
    assert [number.digits(40) for number in old("exact")] == EXPECTED["exact"]
    assert old("entropy-curve").mmse.tolist() == EXPECTED["entropy-curve"]


@pytest.mark.parametrize(
    "name",
    ["feedback", "capacity", "check-report", "derivation", "derivation-symbolic", "derivation-implicit", "scorecard"],
)
def test_other_old_results(name):
    result = old(name)
    assert holds(result.to_dict(), EXPECTED[name])
    assert str(result)


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_an_old_discretizer():
    frame = pd.DataFrame({"a": [1, 2, 10, 11, 12, 30, 31], "b": [5.5, 1.25, 3, 9, 7, 2, 8]})
    discretizer = old("discretizer")
    assert discretizer.transform(frame).tolist() == EXPECTED["discretizer"]
    # Fitted again, it makes the same groups, but numbers them from left to right.
    refitted = discretizer.fit(frame).transform(frame)
    assert refitted.T.tolist() == [[0, 0, 1, 1, 1, 2, 2], [1, 0, 0, 2, 1, 0, 2]]


def test_every_old_pickle_loads_with_nothing_imported_first():
    script = "import pickle, sys\nprint(len([pickle.load(open(path, 'rb')) for path in sys.argv[1:]]))"
    paths = sorted(map(str, FOLDER.glob("*.pickle")))
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True, check=True)
    assert int(done.stdout) == len(paths)


@pytest.mark.parametrize(
    "make",
    [
        lambda: eq.design("normal", weights=[1, 2, 2, 4]),
        lambda: eq.design("normal", weights=[1, 2], channel="bsc(0.1)"),
        lambda: eq.optimize("laplace", 3),
        lambda: eq.fit([1, 2, 3, 4, 5, 6], weights=[1, 2, 3]),
    ],
)
def test_a_new_pickle_names_no_inner_module(make):
    q = make()
    data = pickle.dumps(q)
    assert not [arg for _, arg, _ in pickletools.genops(data) if str(arg).startswith("exactquant.")]
    for twin in pickle.loads(data), copy.copy(q), copy.deepcopy(q):
        assert twin == q
        assert list(twin.optimal_orders()) == list(q.optimal_orders())
