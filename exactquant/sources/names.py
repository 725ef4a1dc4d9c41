"""The other names that people write for the families and for their parameters."""

from __future__ import annotations

import difflib

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.sources.families import FAMILIES
from exactquant.sources.registry import CONSTRUCTIONS

_OTHER_NAMES = {
    "arcsine": "arcsin",
    "chi2": "chisq chisquare chisquared",
    "exponential": "exp expon expo",
    "gennormal": "gennorm generalizednormal generalisednormal generalizedgaussian generalisedgaussian ggd",
    "gumbel": "gumbelr",
    "halfnormal": "halfnorm halfgaussian",
    "laplace": "laplacian doubleexponential",
    "logistic": "logis",
    "lognormal": "lognorm lnorm",
    "mixture": "mix",
    "normal": "gaussian gauss norm n standardnormal stdnormal",
    "student_t": "t student studentst",
    "triangular": "triang triangle",
    "truncated": "truncate trunc",
    "uniform": "unif u rectangular",
    "weibull": "weibullmin",
}
#: Names that are also those of a symbol or a function in a formula. They name a family only if called, or alone.
SHORT_NAMES = ("n", "t", "u", "exp")

#: How to write some laws that have no name here.
_RECIPES = {
    "truncnorm truncatednormal truncatedgaussian truncnormal": "truncated(normal(mu, sigma), lower, upper)",
    "truncexpon truncatedexponential": "truncated(exponential(rate), 0, upper)",
    "cauchy lorentz lorentzian": "student_t(1), and truncate it, as its variance is infinite",
    "erlang": "gamma(shape, scale)",
    "gmm gaussianmixture": "mixture([normal(mu, sigma), ...], [weight, ...])",
    "semicircle semicircular wigner": "sphere(4)",
    "lomax": "pareto(alpha) - 1",
    "powerlaw": "beta(a, 1), or pareto(alpha) for a heavy tail",
    "gumbell": "-gumbel()",
    "weibullmax": "-weibull(shape)",
    "chi": "pdf(x**(k - 1)*exp(-x**2/2), 0, inf), with your k",
    "maxwell": "pdf(x**2*exp(-x**2/2), 0, inf)",
    "loguniform reciprocal": "pdf(1/x, lower, upper)",
}
_DISCRETE = "bernoulli binom binomial poisson geom geometric nbinom negativebinomial hypergeom categorical zipf"

#: Other names for each family's parameters. A family that lacks `loc` or `scale` here is shifted or scaled by them.
PARAMETER_NAMES: dict[str, dict[str, str]] = {
    "normal": {"loc": "mu", "mean": "mu", "scale": "sigma", "std": "sigma", "sd": "sigma", "stddev": "sigma"},
    "laplace": {"loc": "mu", "mean": "mu", "scale": "b"},
    "logistic": {"loc": "mu", "mean": "mu", "scale": "s"},
    "gumbel": {"loc": "mu", "scale": "beta"},
    "lognormal": {"s": "sigma", "meanlog": "mu", "sdlog": "sigma"},
    "exponential": {"lam": "rate"},
    "gamma": {"a": "shape", "k": "shape", "alpha": "shape", "theta": "scale"},
    "weibull": {"c": "shape", "k": "shape"},
    "gennormal": {"beta": "shape"},
    "beta": {"alpha": "a", "beta": "b"},
    "pareto": {"b": "alpha", "shape": "alpha", "scale": "xm"},
    "rayleigh": {"scale": "sigma"},
    "halfnormal": {"scale": "sigma"},
    "student_t": {"df": "nu", "dof": "nu"},
    "chi2": {"k": "df", "nu": "df", "dof": "df"},
    "sphere": {"dim": "d", "n": "d"},
    "uniform": {"low": "a", "high": "b", "lower": "a", "upper": "b", "min": "a", "max": "b"},
}


def plain(name: str) -> str:
    """A name without its letter case and its underscores."""
    return name.lower().replace("_", "")


def _names() -> dict[str, str]:
    own = {plain(name): name for name in (*CONSTRUCTIONS, *FAMILIES)}
    return own | {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}


def own_name(name: str) -> str | None:
    """Our name for the family or construction that `name` stands for, if there is one."""
    return _names().get(plain(name))


def unknown_name(name: str) -> InputError:
    """The error for a `name` that is no family's, with a suggestion if there is a sensible one."""
    recipes = {key: f"write it as {recipe}. " for keys, recipe in _RECIPES.items() for key in keys.split()}
    hints = recipes | dict.fromkeys(_DISCRETE.split(), "a source must be continuous; for data, use `fit`. ")
    hints |= {key: f"did you mean {own}? " for key, own in _names().items() if len(key) > 3}
    # A slip of the fingers keeps the length. A longer name, such as invgamma, is another law.
    near = [key for key in hints if abs(len(key) - len(plain(name))) <= 1]
    close = difflib.get_close_matches(plain(name), near, 1, 0.8)
    hint = hints[close[0]] if close else "write its density as pdf(formula, lower, upper), or choose a family: "
    return InputError(f"unknown family {excerpt(name)}; {hint}`exactquant families` lists them all")
