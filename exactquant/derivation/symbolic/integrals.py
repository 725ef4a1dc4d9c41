"""One integral: by SymPy if its answer survives the checks, else by the family's formula, else left to quadrature.

`sympy.integrate` is sometimes wrong, in its branch, its constant or outright. So an answer is differentiated
back, and is also compared with Arb's quadrature, which sees the jumps that differentiating cannot.
"""

from __future__ import annotations

import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import sympy

from exactquant.derivation.symbolic.algebra import (
    in_our_functions,
    is_closed_form,
    is_zero,
    put,
    spelled_out,
    split_logs,
    tidy,
)
from exactquant.derivation.symbolic.symbols import TOLERANCE, SymbolTable
from exactquant.exact.formula import from_expr
from exactquant.exact.special_functions import Expr
from exactquant.exact.timebox import attempt
from exactquant.sources.families import closed_forms
from exactquant.sources.formulas.pieces import Piece, PiecewiseIntegral, inner_point

#: The options of `sympy.integrate` for each of its methods. Each is quick where the others are slow.
_METHODS = {"default": {}, "meijerg": {"meijerg": True}, "manual": {"manual": True}}
#: The seconds for the most promising method and for the others: where the family has the formula, and where not.
_SECONDS = {True: (1.2, 0.4, 0.4), False: (2.0, 1.0, 1.0)}
_LIMIT_SECONDS = 1.0
_CHECK_SECONDS = 1.5
#: The time that one derivation may lose in attempts that fail: where the family has the formula, and where not.
_PATIENCE_SECONDS = {True: 1.8, False: 12.0}
_EASY_POWERS = (*range(-8, 9), -sympy.S.Half)


@dataclass(frozen=True)
class Integration:
    """The integral of `integrand` from `start`: `partial` runs to `variable`, and `whole` to `stop`."""

    integrand: Expr
    variable: Expr
    start: Expr
    stop: Expr
    partial: Expr
    whole: Expr
    method: Literal["sympy", "family", "quadrature"]
    #: The checks that it passed: "differentiation", "quadrature" or both.
    checks: tuple[str, ...] = ()
    #: Why SymPy's answer is not used, if it is not.
    obstacle: Literal["not found", "wrong", "uncheckable"] = "not found"
    #: If not, `partial` is only an antiderivative, which is all that a truncation needs.
    converges: bool = True


def _prepared(integrand: Expr, t: Expr) -> tuple[Expr, Expr, dict[Expr, Expr]]:
    """(constant, core, the way back), with the square completed in exp(...), and a symbol for an awkward power of t."""
    back = {}
    constant, core = sympy.powsimp(split_logs(spelled_out(integrand))).as_independent(t, as_Add=False)
    exponent = sympy.Add(*(factor.args[0] for factor in sympy.Mul.make_args(core) if factor.func is sympy.exp))
    rest = sympy.powsimp(core * sympy.exp(-exponent))
    if (poly := exponent.as_poly(t)) is not None and poly.degree() == 2 and poly.nth(1) != 0:
        a, b, c = poly.all_coeffs()
        shift = sympy.cancel(-b / (2 * a))
        constant *= sympy.exp(sympy.expand(c - a * shift**2))
        core, back = sympy.expand_mul(put(rest, {t: t + shift}) * sympy.exp(a * t**2)), {t: t - shift}
    elif exponent != 0 and rest.is_Pow and rest.base == t and rest.exp not in _EASY_POWERS and not rest.exp.has(t):
        r = sympy.Symbol("_r", positive=True)
        core, back = t ** (r - 1) * sympy.exp(exponent), {r: rest.exp + 1}
    return constant, core, back


@functools.cache
def _fill_tables() -> None:
    """SymPy fills its tables of integrals on first use. A time limit must not leave them half filled."""
    sympy.integrate(sympy.exp(-(closed_forms.z**2)), closed_forms.z, meijerg=True)


def _methods(core: Expr, t: Expr) -> list[str]:
    """The most promising first."""
    powers = any(power.has(t) and not power.exp.is_Integer for power in core.atoms(sympy.Pow))
    bells = any(not f.args[0].diff(t).is_number for f in core.atoms(sympy.exp))
    first = "manual" if core.has(sympy.log) else "meijerg" if (powers and not core.is_Pow) or bells else "default"
    return sorted(_METHODS, key=lambda method: method != first)


@functools.lru_cache(maxsize=256)
def _antiderivative(core: Expr, t: Expr, method: str, seconds: float) -> Expr | None:
    def by_terms() -> Expr:
        terms = sympy.Add.make_args(core)
        return sympy.Add(*(sympy.integrate(term, t, conds="none", **_METHODS[method]) for term in terms))

    if not core.is_rational_function(t) or method != "default":
        _fill_tables()
    found = attempt(seconds, lambda: in_our_functions(by_terms()))
    if found is None or not is_closed_form(found, slack=3):
        return None
    return found if is_closed_form(found := tidy(found)) else None


