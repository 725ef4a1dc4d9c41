import pickle
from fractions import Fraction as F

import flint
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.special import rel_entr

import exactquant as eq
from tests.oracle import mp, proportions, real


def h(e):
    return -(real(e) * mp.log(real(e), 2) + real(1 - e) * mp.log(real(1 - e), 2))


def z_channel(e):
    return mp.log(1 + mp.mpf(2) ** (-h(e) / real(1 - e)), 2)


def limited_bsc(e, budget):
    return h(e + budget * (1 - 2 * e)) - h(e)


E = F(1, 10)


@pytest.mark.parametrize(
    ("channel", "cost", "budget", "bits", "p"),
    [
        ("bsc(0.1)", None, None, 1 - h(E), "1/2 1/2"),
        ("symmetric(3, 0.1)", None, None, mp.log(3, 2) - h(E) - real(E), "1/3 1/3 1/3"),
        ("1/3,1/6,1/2;1/3,1/2,1/6", None, None, (1 - h(F(1, 4))) * 2 / 3, "1/2 1/2"),
        ("1,0;0.5,0.5", None, None, z_channel(F(1, 2)), "3/5 2/5"),
        ("1,0;0.2,0.8", None, None, z_channel(F(1, 5)), "0.564336 0.435664"),
        ([[1, 0], [1 - E**30, E**30]], None, None, z_channel(1 - E**30), "0.632121 0.367879"),
        ("1,0;0.5,0.5;0,1", None, None, 1, "1/2 0 1/2"),
        ("1,0,0;0,1,0;0,1,0", None, None, 1, "1/2 1/4 1/4"),
        (".5,.5,0,0;0,0,.5,.5;.5,0,.5,0", None, None, 1, "1/2 1/2 0"),
        ("bsc(0.1)", [0, 1], 0.2, limited_bsc(E, F(1, 5)), "4/5 1/5"),
        ("bsc(0.1)", [0, 1], 1e-12, limited_bsc(E, E**12), "0.999999999999 1e-12"),
        ("bsc(0.1)", [0, 1], 0.7, 1 - h(E), "1/2 1/2"),
        ("bsc(0.1, bits=2)", "0,1,1,2", "1/2", 2 * limited_bsc(E, F(1, 4)), "9/16 3/16 3/16 1/16"),
        ("1,0;0.5,0.5", [0, 1], 0.4, z_channel(F(1, 2)), "3/5 2/5"),
        ("1,0;0,1;0.5,0.5", [1, 2, 1], 1, z_channel(F(1, 2)), "3/5 0 2/5"),
    ],
)
def test_against_closed_forms(channel, cost, budget, bits, p):
    matched = eq.capacity(channel, cost, budget)
    text, certified = matched.capacity_bits.rounded(60)
    assert certified
    assert abs(mp.mpf(text) / bits - 1) < 1e-59
    assert matched.p == tuple(map(F, p.split()))
    assert -1e-29 < 1 - mp.mpf(matched.information_bits.digits(30)) / bits < 1e-9


@pytest.mark.parametrize(
    "arguments", [("bsc(0.5)",), ("0.3,0.7;0.3,0.7;0.3,0.7",), ("1",), ("bsc(0.5)", [0, 1], 0.1), ("bsc(0)", [0, 1], 0)]
)
def test_a_capacity_of_zero_is_exact(arguments):
    matched = eq.capacity(*arguments)
    assert matched.capacity_bits.rounded(9) == ("0", True)
    assert len(arguments) == 1 or matched.average_cost <= arguments[2]


def test_the_enclosure_holds_the_capacity_however_early_the_iteration_stops():
    ball = eq.capacity("1,0;0.2,0.8").capacity_bits.programme.solve(20)[0]
    assert ball.contains(flint.arb(mp.nstr(z_channel(F(1, 5)), 20)))


def test_a_rational_capacity_rounds_its_halves_to_even():
    assert [eq.capacity(f"bec({e})").capacity_bits.rounded(1) for e in (0.25, 0.35)] == [("0.8", True), ("0.6", True)]


ROWS = st.lists(
    st.lists(st.integers(0, 5), min_size=4, max_size=4).filter(any).map(proportions), min_size=2, max_size=6
)


@given(ROWS, st.lists(st.integers(0, 4), min_size=6, max_size=6), st.integers(0, 12))
def test_no_other_input_within_the_budget_does_better(rows, cost, quarters):
    """No input gives more than its average divergence from any one output law, which a linear programme bounds."""
    cost = cost[: len(rows)]
    budget = min(cost) + F(quarters, 4)
    matched = eq.capacity(rows, cost, budget)
    assert sum(matched.p) == 1
    assert np.dot(matched.p, cost) == matched.average_cost <= budget
    p, matrix = np.array(matched.p, dtype=float), np.array(rows, dtype=float)
    divergences = rel_entr(matrix, np.maximum(p @ matrix, 1e-9)).sum(axis=1) / np.log(2)
    most = -linprog(-divergences, [cost], [float(budget)], [np.ones(len(p))], [1]).fun
    assert float(matched.information_bits) == pytest.approx(p @ divergences, abs=1e-12)
    assert p @ divergences - 1e-12 <= float(matched.capacity_bits) <= most + 1e-7 < p @ divergences + 1e-3


def test_the_result_is_a_number_like_any_other():
    matched = pickle.loads(pickle.dumps(eq.capacity("1,0;0.5,0.5")))
    assert repr(matched) == "<Capacity of 1,0;0.5,0.5: 0.321928 bits>"
    assert "0.6 0.4" in matched._repr_html_()
    for value in (matched.capacity_bits.to_mpf(40), str(sympy.N(matched.capacity_bits.expr, 40))):
        assert abs(mp.mpf(value) - mp.log(1.25, 2)) < 1e-39


@pytest.mark.parametrize(
    ("cost", "budget", "cause"),
    [
        ([0, 1], None, "both"),
        (None, 1, "both"),
        ([0, 1, 2], 1, "3 costs"),
        ([1, 2], 0.5, "below"),
        ([1, 2], "x", "budget"),
    ],
)
def test_bad_costs(cost, budget, cause):
    with pytest.raises(eq.InputError, match=cause):
        eq.capacity("bsc(0.1)", cost, budget)
