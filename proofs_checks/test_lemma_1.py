"""Lemma 1: quantizers of W and partitions of [0, 1] are the same problem.

Let W have a continuous CDF F and the quantile function Q. The greatest E[E[W | f(W)]**2] over
quantizers f with masses p equals the greatest sum of (integral of Q over S_i)**2 / p_i over
partitions of [0, 1] with |S_i| = p_i. A best partition gives a best quantizer: f(w) = i on Q(S_i).

Each side is mapped into the other with the masses and the objective unchanged, so the maxima agree.
The quantizer's side is integrated against the density, and never uses Q.
"""

import itertools

from hypothesis import given

from proofs_checks.model import Slice, by_cell, masses
from proofs_checks.strategies import block_laws, counterexample, laws, nonnegatives, partitions

laws_with_atoms = laws(degree=1, slopes=nonnegatives)


def on_the_line(law, quantizer):
    """P(f(W) = i) and E[W; f(W) = i], which fix the objective. Here the slices are stretches of w."""
    return [by_cell(quantizer, lambda a, b, n=n: law.moment_below(b, n) - law.moment_below(a, n)) for n in (0, 1)]


def on_the_unit_interval(law, partition):
    return [masses(partition), by_cell(partition, law.integral)]


def quantizer_gives_an_equal_partition(law, pattern):
    """The quantizer is `pattern` stretched over the support and beyond, so it also cuts gaps and empty tails."""
    low, high = law.quantile(0) - 1, law.quantile(1) + 1
    quantizer = [Slice(low + (high - low) * a, low + (high - low) * b, label) for a, b, label in pattern]
    partition = [Slice(law.cdf(a), law.cdf(b), label) for a, b, label in quantizer]
    return on_the_line(law, quantizer) == on_the_unit_interval(law, partition)


def partition_gives_an_equal_quantizer(law, partition):
    cuts = [law.quantile(0) - 1, *(law.quantile(start) for start, _, _ in partition[1:]), law.quantile(1) + 1]
    quantizer = [Slice(a, b, piece.label) for (a, b), piece in zip(itertools.pairwise(cuts), partition, strict=True)]
    return on_the_line(law, quantizer) == on_the_unit_interval(law, partition)


@given(block_laws, partitions())
def test_every_quantizer_gives_a_partition_with_the_same_masses_and_objective(law, pattern):
    assert quantizer_gives_an_equal_partition(law, pattern)


@given(block_laws, partitions())
def test_every_partition_gives_a_quantizer_with_the_same_masses_and_objective(law, partition):
    assert partition_gives_an_equal_quantizer(law, partition)


def test_it_fails_for_a_source_with_an_atom():
    assert counterexample(partition_gives_an_equal_quantizer, laws_with_atoms, partitions())


def test_slip_a_continuous_cdf_need_not_be_invertible():
    """The checks above pass all the same, on these very laws: F(Q(u)) = u is all that the lemma needs."""

    def quantile_undoes_cdf(law):
        return all(law.quantile(law.cdf(low)) == low for _, low, _ in law.blocks)

    assert counterexample(quantile_undoes_cdf, block_laws)
