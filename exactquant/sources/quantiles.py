"""Two kinds of exact number that know their source: a quantile, and the integral of Q up to it."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from exactquant.exact.balls import Ball, arb, ball_of, ball_of_mpf, whole_power
from exactquant.exact.decide import sign
from exactquant.exact.functions import Expr
from exactquant.exact.number import Exact, Point, exact

if TYPE_CHECKING:
    from exactquant.sources.base import Source


class QuantilePoint(Exact):
    """Q(u). It compares with x through F(x) and u, which tells 1 - 1e-99999 from 1 at low precision."""

    __slots__ = ("source", "u")

    def __init__(self, value: Exact, source: Source, u: Fraction) -> None:
        super().__init__(value)
        self.source, self.u = source, u

    def _combine(self, arithmetic: int, values: Sequence[Any]) -> Any:
        return values[0]

    def side_of(self, value: Fraction) -> int | None:
        if (own := self.as_fraction()) is not None:
            return (own > value) - (own < value)
        plus, minus = self.source.balance(self.u, exact(value))
        side = sign(minus - plus)
        if side == 0:
            self.found_rational(value)
        return side


class QuantileIntegral(Exact):
    """The integral of Q**n from 0 to u, which is the partial moment up to Q(u).

    For any x, it is the partial moment up to x plus the integral of Q**n from F(x) to u. With x the
    middle of a ball around Q(u), Q stays inside that ball on the second range. So the formulas are
    evaluated at an exact point, and the result stays tight where the density is infinite.
    """

    __slots__ = ("n", "source", "u")

    def __init__(self, source: Source, u: Fraction, n: int) -> None:
        super().__init__(source.quantile(u), source.moment(n))
        self.source, self.u, self.n = source, u, n

    def _up_to(self, x: Exact) -> Exact:
        return self.source.partial_moment(self.n, None, x)

    def _ball(self, bits: int) -> Ball:
        quantile = self.parts[0].at(bits)
        if not quantile.is_finite():
            return arb.nan()
        for level, end in enumerate(self.source.support):
            # So close to an end, the formulas cannot tell how far away it is. Q hardly moves on the rest.
            if end is not None and quantile.overlaps(edge := end.at(bits)):
                whole = self.parts[1].at(bits) if level else arb(0)
                return whole + ball_of(self.u - level) * whole_power(quantile.union(edge), self.n)
        x = Point(quantile)
        missing = ball_of(self.u) - self.source.cdf(x).at(bits)
        return self._up_to(x).at(bits) + missing * whole_power(quantile, self.n)

    def _mpf(self, bits: int) -> Any:
        return self._up_to(Point(ball_of_mpf(self.parts[0].by_mpmath(bits)))).by_mpmath(bits)

    def _fraction(self) -> Fraction | None:
        quantile = self.parts[0].as_fraction()
        return None if quantile is None else self._up_to(exact(quantile)).as_fraction()

    def _expr(self) -> Expr:
        return self._up_to(self.parts[0]).formula()
