"""Uniform input.

If W is uniform on [a, b], then every order of the intervals has the same MMSE,

    (b - a)**2 / 12 * (p_1**3 + ... + p_k**3)  >=  (b - a)**2 / (12 * k**2),

with equality just for equal masses. So each further bit divides the least MMSE by 4, which is 6.02 dB.
"""

import itertools
import math
from fractions import Fraction

import sympy
from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from proofs_checks.model import Law, Piece, intervals, masses, mmse
from proofs_checks.strategies import counterexample, laws, partitions, positives, rationals, shares

uniforms = st.builds(lambda a, width: Law((Piece(Fraction(0), Fraction(1), (a, width)),)), rationals(-9, 9), positives)

a, b, u, start = sympy.symbols("a b u start", real=True)
mass, k = sympy.symbols("p k", positive=True)
Q = a + (b - a) * u


def formula(law, p):
    return (law.quantile(1) - law.quantile(0)) ** 2 / 12 * sum(share**3 for share in p)


def every_order_has_the_formula(law, p):
    return {mmse(law, intervals(p, order)) for order in itertools.permutations(range(len(p)))} == {formula(law, p)}


def over_a_cell(integrand):
    return sympy.integrate(sympy.expand(integrand), (u, start, start + mass))


@given(uniforms, shares(most=4))
def test_every_order_has_the_formula(law, p):
    assert every_order_has_the_formula(law, p)


@given(uniforms, shares(most=9))
def test_design_has_the_formula_and_says_that_every_order_ties(law, p):
    q = eq.design(eq.Uniform(law.quantile(0), law.quantile(1)), p)
    assert (q.mmse.as_fraction(), q.optimal_order_count) == (formula(law, p), math.factorial(len(p)))


@given(uniforms, shares(most=9))
def test_only_equal_masses_reach_the_lower_bound(law, p):
    bound = (law.quantile(1) - law.quantile(0)) ** 2 / (12 * len(p) ** 2)
    error = mmse(law, intervals(p, range(len(p))))
    assert error == bound if len(set(p)) == 1 else error > bound


@given(st.integers(1, 40))
def test_design_gains_a_factor_of_four_a_bit(cells):
    coarse, fine = (eq.design("uniform(-1, 2)", k=count) for count in (cells, 2 * cells))
    assert coarse.mmse.as_fraction() == 4 * fine.mmse.as_fraction()
    assert (fine.snr_db - coarse.snr_db).digits(3) == "6.02"


def test_symbolically_a_cell_costs_the_same_wherever_it_starts():
    """Summed over the cells, this is the formula for every k and every order."""
    cost = over_a_cell(Q**2) - over_a_cell(Q) ** 2 / mass
    assert sympy.expand(cost - (b - a) ** 2 * mass**3 / 12) == 0


def test_symbolically_the_cubes_lie_above_a_line_whose_sum_is_the_bound():
    """p**3 exceeds its tangent at 1/k by a product that is zero only there. The k tangents sum to 1/k**2."""
    slope, intercept = 3 / k**2, -2 / k**3
    excess = (mass - 1 / k) ** 2 * (mass + 2 / k)
    assert sympy.expand(mass**3 - (slope * mass + intercept) - excess) == 0
    assert excess.is_nonnegative
    assert slope * 1 + k * intercept == 1 / k**2


def test_symbolically_a_bit_is_worth_6_02_decibels():
    least = k * (over_a_cell(Q**2) - over_a_cell(Q) ** 2 / mass).subs(mass, 1 / k)
    ratio = sympy.cancel(least / least.subs(k, 2 * k))
    assert ratio == 4
    # 6.015 < 10 log10(4) < 6.025, in whole numbers.
    assert 10**6015 < ratio**10_000 < 10**6025


def test_slip_the_integral_of_q_over_a_cell_does_depend_on_where_it_starts():
    assert sympy.expand(over_a_cell(Q).diff(start) - (b - a) * mass) == 0


def test_it_fails_for_other_sources():
    def order_is_irrelevant(law, p):
        return mmse(law, intervals(p, range(len(p)))) == mmse(law, intervals(p, range(len(p))[::-1]))

    assert counterexample(order_is_irrelevant, laws(), shares())


def test_it_fails_for_cells_that_are_not_intervals():
    assert counterexample(lambda law, cells: mmse(law, cells) == formula(law, masses(cells)), uniforms, partitions())
