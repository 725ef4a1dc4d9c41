"""Reads a derivation's plain text as a student would, and puts numbers into every equation in it.

It shares no code with the derivation: the special functions and the integrals are SciPy's, and f, F, Q, G, the
thresholds, the levels and the MMSE are those of a quantizer from `design` or `optimize`.
"""

import functools
import itertools
import math
import re
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special, stats

FUNCTIONS = {
    **{name: getattr(np, name) for name in ("exp", "sqrt", "sin", "cos", "pi", "inf", "e")},
    "log": lambda x: np.log(x or 1e-300),  # so that x log x has its limit
    "asin": np.arcsin,
    "atan": np.arctan,
    "phi": lambda x: np.exp(-x * x / 2) / math.sqrt(2 * math.pi),
    "Phi": special.ndtr,
    "PhiInv": stats.norm.ppf,
    "Gamma": special.gamma,
    "GammaP": special.gammainc,
    "GammaQ": special.gammaincc,
    "BetaI": special.betainc,
    "E1": special.exp1,
    "E1Integral": lambda x: integrate.quad(lambda v: special.exp1(v) / v, x, np.inf)[0],
    "Li2": lambda x: special.spence(1 - x),
    "LambertW": lambda x: special.lambertw(x).real,
    "EulerGamma": np.euler_gamma,
    "quad": lambda f, a, b: integrate.quad(lambda v: np.nan_to_num(f(v)), a, b, epsabs=1e-11, limit=200)[0],
}
#: Values of u at which equations are tried. Each equation takes the first that is in its range.
PROBES = 0.15, 0.8, 0.45
#: The cell that a general formula is tried for.
CELL = 2
#: The ends of the unit interval, where formulas hold only as limits.
NEAR_ENDS = 1e-15, 1 - 1e-15


def python(text):
    """A printed formula as Python."""
    for old, new in {"Phi^-1": "PhiInv", "^": "**", "lambda": "rate"}.items():
        text = text.replace(old, new)
    text = re.sub(r"\bE\[(\w+)\*\*2\]", r"second_\1", text)
    text = re.sub(r"\bE\[(\w+)\]", r"mean_\1", text).replace("Var(W)", "variance")
    text = re.sub(r"\b([pqwm])_(i|\(i[-+]1\))(?!\w)", r"\1s[\2]", text)
    text = re.sub(r"\bsum_i (\S+) (.*)", r"sum(\1*\2 for i in cells)", text)
    text = re.sub(r"\(sum\[i=1\.\.\w\] (.*)\)$", r"sum(\1 for i in cells)", text)
    text = re.sub(r"sum\[i=1\.\.\w\] (.*)", r"sum(\1 for i in cells)", text)
    return re.sub(
        r"integral\[(.*?), (.*?)\] (.*?) ?d(\w+)$", lambda m: f"quad(lambda {m[4]}: {m[3] or 1}, {m[1]}, {m[2]})", text
    )


