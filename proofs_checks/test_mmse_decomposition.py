"""The MMSE decomposition.

For any quantizer X = f(W) with E[W**2] finite,

    mmse(W | X) = min over g of E[(W - g(X))**2] = E[W**2] - E[E[W | X]**2].
"""

from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from proofs_checks.model import intervals, masses, means, mmse, squared_error
from proofs_checks.strategies import block_laws, counterexample, laws, partitions, rationals, shares

decoders = st.lists(rationals(-20, 20), min_size=5, max_size=5)


def error_splits(law, partition, decoder):
    power = sum(p * g**2 for p, g in zip(masses(partition), decoder, strict=False))
    return squared_error(law, partition, decoder) == law.integral(0, 1, power=2) - power


@given(laws(), partitions())
def test_error_of_the_conditional_means_is_the_second_moment_less_their_power(law, partition):
    assert error_splits(law, partition, means(law, partition))


@given(laws(), partitions(), decoders)
def test_any_other_decoder_adds_its_squared_distance_from_the_means(law, partition, decoder):
    cells = zip(masses(partition), means(law, partition), decoder, strict=False)
    distance = sum(p * (g - m) ** 2 for p, m, g in cells)
    assert squared_error(law, partition, decoder) == mmse(law, partition) + distance


@given(block_laws, shares(), st.data())
def test_exactquant_gives_that_error_for_any_order(law, p, data):
    order = data.draw(st.permutations(range(len(p))))
    assert eq.mmse(law.text, p, [code + 1 for code in order]).as_fraction() == mmse(law, intervals(p, order))


def test_it_fails_for_a_decoder_that_is_not_the_conditional_mean():
    assert counterexample(error_splits, laws(), partitions(), decoders)
