"""Over a noisy channel, some quantizer with contiguous cells is still optimal.

Let X have the masses p, let Y be X after a channel, and let I_x be the integral of Q over the cell of x. Then

    MMSE(W | Y) = E[W**2] - sum over y of (sum over x of P(y | x) I_x)**2 / P(y).

The sum is convex in the vector I. Every I that a partition gives is a mixture of those of the k! contiguous
orders: they sum to the same, and each set of cells holds at least the integral of Q over an initial interval
of its mass; these inequalities define a polytope whose corners are the orders. A convex function is
greatest at a corner.

The checks cut [0, 1] into equal slices and deal the slices to the codes in every possible way, in exact fractions.
"""

import itertools
import math
from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq

#: Each source with G, the integral of its Q, and E[W**2].
SOURCES = {
    "uniform": (lambda u: u**2 / 2, F(1, 3)),
    "quantile(u**3)": (lambda u: u**4 / 4, F(1, 7)),
    "mixture([uniform(0, 1), uniform(5, 6)], [0.5, 0.5])": (lambda u: u**2 + 4 * max(u - F(1, 2), 0), F(46, 3)),
}
COUNTS = [(2, 2, 3), (1, 2, 4), (2, 2, 2), (1, 1, 2, 2)]

rows = st.lists(st.integers(0, 6), min_size=3, max_size=3).filter(any).map(lambda row: [F(n, sum(row)) for n in row])
channels = st.lists(rows, min_size=4, max_size=4)


def labellings(counts):
    """Every way to give `counts[x]` slices to each code x."""
    return sorted(set(itertools.permutations(x for x, count in enumerate(counts) for _ in range(count))))


def is_contiguous(labelling):
    return len(list(itertools.groupby(labelling))) == len(set(labelling))


def slice_integrals(source, n):
    return [SOURCES[source][0](F(i + 1, n)) - SOURCES[source][0](F(i, n)) for i in range(n)]


def error(source, labelling, channel):
    """From the joint law of the slice and the output, with no use of cells."""
    n, result = len(labelling), SOURCES[source][1]
    integrals = slice_integrals(source, n)
    for column in zip(*channel, strict=True):
        if chance := sum(column[x] for x in labelling) / n:
            result -= sum(column[x] * part for x, part in zip(labelling, integrals, strict=True)) ** 2 / chance
    return result


@given(st.sampled_from(sorted(SOURCES)), st.sampled_from(COUNTS), channels)
def test_no_partition_beats_the_best_contiguous_order(source, counts, channel):
    channel = channel[: len(counts)]
    errors = {labelling: error(source, labelling, channel) for labelling in labellings(counts)}
    contiguous = [value for labelling, value in errors.items() if is_contiguous(labelling)]
    assert len(contiguous) == math.factorial(len(counts)) < len(errors)
    assert min(errors.values()) == min(contiguous)
    assert min(contiguous) == eq.design(source, weights=counts, channel=channel).mmse.as_fraction()


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("counts", COUNTS)
def test_any_set_of_cells_holds_at_least_the_integral_over_an_initial_interval(source, counts):
    integrals = slice_integrals(source, sum(counts))
    for labelling, size in itertools.product(labellings(counts), range(1, len(counts))):
        for codes in itertools.combinations(range(len(counts)), size):
            held = [part for x, part in zip(labelling, integrals, strict=True) if x in codes]
            initial = all(x in codes for x in labelling[: len(held)])
            excess = sum(held) - sum(integrals[: len(held)])
            assert excess == 0 if initial else excess > 0


def test_not_every_contiguous_order_beats_every_other_partition():
    """So the order matters, and the theorem is not empty: the worst order loses to some scattered cells."""
    channel = eq.as_channel("bsc(0.2, bits=2)").matrix
    errors = {labelling: error("uniform", labelling, channel) for labelling in labellings((2, 2, 2, 2))}
    scattered = min(value for labelling, value in errors.items() if not is_contiguous(labelling))
    contiguous = [value for labelling, value in errors.items() if is_contiguous(labelling)]
    assert min(contiguous) < scattered < max(contiguous)
