"""A source in Arb's balls, as Newton's method needs it: moments and densities at points that are balls too."""

from __future__ import annotations

from typing import NamedTuple

from exactquant.exact.balls import Ball, arb
from exactquant.exact.decide import accurate_ball
from exactquant.exact.number import Exact, Point
from exactquant.exact.precision import current_bits
from exactquant.sources import Source

_LEAST_BITS = 192
_VARIANCE_DIGITS = 30


class Edge(NamedTuple):
    """A place between cells, with the moments of the nearer tail, so that a thin tail keeps its digits."""

    #: None at an end of the support.
    x: Ball | None
    #: Whether `moments` are those to the right of x.
    upper: bool
    moments: list[Ball]


class _Straddles(Exception):
    pass


class _Span(Exact):
    """All the points of a ball at once.

    A source picks a formula by comparing its argument with the places where the formula changes. A comparison
    that stays open asks for ever more precision, which a span cannot give, so it raises instead.
    """

    __slots__ = ("span",)

    def __init__(self, span: Ball) -> None:
        super().__init__()
        self.span, self.size = span, current_bits()

    def _ball(self, bits: int) -> Ball:
        if bits > 2 * self.size:
            raise _Straddles
        return self.span

    def _expr(self) -> None:
        raise ArithmeticError

    def _fraction(self) -> None:
        return None


class BallSource:
    """Callers hold `precision.working`, with `bits` bits or more."""

    def __init__(self, source: Source) -> None:
        self.source = source
        #: Enough for the moments of a cell to cancel. It rises when a narrower cell shows that it is not.
        self.bits = max(_LEAST_BITS, accurate_ball(source.variance, _VARIANCE_DIGITS)[1])

    @property
    def mean(self) -> Ball:
        return self.source.mean.at(current_bits())

    @property
    def variance(self) -> Ball:
        return self.source.variance.at(current_bits())

    @property
    def support(self) -> list[Ball | None]:
        return [None if end is None else end.at(current_bits()) for end in self.source.support]

    @staticmethod
    def ends(powers: int) -> tuple[Edge, Edge]:
        return Edge(None, False, [arb(0)] * powers), Edge(None, True, [arb(0)] * powers)

    def edge(self, x: Exact, powers: int) -> Edge:
        bits = current_bits()
        upper = bool(x.at(bits) > self.mean)
        tail = (x, None) if upper else (None, x)
        return Edge(x.at(bits), upper, [self.source.partial_moment(n, *tail).at(bits) for n in range(powers)])

    def between(self, left: Edge, right: Edge) -> list[Ball]:
        """The moments of a cell."""
        pairs = zip(left.moments, right.moments, strict=True)
        if left.upper == right.upper:
            return [a - b if left.upper else b - a for a, b in pairs]
        return [self.source.moment(n).at(current_bits()) - a - b for n, (a, b) in enumerate(pairs)]

    def density(self, x: Ball) -> Ball:
        """A ball that holds the density all over x; not finite if its formula changes inside x."""
        try:
            return self.source.pdf(Point(x) if x.is_exact() else _Span(x)).at(current_bits())
        except _Straddles:
            return arb.nan()
