"""Signs of exact numbers, and enclosures of them to a given accuracy.

More precision settles every inequality in the end, but never an equality. So between rounds of
precision the number is tried as a fraction, and then simplified by SymPy.
"""

from __future__ import annotations

import contextvars
import itertools
import math
import time
from collections.abc import Iterator
from fractions import Fraction

import sympy

from exactquant.exact.balls import Ball, ball_of, magnitude
from exactquant.exact.node import Node
from exactquant.exact.precision import GUARD_BITS, bits_for, ladder, unreachable, working
from exactquant.exact.special_functions import Expr, GammaP, GammaQ, Phi, masked, overwhelms_evalf
from exactquant.exact.timebox import attempt

_SYMBOLIC_SECONDS = 2.0
_SYMBOLIC_ROUND = 2
_PATIENCE_SECONDS = 0.2
_MOST_NODES = 2000
#: Quadrature at the usual precision cap could take hours. Once it is slow, it stops at this many digits.
_QUADRATURE_CAP_DIGITS = 80
_SIMPLIFYING = contextvars.ContextVar("simplifying", default=False)


def _nodes(x: Node) -> Iterator[Node]:
    seen, waiting = {id(x)}, [x]
    while waiting:
        yield (node := waiting.pop())
        fresh = {id(part): part for part in node.parts if id(part) not in seen}
        seen.update(fresh)
        waiting += fresh.values()


def _is_small(x: Node) -> bool:
    return next(itertools.islice(_nodes(x), _MOST_NODES, None), None) is None


def _is_slow_quadrature(x: Node, bits: int) -> bool:
    """Whether `x` holds an integral that was slow with this many bits, or fewer."""
    return any((getattr(node, "slow_bits", None) or math.inf) <= bits for node in _nodes(x))


def _as_unknown(integral: Expr) -> Expr:
    """An integral as a sum of unknowns, which are the same for one that is a shift, mirror image or multiple of it."""
    (x, a, b), y = integral.limits[0], sympy.Symbol("y", positive=True)
    options = []
    for place in [a + y] * (not a.is_infinite) + [b - y] * (not b.is_infinite):
        terms = sympy.Add.make_args(sympy.expand(integral.function.xreplace({x: place})))
        terms = (sympy.factor(term) if masked(term) == term else term for term in terms)
        options.append(sorted((term.as_independent(y, as_Add=False)[::-1] for term in terms), key=str))
    best = min(options, key=lambda terms: str([part for part, _ in terms]))
    return sympy.Add(*(factor * sympy.Symbol(f"{part} to {b - a}") for part, factor in best))


def _simplified(expr: Expr) -> Expr:
    if overwhelms_evalf(expr):
        return expr
    if expr.has(GammaP, GammaQ):
        expr = expr.rewrite(sympy.lowergamma)
    expr = expr.replace(Phi, lambda x: Phi(x).rewrite(sympy.erf))
    expr = expr.replace(sympy.erfc, lambda z: 1 - sympy.erf(z))
    if integrals := expr.atoms(sympy.Integral):
        if (plain := sympy.cancel(masked(expr.xreplace({part: _as_unknown(part) for part in integrals})))).is_Rational:
            return plain
        expr = expr.replace(lambda e: isinstance(e, sympy.Integral), lambda e: e.doit())
    expr = sympy.expand(sympy.expand_log(expr, factor=True))
    return expr if expr.is_Rational else sympy.simplify(masked(expr))


def _try_symbolically(x: Node, ball: Ball, bits: int) -> None:
    # SymPy asks for the signs of the formula's parts, and each of those could come back here.
    if _SIMPLIFYING.get() or not _is_small(x):
        return
    inside = contextvars.copy_context()
    inside.run(_SIMPLIFYING.set, True)
    expr = attempt(_SYMBOLIC_SECONDS, lambda: inside.run(lambda: _simplified(x.formula())))
    if expr is not None and expr.is_Rational:
        value = Fraction(expr.p, expr.q)
        with working(bits):
            # SymPy is sometimes wrong, and the ball never is.
            if ball.overlaps(ball_of(value)):
                x.found_rational(value)


def approximations(x: Node, digits: int) -> Iterator[tuple[Ball | Fraction, int]]:
    """Ever tighter balls around `x`, each with its working precision; or, last, `x` as a fraction."""
    rungs, start, simplified = list(ladder(digits, x.size)), time.thread_time(), False
    quadrature_cap = bits_for(max(2 * digits, _QUADRATURE_CAP_DIGITS)) + GUARD_BITS + 6 * x.size
    for number, bits in enumerate(rungs):
        ball = x.ball(bits)
        yield ball, bits
        # SymPy is slow, so it waits for the cap unless precision is getting slow too.
        slow = number >= _SYMBOLIC_ROUND and time.thread_time() - start > _PATIENCE_SECONDS
        last = bits == rungs[-1] or (bits >= quadrature_cap and _is_slow_quadrature(x, bits))
        if not simplified and (slow or last):
            simplified = True
            _try_symbolically(x, ball, bits)
        if (value := x.as_fraction()) is not None:
            yield value, bits
            return
        if last:
            return


def is_lost_in_zero(ball: Ball, bits: int) -> bool:
    """Whether a ball from the precision cap is so tight around zero that it counts as zero."""
    return bool(ball.is_finite() and ball.contains(0) and magnitude(ball.rad()) < -bits // 8)


def accurate_ball(x: Node, digits: int) -> tuple[Ball, int]:
    """A ball around `x` with `digits` digits of relative accuracy, and the precision that gave it."""
    for value, bits in approximations(x, digits):
        with working(bits):
            ball = ball_of(value) if isinstance(value, Fraction) else value
        if ball.is_finite() and ball.rel_accuracy_bits() > bits_for(digits):
            return ball, bits
    if is_lost_in_zero(ball, bits):
        return ball, bits
    raise unreachable(bits)


def sign(x: Node, digits: int = 1) -> int | None:
    """-1, 0 or 1, proved; or None if the precision cap for `digits` digits leaves it open."""
    for value, _ in approximations(x, digits):
        if value > 0:
            return 1
        if value < 0:
            return -1
        if value == 0:
            return 0
    return None
