"""A source in Arb's balls, as Newton's method needs it: moments and densities at points that are balls too."""

from __future__ import annotations

from typing import NamedTuple

from exactquant.exact.balls import Ball, arb, ball_of, ball_of_mpf, mpf_of
from exactquant.exact.decide import accurate_ball
from exactquant.exact.number import Exact, Point
from exactquant.exact.precision import MP, current_bits
from exactquant.shape import Shape
from exactquant.sources import Mixture, Source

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


def _density(source: Source, x: Ball) -> Ball:
    try:
        return source.pdf(Point(x) if x.is_exact() else _Span(x)).at(current_bits())
    except _Straddles:
        return arb.nan()


def _greatest_density(source: Source, x: Ball) -> Ball:
    if (density := _density(source, x)).is_finite():
        return density
    # The best threshold for flat pieces may well lie just at the end of one.
    if source.profile.shape is Shape.FLAT:
        return source.pdf(source.mean).at(current_bits())
    if isinstance(source, Mixture):
        return sum(ball_of(weight) * _greatest_density(part, x) for weight, part in source.parts)
    return density


class BallSource:
    """Callers hold `precision.working`, with `bits` bits or more."""

    def __init__(self, source: Source) -> None:
        self.source = source
        #: Enough for the moments of a cell to cancel. It rises when a narrower cell shows that it is not.
        self.bits = max(_LEAST_BITS, accurate_ball(source.variance, _VARIANCE_DIGITS)[1])

    # The arithmetic, which `MpmathSource` replaces.

    @property
    def zero(self) -> Ball:
        """Zero, as a ball."""
        return arb(0)

    def value(self, x: Exact) -> Ball:
        """`x` at the working precision."""
        return x.at(current_bits())

    def point(self, x: Ball) -> Exact:
        """The midpoint of x."""
        return Point(x)

    def log(self, x: Ball) -> Ball:
        """The natural logarithm of `x`."""
        return x.log()

    @property
    def mean(self) -> Ball:
        """The source's."""
        return self.value(self.source.mean)

    @property
    def variance(self) -> Ball:
        """The source's."""
        return self.value(self.source.variance)

    @property
    def support(self) -> list[Ball | None]:
        """Its two ends; None for an infinite one."""
        return [None if end is None else self.value(end) for end in self.source.support]

    def ends(self, powers: int) -> tuple[Edge, Edge]:
        """The edges at the two ends of the support, each with `powers` moments."""
        return Edge(None, False, [self.zero] * powers), Edge(None, True, [self.zero] * powers)

    def edge(self, x: Exact, powers: int) -> Edge:
        """The edge at `x`, with the first `powers` moments of its tail."""
        upper = bool(self.value(x) > self.mean)
        tail = (x, None) if upper else (None, x)
        return Edge(self.value(x), upper, [self.value(self.source.partial_moment(n, *tail)) for n in range(powers)])

    def between(self, left: Edge, right: Edge) -> list[Ball]:
        """The moments of a cell."""
        pairs = zip(left.moments, right.moments, strict=True)
        if left.upper == right.upper:
            return [a - b if left.upper else b - a for a, b in pairs]
        return [self.value(self.source.moment(n)) - a - b for n, (a, b) in enumerate(pairs)]

    def density(self, x: Ball) -> Ball:
        """A ball that holds the density all over x; not finite if its formula changes inside x."""
        return _density(self.source, x)

    def greatest_density(self, x: Ball) -> Ball:
        """A ball whose upper end is at least the density all over x; not finite if none is known."""
        return _greatest_density(self.source, x)


class MpmathSource(BallSource):
    """The same source evaluated by mpmath, whose numbers stand where balls did. Callers hold `MP.workprec`."""

    @property
    def zero(self) -> Ball:
        """mpmath's zero."""
        return MP.zero

    def value(self, x: Exact) -> Ball:
        """mpmath's value of `x`, at its working precision."""
        return mpf_of(x.point) if isinstance(x, Point) else x.by_mpmath(MP.prec)

    def point(self, x: Ball) -> Exact:
        """`x` as an exact number."""
        return Point(ball_of_mpf(x))

    def log(self, x: Ball) -> Ball:
        """The natural logarithm of `x`."""
        return MP.log(x)

    def density(self, x: Ball) -> Ball:
        """The density at the point `x`."""
        return self.value(self.source.pdf(self.point(x)))
