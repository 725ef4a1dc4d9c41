"""A user's formula cut into smooth pieces at its kinks and jumps, and integrated piece by piece."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy

from exactquant.exact.caching import cached
from exactquant.exact.formula import Formula, from_expr
from exactquant.exact.number import ZERO, Exact, total
from exactquant.exact.precision import serialized
from exactquant.exact.quadrature import MOST_EXPANDED_DEGREE, Divergent, TailIntegral, degree_bound, half_ranges
from exactquant.exact.special_functions import Expr
from exactquant.exact.timebox import attempt
from exactquant.sources.definition import End
from exactquant.sources.intervals import end_of

#: The limit on each step of symbolic work on a user's formula.
SYMBOLIC_SECONDS = 2.0


class Piece(NamedTuple):
    expr: Expr
    lower: Expr
    upper: Expr


def real_roots(expr: Expr, x: Expr, lower: Expr, upper: Expr) -> list[Expr] | None:
    """The zeros and poles of a rational function strictly inside a range, in order; None for any other formula."""

    def solve() -> list[Expr] | None:
        poly = sympy.Poly(sympy.Mul(*sympy.fraction(sympy.together(expr))), x).monic()
        if poly.degree() == 1:
            return [-poly.nth(0)]
        exact_enough = all(coefficient.is_Rational for coefficient in poly.all_coeffs())
        return sympy.Poly(poly.as_expr(), x).sqf_part().real_roots() if exact_enough else None

    if not expr.has(x):
        return []
    if degree_bound(expr) > MOST_EXPANDED_DEGREE or not expr.is_rational_function(x):
        return None
    roots = attempt(SYMBOLIC_SECONDS, solve)
    return None if roots is None else attempt(SYMBOLIC_SECONDS, lambda: [r for r in roots if lower < r < upper])


def inner_point(lower: Expr, upper: Expr) -> Expr:
    """A fraction strictly inside a range."""
    if lower.is_infinite or upper.is_infinite:
        return (
            sympy.floor(upper) - 1 if upper.is_finite else sympy.ceiling(lower) + 1 if lower.is_finite else sympy.S.Zero
        )
    for digits in (20, 200, 20_000):
        point = sympy.Rational(((lower + upper) / 2).evalf(digits))
        if lower < point < upper:
            break
    return point


def switches(expr: Expr) -> Iterator[tuple[Expr, Expr, Expr, Expr]]:
    """(part, test, its value where the test is negative, and where it is positive), innermost first."""
    for part in sympy.postorder_traversal(expr):
        if part.func is sympy.Abs:
            yield part, part.args[0], -part.args[0], part.args[0]
        elif part.func is sympy.sign:
            yield part, part.args[0], sympy.S.NegativeOne, sympy.S.One
        elif part.func in (sympy.Max, sympy.Min):
            a, b, *rest = part.args
            lesser, greater = (b, a) if part.func is sympy.Max else (a, b)
            yield part, a - b, part.func(lesser, *rest), part.func(greater, *rest)


def smooth_pieces(expr: Expr, x: Expr, lower: Expr, upper: Expr) -> list[Piece]:
    """Kinks that cannot be solved for stay in, and quadrature finds them at more cost."""
    for part, test, negative, positive in switches(expr):
        roots = real_roots(test, x, lower, upper)
        if roots is None or any(root.has(sympy.CRootOf) for root in roots):
            continue
        pieces = []
        for a, b in itertools.pairwise([lower, *roots, upper]):
            above = from_expr(test, {x: from_expr(inner_point(a, b))}) > 0
            pieces += smooth_pieces(expr.xreplace({part: positive if above else negative}), x, a, b)
        return pieces
    return [Piece(expr, lower, upper)]


def _power_terms(expr: Expr, x: Expr) -> list[tuple[Expr, Expr]] | None:
    """[(c, r)] if `expr` is a sum of terms c * x**r."""
    if degree_bound(expr) > MOST_EXPANDED_DEGREE and expr.has(sympy.Add):
        return None
    expanded = attempt(SYMBOLIC_SECONDS, lambda: sympy.expand(expr, power_exp=False))
    terms = [] if expanded is None else [term.as_coeff_exponent(x) for term in sympy.Add.make_args(expanded)]
    return terms if terms and not any(c.has(x) or r.has(x) for c, r in terms) else None


class _PowerIntegral:
    """The integral of a sum of powers, in closed form."""

    def __init__(self, piece: Piece, x: Expr, terms: list[tuple[Expr, Expr]]) -> None:
        terms = [(c, r) for c, r in terms if c != 0]
        reaches_zero = piece.lower <= 0 <= piece.upper
        if any((reaches_zero and r <= -1) or ((piece.upper - piece.lower).is_infinite and r >= -1) for _, r in terms):
            raise Divergent(f"the integral of {piece.expr} does not converge")
        parts = (c * sympy.log(abs(x)) if r == -1 else c * x ** (r + 1) / (r + 1) for c, r in terms)
        self.primitive = Formula(sympy.Add(*parts), x)
        self.ends = [ZERO if end.is_infinite or end == 0 else self.primitive(from_expr(end)) for end in piece[1:]]

    def __call__(self, a: End, b: End) -> Exact:
        return (self.ends[1] if b is None else self.primitive(b)) - (self.ends[0] if a is None else self.primitive(a))


class _QuadratureIntegral:
    def __init__(self, piece: Piece, x: Expr) -> None:
        left, right, middle = half_ranges(x, piece.lower, piece.upper)
        self.middle = from_expr(middle)
        self.left, self.right = TailIntegral(piece.expr, left), TailIntegral(piece.expr, right)
        self.whole = self.left(self.middle) + self.right(self.middle)

    def __call__(self, a: End, b: End) -> Exact:
        if a is not None and a > self.middle:
            return self.right(a) - (ZERO if b is None else self.right(b))
        up_to_b = self.whole if b is None else self.left(b) if b <= self.middle else self.whole - self.right(b)
        return up_to_b - (ZERO if a is None else self.left(a))


class PiecewiseIntegral:
    """The integral of a function given in pieces, between any two points."""

    @serialized
    def __init__(self, pieces: Sequence[Piece], x: Expr) -> None:
        self._ranges = [(end_of(piece.lower), end_of(piece.upper)) for piece in pieces]
        self._integrals = [
            _QuadratureIntegral(piece, x)
            if (terms := _power_terms(piece.expr, x)) is None
            else _PowerIntegral(piece, x, terms)
            for piece in pieces
        ]
        self.by_quadrature = any(isinstance(integral, _QuadratureIntegral) for integral in self._integrals)

    def __call__(self, a: End, b: End) -> Exact:
        terms = []
        for (lower, upper), integral in zip(self._ranges, self._integrals, strict=True):
            if (a is None or upper is None or a < upper) and (b is None or lower is None or b > lower):
                start = None if a is None or (lower is not None and a <= lower) else a
                terms.append(integral(start, None if b is None or (upper is not None and b >= upper) else b))
        return total(terms)


class PiecewiseFormula:
    """A function given in pieces. At a joint it takes the left piece's value."""

    def __init__(self, pieces: Sequence[Piece], x: Expr) -> None:
        self._pieces, self._x = pieces, x

    @cached
    def _formulas(self) -> list[tuple[End, Formula]]:
        return [(end_of(piece.upper), Formula(piece.expr, self._x)) for piece in self._pieces]

    def __call__(self, x: Exact) -> Exact:
        last = self._formulas[-1][1]
        return next((formula for upper, formula in self._formulas if upper is None or x <= upper), last)(x)
