"""`pdf(...)`: a source given by its density."""

from __future__ import annotations

import itertools
from typing import Any

import sympy

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.formula import Formula, from_expr
from exactquant.exact.number import Exact
from exactquant.exact.precision import serialized
from exactquant.exact.roots import simple_neighbour
from exactquant.exact.special_functions import Expr
from exactquant.shape import Shape
from exactquant.sources.definition import End, Number, Profile
from exactquant.sources.expressions import expr_text
from exactquant.sources.formulas.analysis import log_slope, negative_point, shape_of, signs_along, vanishes
from exactquant.sources.formulas.formula_source import FormulaSource
from exactquant.sources.formulas.pieces import Piece, smooth_pieces
from exactquant.sources.intervals import end_of, read_range
from exactquant.sources.registry import construction

x = sympy.Symbol("x", real=True)


@construction("pdf")
class Pdf(FormulaSource):
    """The source whose density is proportional to `formula`, in x, between `lower` and `upper`."""

    variable = x

    @serialized
    def __init__(self, formula: Any, lower: Number = "-inf", upper: Number = "inf") -> None:
        self.expr = self._read(formula, "a density")
        self.lower, self.upper = read_range(lower, upper, "pdf")
        if self.lower.has(x) or self.upper.has(x):
            raise InputError("the limits of pdf(...) must not depend on x")
        if not self.free_symbols and not any(self._mass.ball(bits) > 0 for bits in (96, 384)):
            raise InputError(
                f"{self.text[:200]} cannot be normalised: its integral is zero, or it has a pole inside the range"
            )

    def _arguments(self) -> tuple[Any, ...]:
        return self.expr, self.lower, self.upper

    def _text(self) -> str:
        return f"pdf({', '.join(map(expr_text, self._arguments()))})"

    def _cut(self) -> list[Piece]:
        pieces = [piece for piece in smooth_pieces(self.expr, x, self.lower, self.upper) if piece.expr != 0]
        for piece in pieces:
            if (point := negative_point(piece, x)) is not None:
                raise InputError(f"the density {expr_text(self.expr)[:200]} is negative at x = {point.digits(6)}")
        return pieces

    def _integrand(self, expr: Expr, n: int) -> Expr:
        return x**n * expr

    @cached
    def _mass(self) -> Exact:
        return self._integrator(0)(None, None)

    def _support(self) -> tuple[End, End]:
        return end_of(self.pieces[0].lower), end_of(self.pieces[-1].upper)

    def _gaps(self) -> list[tuple[Exact, Exact]]:
        pairs = itertools.pairwise(self.pieces)
        return [(from_expr(left.upper), from_expr(right.lower)) for left, right in pairs if left.upper != right.lower]

    def _centre(self) -> Exact | None:
        lower, upper = self.pieces[0].lower, self.pieces[-1].upper
        if lower.is_infinite != upper.is_infinite:
            return None
        if lower.is_finite:
            axis = (lower + upper) / 2
        elif self.expr.xreplace({x: -x}) == self.expr:
            return from_expr(sympy.S.Zero)
        elif (guess := simple_neighbour(self.moment(1))) is not None:
            axis = guess.formula()
        else:
            return None
        return from_expr(axis) if vanishes(self.expr - self.expr.xreplace({x: 2 * axis - x}), x, lower, upper) else None

    @serialized
    def _profile(self) -> Profile:
        shape, mode = (Shape.GENERAL, None) if self.gaps else shape_of(self.pieces, x)
        expr, lower, upper = self.pieces[0]
        bends = signs_along(log_slope(expr, x).diff(x), x, lower, upper) if len(self.pieces) == 1 else None
        log_concave = bends is not None and len(bends) == 1 and bends[0][0] <= 0
        return Profile(shape, None if mode is None else from_expr(mode), self._centre(), log_concave)

    def _between(self, n: int, a: End, b: End) -> Exact:
        return self._integrator(n)(a, b) / self._mass

    @cached
    def _formula(self) -> Formula:
        return Formula(self.expr, x)

    def _pdf(self, point: Exact) -> Exact:
        return self._formula(point) / self._mass
