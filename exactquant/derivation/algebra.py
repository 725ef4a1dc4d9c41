"""Putting values into formulas, tidying them, and proving them zero. Whatever may be slow has a time limit."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import sympy

from exactquant.exact import functions
from exactquant.exact.formula import from_expr
from exactquant.exact.functions import Expr, GammaP, Handle, Phi, PhiInv, Solution
from exactquant.exact.quadrature import MOST_EXPANDED_DEGREE, degree_bound
from exactquant.exact.timebox import attempt
from exactquant.sources.families import normal

_TIDY_SECONDS = 0.5
_PROOF_SECONDS = 1.5
_LONGEST_USEFUL = 160


class phi(sympy.Function):
    """The standard normal density, kept whole so that formulas read as the paper's do."""

    is_real = True

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        if x.is_Number:
            return normal.phi(x) if x.is_infinite or x.is_zero else None
        return cls(-x) if x.as_coeff_Mul()[0] < 0 else None

    def _eval_evalf(self, prec: int) -> Expr:
        return normal.phi(self.args[0])._eval_evalf(prec)

    def fdiff(self, argindex: int = 1) -> Expr:
        return -self.args[0] * self

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return rf"\varphi\left({printer._print(self.args[0])}\right)" + ("" if exp is None else f"^{{{exp}}}")


class Implicit(sympy.Function):
    """A source's Q or F, where that has no closed form. At a number it becomes that exact value."""

    is_real = True

    @classmethod
    def of(cls, letter: str, source: Any, x: Expr) -> Expr:
        return cls(Handle(f"{letter}[{source}]", source), x)

    @classmethod
    def eval(cls, handle: Handle, x: Expr) -> Expr | None:
        source = handle.value
        if source.free_symbols or not x.is_number:
            return None
        x = sympy.Rational(str(x)) if x.is_Float else x
        if handle.name.startswith("F"):
            return Solution(Handle(handle.name, source.cdf(from_expr(x))), x)
        return Solution(Handle(handle.name, source.quantile(x)), x) if x.is_Rational and 0 < x < 1 else None

    _sympystr, _latex, _call_latex = Solution._sympystr, Solution._latex, Solution._call_latex


def put(expr: Expr, values: Mapping[Expr, Expr]) -> Expr:
    """`xreplace`, but never writing out a huge power or factorial."""
    expr = sympy.Integer(expr) if isinstance(expr, int) else expr
    if expr in values or not expr.args:
        return values.get(expr, expr)
    arguments = tuple(put(argument, values) for argument in expr.args)
    if arguments == expr.args:
        return expr
    return {sympy.Pow: functions.power, sympy.gamma: functions.gamma}.get(expr.func, expr.func)(*arguments)


def spelled_out(expr: Expr) -> Expr:
    """`expr` without `phi`, which the rest of the world does not know."""
    return expr.replace(phi, normal.phi)


def in_our_functions(expr: Expr) -> Expr:
    """SymPy's error and gamma functions as the distribution functions that they are."""
    root = sympy.sqrt(2)
    for function, rule in (
        (sympy.erfc, lambda x: 2 - 2 * Phi(root * x)),
        (sympy.erf, lambda x: 2 * Phi(root * x) - 1),
        (sympy.Ei, lambda x: -sympy.expint(1, -x) if x.is_negative else sympy.Ei(x)),
        (sympy.erfinv, lambda y: PhiInv((y + 1) / 2) / root),
        (sympy.lowergamma, lambda a, x: functions.gamma(a) * GammaP(a, x)),
        (sympy.uppergamma, lambda a, x: functions.gamma(a) * (1 - GammaP(a, x))),
    ):
        expr = expr.replace(function, rule)
    return expr


def size(expr: Expr) -> int:
    """Roughly, the effort of reading `expr`. Each mention of a symbol counts most, and a sign not at all."""
    if not expr.args:
        return 3 if expr.is_Symbol else 1 + (expr.is_Rational and expr.q != 1)
    parts = [part for part in expr.args if not (expr.is_Mul and part == -1)]
    return (len(parts) > 1 or not expr.is_Mul) + sum(map(size, parts))


def is_closed_form(expr: Expr, slack: int = 1) -> bool:
    """Whether a result of SymPy's is finished, real, and short enough to read."""
    unfinished = sympy.Integral, sympy.Limit, sympy.Piecewise, sympy.AccumBounds, sympy.RootSum, sympy.CRootOf
    opaque = sympy.hyper, sympy.meijerg, sympy.exp_polar, sympy.sign, sympy.arg
    unreal = sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo
    return not expr.has(*unfinished, *opaque, *unreal) and size(expr) <= slack * _LONGEST_USEFUL


def _with_phi(expr: Expr) -> Expr:
    def bell(argument: Expr) -> Expr:
        x = sympy.powdenest(sympy.sqrt(sympy.factor(-2 * argument)), force=True).replace(sympy.Abs, lambda y: y)
        is_square = sympy.expand(x**2 + 2 * argument) == 0 and degree_bound(x) < degree_bound(argument)
        return sympy.sqrt(2 * sympy.pi) * phi(x) if is_square else sympy.exp(argument)

    return expr.replace(sympy.exp, bell) if expr.has(sympy.sqrt(sympy.pi), 1 / sympy.sqrt(sympy.pi)) else expr


def _by_function(expr: Expr) -> Expr:
    """One term for each function, with its coefficient in lowest terms."""
    terms: dict[Expr, Expr] = {}
    for term in sympy.Add.make_args(sympy.expand_mul(expr, deep=False)):
        rest, function = term.as_independent(sympy.Function, as_Add=False)
        gammas, function = sympy.sift(sympy.Mul.make_args(function), _is_gamma, binary=True)
        key = sympy.Mul(*function)
        terms[key] = terms.get(key, 0) + rest * sympy.Mul(*gammas)
    lowest = (sympy.gammasimp(c) if c.has(sympy.gamma) else sympy.factor(c) for c in terms.values())
    return sympy.Add(*(c * function for c, function in zip(lowest, terms, strict=True)))


