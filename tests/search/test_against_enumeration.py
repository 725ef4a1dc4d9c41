"""Every method against all k! orders: the best order, every tie, and the error."""

import itertools
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from tests.oracle import BY_HAND, enumerate_orders, mp, proportions, real

TIE = mp.mpf(10) ** -120

small = st.lists(st.integers(0, 6), min_size=1, max_size=6).filter(any)
long = st.lists(st.integers(1, 10**15), min_size=2, max_size=5)
close = st.lists(st.builds(lambda a, b: a * 10**23 + b, st.integers(1, 3), st.integers(0, 2)), min_size=2, max_size=5)
spread = st.lists(st.builds(lambda a, b: a * 10**b, st.integers(1, 3), st.integers(0, 25)), min_size=2, max_size=5)


def assert_agrees(source, weights):
    integral, second_moment = BY_HAND[source]
    gain, orders = enumerate_orders(integral, proportions(weights), TIE)
    q = eq.design(source, weights=weights, labels=range(len(weights)))
    assert (q.optimality, q.unresolved_ties) == ("proved", False)
    assert q.order == orders[0]
    assert list(q.optimal_orders()) == orders
    assert q.optimal_order_count == len(orders)
    assert abs(q.mmse.to_mpf(40) / (second_moment - gain) - 1) < 1e-38


@pytest.mark.parametrize("source", BY_HAND)
@given(weights=small | long | close | spread)
def test_design_agrees_with_enumeration(source, weights):
    assert_agrees(source, weights)


def test_an_inner_block_flips_by_itself_where_the_sides_balance():
    assert_agrees("normal", [1, 1, 2, 3, 4])
    assert eq.design("normal", weights=[1, 1, 5, 6]).optimal_order_count == 4


@pytest.mark.parametrize("step", [1, -1])
def test_masses_that_differ_by_1e_23_get_the_right_order(step):
    tiny = Fraction(step, 10**23)
    p = [Fraction(1, 4) + tiny, Fraction(1, 4) - tiny, Fraction(1, 2)]
    assert (
        list(eq.design("triangular(0, 1, 3)", p, labels=range(3)).optimal_orders())
        == enumerate_orders(BY_HAND["triangular(0, 1, 3)"][0], p, TIE)[1]
    )


@pytest.mark.parametrize("side", [1, -1])
def test_a_mode_that_is_off_centre_by_1e_60_breaks_the_mirror_tie(side):
    mode, p = Fraction(1, 2) + Fraction(side, 10**60), proportions([3, 7])
    c = real(mode)

    def integral(u):
        if u <= mode:
            return 2 * mp.sqrt(c) * real(u) ** 1.5 / 3
        return (1 + c) / 3 - real(1 - u) + 2 * mp.sqrt(1 - c) * real(1 - u) ** 1.5 / 3

    (best,) = enumerate_orders(integral, p, TIE)[1]
    assert list(eq.design(eq.Triangular(0, mode, 1), p, labels=range(2)).optimal_orders()) == [best]


def test_irrational_ties_without_symmetry_are_all_found():
    """Two flat blocks: the masses 1, 2, 4 fill one and 7 the other, and order does not matter within a block."""
    q = eq.design("mixture([uniform(0, sqrt(2)), uniform(9, 10)], [0.5, 0.5])", weights=[1, 2, 4, 7])
    assert list(q.optimal_orders()) == [(*order, 4) for order in itertools.permutations((1, 2, 3))]
    assert not q.unresolved_ties


def test_ties_are_listed_lazily():
    first = list(itertools.islice(eq.design("normal", k=50).optimal_orders(), 2))
    assert first == [tuple(range(1, 51)), (*range(1, 49), 50, 49)]