class Reader:
    """`values` are those of the symbols, and `q` is the quantizer that the derivation is about at those values."""

    def __init__(self, q, values):
        source, masses = q.source, [float(q.p[code]) for code in q.code_order]
        inside = lambda u: Fraction(min(max(u, NEAR_ENDS[0]), NEAR_ENDS[1]))  # noqa: E731
        self.quantile = functools.cache(lambda u: float(source.quantile(inside(u))))
        mean, variance, thresholds = float(source.mean), float(source.variance), list(map(float, q.thresholds))
        self.names = FUNCTIONS | {name.replace("lambda", "rate"): float(x) for name, x in values.items()}
        self.names |= {
            "f": lambda w: float(source.pdf(w)),
            "F": lambda w: float(source.cdf(w)),
            "M": lambda w: float(source.partial_moment(1, None, w)),
            "Q": self.quantile,
            "G": lambda u: float(source.integral(Fraction(u).limit_denominator(10**9))),
            "mean_W": mean,
            "variance": variance,
            "second_W": variance + mean**2,
            "mmse": float(q.mmse),
            **{f"w_{j}": w for j, w in enumerate(thresholds, 1)},
            **{f"m_{code + 1}": float(q.levels[code]) for code in q.code_order},
            "i": CELL,
            "k": len(masses),
            "cells": range(1, len(masses) + 1),
            "ps": [None, *masses],
            "qs": np.clip([0, *itertools.accumulate(masses)], *NEAR_ENDS),
            "ws": [None, *thresholds],
            "ms": [None, *(float(q.levels[code]) for code in q.code_order)],
            **{name: x for name, x in zip(("a", "b", "u1", "u2"), (0.2, 0.7) * 2, strict=True) if name not in values},
        }
        #: What the text has said its variables are, in the order in which they can be worked out.
        self.variables = {}
        self.checked = []

    def value(self, text, point=()):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return eval(python(text), self.names | dict(point))

    def point(self, u):
        point = {"u": u, "w": self.quantile(u), "y": 0.3, "r": 1.7, "s": 2.2} | self.names
        for name, formula in self.variables.items():
            point[name] = formula(point)
        return point

    def standardise(self, formula):
        """Learn Z from W = formula."""
        at, n = self.value(formula, {"Z": 0}), self.names
        scale = self.value(formula, {"Z": 1}) - at
        self.variables["z"] = lambda point: (point["w"] - at) / scale
        n |= {"f_Z": lambda z: scale * n["f"](at + scale * z), "F_Z": lambda z: n["F"](at + scale * z)}
        n["mean_Z"] = (n["mean_W"] - at) / scale
        n["second_Z"] = n["variance"] / scale**2 + n["mean_Z"] ** 2

    def slope(self, side, x, point):
        """The derivative by x of a side with an indefinite integral in it."""
        outside, sign, integrand, variable = re.fullmatch(r"(.*?) ?([-+]?) ?integral (.*?) ?d(\w+)", side).groups()

        def derivative(formula):
            h = 1e-5 * abs(point[x])
            return (self.value(formula, point | {x: point[x] + h}) - self.value(formula, point | {x: point[x] - h})) / (
                2 * h
            )

        inner = {variable: self.value(self.inner, point)} if variable != x else {}
        factor = (derivative(self.inner) if inner else 1) * (-1 if sign == "-" else 1)
        return derivative(outside or "0") + factor * self.value(integrand or "1", point | inner)

    def equation(self, line):
        formula, _, condition = line.strip().partition("    for ")
        sides = re.split(" [=~] ", formula)
        if sides[0] == "C":
            self.names["C"] = self.value(sides[1])
        elif sides[0] not in ("D", "dD/dm_i", "dD/dw_i") and "delta" not in line:
            points = (
                point for point in map(self.point, PROBES) if all(np.ravel(self.value(condition or "True", point)))
            )
            if (point := next(points, None)) is None:
                return
            if re.match(r"integral Q\w*\(u\) du", sides[0]):
                return
            if "integral " in sides[0]:
                values = [self.slope(side, sides[0].rpartition(" d")[2], point) for side in sides]
            else:
                values = [self.value(side, point) for side in sides]
            assert values == pytest.approx([values[0]] * len(values), rel=2e-6, abs=2e-7), line
            self.checked.append(sides[0])

    def read(self, derivation):
        """Check every displayed equation, and return their left sides."""
        paragraphs = derivation.text(10_000).split("\n\n")
        for text in paragraphs:
            if found := re.fullmatch(r"Write (c) = (.*)\.", text):
                self.names[found[1]] = self.value(found[2])
        for text in paragraphs:
            if found := re.fullmatch(r"Let W = (.*)\.", text):
                self.standardise(found[1])
        for text in paragraphs:
            if found := re.match(r"Substitute t = (.*?)\. Then", text):
                self.variables["t"] = functools.partial(self.value, found[1])
            elif found := re.match(r"Substitute y = (.*?), so that", text):
                self.inner = found[1]
            elif text.startswith("    ") and "\n" not in text:
                self.equation(text)
        return self.checked
