"""Digits against Python's `decimal`, which rounds correctly, and values that no precision alone can settle."""

from decimal import ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from exactquant.exact import decide
from exactquant.exact.formula import from_expr, log, sqrt
from exactquant.exact.number import exact

halves = st.builds(lambda m, e: Fraction(10 * m + 5) * Fraction(10) ** e, st.integers(-999, 999), st.integers(-40, 40))


@given(value=st.fractions() | halves, n=st.integers(1, 4) | st.integers(5, 60), down=st.booleans())
def test_fractions_round_as_decimal_does(value, n, down):
    context = Context(prec=n, rounding=ROUND_FLOOR if down else ROUND_HALF_EVEN)
    text, certified = exact(value).rounded(n, down=down)
    assert (Decimal(text), certified) == (context.divide(value.numerator, value.denominator), True)
    assert text == "0" or len(Decimal(text).as_tuple().digits) == n


@given(value=st.integers(2, 10**30), n=st.integers(1, 300))
def test_roots_and_logarithms_round_as_decimal_does(value, n):
    assert Decimal(sqrt(value).digits(n)) == Context(prec=n).sqrt(value)
    assert Decimal(log(value).digits(n)) == Context(prec=n).ln(value)


@pytest.mark.parametrize(
    ("source", "p", "n", "expected"),
    [
        ("uniform", [0.125, 0.875], 2, "0.12"),
        ("uniform", [0.375, 0.625], 2, "0.38"),
        ("normal(0.25, 1)", [0.5, 0.5], 1, "0.2"),
        ("normal(0.25 + 1e-500, 1)", [0.5, 0.5], 1, "0.3"),
        ("beta(2, 2)", ["27/32", "5/32"], 1, "0.8"),
        ("beta(2, 2)", ["5/32", "27/32"], 1, "0.2"),
        ("student_t(3)", [0.5, 0.5], 15, "0"),
        ("mixture([normal(-1, 1), normal(1, 1)], [0.5, 0.5])", [0.5, 0.5], 15, "0"),
    ],
)
def test_a_threshold_exactly_halfway_or_zero_is_certified(source, p, n, expected):
    """For beta(2, 2), F(x) = 3 x**2 - 2 x**3, so F(1/4) = 5/32."""
    assert eq.design(source, p).thresholds[0].rounded(n) == (expected, True)


def test_more_digits_than_python_prints_of_an_integer():
    assert eq.design("normal", k=2).mmse.digits(5000)[:-3] == str(sympy.N(1 - 2 / sympy.pi, 5010))[:4999]


def test_comparisons_see_past_doubles():
    assert sqrt(2) ** 2 == 2
    assert sqrt(10**100 + 1) > 10**50
    assert float(sqrt(10**100 + 1)) == 1e50
    assert format(sqrt(2), ".30f") == str(Context(prec=31).sqrt(2))


def test_what_cannot_be_settled_is_not_certified(monkeypatch):
    """sqrt(2)**2 is 2, but only SymPy can show it."""
    monkeypatch.setattr(decide, "_simplified", lambda expr: sympy.pi)
    assert (sqrt(2) ** 2 / 8).rounded(1) == ("0.2", False)
    assert (sqrt(2) ** 2 - 2).rounded(1) == ("0", False)


def test_a_wrong_simplification_is_not_believed(monkeypatch):
    monkeypatch.setattr(decide, "_simplified", lambda expr: sympy.Integer(7))
    assert (sqrt(2) ** 2 / 8).rounded(1) == ("0.2", False)


def test_an_estimate_taints_what_is_computed_from_it():
    estimate = sqrt(2)
    estimate.rigorous = False
    assert (estimate + 1).rounded(3) == ("2.41", False)


def test_a_hair_past_halfway_is_seen_by_float_and_by_format():
    hair = sqrt(2) / 10**100
    assert (float(1 + Fraction(1, 2**53) + hair), float(1 + Fraction(1, 2**53) - hair)) == (1 + 2**-52, 1)
    assert (f"{Fraction(1, 4) + hair:.1f}", f"{Fraction(3, 4) - hair:.1f}") == ("0.3", "0.7")


def test_sympy_gets_the_digits_of_a_formula_that_cancels_hundreds():
    tiny = sympy.Rational(1, 10**300)
    value = from_expr(sympy.cos(tiny)) - 1
    assert abs(sympy.N(value.expr, 20) / tiny**2 + sympy.S.Half) < 1e-18
