"""Integrals of a user's formula, as exact numbers.

A range is cut in two, and each half is integrated in t = log s, where s falls to zero toward that
half's end. That takes in infinite ranges and singular ends alike. Arb's quadrature is rigorous on a
finite range of t, and `tail_bounds` bounds the rest. Where it cannot, the rest is estimated from the
integrand's decay, and the result is not certified.
"""

from __future__ import annotations

import bisect
import itertools
from fractions import Fraction
from typing import Any

import sympy

from exactquant.errors import InputError, PrecisionError
from exactquant.exact.balls import Ball, acb, arb, mpf_of
from exactquant.exact.formula import Formula, from_expr
from exactquant.exact.number import Exact
from exactquant.exact.precision import MP, working
from exactquant.exact.program import ANALYTIC, BALL, MPMATH, compiled
from exactquant.exact.special_functions import Expr
from exactquant.exact.tail_bounds import tail_bound

S = sympy.Symbol("s", positive=True)

MOST_EXPANDED_DEGREE = 100
#: If this precision and all the evaluations allowed give fewer bits than a double has, more will not help.
_HOPELESS_BITS = 256
_MOST_DOUBLINGS = 40
_MOST_REMEMBERED = 20_000


class Divergent(InputError):
    """An integral is infinite."""


def degree_bound(expr: Expr) -> int:
    """An upper bound on the degree that expanding `expr` would reach."""
    if not expr.free_symbols:
        return 0
    if expr.is_Pow and expr.exp.is_Rational:
        return degree_bound(expr.base) * int(sympy.ceiling(abs(expr.exp)))
    degrees = [degree_bound(arg) for arg in expr.args] or [1]
    return sum(degrees) if expr.is_Mul else max(degrees)


def _expand_where_it_cancels(expr: Expr) -> Expr:
    """1 - (1 - s)**2 must become 2s - s**2, or it has no digits left near s = 0."""

    def cancels(e: Expr) -> bool:
        return bool(e.is_Add and degree_bound(e) <= MOST_EXPANDED_DEGREE and e.is_polynomial(S) and e.subs(S, 0) == 0)

    return expr.replace(cancels, sympy.expand)


class HalfRange:
    """The range between `end` and `middle`, with a coordinate s that runs from 0 to 1 along it."""

    def __init__(self, variable: Expr, end: Expr, middle: Expr) -> None:
        self.variable, self.end = variable, end
        if end.is_infinite:
            self.place = middle + sympy.sign(end) * (1 / S - 1)
            self.stretch = S**-2
            self.coordinate = Formula(1 / (1 + sympy.sign(end) * (variable - middle)), variable)
        else:
            self.place = end + (middle - end) * S
            self.stretch = abs(middle - end)
            self.coordinate = Formula((variable - end) / (middle - end), variable)

    def pull_back(self, expr: Expr) -> Expr:
        return _expand_where_it_cancels(expr.xreplace({self.variable: self.place}))


def half_ranges(variable: Expr, lower: Expr, upper: Expr) -> tuple[HalfRange, HalfRange, Expr]:
    """The left and right halves of a range, and the point between them."""
    if lower.is_infinite:
        middle = sympy.S.Zero if upper.is_infinite else upper - 1
    else:
        middle = lower + 1 if upper.is_infinite else (lower + upper) / 2
    return HalfRange(variable, lower, middle), HalfRange(variable, upper, middle), middle


