"""Frozen `scipy.stats` distributions as sources. SciPy itself is never imported."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.precision import serialized
from exactquant.sources import families as f
from exactquant.sources.expressions import to_expr
from exactquant.sources.registry import CONSTRUCTIONS
from exactquant.sources.source import Source


def _truncated(*arguments: Any) -> Source:
    return CONSTRUCTIONS["truncated"](*arguments)


#: By SciPy's name: a function of (loc, scale, *shapes).
_BUILDERS: dict[str, Callable[..., Source]] = {
    "uniform": lambda loc, scale: f.Uniform(loc, loc + scale),
    "norm": f.Normal,
    "expon": lambda loc, scale: f.Exponential(1 / scale) + loc,
    "laplace": f.Laplace,
    "logistic": f.Logistic,
    "lognorm": lambda loc, scale, s: scale * f.LogNormal(0, s) + loc,
    "gamma": lambda loc, scale, a: f.Gamma(a, scale) + loc,
    "erlang": lambda loc, scale, a: f.Gamma(a, scale) + loc,
    "chi2": lambda loc, scale, df: f.Gamma(df / 2, 2 * scale) + loc,
    "beta": lambda loc, scale, a, b: scale * f.Beta(a, b) + loc,
    "weibull_min": lambda loc, scale, c: f.Weibull(c, scale) + loc,
    "weibull_max": lambda loc, scale, c: loc - f.Weibull(c, scale),
    "rayleigh": lambda loc, scale: f.Rayleigh(scale) + loc,
    "halfnorm": lambda loc, scale: f.HalfNormal(scale) + loc,
    "pareto": lambda loc, scale, b: f.Pareto(b, scale) + loc,
    "t": lambda loc, scale, df: scale * f.StudentT(df) + loc,
    "triang": lambda loc, scale, c: f.Triangular(loc, loc + c * scale, loc + scale),
    "gumbel_r": f.Gumbel,
    "gumbel_l": lambda loc, scale: -f.Gumbel(-loc, scale),
    "gennorm": lambda loc, scale, beta: scale * f.GenNormal(beta) + loc,
    "arcsine": lambda loc, scale: scale * f.Arcsine() + loc,
    "truncnorm": lambda loc, scale, a, b: scale * _truncated(f.Normal(), a, b) + loc,
}


@serialized
def from_scipy(frozen: Any) -> Source:
    if not hasattr(frozen, "dist"):
        raise InputError("a scipy.stats distribution must be frozen, as in scipy.stats.norm(0, 1)")
    name = frozen.dist.name
    if name not in _BUILDERS:
        raise InputError(
            f"scipy.stats.{name} is not one of our families; write its density as pdf(formula, lower, upper)"
        )
    shapes = (frozen.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1, **dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)), **frozen.kwds}
    values = [to_expr(given[key], f"{name}: {key}", infinite=name == "truncnorm") for key in ("loc", "scale", *shapes)]
    if not values[1] > 0:
        raise InputError(f"scipy.stats.{name} needs scale > 0")
    return _BUILDERS[name](*values)
