"""What can be established about a user's formula: its sign, where it turns, and its symmetry."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Sequence

import sympy

from exactquant.errors import InputError
from exactquant.exact.balls import arb
from exactquant.exact.formula import Formula, from_expr
from exactquant.exact.number import Exact, Point
from exactquant.exact.precision import working
from exactquant.exact.program import BALL, compiled
from exactquant.exact.quadrature import MOST_EXPANDED_DEGREE, S, degree_bound, half_ranges
from exactquant.exact.special_functions import Expr
from exactquant.exact.timebox import attempt
from exactquant.shape import Shape
from exactquant.sources.formulas.pieces import SYMBOLIC_SECONDS, Piece, inner_point, real_roots

_DEPTH = 64
_MOST_BOXES = 2000
_NARROWEST = 2.0**-45
_SHAPES = {
    (0,): Shape.FLAT,
    (-1,): Shape.DECREASING,
    (1,): Shape.INCREASING,
    (1, -1): Shape.PEAK,
    (-1, 1): Shape.TROUGH,
}


def _value(expr: Expr, x: Expr, point: Expr) -> Exact:
    return from_expr(expr, {x: from_expr(point)})


def negative_point(piece: Piece, x: Expr) -> Exact | None:
    """A point where the formula is proved negative, or None if the search finds none.

    Rational factors are tested between their roots, exactly. Then interval arithmetic clears the
    range box by box, splitting those that it cannot clear, to within exp(-64) of each end.
    """
    for factor in (piece.expr, *sympy.Mul.make_args(piece.expr)):
        if roots := real_roots(factor, x, piece.lower, piece.upper):
            for point in itertools.starmap(inner_point, itertools.pairwise([piece.lower, *roots, piece.upper])):
                if _value(piece.expr, x, point).ball(256 + 8 * point.q.bit_length()) < 0:
                    return from_expr(point)
    middle = inner_point(piece.lower, piece.upper)
    for point in (middle, inner_point(piece.lower, middle), inner_point(middle, piece.upper)):
        if (value := _value(piece.expr, x, point).ball(1024)) < 0:
            return from_expr(point)
        if value.is_nan() and (plain := piece.expr.subs(x, point)).is_finite and plain.is_real is False:
            raise InputError(f"{piece.expr} is not a real number at {x} = {point}")
    for half in half_ranges(x, piece.lower, piece.upper)[:2]:
        program = compiled(half.pull_back(piece.expr), (S,))
        boxes = collections.deque([(-_DEPTH / 2 + 2.0**-50, _DEPTH / 2)])
        with working(320):
            for _ in range(_MOST_BOXES):
                if not boxes:
                    break
                centre, radius = boxes.popleft()
                if program.run(BALL, [arb(centre - radius).exp().union(arb(min(centre + radius, 0)).exp())]) >= 0:
                    continue
                s = arb(centre).exp().mid()
                value, place = program.run(BALL, [s]), Formula(half.place, S)(Point(s))
                if value < 0:
                    return place
                if value.is_nan() and centre > -4:
                    raise InputError(f"{piece.expr} is not a real number at {x} = {place.digits(6)}")
                if radius > _NARROWEST:
                    boxes += (centre + radius / 2, radius / 2), (centre - radius / 2, radius / 2)
    return None


def signs_along(expr: Expr, x: Expr, lower: Expr, upper: Expr) -> list[tuple[int, Expr]] | None:
    """(sign, where that stretch ends) from left to right, if `expr` cancels to a rational function."""
    if degree_bound(expr) > 4 * MOST_EXPANDED_DEGREE:
        return None
    plain = attempt(SYMBOLIC_SECONDS, lambda: sympy.cancel(sympy.powsimp(sympy.together(expr))))
    roots = None if plain is None else real_roots(plain, x, lower, upper)
    if roots is None:
        return None
    values = [(_value(plain, x, inner_point(a, b)), b) for a, b in itertools.pairwise([lower, *roots, upper])]
    return [((value > 0) - (value < 0), end) for value, end in values]


def log_slope(expr: Expr, x: Expr) -> Expr:
    """The derivative of log(expr), factor by factor so that exponentials cancel."""
    return sympy.Add(*(factor.diff(x) / factor for factor in sympy.Mul.make_args(expr)))


def shape_of(pieces: Sequence[Piece], x: Expr, inverse: bool = False) -> tuple[Shape, Expr | None]:
    """The shape of a positive function, or with `inverse` of its reciprocal, and where it turns."""
    runs: list[tuple[int, Expr]] = []
    for piece in pieces:
        signs = None if piece.expr == 0 else signs_along(log_slope(piece.expr, x), x, piece.lower, piece.upper)
        if signs is None:
            return Shape.GENERAL, None
        runs += signs
    for left, right in itertools.pairwise(pieces):
        if attempt(SYMBOLIC_SECONDS, lambda: sympy.simplify((left.expr - right.expr).subs(x, left.upper))) != 0:  # noqa: B023
            return Shape.GENERAL, None
    merged = [list(group)[-1] for _, group in itertools.groupby(runs, key=lambda run: run[0])]
    shape = _SHAPES.get(tuple(-side if inverse else side for side, _ in merged), Shape.GENERAL)
    mode = merged[0][1] if shape in (Shape.PEAK, Shape.TROUGH) else None
    return shape, None if mode is None or mode.has(sympy.CRootOf) else mode


def vanishes(expr: Expr, x: Expr, lower: Expr, upper: Expr) -> bool:
    """Whether `expr` is proved to be zero all along a range. Two trial points rule most out cheaply."""
    middle = inner_point(lower, upper)
    for point in (inner_point(lower, (middle + inner_point(lower, middle) * 96) / 97), inner_point(middle, upper)):
        if not _value(expr, x, point).ball(192).contains(0):
            return False

    def prove() -> bool:
        if sympy.expand(expr) == 0:
            return True
        if lower.is_finite and upper.is_finite:
            # After this change of variable SymPy knows the signs that splitting a logarithm needs.
            inside = expr.xreplace({x: (lower + upper * S) / (1 + S)})
            if sympy.expand(inside.replace(sympy.log, lambda a: sympy.log(sympy.factor(a)))) == 0:
                return True
        return bool(sympy.simplify(expr) == 0)

    return degree_bound(expr) <= 4 * MOST_EXPANDED_DEGREE and bool(attempt(SYMBOLIC_SECONDS, prove))
