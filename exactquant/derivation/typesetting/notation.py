"""Mathematics in two spellings, plain ASCII and LaTeX.

A template is LaTeX with an @ for each argument. Its plain spelling is made from it by rule, so that a formula is
written once. What a user typed enters only as an argument.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.conventions import split_super_sub
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from exactquant.derivation.symbolic.algebra import Implicit
from exactquant.exact.literals import fraction_text
from exactquant.exact.special_functions import Expr, Solution
from exactquant.reporting.summary import printable

_LONGEST_RATIO_BITS = 100
_PLAIN = {
    r"\\int_\{([^{}]*)\}\^\{([^{}]*)\}": r"integral[\1, \2]",
    r"\\sum_\{([^{}]*)\}\^\{([^{}]*)\}": r"sum[\1..\2]",
    r"\\int\b": "integral",
    r"_\{(\w-1)\}": r"_(\1)",
    r"\^\{\*-1\}": "*^-1",
    r"\^\*": "*",
    r"\\,": " ",
    r"\\ge\b": ">=",
    r" ?\\cdot ?": "*",
    r"\\(left|right|mathrm)|[\\{}]": "",
    " +": " ",
}


@dataclass(frozen=True)
class Math:
    text: str
    latex: str
    #: If it is a sum: the LaTeX of each term with its sign, and the term's length in plain text.
    terms: tuple[tuple[str, int], ...] = ()


def _is_long(number: Expr) -> bool:
    return bool(max(abs(number.p), number.q).bit_length() > _LONGEST_RATIO_BITS)


def decimal(text: str) -> Math:
    """A number that is written out already."""
    mantissa, _, exponent = text.partition("e")
    return Math(text, rf"{mantissa} \cdot 10^{{{int(exponent)}}}" if exponent else text)


class _Readable:
    """What the two printers share."""

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        """As a person would write it: b - a, and w - mu."""
        terms = expr.as_ordered_terms(order="lex")
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


class _Text(_Readable, StrPrinter):
    def _print_Rational(self, expr: Expr) -> str:
        return fraction_text(Fraction(expr.p, expr.q)) if _is_long(expr) or expr.q == 1 else f"{expr.p}/{expr.q}"

    _print_Integer = _print_Rational

    def _print_Symbol(self, expr: Expr) -> str:
        return printable(expr.name)

    def _print(self, expr: Any, **options: Any) -> str:
        if isinstance(expr, Implicit | Solution):
            return f"{expr.args[0].name[0]}({self._print(expr.args[1])})"
        if not isinstance(expr, sympy.Indexed):
            return str(super()._print(expr, **options))
        index = self._print(expr.indices[0]).replace(" ", "")
        return f"{expr.base}_{index if index.isalnum() else f'({index})'}"

    def _print_Infinity(self, _: Expr) -> str:
        return "inf"

    def _print_NegativeInfinity(self, _: Expr) -> str:
        return "-inf"

    def _print_Exp1(self, _: Expr) -> str:
        return "e"

    def _print_Integral(self, expr: Expr) -> str:
        x, start, stop = map(self._print, expr.limits[0])
        return f"(integral[{start}, {stop}] {self._print(expr.function)} d{x})"

    def _print_Sum(self, expr: Expr) -> str:
        i, start, stop = map(self._print, expr.limits[0])
        return f"(sum[{i}={start}..{stop}] {self._print(expr.function)})"

    def _print_Function(self, expr: Expr) -> str:
        return str(super()._print_Function(expr)).replace("PhiInv(", "Phi^-1(")


def _letters(name: str) -> str:
    """Part of a symbol's name, whatever it holds, as LaTeX that is safe in a formula."""
    if len(name) == 1 and (greek := re.fullmatch(r"GREEK SMALL LETTER (\w+)", unicodedata.name(name, ""))):
        name = greek[1].lower()
    name = name.replace("lamda", "lambda")
    if name in greek_letters_set | {"lambda"} and name != "omicron":
        return f"\\{name}"
    safe = "".join(c if c.isascii() and c.isalnum() else f"[{ord(c):X}]" for c in name)
    return safe if len(safe) == 1 or safe.isdigit() else rf"\mathit{{{safe}}}"


class _Latex(_Readable, LatexPrinter):
    def _print_Rational(self, expr: Expr) -> str:
        if _is_long(expr):
            return decimal(fraction_text(Fraction(expr.p, expr.q))).latex
        return str(super()._print_Rational(expr))

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        head, _, subscripts = split_super_sub(expr.name) if expr.name.replace("_", "").isalnum() else (expr.name, 0, [])
        return _letters(head) + (f"_{{{','.join(map(_letters, subscripts))}}}" if subscripts else "")

    def _print_Integral(self, expr: Expr) -> str:
        x, start, stop = map(self._print, expr.limits[0])
        return rf"\int_{{{start}}}^{{{stop}}} {self.parenthesize(expr.function, 50, strict=True)} \, d{x}"

    def _print_Ein(self, expr: Expr, exp: str | None = None) -> str:
        return str(expr._call_latex(self, rf"\operatorname{{Ein}}_{{{expr.args[0]}}}", expr.args[1:], exp))


def spelled(item: Expr | Math | Fraction | int) -> Math:
    if isinstance(item, Math):
        return item
    if isinstance(item, Fraction | int):
        return decimal(fraction_text(Fraction(item)))
    text, latex = _Text(), _Latex({"inv_trig_style": "full"})
    terms = []
    for place, term in enumerate(latex._as_ordered_terms(item) if item.is_Add else ()):
        minus = term.could_extract_minus_sign()
        body = latex.parenthesize(-term if minus else term, 41, strict=True)
        terms.append((("- " if minus else "+ " if place else "") + body, len(text.doprint(term))))
    return Math(text.doprint(item).replace("**", "^"), latex.doprint(item), tuple(terms))


def math(template: str, *arguments: Expr | Math | Fraction | int) -> Math:
    r"""
    >>> print(math(r"\int_{@}^{1} Q(u) \, du", sympy.pi / 4).text)
    integral[pi/4, 1] Q(u) du
    """
    plain, given = template, [spelled(argument) for argument in arguments]
    for pattern, replacement in _PLAIN.items():
        plain = re.sub(pattern, replacement, plain)
    return Math(_filled(plain, [item.text for item in given]), _filled(template, [item.latex for item in given]))


def _filled(template: str, arguments: list[str]) -> str:
    return "".join(before + item for before, item in zip(template.split("@"), [*arguments, ""], strict=True))


def factor(expr: Expr) -> Math:
    """`expr`, in brackets if it could not stand in a product without."""
    return math(r"\left(@\right)", expr) if expr.is_Add else spelled(expr)


def affine(location: Expr, scale: Expr, x: Math) -> Math:
    """location + scale * x, in that order. `x` may be a number with a sign."""
    negative = scale.could_extract_minus_sign() and not scale.is_Add
    scale = -scale if negative else scale
    if x.text.startswith("-"):
        x, negative = Math(x.text[1:], x.latex[1:]), not negative
    product = x if scale == 1 else math(r"@ \cdot @", *(x, factor(scale))[:: 1 if x.text[0].isdigit() else -1])
    if location == 0:
        return math("-@", product) if negative else product
    return math("@ - @" if negative else "@ + @", location, product)


def listed(items: list[Math], separator: str = ", ") -> Math:
    return math(separator.join("@" * len(items)), *items)
