"""The error of a scaled grid as a function of the scale s, and bounds on it over a range of scales.

Measure the source X from the grid's origin, and let g be the grid value whose cell holds X. Then

    D(s) = E[X**2] - 2 s A(s) + s**2 B(s),    with A = E[X g] and B = E[g**2],
    D'(s) / 2 = s B - A,                      since nearest-level thresholds are stationary,
    D''(s) / 2 = B - s T,                     with T = sum of |step| * midpoint**2 * density over the thresholds.

A and B are summed from the middle outward, a tail at a time. B' = -2 T, so B falls as s grows.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import gmpy2

from exactquant.exact.balls import Ball, arb, ball_of, magnitude
from exactquant.exact.caching import cached
from exactquant.exact.number import ONE, Exact, exact, total
from exactquant.exact.precision import current_bits
from exactquant.lloyd_max.ball_source import BallSource
from exactquant.shape import Shape
from exactquant.sources import Source
from exactquant.sources.moments import shifted_power

#: On any interval, a density of these shapes is least at an end.
_LEAST_AT_AN_END = (Shape.FLAT, Shape.DECREASING, Shape.INCREASING, Shape.PEAK)
#: On a range of scales narrower than this share, a log-concave density is bounded better by a line than by a constant.
_SHORT = Fraction(1, 16)
_MOST_REMEMBERED = 100_000


class UnitThreshold(NamedTuple):
    """A threshold of the grid at scale 1."""

    midpoint: Fraction
    #: From the grid value nearer zero to the one further out; so it is positive if the tail is the upper one.
    size: Fraction


@dataclass(frozen=True, eq=False)
class ScaleProblem:
    """The levels are origin + s * grid, for an ascending grid."""

    source: Source
    origin: Exact
    grid: tuple[Fraction, ...]

    @cached
    def innermost(self) -> Fraction:
        """The grid value whose cell holds the origin at every scale."""
        return min(self.grid, key=abs)

    @cached
    def steps(self) -> list[UnitThreshold]:
        """The thresholds. If the source is symmetric about the origin, the lower ones are folded onto the upper."""
        centre = self.source.profile.centre
        folded = centre is not None and (centre - self.origin).as_fraction() == 0
        sizes: dict[tuple[Fraction, bool], Fraction] = defaultdict(Fraction)
        for left, right in itertools.pairwise(self.grid):
            side = 1 if left >= self.innermost else -1
            turn = side if folded else 1
            sizes[turn * (left + right) / 2, turn * side > 0] += turn * side * (right - left)
        return [UnitThreshold(midpoint, size) for (midpoint, _), size in sizes.items()]

    def moment(self, n: int, a: Exact | None = None, b: Exact | None = None) -> Exact:
        """E[X**n; a <= X < b]."""
        ends = [None if end is None else self.origin + end for end in (a, b)]
        return shifted_power(n, -self.origin, ONE, lambda j: self.source.partial_moment(j, *ends))

    @cached
    def mean(self) -> Exact:
        """E[X]."""
        return self.source.mean - self.origin

    def tail(self, x: Exact, upper: bool) -> tuple[Exact, Exact]:
        """The mass and the first moment of X above x, or below it."""
        ends = (self.origin + x, None) if upper else (None, self.origin + x)
        mass, moment = (self.source.partial_moment(n, *ends) for n in (0, 1))
        return mass, moment - self.origin * mass

    def balance(self, scale: Exact) -> tuple[Exact, Exact]:
        """s B and A. The error is stationary where they are equal."""
        tails = [(step, *self.tail(scale * step.midpoint, step.size > 0)) for step in self.steps]
        b = total(2 * step.size * step.midpoint * mass for step, mass, _ in tails) + self.innermost**2
        return scale * b, total(step.size * moment for step, _, moment in tails) + self.innermost * self.mean

    def pull(self, scale: Exact) -> Exact:
        """T."""
        moving = (step for step in self.steps if step.midpoint)
        return total(abs(size) * m**2 * self.source.pdf(self.origin + scale * m) for m, size in moving)

    @property
    def has_best_scale(self) -> bool:
        """Whether D falls as s leaves zero. If it does not, no scale is as good as 0."""
        above, below = self.tail(exact(0), True)[1], self.tail(exact(0), False)[1]
        return self.grid[-1] * above + self.grid[0] * below > 0


class _Tail(NamedTuple):
    x: Ball
    mass: Ball
    moment: Ball
    #: Zero unless the density is least at an end of any interval.
    density: Ball
    log_density: Ball


class Trial(NamedTuple):
    """One scale, in balls."""

    scale: Fraction
    error: Ball
    #: Half of D'.
    slope: Ball
    #: B.
    power: Ball
    tails: list[_Tail]


class ScaleError:
    """D, in balls. Callers hold `precision.working(self.bits)`."""

    def __init__(self, problem: ScaleProblem) -> None:
        self.problem, self._law = problem, BallSource(problem.source)
        self._square = problem.source.variance + problem.mean**2
        self.bits = self._law.bits + 2 * magnitude((self._square / problem.source.variance).ball(self._law.bits))
        self._log_concave = problem.source.profile.log_concave
        self._monotone = self._log_concave or problem.source.profile.shape in _LEAST_AT_AN_END
        self._places = [(gmpy2.mpq(step.midpoint), step.size > 0) for step in problem.steps]
        #: A floating-point grid has nearly the same thresholds at s and at 2 s.
        self._tails: dict[tuple[Any, bool], _Tail] = {}
        #: A measure of the work done.
        self.tails_evaluated = 0

    @property
    def at_zero(self) -> Ball:
        """D(0), which is E[X**2]."""
        return self._square.at(self.bits)

    @cached
    def _weights(self) -> tuple[list[Ball], list[Ball], list[Ball]]:
        """Of each tail in A, in B and in T."""
        steps = self.problem.steps
        return (
            [ball_of(size) for _, size in steps],
            [ball_of(2 * size * midpoint) for midpoint, size in steps],
            [ball_of(abs(size) * midpoint**2) for midpoint, size in steps],
        )

    def _tail(self, offset: Any, upper: bool) -> _Tail:
        if (tail := self._tails.get((offset, upper))) is None:
            self.tails_evaluated += 1
            if len(self._tails) > _MOST_REMEMBERED:
                self._tails.clear()
            problem, x = self.problem, exact(Fraction(int(offset.numerator), int(offset.denominator)))
            place = problem.origin + x
            # A threshold at the origin never moves, so its density, which may be infinite, has no weight.
            density = problem.source.pdf(place).at(self.bits) if self._monotone and offset else arb(0)
            mass, moment = (value.at(self.bits) for value in problem.tail(x, upper))
            tail = self._tails[offset, upper] = _Tail(place.at(self.bits), mass, moment, density, density.log())
        return tail

    def trial(self, scale: Fraction) -> Trial:
        """D and its slope at a scale of zero or more."""
        factor, s, inner = gmpy2.mpq(scale), ball_of(scale), ball_of(self.problem.innermost)
        tails = [self._tail(factor * midpoint, upper) for midpoint, upper in self._places]
        a, b = inner * self.problem.mean.at(self.bits), inner * inner
        for tail, in_a, in_b, _ in zip(tails, *self._weights, strict=True):
            a, b = a + in_a * tail.moment, b + in_b * tail.mass
        return Trial(scale, self.at_zero - s * (2 * a - s * b), s * b - a, b, tails)

    def _least_density(self, left: _Tail, right: _Tail) -> Ball:
        least = left.density.min(right.density) if self._monotone else self._law.density(left.x.union(right.x))
        return least if least > 0 else arb(0)

    def _pull(self, low: Trial, high: Trial, density: Any) -> Ball:
        """T, with each threshold's density taken as `density` of its two places."""
        terms = zip(self._weights[2], low.tails, high.tails, strict=True)
        return sum((weight * density(left, right) for weight, left, right in terms if not weight.is_zero()), arb(0))

    def _greatest_bend(self, low: Trial, high: Trial) -> Ball:
        """At least D''/2 between two scales."""
        start, width = ball_of(low.scale), ball_of(high.scale - low.scale)
        if not (self._log_concave and high.scale < low.scale * (1 + _SHORT)):
            return low.power - start * self._pull(low, high, self._least_density) if low.scale else low.power
        # A share u of the way along, each log density is above its chord, and exp(x) >= 1 + x. So T >= pull + u * rise.
        pull = rise = arb(0)
        for weight, left, right in zip(self._weights[2], low.tails, high.tails, strict=True):
            if (change := right.log_density - left.log_density).is_finite():
                term = weight * left.density
                pull, rise = pull + term, rise + term * change
        # With B' = -2 T, that puts B - s T below a quadratic in u. These are its terms in u and in u**2.
        first, second = -3 * width * pull - start * rise, -2 * width * rise
        return low.power - start * pull + first.max(0) + second.max(0)

    def least_between(self, low: Trial, high: Trial) -> Ball:
        """A lower bound on D between two scales: the least of the parabola that bends as much as D can."""
        sag = (self._greatest_bend(low, high) * ball_of(high.scale - low.scale) ** 2).upper()
        first, last = low.error.lower(), high.error.lower()
        if not (sag.is_finite() and first.is_finite() and last.is_finite()):
            return arb(0)
        dip = (sag - abs(last - first)).upper()
        return (first.min(last) - (dip * dip / (4 * sag) if dip > 0 and sag > 0 else 0)).lower()

    def least_beyond(self, scale: Fraction) -> Ball:
        """A lower bound on D at this scale and all greater ones."""
        grid, inner = self.problem.grid, self.problem.innermost
        if inner:  # no level is nearer the origin than this, and the triangle inequality does the rest
            distance = (ball_of(scale * abs(inner)) - self.at_zero.sqrt()).lower()
            return (distance * distance).lower() if distance > 0 else arb(0)
        index = grid.index(inner)  # the error in the cell of 0, which only grows
        ends = (exact(scale * grid[i] / 2) if 0 <= i < len(grid) else None for i in (index - 1, index + 1))
        error = self.problem.moment(2, *ends).at(current_bits())
        return error.lower() if error > 0 else arb(0)

    def is_convex(self, low: Trial, high: Trial) -> bool:
        """Whether D'' is proved positive between two scales."""

        def at_the_ends(left: _Tail, right: _Tail) -> Ball:
            return left.density.max(right.density)

        def all_over(left: _Tail, right: _Tail) -> Ball:
            return self._law.greatest_density(left.x.union(right.x))

        # The first test proves nothing, but is cheap and mostly fails.
        tests = (at_the_ends, all_over)
        return all(high.power > ball_of(high.scale) * self._pull(low, high, density) for density in tests)
