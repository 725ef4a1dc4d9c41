"""Lemma 3: the weighted Karamata inequality.

Let m* and m ascend, and let the weights p be any real numbers. If

    p_1 m*_1 + ... + p_j m*_j <= p_1 m_1 + ... + p_j m_j   for j < k, with equality for j = k,

then the sum of p_i phi(m*_i) is at least the sum of p_i phi(m_i), for every convex phi.
"""

from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from proofs_checks.model import prefix_sums
from proofs_checks.strategies import counterexample, rationals

# All the means are multiples of 1/6, so that even the exponential is a fraction.
CONVEX = {
    "square": lambda x: x**2,
    "fourth power": lambda x: x**4,
    "absolute value": abs,
    "hinge": lambda x: max(x - 1, 0),
    "exponential": lambda x: Fraction(2) ** int(6 * x),
    "falling line": lambda x: 1 - 3 * x,
}
lines = st.lists(st.tuples(rationals(-5, 5), rationals(-5, 5)), min_size=1, max_size=6)


def envelope(lines):
    """On finitely many points, every convex function is the greatest of some lines."""
    return lambda x: max(slope * x + intercept for slope, intercept in lines)


@st.composite
def cases(draw, without=None):
    """(p, m*, m) that meet every hypothesis, except perhaps the one named.

    The means and the gaps between the prefix sums are drawn, and the weights follow from them.
    """
    k = draw(st.integers(2, 7))
    points = st.lists(st.integers(-2, 2).map(Fraction) | rationals(-4, 4), min_size=k, max_size=k)
    star, m = draw(points), draw(points)
    star, m = star if without == "m* ascends" else sorted(star), m if without == "m ascends" else sorted(m)
    p, gap = [], 0
    for i in range(k):
        if star[i] == m[i]:
            p.append(draw(rationals(-3, 3)))
            continue
        if star[i + 1 :] == m[i + 1 :] and without != "equal totals":
            following = 0
        else:
            following = draw(rationals(-3, 3 if without == "prefix sums" else 0))
        p.append((following - gap) / (star[i] - m[i]))
        gap = following
    return p, star, m


def hypotheses(p, star, m):
    ours, theirs = prefix_sums(p, star), prefix_sums(p, m)
    return {
        "m* ascends": star == sorted(star),
        "m ascends": m == sorted(m),
        "prefix sums": all(a <= b for a, b in zip(ours[:-1], theirs[:-1], strict=True)),
        "equal totals": ours[-1] == theirs[-1],
    }


def excess(case, phi):
    return sum(weight * (phi(a) - phi(b)) for weight, a, b in zip(*case, strict=True))


@given(cases(), lines)
def test_the_inequality_holds_for_convex_functions(case, lines):
    assert all(hypotheses(*case).values())
    for name, phi in (CONVEX | {"envelope": envelope(lines)}).items():
        assert excess(case, phi) >= 0, name


def test_the_cases_include_weights_of_both_signs_together_with_equal_means():
    def is_plain(case):
        p, star, m = case
        return not (min(p) < 0 < max(p) and any(map(Fraction.__eq__, star, m)) and excess(case, CONVEX["square"]))

    assert counterexample(is_plain, cases())


@given(cases(), lines)
def test_slip_where_the_means_are_equal_a_subgradient_serves_as_c(case, lines):
    """The paper's c_i is 0/0 there. With the slope to the right in its place, the proof goes through."""
    (p, star, m), phi = case, envelope(lines)

    def slope(a, b):
        return (phi(b) - phi(a)) / (b - a) if a != b else max(s for s, t in lines if s * a + t == phi(a))

    c = list(map(slope, star, m))
    gaps = [a - b for a, b in zip(prefix_sums(p, star), prefix_sums(p, m), strict=True)]
    assert c == sorted(c)
    assert excess(case, phi) == sum((c[i] - c[i + 1]) * gaps[i] for i in range(len(c) - 1))


@st.composite
def majorizing_pairs(draw):
    """Descending x and y, where y comes from x by transfers from a greater entry to a lesser."""
    x = draw(st.lists(st.integers(-24, 24), min_size=2, max_size=7))
    y = list(x)
    for _ in range(draw(st.integers(1, 6))):
        lesser, greater = sorted(draw(st.permutations(range(len(y))))[:2], key=y.__getitem__)
        amount = draw(st.integers(0, y[greater] - y[lesser]))
        y[lesser], y[greater] = y[lesser] + amount, y[greater] - amount
    return [[Fraction(value, 6) for value in sorted(row, reverse=True)] for row in (x, y)]


@given(majorizing_pairs(), lines)
def test_classical_karamata_is_the_case_of_unit_weights_and_reversed_indices(pair, lines):
    x, y = pair
    assert all(sum(x[:j]) >= sum(y[:j]) for j in range(len(x)))
    assert all(hypotheses([1] * len(x), x[::-1], y[::-1]).values())
    for phi in (*CONVEX.values(), envelope(lines)):
        assert sum(map(phi, x)) >= sum(map(phi, y))


@pytest.mark.parametrize("dropped", ["m* ascends", "m ascends", "prefix sums", "equal totals"])
def test_it_fails_without_any_one_hypothesis(dropped):
    def claim(case):
        unmet = [name for name, met in hypotheses(*case).items() if not met]
        return unmet != [dropped] or excess(case, CONVEX["square"]) >= 0

    assert counterexample(claim, cases(without=dropped))


def test_it_fails_for_a_function_that_is_not_convex():
    assert counterexample(lambda case: excess(case, lambda x: x**3) >= 0, cases())
