"""The library against slow, obvious answers that share no code with it: all orders, and all output sequences."""

import functools
import itertools
import random
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from tests.oracle import BY_HAND, mp, proportions, real

TIE = mp.mpf(10) ** -120


def best_orders(integral, p, rows):
    """(the greatest E[E[W | Y]**2], the orders that reach it, lexicographically)."""
    integral = functools.cache(integral)
    used = [x for x, mass in enumerate(p) if mass]
    chances = [sum(p[x] * column[x] for x in used) for column in zip(*rows, strict=True)]
    columns = [([real(row[y]) for row in rows], real(chance)) for y, chance in enumerate(chances) if chance]
    gains = {}
    for order in itertools.permutations(used):
        ends = [integral(u) for u in itertools.accumulate((p[x] for x in order), initial=F(0))]
        cells = [b - a for a, b in itertools.pairwise(ends)]
        gains[order] = sum(mp.fdot((column[x] for x in order), cells) ** 2 / chance for column, chance in columns)
    best = max(gains.values())
    return best, [order for order, gain in gains.items() if best - gain < TIE]


def feedback_errors(source, p, rows, steps):
    """The posterior is a list of (start, stop, density) in u, split afresh at every step."""
    prior, second_moment = functools.cache(BY_HAND[source][0]), BY_HAND[source][1]
    errors = [mp.mpf(second_moment)] * steps

    def part(pieces, low, high):
        level = F(0)
        for start, stop, density in pieces:
            a, b = max(low - level, 0), min(high - level, density * (stop - start))
            if a < b:
                yield start + a / density, start + b / density, density
            level += density * (stop - start)

    def visit(pieces, chance, step):
        def integral(level):
            return sum(real(density) * (prior(b) - prior(a)) for a, b, density in part(pieces, 0, level))

        gain, (order, *_) = best_orders(integral, p, rows)
        errors[step] -= real(chance) * gain
        ends = list(itertools.accumulate((p[x] for x in order), initial=F(0)))
        for column in zip(*rows, strict=True) if step + 1 < steps else ():
            if arrival := sum(mass * entry for mass, entry in zip(p, column, strict=True)):
                cells = zip(order, itertools.pairwise(ends), strict=True)
                after = [(a, b, d * column[x] / arrival) for x, span in cells for a, b, d in part(pieces, *span)]
                visit(after, chance * arrival, step + 1)

    visit([(F(0), F(1), F(1))], F(1), 0)
    return errors


def weights(size):
    return st.lists(st.integers(0, 3), min_size=size, max_size=size).filter(any).map(proportions)


def links(most_inputs, most_outputs):
    """Small whole weights make zero masses, equal rows, dead outputs and ties common."""
    shapes = st.tuples(st.integers(2, most_inputs), st.integers(2, most_outputs))
    return shapes.flatmap(
        lambda km: st.tuples(weights(km[0]), st.lists(weights(km[1]), min_size=km[0], max_size=km[0]))
    )


def check_design(source, p, channel):
    q = eq.design(source, p, channel=channel)
    integral, second_moment = BY_HAND[source]
    gain, orders = best_orders(integral, p, eq.as_channel(channel).matrix)
    assert (q.optimality, q.code_order, q.optimal_order_count) == ("proved", orders[0], len(orders))
    assert list(q.optimal_orders()) == [tuple(x + 1 for x in order) for order in orders]
    assert abs(mp.mpf(q.mmse.digits(60)) - (second_moment - gain)) < 1e-57
    return q


@given(st.sampled_from(sorted(BY_HAND)), links(5, 4))
def test_design_and_its_ties(source, link):
    check_design(source, *link)


@pytest.mark.parametrize("source", ["normal", "uniform", "-exponential(1)"])
@pytest.mark.parametrize(
    ("masses", "channel"),
    [
        ([1, 1, 1, 1], "bsc(0.1, bits=2)"),
        ([1, 2, 2, 4], "bsc(1e-40, bits=2)"),
        ([1, 2, 3, 4], f"bsc(0.4{'9' * 25}, bits=2)"),
        ([1, 2, 2, 2, 3], "symmetric(5, 0.2)"),
        ([1, 1, 1], "symmetric(3, 1)"),
        ([1, 2, 3, 4, 5, 6], "symmetric(6, 1e-30)"),
        ([1, 2, 3, 4, 5, 10**30], "symmetric(6, 0.1)"),
        ([1, 2, 3, 4, 5, 6], "1,0,0,0,0;1,0,0,0,0;0,1,0,0,0;0,0,1,0,0;0,0,0,1,0;0,0,0,0,1"),
        ([1, 2, 3], "0.7,0,0,0.3;0,0.7,0,0.3;0,0,0.7,0.3"),
    ],
)
def test_exact_ties_and_calls_too_close_for_doubles(source, masses, channel):
    assert not check_design(source, proportions(masses), channel).unresolved_ties


def test_seven_cells_over_a_random_channel():
    draw = random.Random(7)
    rows = [proportions([draw.randrange(1, 20) for _ in range(3)]) for _ in range(7)]
    check_design("triangular(0, 1, 3)", proportions([3, 1, 4, 1, 5, 9, 2]), rows)


def check_feedback(source, p, channel, steps):
    scheme = eq.feedback(source, channel, steps, p)
    expected = feedback_errors(source, p, eq.as_channel(channel).matrix, steps)
    for error, right in zip(scheme.mmse, expected, strict=True):
        assert abs(mp.mpf(error.digits(60)) - right) < 1e-57
    return scheme


@given(st.sampled_from(sorted(BY_HAND)), links(3, 3))
def test_feedback(source, link):
    check_feedback(source, *link, steps=3)


@pytest.mark.parametrize(
    ("masses", "channel", "steps"),
    [([1, 2], "bsc(0.2)", 5), ([1, 2], "bec(0.3)", 4), ([1, 1], "1,0;0.5,0.5", 5), ([1] * 4, "bsc(0.1, bits=2)", 3)],
)
def test_feedback_settles_ties_by_symmetry(masses, channel, steps):
    assert not check_feedback("normal", proportions(masses), channel, steps).unresolved_ties
