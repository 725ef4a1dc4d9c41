"""Each family against SciPy's, and against textbook formulas at extreme parameters."""

from fractions import Fraction

import numpy as np
import pytest
import scipy.stats as ss

import exactquant as eq
from exactquant.shape import Shape
from exactquant.sources.families import FAMILIES
from tests.sources import sweep

SHAPES = (0.5, 1, 2.5)
PEERS = {
    "uniform(1, 4)": ss.uniform(1, 3),
    "normal(1, 2)": ss.norm(1, 2),
    "exponential(4)": ss.expon(scale=0.25),
    "laplace(1, 2)": ss.laplace(1, 2),
    "logistic(1, 2)": ss.logistic(1, 2),
    "lognormal(1, 0.5)": ss.lognorm(0.5, scale=np.e),
    "rayleigh(2)": ss.rayleigh(scale=2),
    "halfnormal(2)": ss.halfnorm(scale=2),
    "pareto(4.5, 2)": ss.pareto(4.5, scale=2),
    "student_t(5)": ss.t(5),
    "gumbel(1, 2)": ss.gumbel_r(1, 2),
    "arcsine": ss.arcsine(),
    **{f"gamma({a}, 2)": ss.gamma(a, scale=2) for a in SHAPES},
    **{f"chi2({df})": ss.chi2(df) for df in (1, 2, 5)},
    **{f"sphere({d})": ss.beta((d - 1) / 2, (d - 1) / 2, -1, 2) for d in (2, 3, 4, 128)},
    **{f"weibull({a}, 2)": ss.weibull_min(a, scale=2) for a in SHAPES},
    **{f"gennormal({a})": ss.gennorm(a) for a in SHAPES},
    **{f"beta({a}, {b})": ss.beta(a, b) for a in SHAPES for b in (0.75, 1, 2.5)},
    **{f"triangular(1, {c}, 5)": ss.triang((c - 1) / 4, 1, 4) for c in (1, 2, 3, 5)},
}
QUANTILES = {text: peer.ppf for text, peer in PEERS.items()}
QUANTILES |= {
    f"kumaraswamy({a}, {b})": lambda u, a=a, b=b: (1 - (1 - u) ** (1 / b)) ** (1 / a) for a in SHAPES for b in SHAPES
}
QUANTILES |= {
    "-2*gamma(3) + 1": lambda u: 1 - 2 * ss.gamma(3).isf(u),
    "-exponential(1)": np.log,
    "truncated(normal(), -1, 2)": ss.truncnorm(-1, 2).ppf,
    "truncated(normal(), 1, 2)": ss.truncnorm(1, 2).ppf,
    "truncated(normal(), -2, 2)": ss.truncnorm(-2, 2).ppf,
    "pdf(3*x**2, 0, 1)": np.cbrt,
    "pdf(x**2, -1, 1)": lambda u: np.cbrt(2 * u - 1),
    "pdf(x*exp(-x), 0, inf)": ss.gamma(2).ppf,
    "quantile(u**2)": np.square,
    "quantile(log(u/(1 - u)))": ss.logistic.ppf,
}
PATTERNS = {(): Shape.FLAT, (1,): Shape.DECREASING, (-1,): Shape.INCREASING, (-1, 1): Shape.PEAK, (1, -1): Shape.TROUGH}


def test_every_family_is_covered():
    assert set(FAMILIES) == set(sweep.FAMILIES) <= {text.partition("(")[0] for text in QUANTILES}


@pytest.mark.parametrize("text", PEERS)
def test_a_design_agrees_with_scipy(text):
    peer, q = PEERS[text], eq.design(text, [0.15, 0.25, 0.6])
    thresholds = peer.ppf(np.cumsum([float(q.p[code]) for code in q.code_order[:-1]]))
    assert list(map(float, q.thresholds)) == pytest.approx(thresholds, rel=1e-11, abs=1e-13)
    middle = peer.expect(lb=thresholds[0], ub=thresholds[1], conditional=True)
    assert float(q.levels[q.code_order[1]]) == pytest.approx(middle, rel=1e-7)
    assert (float(q.source.mean), float(q.variance)) == pytest.approx((peer.mean(), peer.var()), rel=1e-12)
    assert float(q.source.pdf(thresholds[0])) == pytest.approx(peer.pdf(thresholds[0]), rel=1e-11)
    assert float(eq.as_source(peer).quantile(0.3)) == pytest.approx(peer.ppf(0.3), rel=1e-11)


@pytest.mark.parametrize("text", QUANTILES)
def test_the_shape_is_the_one_that_the_quantile_function_shows(text):
    """The density is 1 / Q', so it falls where Q bends upward."""
    u = np.linspace(0.0025, 0.9975, 200)
    x = QUANTILES[text](u)
    bends = np.diff(x, 2)
    signs = np.sign(bends[np.abs(bends) > 1e-14])
    source = eq.as_source(text)
    shape, turn, centre, log_concave = source.profile
    # A density is log-concave just when 1 / Q' is concave.
    assert not log_concave or (np.diff(1 / np.diff(x), 2) * np.diff(x).min() < 1e-9).all()
    assert shape is PATTERNS[tuple(signs[np.diff(signs, prepend=0) != 0])]
    assert (centre is not None) == np.allclose(x + x[::-1], x[0] + x[-1])
    if shape in (Shape.PEAK, Shape.TROUGH):
        assert float(source.cdf(turn)) == pytest.approx(u[1 + (signs == signs[0]).sum()], abs=0.011)
    assert float(source.quantile(Fraction(1, 400))) == pytest.approx(x[0], rel=1e-9)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", [0, 1, 3])
def test_extreme_parameters_and_masses(name, seed):
    sweep.assert_right(name, seed)


def test_a_threshold_within_1e_1000_of_the_end_of_the_support():
    sweep.assert_right("kumaraswamy", 130)


@pytest.mark.parametrize("source", ["beta(1000, 2000)", "truncated(normal(), 1e6, inf)", "gamma(1000.5)"])
def test_far_out_a_cell_still_has_its_mass(source):
    q = eq.design(source, [0.2, 0.8])
    assert q.to_dict(20)["certified"]
    assert float(q.source.cdf(Fraction(q.thresholds[0].digits(30)))) == pytest.approx(float(q.p[q.code_order[0]]))