class TailIntegral:
    """The integral of `expr` between the end of a half range and a point in it."""

    def __init__(self, expr: Expr, half: HalfRange) -> None:
        self.expr, self.half = expr, half
        self._integrand = half.pull_back(expr) * half.stretch
        self._program = compiled(self._integrand, (S,))
        self._bounds: dict[int, Ball | None] = {}
        self._known: dict[int, list[tuple[Ball, Ball]]] = {}
        self.rigorous = any(self._bound(1 << j) is not None for j in (4, 6, 10, 20))
        if not self.rigorous:
            self._check_decay()

    def __reduce__(self) -> tuple[Any, ...]:
        return TailIntegral, (self.expr, self.half)

    def __call__(self, x: Exact) -> Exact:
        return _Integral(self, x)

    def _bound(self, depth: int) -> Ball | None:
        if depth not in self._bounds:
            self._bounds[depth] = tail_bound(self._integrand, S, depth)
        return self._bounds[depth]

    def _height(self, depth: int) -> Ball:
        """The size of the integrand in t, at t = -depth."""
        with working(128 + 3 * min(depth, 20_000)):
            s = arb(-depth).exp()
            return (self._program.run(BALL, [s]) * s).abs_upper()

    def _check_decay(self) -> None:
        near, far = self._height(256), self._height(1024)
        if not (far < near / 1000 or far < arb(2) ** -300):
            raise Divergent(f"the integral of {self.expr} does not converge at {self.half.end}")

    def _remainder(self, depth: int) -> Ball | None:
        return self._bound(depth) if self.rigorous else self._height(depth) * depth * 1024

    def _in_t(self, t: Any, analytic: bool) -> Any:
        s = t.exp()
        value = acb(self._program.run(BALL, [s.real])) if s.imag.is_zero() and not analytic else None
        return (self._program.run(ANALYTIC, [s]) if value is None else value) * s

    def _between(self, a: Ball, b: Ball, beside: Ball, bits: int) -> Ball:
        """The integral over [a, b], to `bits` bits of itself or of `beside`, whichever is larger."""
        if a == b:
            return arb(0)
        tolerance = (beside.abs_lower() * arb(2) ** -bits).mid()
        limit, calls = 20_000 + 100 * bits, itertools.count()

        def counted(t: Any, analytic: bool) -> Any:
            next(calls)
            return self._in_t(t, analytic)

        value = acb.integral(counted, a, b, abs_tol=tolerance, use_heap=True, eval_limit=limit, depth_limit=20_000).real
        if next(calls) >= limit and bits >= _HOPELESS_BITS and (value + beside).rel_accuracy_bits() < 53:
            raise PrecisionError(
                f"quadrature cannot follow {self.expr}: it may oscillate without end; try a finite range"
            )
        return value

    def _from_the_end(self, t: Ball, bits: int) -> Ball:
        value, inner = arb(0), t
        for j in range(_MOST_DOUBLINGS):
            if not -(1 << j) < inner:
                continue
            value += self._between(arb(-(1 << j)), inner, value, bits)
            inner = arb(-(1 << j))
            if not value.is_finite():
                break
            rest = self._remainder(1 << j)
            if rest is not None and rest <= (value.abs_upper() * arb(2) ** -bits).max(value.rad()):
                return value + arb(0, rest)
        return arb.nan()

    def ball(self, s: Ball, bits: int) -> Ball:
        """A root search asks for many points close together, so each starts from a neighbour's value."""
        t = s.log()
        if not t.is_finite():
            return arb.nan()
        known = self._known.setdefault(bits, [])
        point = t.mid()
        index = bisect.bisect(known, point, key=lambda entry: entry[0])
        for start, base in sorted(known[max(index - 1, 0) : index + 1], key=lambda entry: abs(entry[0] - point).mid()):
            if start > point + 8:
                continue
            value = base + self._between(start, point, base, bits)
            if value.rel_accuracy_bits() >= min(bits - 24, base.rel_accuracy_bits()):
                break
        else:
            value = self._from_the_end(point, bits)
        if value.is_finite() and len(known) < _MOST_REMEMBERED:
            known.insert(index, (point, value))
        return value if t.is_exact() else value + self._in_t(acb(t), False).real * (t - point)

    def by_mpmath(self, s: Any) -> Any:
        def in_t(t: Any) -> Any:
            return self._program.run(MPMATH, [MP.exp(t)]) * MP.exp(t)

        # Stop where Arb stopped, and no further: mpmath cannot evaluate exp(-exp(1e9)).
        depths = [j for j in (1 << n for n in range(_MOST_DOUBLINGS)) if -j < MP.log(s)]
        value, inner = MP.zero, MP.log(s)
        for depth in depths:
            value += MP.quad(in_t, [-depth, inner])
            inner, rest = -depth, self._remainder(depth)
            if rest is not None and rest.is_finite() and mpf_of(rest) <= abs(value) * MP.eps:
                break
        return value


class _Integral(Exact):
    __slots__ = ("tail",)

    def __init__(self, tail: TailIntegral, x: Exact) -> None:
        super().__init__(x, tail.half.coordinate(x))
        self.tail = tail
        self.rigorous = self.rigorous and tail.rigorous

    def _ball(self, bits: int) -> Ball:
        return self.tail.ball(self.parts[1].at(bits), bits)

    def _mpf(self, bits: int) -> Any:
        return self.tail.by_mpmath(self.parts[1].by_mpmath(bits))

    def _fraction(self) -> Fraction | None:
        return None

    def _expr(self) -> Expr:
        half, x = self.tail.half, self.parts[0]
        rightward = half.end is -sympy.oo or (half.end.is_finite and from_expr(half.end) < x)
        limits = (half.end, x.formula()) if rightward else (x.formula(), half.end)
        return sympy.Integral(self.tail.expr, (half.variable, *limits))
