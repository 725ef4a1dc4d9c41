"""The least error found at each entropy, beside Shannon's lower bound."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from exactquant.applications.optimized import OptimizedQuantizer, Optimizer, read_entropy
from exactquant.exact.formula import log
from exactquant.exact.limits import DEFAULT_DIGITS, check_count
from exactquant.exact.precision import serialized
from exactquant.quantizer.coding import Array
from exactquant.sources import Source
from exactquant.support.lists import read_numbers
from exactquant.support.masses import NumberList
from exactquant.support.progress import track
from exactquant.support.text import Summary

_MOST_POINTS = 1000


def differential_entropy(source: Source) -> float:
    """h(W) in bits, by quadrature in doubles. In terms of u no peak is too narrow to see, and no tail is long."""
    from scipy.integrate import quad

    standard, _, scale = source.standard_form()

    def surprise(u: float) -> float:
        return -float(log(standard.pdf(standard.quantile(Fraction(u))), 2))

    # The density may be zero or infinite at these, so they must be ends, where it is not evaluated.
    breaks = {0.5, *(float(standard.cdf(start)) for start, _ in standard.gaps)}
    value = quad(surprise, 0, 1, points=sorted(breaks), epsabs=1e-6, epsrel=0, limit=60, full_output=True)[0]
    return value + float(log(abs(scale), 2))


@dataclass(frozen=True, repr=False)
class EntropyCurve:
    """The best quantizers found at several limits on the entropy. `entropy_curve` makes one."""

    source: Source
    #: The most cells that a quantizer may have.
    k: int
    quantizers: tuple[OptimizedQuantizer, ...]
    #: h(W) in bits. It comes from quadrature in doubles, and is not certified.
    differential_entropy: float

    @property
    def entropy(self) -> Array:
        """Each quantizer's entropy in bits, as doubles. It is below the limit where the limit does not bind."""
        return np.array([float(q.entropy) for q in self.quantizers])

    @property
    def mmse(self) -> Array:
        """Each quantizer's MMSE, as doubles."""
        return np.array([float(q.mmse) for q in self.quantizers])

    def shannon_bound(self, entropy: Any = None) -> Array:
        """4**(h - entropy) / (2 pi e), at the curve's own entropies by default.

        No code of that rate has less error, even one that quantizes long blocks.
        """
        bits = self.entropy if entropy is None else np.asarray(entropy, dtype=float)
        return 4.0 ** (self.differential_entropy - bits) / (2 * math.pi * math.e)

    def plot(self, ax: Any = None) -> Any:
        """Draw the curve and the bound on the Matplotlib axes `ax`, or on new ones, and return them."""
        from exactquant.plots.curve import draw_curve

        return draw_curve(ax, self.source.text, self.k, self.entropy, self.mmse, self.shannon_bound())

    def summary(self) -> Summary:
        rows = [
            (q.entropy.digits(6), q.mmse.digits(6), f"{bound:.3g}", q.k, q.optimality)
            for q, bound in zip(self.quantizers, self.shannon_bound(), strict=True)
        ]
        facts = [("Source", self.source.text), ("Cells", f"at most {self.k}")]
        return Summary(facts, ("entropy", "mmse", "Shannon bound", "cells", "optimality"), rows)

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()

    def __repr__(self) -> str:
        return f"<EntropyCurve for {self.source.text[:50]}, k={self.k}, {len(self.quantizers)} points>"


@serialized
def entropy_curve(source: Any, k: int, entropies: NumberList | None = None, *, points: int = 13) -> EntropyCurve:
    """`optimize(source, k, entropy=...)` at each of `entropies`, in bits.

    By default they are `points` even steps from zero to the entropy of the Lloyd-Max quantizer, past which
    nothing changes.

    >>> curve = entropy_curve("normal", k=9, entropies=[0, 1, 2])
    >>> curve.mmse.round(4).tolist(), curve.shannon_bound().round(4).tolist()
    ([1.0, 0.3483, 0.0889], [1.0, 0.25, 0.0625])
    """
    optimizer = Optimizer(source, k, DEFAULT_DIGITS)
    limits: list[Fraction | None]
    if entropies is None:
        steps = check_count(points, "points", _MOST_POINTS) - 1
        optimizer.check_searchable()
        top = Fraction(optimizer.best().entropy.digits(3))
        limits = [*(top * step / steps for step in range(steps if top else 0)), None]
    else:
        limits = list(map(read_entropy, read_numbers(entropies, "the entropies")))
        check_count(len(limits), "the number of entropies", _MOST_POINTS)
    quantizers = tuple(optimizer.best(limit) for limit in track(limits, "Tracing the curve"))
    return EntropyCurve(optimizer.source, optimizer.k, quantizers, differential_entropy(optimizer.source))
