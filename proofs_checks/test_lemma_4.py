"""Lemma 4: in each category, intervals are best.

Among the partitions with masses p whose means ascend in the order sigma, the intervals laid side by
side in that order have the greatest sum of p_i * m_i**2.
"""

from hypothesis import given
from hypothesis import strategies as st

from proofs_checks.model import category, gain, intervals, labellings, masses
from proofs_checks.strategies import counterexample, falling_laws, laws, partitions, perturbed, shares


def advantage(law, partition, sigma=None):
    """How much more the intervals gain than the partition."""
    return gain(law, intervals(masses(partition), sigma or category(law, partition))) - gain(law, partition)


@given(laws(), partitions())
def test_intervals_beat_every_scattered_partition_in_their_category(law, partition):
    """Strictly, because Q rises strictly and some cell is not an interval."""
    assert advantage(law, partition) > 0


@given(laws(), shares(2), st.data())
def test_trading_even_a_sliver_loses(law, p, data):
    partition = data.draw(perturbed(intervals(p, range(len(p)))))
    assert masses(partition) == p
    assert advantage(law, partition) > 0


@given(laws(), st.lists(st.integers(1, 2), min_size=2, max_size=3))
def test_intervals_are_the_best_of_all_labellings_of_equal_slices(law, counts):
    everything = labellings(counts)
    best = {}
    for partition in everything:
        sigma = tuple(category(law, partition))
        best[sigma] = max(best.get(sigma, 0), gain(law, partition))
    assert best == {sigma: gain(law, intervals(masses(everything[0]), sigma)) for sigma in best}


def test_it_fails_for_intervals_in_the_order_of_another_category():
    def claim(law, partition):
        return advantage(law, partition, category(law, partition)[::-1]) >= 0

    assert counterexample(claim, laws(), partitions())


def test_it_fails_if_q_may_fall():
    assert counterexample(lambda law, partition: advantage(law, partition) >= 0, falling_laws, partitions())
