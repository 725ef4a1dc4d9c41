import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import exactquant as eq
from tests.oracle import mp


@pytest.fixture(scope="module")
def q():
    return eq.design("normal", [0.1, 0.2, 0.3, 0.4])


def test_scalars_give_scalars_and_arrays_keep_their_shape(q):
    assert [q.encode(x) for x in (-math.inf, -1, 0.0, 5, math.inf)] == [0, 2, 3, 1, 1]
    assert type(q.encode(0.0)) is int
    assert q.quantize(np.zeros((2, 0, 3))).shape == (2, 0, 3)
    assert q.encode([[-2, -1], [0, 1]]).tolist() == [[0, 2], [3, 1]]
    assert q.decode(1) == 1.399809602039041570368286139947536777604


@pytest.mark.parametrize("k", [7, 50])
def test_the_doubles_beside_a_threshold_are_judged_against_its_true_value(k):
    q = eq.design("normal", k=k)
    for i in range(1, k):
        true = mp.sqrt(2) * mp.erfinv(mp.mpf(2 * i) / k - 1)
        near = [math.nextafter(float(true), -9), float(true), math.nextafter(float(true), 9)]
        assert q.encode(near).tolist() == [i if x >= true else i - 1 for x in near]


def test_a_value_on_a_threshold_goes_right():
    q = eq.design("uniform", [0.3, 0.2, 0.5])
    assert q.encode([0.5, 0.3, Fraction(3, 10), Decimal("0.3"), Decimal("0.2" + "9" * 30)]).tolist() == [2, 0, 1, 1, 0]


def test_integers_past_doubles_are_not_rounded():
    q = eq.design(f"uniform({2**60}, {2**60 + 2})", k=2)
    assert q.encode(np.array([2**60, 2**60 + 1])).tolist() == [0, 1]


def test_nan_is_an_error_unless_kept(q):
    with pytest.raises(eq.InputError, match="index 1 is NaN"):
        q.encode([0, math.nan])
    assert q.encode([0, math.nan], missing="keep").tolist() == [3, -1]
    assert math.isnan(q.decode(-1))


@pytest.mark.parametrize("codes", [4, -2, [0.5], "a"])
def test_bad_codes_are_refused(q, codes):
    with pytest.raises(eq.InputError):
        q.decode(codes)
