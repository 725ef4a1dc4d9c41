"""An exact number handed to other libraries: SymPy, mpmath and flint."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy

from exactquant.exact.balls import Ball, arb, ball_of_mpf, mpf_of
from exactquant.exact.decide import accurate_ball
from exactquant.exact.node import Node
from exactquant.exact.precision import MP, bits_for, serialized, working
from exactquant.exact.special_functions import Accurately, Expr, Handle, overwhelms_evalf
from exactquant.exact.timebox import attempt

_SPARE_DIGITS = 6
_MPMATH_SECONDS = 10.0
_TRIAL_DIGITS = 20
_TRIAL_SECONDS = 1.0


def _widened(ball: Ball, digits: int) -> Ball:
    with working(bits_for(digits) + 64):
        return ball + arb(0, ball.abs_upper() * arb(10) ** -digits)


def to_enclosure(x: Node, digits: int) -> Ball:
    return _widened(accurate_ball(x, digits + _SPARE_DIGITS)[0], digits + 1)


@serialized
def to_mpf(x: Node, digits: int) -> Any:
    """mpmath's value if the enclosure bears it out, and the enclosure's midpoint where mpmath fails."""
    ball, bits = accurate_ball(x, digits + _SPARE_DIGITS)
    if ball.contains(0):
        return mpmath.mp.zero
    value = attempt(_MPMATH_SECONDS, lambda: x.by_mpmath(bits))
    if not (hasattr(value, "_mpf_") and _widened(ball, digits + _SPARE_DIGITS).contains(ball_of_mpf(value))):
        value = mpf_of(ball)
    return mpmath.mp.make_mpf(value._mpf_)  # type: ignore[union-attr]


@serialized
def to_sympy(x: Node) -> Expr:
    """The formula, inside `Accurately` if a trial shows that `sympy.N` gets it wrong."""
    if (value := x.as_fraction()) is not None:
        return sympy.Rational(value.numerator, value.denominator)
    expr = x.formula()
    ball, _ = accurate_ball(x, _TRIAL_DIGITS + _SPARE_DIGITS)
    if (value := x.as_fraction()) is not None:
        return sympy.Rational(value.numerator, value.denominator)
    trial = None if overwhelms_evalf(expr) else attempt(_TRIAL_SECONDS, lambda: sympy.N(expr, _TRIAL_DIGITS))
    if (
        trial is not None
        and trial.is_Float
        and _widened(ball, _TRIAL_DIGITS).contains(ball_of_mpf(MP.make_mpf(trial._mpf_)))
    ):
        return expr
    return Accurately(Handle("value", x), expr)
