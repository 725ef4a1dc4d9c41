"""Equal forms of a product or a sum that a person would write, and SymPy would undo. They are for printing only."""

from __future__ import annotations

import itertools

import sympy

from exactquant.exact.special_functions import Expr


class Leading(sympy.Function):
    """A factor that goes with the symbols, ahead of brackets and functions."""

    @classmethod
    def class_key(cls) -> tuple[int, int, str]:
        """SymPy orders factors by this. A symbol's begins (2, 0)."""
        return 2, 1, cls.__name__


class SquareRoot(Leading):
    """A root that stays whole, where SymPy would write sqrt(2)*sqrt(pi)."""


def ordered_terms(expr: Expr) -> list[Expr]:
    """The terms of a sum, led by a plain one with no minus sign: b - a, and mu + s*log(u)."""
    terms = expr.as_ordered_terms(order="lex")

    def lateness(term: Expr) -> tuple[bool, bool, bool]:
        alone = term.is_Symbol and sum(other.has(term) for other in terms) == 1
        return term.could_extract_minus_sign(), not alone, term.has(sympy.Function)

    first = min(terms, key=lateness)
    return [first, *(term for term in terms if term is not first)]


def over_one_denominator(expr: Expr) -> Expr | None:
    """nu/2 + 1/2 as (nu + 1)/2; None unless the sum is of two plain terms over the same number."""
    parts = [term.as_coeff_Mul() for term in expr.args]
    if len(parts) != 2 or not all(number.is_Rational and rest.is_Atom for number, rest in parts):
        return None
    if (bottom := parts[0][0].q) == 1 or parts[1][0].q != bottom:
        return None
    sign = -1 if all(number < 0 for number, _ in parts) else 1
    return sympy.Mul(sympy.Rational(sign, bottom), sign * bottom * expr, evaluate=False)


def _conjugates_joined(factors: list[Expr]) -> list[Expr]:
    """(1 - x)**a * (1 + x)**a as (1 - x**2)**a."""
    for left, right in itertools.combinations(factors, 2):
        (a, power), (b, other) = left.as_base_exp(), right.as_base_exp()
        if power == other and not power.is_Integer and a.is_Add and a + b == 2:
            return [*(f for f in factors if f not in (left, right)), sympy.expand(a * b) ** power]
    return factors


def gathered(expr: Expr) -> Expr:
    """A product with one square root and one exponential. The formulas are real, so every radicand is positive."""
    number, factors = expr.as_coeff_Mul()[0], list(sympy.Mul.make_args(expr.as_coeff_Mul()[1]))
    rest = [Leading(f) if isinstance(f, sympy.Indexed) else f for f in _conjugates_joined(factors)]
    for place, (base, exponent) in enumerate(f.as_base_exp() for f in rest):
        if base.is_Integer and base > 1 and exponent.free_symbols and number.is_Integer and number % base == 0:
            times = sympy.multiplicity(base, abs(number))
            number, rest[place] = number / base**times, base ** (exponent + times)
    if len(exponentials := [f for f in rest if f.func is sympy.exp]) > 1:
        joined = sympy.exp(sympy.Add(*(f.args[0] for f in exponentials)))
        rest = [*(f for f in rest if f not in exponentials), joined]
    if len(roots := [f for f in rest if f.is_Pow and abs(f.exp) == sympy.S.Half]) > 1 and number.is_Rational:
        above, below = list[Expr](), list[Expr]()
        for base, exponent in (root.args for root in roots):
            rationalised = base.is_Integer and number.q % base == 0
            number *= base if rationalised else 1
            (below if exponent < 0 or rationalised else above).append(base)
        top, bottom = sympy.Mul(*above), sympy.Mul(*below)
        rest = [*(f for f in rest if f not in roots), SquareRoot(top / bottom) if above else 1 / SquareRoot(bottom)]
    return expr if rest == factors else sympy.Mul(number, *rest)