def _is_gamma(factor: Expr) -> bool:
    return factor.as_base_exp()[0].func is sympy.gamma


def _by_parameter(expr: Expr) -> Expr:
    """`mu*b - mu*a + s*x - s*y` as `mu*(b - a) + s*(x - y)`."""
    inside = set().union(*(function.free_symbols for function in expr.atoms(sympy.Function)))
    return sympy.collect(expr, sorted(expr.free_symbols - inside, key=str), sympy.factor_terms)


def _distributed(expr: Expr) -> Expr:
    """Products and squares of sums multiplied out, leaving alone the insides of other powers and functions."""
    if expr.is_Add:
        return sympy.Add(*map(_distributed, expr.args))
    if not (expr.is_Mul or (expr.is_Pow and expr.exp == 2)):
        return expr
    terms = [sympy.S.One]
    for factor in expr.args if expr.is_Mul else [expr.base] * 2:
        terms = [term * part for part in sympy.Add.make_args(_distributed(factor)) for term in terms]
    return sympy.Add(*(sympy.powsimp(term, combine="exp") for term in terms))


def _upright(expr: Expr) -> Expr:
    """-x/(y - 1) as x/(1 - y), exponents multiplied out, and no reciprocal inside a logarithm or a root."""
    if not expr.args or isinstance(expr, sympy.Integral | sympy.Piecewise):
        return expr
    expr = put(expr, {argument: _upright(argument) for argument in expr.args})
    if expr.is_Mul and expr.as_coeff_Mul()[0] < 0:
        for factor in expr.args:
            base, exponent = factor.as_base_exp()
            if exponent.is_odd and base.is_Add and any(term.could_extract_minus_sign() for term in base.args):
                return -expr / factor * (-base) ** exponent
    if expr.is_Pow and expr.base.is_Pow and not expr.base.exp.is_integer:
        # The inner power is real, so its base is positive.
        expr = functions.power(expr.base.base, expr.base.exp * expr.exp)
    if expr.func is sympy.log or (expr.is_Pow and not expr.exp.is_Integer):
        top, bottom = sympy.fraction(expr.args[0])
        flip = top == 1 and bottom.free_symbols
        if expr.is_Pow:
            exponent = min(expr.exp, sympy.expand_mul(expr.exp), key=size)
            return functions.power(*((bottom, -exponent) if flip else (expr.base, exponent)))
        return -sympy.log(bottom) if flip else expr
    return expr


def split_logs(expr: Expr) -> Expr:
    """log(x/y) as log(x) - log(y), where x is positive; y is then positive too, as the logarithm is real."""

    def split(x: Expr) -> Expr:
        top, bottom = sympy.fraction(x)
        return sympy.log(top) - sympy.log(bottom) if top.is_positive else sympy.log(x)

    return expr.replace(sympy.log, split)


@functools.lru_cache(maxsize=4096)
def tidy(expr: Expr) -> Expr:
    """The shortest of a few equal forms. `simplify` is slower, and apt to undo what makes a formula readable."""
    forms = [expr]

    def rewrite() -> None:
        def add(form: Expr) -> Expr:
            forms.append(_upright(form))
            return forms[-1]

        add(_with_phi(add(expr)))
        for form in dict.fromkeys((forms[-1], split_logs(forms[-1]))):
            add(_by_parameter(flat := add(_distributed(form))))
            add(sympy.factor_terms(flat))
            if degree_bound(expr) <= MOST_EXPANDED_DEGREE and not expr.has(sympy.Integral):
                add(sympy.factor_terms(add(_by_function(flat))))

    if expr.args:
        attempt(_TIDY_SECONDS, rewrite)
    return min(forms[1:] or forms, key=size)


def is_zero(expr: Expr, x: Expr, start: Expr, stop: Expr) -> bool:
    """Whether SymPy proves that `expr` vanishes for x between `start` and `stop`."""
    s = sympy.Dummy(positive=True)
    ends = [end for end in (start, stop) if not end.is_infinite]
    # Written in s, the factors that keep one sign on the range do so visibly, and their powers may be split.
    if len(ends) == 1:
        inside = ends[0] + sympy.sign(start if start.is_infinite else stop) * s
    else:
        inside = (start + stop * s) / (1 + s) if ends else x
    plain = spelled_out(sympy.expand_func(expr) if expr.has(sympy.polylog) else expr)
    ways: list[Callable[[], Expr]] = [
        lambda: _by_function(_distributed(split_logs(_upright(plain)))),
        lambda: sympy.simplify(plain),
        lambda: sympy.simplify(
            put(plain, {x: inside}).replace(lambda e: e.is_Pow, lambda e: sympy.factor(e.base) ** e.exp)
        ),
    ]
    return any(attempt(_PROOF_SECONDS / len(ways), way) == 0 for way in ways)


@functools.lru_cache(maxsize=256)
def solutions(expr: Expr, x: Expr, y: Expr) -> list[Expr]:
    """The closed forms that SymPy offers for x, given that `expr` is y. They are not checked."""
    equation = spelled_out(expr).replace(Phi, lambda z: Phi(z).rewrite(sympy.erf)) - y
    if equation.has(functions.Named, sympy.Integral, Implicit):
        return []
    found = attempt(_TIDY_SECONDS, lambda: sympy.solve(equation, x, check=False, simplify=False)) or []
    return sorted((tidy(root) for root in map(in_our_functions, found) if is_closed_form(root)), key=size)
