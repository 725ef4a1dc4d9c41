"""Lemma 2: intervals weighted-majorize every partition in their category.

Take a partition with masses p and means m, and let sigma sort the means. Lay intervals of the same
masses side by side in the order sigma, and call their means m*. Then, in the order sigma, m* ascends,

    p_1 m*_1 + ... + p_j m*_j <= p_1 m_1 + ... + p_j m_j   for j < k,

and for j = k both sides are E[W].
"""

from hypothesis import given
from hypothesis import strategies as st

from proofs_checks.model import category, intervals, masses, means, prefix_sums
from proofs_checks.strategies import counterexample, falling_laws, laws, partitions, shares


def sums(law, partition, sigma):
    p, m = masses(partition), means(law, partition)
    return prefix_sums([p[i] for i in sigma], [m[i] for i in sigma])


def both_sums(law, partition, sigma=None, p=None):
    """The prefix sums of the intervals, and those of the partition."""
    sigma = sigma or category(law, partition)
    return sums(law, intervals(p or masses(partition), sigma), sigma), sums(law, partition, sigma)


def intervals_have_the_least_sums(law, partition, sigma=None, p=None):
    return all(ours <= theirs for ours, theirs in zip(*both_sums(law, partition, sigma, p), strict=True))


@given(laws(), partitions())
def test_contiguous_cells_have_the_least_prefix_sums(law, partition):
    assert intervals_have_the_least_sums(law, partition)


@given(laws(), partitions())
def test_both_totals_are_the_mean(law, partition):
    ours, theirs = both_sums(law, partition)
    assert ours[-1] == theirs[-1] == law.integral(0, 1)


@given(laws(), partitions())
def test_contiguous_cells_are_in_the_same_category(law, partition):
    sigma = category(law, partition)
    assert category(law, intervals(masses(partition), sigma)) == sigma


@given(laws(), partitions(), st.data())
def test_the_prefix_sums_are_least_in_any_other_order_too(law, partition, data):
    """So it is Lemma 3, not this one, that needs the categories."""
    assert intervals_have_the_least_sums(law, partition, data.draw(st.permutations(category(law, partition))))


def test_it_fails_if_q_may_fall():
    assert counterexample(intervals_have_the_least_sums, falling_laws, partitions())


def test_it_fails_if_the_intervals_have_other_masses():
    def claim(law, partition, p):
        return len(p) != len(masses(partition)) or intervals_have_the_least_sums(law, partition, p=p)

    assert counterexample(claim, laws(), partitions(), shares(2))
