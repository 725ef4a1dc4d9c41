"""Uniform output.

With k equal masses the order is irrelevant, and I(W; X) = H(X) = log k, the most that k outputs can
carry. Among all the quantizers that carry that much, the intervals have the least MMSE.

To compare informations without rounding, they are compared as exp(n * I), which is a fraction when
every joint probability is a multiple of 1/n.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

import exactquant as eq
from proofs_checks.model import intervals, mmse, slices
from proofs_checks.strategies import block_laws, counterexample, laws, shares


def exp_information(pairs):
    """exp(n * I(S; X)) for n equally likely pairs (s, x).

    S is the slice that holds W. Since X depends on W through S alone, I(S; X) = I(W; X).
    """
    n, inputs, outputs = len(pairs), Counter(s for s, _ in pairs), Counter(x for _, x in pairs)
    return math.prod(Fraction(n * both, inputs[s] * outputs[x]) ** both for (s, x), both in Counter(pairs).items())


def exp_entropy(outputs):
    """exp(n * H(X)) for n equally likely outputs."""
    return math.prod(Fraction(len(outputs), count) ** count for count in Counter(outputs).values())


def information_is_entropy(pairs):
    return exp_information(pairs) == exp_entropy([x for _, x in pairs])


def order_is_irrelevant(law, p):
    return len({mmse(law, intervals(p, order)) for order in itertools.permutations(range(len(p)))}) == 1


outputs = st.lists(st.integers(0, 3), min_size=1, max_size=12)


@given(laws(), st.integers(1, 4))
def test_the_order_is_irrelevant(law, k):
    assert order_is_irrelevant(law, [Fraction(1, k)] * k)


@given(outputs)
def test_any_quantizer_carries_its_output_entropy(labels):
    assert information_is_entropy(list(enumerate(labels)))


@given(outputs)
def test_the_entropy_is_at_most_log_k_and_only_equal_masses_reach_it(labels):
    counts = Counter(labels)
    entropy, most = exp_entropy(labels), len(counts) ** len(labels)
    assert entropy == most if len(set(counts.values())) == 1 else entropy < most


@given(block_laws, st.integers(1, 9), st.integers(1, 3))
def test_design_carries_log_k(law, k, per_cell):
    q, n = eq.design(law.text, k=k), k * per_cell
    codes = q.encode([float(law.quantile(Fraction(2 * s + 1, 2 * n))) for s in range(n)])
    assert exp_information(list(enumerate(codes.tolist()))) == k**n
    assert math.isclose(float(q.entropy), math.log2(k), rel_tol=1e-15)


@given(block_laws, st.sampled_from([(2, 4), (2, 6), (3, 6), (4, 4)]))
def test_design_has_the_least_mmse_of_all_the_quantizers_that_carry_log_k(law, size):
    k, n = size
    rivals = [row for row in itertools.product(range(k), repeat=n) if exp_information(list(enumerate(row))) == k**n]
    least = min(mmse(law, slices([Fraction(1, n)] * n, row)) for row in rivals)
    assert eq.design(law.text, k=k).mmse.as_fraction() == least


def test_the_order_matters_for_unequal_masses():
    assert counterexample(order_is_irrelevant, laws(), shares(most=3))


def test_the_information_falls_short_of_the_entropy_if_the_encoder_is_random():
    assert counterexample(information_is_entropy, st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3)), min_size=1))


def test_a_quantizer_that_carries_less_can_have_less_error():
    def equal_masses_are_best(law, p):
        return eq.design(law.text, k=len(p)).mmse.as_fraction() <= mmse(law, intervals(p, range(len(p))))

    assert counterexample(equal_masses_are_best, block_laws, shares(2, 3))
