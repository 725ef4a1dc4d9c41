"""Sources under other names, and from SciPy and SymPy, against those libraries' own densities."""

import numpy as np
import pytest
import scipy.stats as ss
import sympy
import sympy.stats as st

import exactquant as eq


@pytest.mark.parametrize(
    ("typed", "ours"),
    [
        ("Gaussian", "normal"),
        ("NORM(loc=1, scale=2)", "normal(1, 2)"),
        ("normal(1, var=4)", "normal(1, 2)"),
        ("gaussian(mean=1, variance=1/128)", "normal(1, 1/sqrt(128))"),
        ("N(0, 1)", "normal"),
        ("2*N(3, 1)", "2*normal(3, 1)"),
        ("N(0, var=4)", "normal(0, 2)"),
        ("laplacian(loc=1, scale=2)", "laplace(1, 2)"),
        ("t(5)", "student_t(5)"),
        ("expon", "exponential"),
        ("Exp(2)", "exponential(2)"),
        ("exponential(lambda=2)", "exponential(2)"),
        ("U(2, 3)", "uniform(2, 3)"),
        ("chi_squared(k=3)", "chi2(3)"),
        ("exp(1)*gauss", "e*normal"),
        ("mix([norm, unif])", "mixture([normal, uniform])"),
    ],
)
def test_other_names(typed, ours):
    assert eq.as_source(typed) == eq.as_source(ours)


def assert_same_law(source, cdf):
    points = [float(eq.as_source(source).quantile(u)) for u in (0.1, 0.6)]
    assert list(map(cdf, points)) == pytest.approx([0.1, 0.6], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        *((name, {}) for name in ("norm", "uniform", "expon", "laplace", "logistic")),
        *((name, {}) for name in ("rayleigh", "halfnorm", "gumbel_r", "arcsine")),
        *(("gamma", {"a": 2}), ("beta", {"a": 2, "b": 3}), ("t", {"df": 5}), ("chi2", {"df": 3})),
        *(("lognorm", {"s": 0.5}), ("pareto", {"b": 3}), ("weibull_min", {"c": 2}), ("gennorm", {"beta": 3})),
    ],
)
def test_loc_and_scale_mean_what_they_do_in_scipy(name, shapes):
    keywords = shapes | {"loc": 1, "scale": 3}
    text = f"{name}({', '.join(f'{key}={value}' for key, value in keywords.items())})"
    assert_same_law(text, getattr(ss, name)(**keywords).cdf)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("N(0, 4)", r"is 4 the variance.*normal\(0, var=4\)"),
        ("normal(0, 2, var=4)", "multiple values"),
        ("normal(sd=2, scale=2)", "repeated"),
        ("normal(var=-1)", "var > 0"),
        ("lognorm(0.5)", "name them"),
        ("lognormal(loc=1, scale=2)", "give mu and sigma"),
        ("exponential(2, scale=3)", "either rate, or loc and scale"),
        ("t(5, scale=-1)", "scale > 0"),
        ("truncnorm(-1, 1)", r"write it as truncated\(normal"),
        ("gausian", "did you mean normal"),
        ("poisson(3)", "must be continuous"),
        ("invgamma(3)", "'invgamma'; write its density"),
        ("exp(-x**2)", "write a density as pdf"),
    ],
)
def test_what_is_ambiguous_or_unknown_gets_sensible_advice(typed, message):
    with pytest.raises(eq.InputError, match=message):
        eq.as_source(typed)


def test_short_names_stay_free_for_symbols():
    assert set(map(str, eq.as_source("n*normal(t, 1) + u", symbols=True).free_symbols)) == {"n", "t", "u"}


NORMAL = ss.Normal(mu=1, sigma=2)


@pytest.mark.parametrize(
    "make",
    [
        ss.Normal,
        lambda: 3 - NORMAL / 2,
        lambda: ss.Uniform(a=1, b=4),
        lambda: 2 * ss.truncate(NORMAL, lb=0) + 1,
        lambda: ss.Mixture([NORMAL, -NORMAL, ss.Uniform(a=0.0, b=1.0)]),
        lambda: ss.Mixture([NORMAL, 2 * ss.Normal()], weights=[0.3, 0.7]),
        lambda: 2 * ss.make_distribution(ss.gamma)(a=3),
        lambda: ss.make_distribution(ss.truncnorm)(a=-1, b=2),
        *(lambda law=law: law for law in (ss.lomax(4, 1, 2), ss.powerlaw(3, 1, 2), ss.semicircular(1, 2))),
        lambda: ss.truncexpon(3, 1, 2),
    ],
)
def test_scipys_objects(make):
    assert_same_law(make(), make().cdf)


class Ramp(ss.rv_continuous):
    def _pdf(self, x):
        return 2 * x


class uniform_gen(type(ss.uniform)):
    def _pdf(self, x):
        return 2 * x


X = st.Normal("X", 0, 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Ramp(a=0, b=1, name="uniform")(), "class of your own"),
        (lambda: uniform_gen(a=0, b=1, name="uniform")(), "class of your own"),
        (lambda: ss.make_distribution(ss.gamma), "is a class"),
        (lambda: ss.poisson(3), "discrete"),
        (lambda: ss.norm, "must be frozen"),
        (lambda: ss.norm([0, 1]), "array"),
        (lambda: ss.Normal(mu=np.arange(2), sigma=1), "array"),
        (lambda: ss.skewnorm(2), "not one of our families"),
        (lambda: ss.exp(ss.Uniform(a=0, b=1)), "not one of our families"),
        (ss.multivariate_normal, "not the distribution of one"),
        (lambda: X**2, "shifted and scaled"),
        (lambda: X + st.Normal("Y", 0, 1), "several"),
        (lambda: st.given(X, X > 0), "conditioned"),
        (lambda: st.Die("D"), "not a continuous"),
        (lambda: st.Maxwell("M", 1), "not one of our families"),
    ],
)
def test_what_cannot_be_converted_gets_the_true_reason(make, cause):
    with pytest.raises(eq.InputError, match=cause):
        eq.as_source(make())


SYMPY = {
    "Arcsin": (1, 3), "Beta": (2, 3), "ChiSquared": (3,), "Exponential": (2,), "ExponentialPower": (1, 2, 3),
    "Gamma": (3, 2), "Gumbel": (2, 1, True), "Kumaraswamy": (2, 3), "Laplace": (1, 2), "LogNormal": (1, 2),
    "Logistic": (1, 2), "Lomax": (3, 2), "Normal": (1, 2), "Pareto": (2, 3), "PowerFunction": (3, 1, 2),
    "Rayleigh": (2,), "StudentT": (5,), "Triangular": (0, 4, 1), "Uniform": (1, 3), "Weibull": (2, 3),
    "WignerSemicircle": (2,),
}  # fmt: skip


@pytest.mark.parametrize("name", SYMPY)
def test_sympys_random_variables(name):
    variable = getattr(st, name)("X", *SYMPY[name])
    source = eq.as_source(1 - 2 * variable)
    for u in (0.2, 0.9):
        w = float(source.quantile(u))
        density = st.density(variable)(sympy.Float((1 - w) / 2))
        assert float(source.pdf(w)) == pytest.approx(float(density) / 2, rel=1e-10)
