"""Parameters and ends that differ by less than the precision cap can see. No claim may rest on their being equal."""

import pytest

import exactquant as eq
from exactquant.shape import Shape

TINY = "exp(-5000)"


@pytest.mark.parametrize(
    "source",
    [
        "beta(1, 1 + {})",
        "beta(2, 2 + {})",
        "kumaraswamy(1 + {}, 1)",
        "sphere(3 + {})",
        "gamma(1 + {})",
        "chi2(2 - {})",
        "weibull(1 - {})",
        "gennormal(1 - {})",
        "triangular(0, 1 + {}, 2)",
        "triangular(1, 1 + {}, 2)",
    ],
)
def test_no_shape_rests_on_a_comparison_that_is_open(source):
    assert eq.as_source(source.format(TINY)).profile == (Shape.GENERAL, None, None, False)


def test_a_barely_falling_density_is_not_called_flat():
    """By the structure theorem, the larger mass comes first, and no other order ties."""
    q = eq.design(f"beta(1, 1 + {TINY})", weights=[1, 2])
    assert q.order == (2, 1) or q.unresolved_ties


@pytest.mark.parametrize(
    "source",
    [
        "truncated(uniform(1, 3), 1 + {}, inf)",
        "truncated(uniform(1, 3), -inf, 3 - {})",
        "truncated(mixture([uniform(0, 1), uniform(2, 3)]), 2 + {}, inf)",
        "mixture([uniform(0, 1), uniform(1 - {}, 3)])",
        "truncated(2*truncated(uniform(1, 3), 1 + {}, inf), 0, 5)",
    ],
)
def test_ends_that_cannot_be_put_in_order_leave_the_digits_uncertified(source):
    """Each median moves with the tiny term, from its 2,172nd digit on."""
    for term, certified in ((TINY, False), ("exp(-50)", True), (0, True)):
        q = eq.design(source.format(term), k=2)
        assert q.thresholds[0].rounded().certified is certified
        assert q.mmse.rounded().certified is certified
