"""`quantile(...)`: a source given by its quantile function."""

from __future__ import annotations

import functools
import itertools
from fractions import Fraction
from typing import Any

import sympy

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.formula import from_expr
from exactquant.exact.number import ONE, ZERO, Exact, exact
from exactquant.exact.precision import serialized
from exactquant.exact.roots import Bracket, Root
from exactquant.exact.special_functions import Expr
from exactquant.exact.timebox import attempt
from exactquant.shape import Shape
from exactquant.sources.definition import End, Profile
from exactquant.sources.expressions import expr_text
from exactquant.sources.formulas.analysis import negative_point, shape_of, vanishes
from exactquant.sources.formulas.formula_source import FormulaSource
from exactquant.sources.formulas.pieces import SYMBOLIC_SECONDS, Piece, PiecewiseFormula, smooth_pieces
from exactquant.sources.registry import construction

u = sympy.Symbol("u", positive=True)

_UNIT = Bracket(ZERO, ONE, exact(Fraction(1, 2)), exact(Fraction(1, 4)))


@construction("quantile")
class Quantile(FormulaSource):
    """The source whose quantile function is `formula`, in u. It must rise on (0, 1), and may jump."""

    variable = u

    @serialized
    def __init__(self, formula: Any) -> None:
        self.expr = self._read(formula, "a quantile function")
        if not self.free_symbols:
            _ = self.gaps  # checks that it rises

    def _arguments(self) -> tuple[Any, ...]:
        return (self.expr,)

    def _text(self) -> str:
        return f"quantile({expr_text(self.expr)})"

    def _falls(self, point: Exact) -> InputError:
        return InputError(f"the quantile function {expr_text(self.expr)[:200]} falls at u = {point.digits(6)}")

    def _cut(self) -> list[Piece]:
        pieces = smooth_pieces(self.expr, u, sympy.S.Zero, sympy.S.One)
        for piece in pieces:
            if piece.expr.has(sympy.Abs, sympy.sign, sympy.Max, sympy.Min):
                raise InputError("in quantile(...), abs, sign, min and max must switch where a polynomial in u is zero")
            if piece.expr.diff(u) == 0:
                raise InputError(
                    f"{self.text[:200]} is constant on a stretch; a source must be continuous, with no atoms"
                )
            if not from_expr(piece.expr, {u: from_expr((piece.lower + piece.upper) / 2)}).ball(256).is_finite():
                raise InputError(f"{self.text[:200]} is not a finite real number all along 0 < u < 1")
            if (point := negative_point(piece._replace(expr=piece.expr.diff(u)), u)) is not None:
                raise self._falls(point)
        return pieces

    def _integrand(self, expr: Expr, n: int) -> Expr:
        return expr**n

    def _limit(self, piece: Piece, point: Expr) -> End:
        """None where the limit is infinite, or unknown: a support that is too wide does no harm."""
        value = attempt(SYMBOLIC_SECONDS, lambda: piece.expr.subs(u, point))
        if value is None or not value.is_real:
            side = "+" if point == piece.lower else "-"
            value = attempt(SYMBOLIC_SECONDS, lambda: sympy.limit(piece.expr, u, point, side))
        return from_expr(value) if value is not None and value.is_real else None

    @serialized
    def _support(self) -> tuple[End, End]:
        return self._limit(self.pieces[0], sympy.S.Zero), self._limit(self.pieces[-1], sympy.S.One)

    @cached
    def _jumps(self) -> list[tuple[Exact, Exact, Exact]]:
        """(u, Q just before it, Q just after it) at each jump."""
        jumps = []
        for left, right in itertools.pairwise(self.pieces):
            level, before, after = from_expr(left.upper), self._limit(left, left.upper), self._limit(right, left.upper)
            if before is None or after is None or before > after:
                raise self._falls(level)
            if before < after:
                jumps.append((level, before, after))
        return jumps

    def _gaps(self) -> list[tuple[Exact, Exact]]:
        return [(before, after) for _, before, after in self._jumps]

    @cached
    def _formula(self) -> PiecewiseFormula:
        return PiecewiseFormula(self.pieces, u)

    @cached
    def _slopes(self) -> list[Piece]:
        return [piece._replace(expr=piece.expr.diff(u)) for piece in self.pieces]

    @serialized
    def _profile(self) -> Profile:
        shape, mode = (Shape.GENERAL, None) if self.gaps else shape_of(self._slopes, u, inverse=True)
        middle = self.expr.subs(u, sympy.S.Half)
        mirror_sum = self.expr + self.expr.xreplace({u: 1 - u}) - 2 * middle
        symmetric = middle.is_real and vanishes(mirror_sum, u, sympy.S.Zero, sympy.S.One)
        peak = None if mode is None else self._formula(from_expr(mode))
        return Profile(shape, peak, from_expr(middle) if symmetric else None, shape is Shape.FLAT)

    def _excess(self, x: Exact, level: Exact) -> tuple[Exact, Exact]:
        """Q(level) against x, as a balance of two positive numbers."""
        lower, upper = self.support
        if level <= 0 or level >= 1:
            return (ZERO, ONE) if level <= 0 else (ONE, ZERO)
        value = self._formula(level)
        if lower is not None and (upper is None or 2 * x < lower + upper):
            return value - lower, x - lower
        if upper is not None:
            return upper - x, upper - value
        return (1 + value**2) ** Fraction(1, 2) + value, (1 + x**2) ** Fraction(1, 2) + x

    def _level(self, x: Exact) -> Exact:
        """F(x)."""
        for level, before, after in self._jumps:
            if before <= x <= after:
                return level
        return Root(functools.partial(self._excess, x), _UNIT, f"F[{self.text}]", x)

    def _between(self, n: int, a: End, b: End) -> Exact:
        start, stop = (None if end is None else self._level(end) for end in (a, b))
        if n:
            return self._integrator(n)(start, stop)
        return (ONE if stop is None else stop) - (ZERO if start is None else start)

    def _pdf(self, x: Exact) -> Exact:
        if any(before <= x <= after for before, after in self.gaps):
            return ZERO
        return 1 / PiecewiseFormula(self._slopes, u)(self._level(x))

    def _locate(self, level: Fraction) -> Exact:
        centre = self.profile.centre
        if centre is not None and 2 * level == 1 and not self.gaps:
            return centre
        return self._formula(exact(level))

    def _integral(self, level: Fraction, n: int) -> Exact:
        return self._integrator(n)(None, exact(level))