class Integrator:
    """`search=False` goes straight to the family's formulas, and does not ask SymPy to integrate."""

    def __init__(self, setting: SymbolTable, search: bool = True) -> None:
        self.setting, self._search = setting, search
        self._lost, self._check_seconds = 0.0, _CHECK_SECONDS

    def __call__(
        self, piece: Piece, t: Expr, known: tuple[Expr, Expr] | None = None, converges: bool = True
    ) -> Integration:
        """`piece` runs from its `lower` to its `upper`, either way. `known` is the family's `partial` and `whole`."""
        job = self._solve(piece, t, known, converges)
        shown = (self.setting.upright(expr, t, job.start, job.stop) for expr in (job.integrand, job.partial, job.whole))
        return replace(job, **dict(zip(("integrand", "partial", "whole"), shown, strict=True)))

    def _solve(self, piece: Piece, t: Expr, known: tuple[Expr, Expr] | None, converges: bool) -> Integration:
        integrand, start, stop = piece
        v = self.setting.variable("v", positive=bool(t.is_positive))
        partial, whole = (sympy.Integral(put(integrand, {t: v}), (v, start, end)) for end in (t, stop))
        plain = Integration(integrand, t, start, stop, partial, whole, "quadrature", converges=converges)
        truths = attempt(self._check_seconds, lambda: self._by_quadrature(plain))
        if truths is None:
            plain, self._check_seconds = replace(plain, obstacle="uncheckable"), self._check_seconds / 2
        elif self._search:
            for found in self._by_sympy(plain, known is not None):
                if checks := self._checks(found, truths):
                    return replace(found, checks=checks)
                plain = replace(plain, obstacle="wrong")
        if known is not None:
            found = replace(plain, partial=tidy(in_our_functions(known[0])), whole=tidy(known[1]), method="family")
            if checks := self._checks(found, truths):
                return replace(found, checks=checks)
        return plain

    def _ordered(self, job: Integration) -> list[Expr]:
        """The ends at the sample, the lesser first."""
        return sorted(self.setting.sampled(end) for end in (job.start, job.stop))

    def _by_sympy(self, job: Integration, has_fallback: bool) -> Iterator[Integration]:
        """SymPy's answers, unchecked, for as long as they are asked for and patience lasts."""
        t = job.variable

        def real_log(x: Expr) -> Expr:
            value = self.setting.number(put(x, {t: self.setting.inside(job.start, job.stop)}))
            return sympy.log(-x if value is not None and value < 0 else x)

        constant, core, back = attempt(_LIMIT_SECONDS, lambda: _prepared(job.integrand, t)) or (1, job.integrand, {})
        for method, seconds in zip(_methods(core, t), _SECONDS[has_fallback], strict=True):
            if self._lost > _PATIENCE_SECONDS[has_fallback]:
                return
            began = time.process_time()
            if (found := _antiderivative(core, t, method, seconds)) is not None:
                primitive = constant * put(found, back).replace(sympy.log, real_log)
                first, last = (self._end_value(primitive, job, end) for end in (job.start, job.stop))
                if first is not None and last is not None:
                    yield replace(job, partial=tidy(primitive - first), whole=tidy(last - first), method="sympy")
            self._lost += time.process_time() - began

    def _end_value(self, primitive: Expr, job: Integration, end: Expr) -> Expr | None:
        """The limit at one end, term by term. A term that vanishes at the sample does wherever the integral exists."""
        if end.is_infinite and not job.converges:
            return sympy.S.Zero
        t, side = job.variable, "+" if self.setting.sampled(end) == self._ordered(job)[0] else "-"

        def limit(expr: Expr) -> Expr | None:
            value = put(expr, {t: end}).replace(
                sympy.expint, lambda n, x: sympy.expint(n, x) if x != sympy.oo else sympy.S.Zero
            )
            if is_closed_form(value) and all(power.base != 0 for power in value.atoms(sympy.Pow)):
                return value
            if sympy.limit(self.setting.sampled(expr), t, self.setting.sampled(end), side) == 0:
                return sympy.S.Zero
            return value if is_closed_form(value := sympy.limit(expr, t, end, side)) else None

        def by_terms() -> Expr | None:
            values = [limit(term) for term in sympy.Add.make_args(sympy.expand_mul(primitive))]
            return limit(primitive) if None in values else sympy.Add(*values)

        return attempt(_LIMIT_SECONDS, by_terms)

    def _by_quadrature(self, job: Integration) -> list[tuple[Expr, Expr, Expr]] | None:
        """(from, to, value) for the ranges that some inner points cut, at the sample."""
        lower, upper = self._ordered(job)
        middle = inner_point(lower, upper)
        points = [lower, inner_point(lower, middle), (middle * 4 + inner_point(middle, upper) * 3) / 7, upper]
        points = points if job.converges else [points[1], middle, points[2]]
        integral = PiecewiseIntegral([Piece(self.setting.sampled(job.integrand), points[0], points[-1])], job.variable)
        ends = [None, *map(from_expr, points[1:-1]), None]
        for bits in (96, 768):
            balls = [integral(*pair).ball(bits) for pair in itertools.pairwise(ends)]
            if all(ball.rad() < sum(map(abs, balls)) * float(TOLERANCE) / 8 for ball in balls):
                values = (sympy.Float(ball.mid().str(25, radius=False), 25) for ball in balls)
                return list(zip(points, points[1:], values, strict=False))
        return None

    def _checks(self, job: Integration, truths: list[tuple[Expr, Expr, Expr]] | None) -> tuple[str, ...]:
        """The checks that `job` passes; none if quadrature contradicts it."""
        t = job.variable
        ends = {self.setting.sampled(job.start): sympy.S.Zero, self.setting.sampled(job.stop): job.whole}
        scale = sum(abs(value) for _, _, value in truths or ())
        for a, b, value in truths or ():
            before, after = (ends[x] if x in ends else put(job.partial, {t: x}) for x in (a, b))
            if not self.setting.agrees(after - before, value, scale):
                return ()
        proved = is_zero(job.partial.diff(t) - job.integrand, t, job.start, job.stop)
        return ("differentiation",) * proved + ("quadrature",) * bool(truths)
