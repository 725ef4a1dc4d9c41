"""A source's partial moments as Python functions, one for each part that it is built from."""

from __future__ import annotations

import contextlib
import itertools
import textwrap
from collections.abc import Sequence
from fractions import Fraction

import sympy

from exactquant.errors import InputError
from exactquant.exact.formula import from_expr
from exactquant.exact.number import ONE, ZERO, exact
from exactquant.exact.special_functions import Expr, Solution
from exactquant.exporters.scripts.printing import code, number_code
from exactquant.sources import Source
from exactquant.sources.constructions.mixture import Mixture
from exactquant.sources.constructions.truncated import Truncated
from exactquant.sources.families.family import StandardForm
from exactquant.sources.formulas.formula_source import FormulaSource
from exactquant.sources.formulas.pdf import Pdf
from exactquant.sources.formulas.pieces import guards, switches
from exactquant.sources.formulas.quantile import Quantile
from exactquant.sources.formulas.zeros import real_roots

#: A range with less than this above its lower end is measured from the right, so that nothing cancels.
_THIN_TAIL = Fraction(1, 1000)


def function(head: str, about: str, body: Sequence[str]) -> str:
    """The text of a function with a docstring.

    Parameters
    ----------
    head : str
        Its name and its parameters.
    about : str
        The docstring.
    body : Sequence[str]
        Its lines, not indented.
    """
    about = textwrap.shorten(about, 110, placeholder=" ...")
    return "\n    ".join([f"def {head}:", f'"""{about}"""', *body]) + "\n"


def _parameters(form: StandardForm, formulas: Sequence[Expr]) -> list[str]:
    used = set().union(*(sympy.S(formula).free_symbols for formula in formulas))
    return [f"{code(symbol)} = {number_code(value)}" for symbol, value in form.family.values.items() if symbol in used]


def _vanishing(source: FormulaSource, point: Expr) -> str:
    """A cut that has no formula of its own, as the root of what switches or is singular there."""
    x, near = source.variable, from_expr(point)
    for test in [*(test for _, test, *_ in switches(source.expr)), *(test for test, _ in guards(source.expr, x))]:
        with contextlib.suppress(InputError):
            if (ball := from_expr(test, {x: near}).ball(256)).is_finite() and ball.contains(0):
                return f"mp.findroot(lambda {x}: {code(test)}, '{near.digits(8)}')"
    return code(point)


def _cuts(source: FormulaSource) -> str:
    """The ends of the formula's smooth pieces, and the peaks of its bell-shaped factors, which quadrature may miss."""
    x, points = source.variable, []
    for expr, lower, upper in source.pieces:
        bells = [e.args[0] for e in expr.atoms(sympy.exp)] + [
            e.base for e in expr.atoms(sympy.Pow) if e.exp.is_negative
        ]
        peaks = {peak for bell in bells for peak in real_roots(bell.diff(x), x, lower, upper) or ()}
        inner = sorted(peaks, key=from_expr) or [sympy.S.Zero] * (lower.is_infinite and upper.is_infinite)
        points += [lower, *inner, upper]
    texts = (
        _vanishing(source, point) if point.has(Solution) else code(point) for point, _ in itertools.groupby(points)
    )
    return f"[{', '.join(texts)}]"


class SourceCode:
    """Collects functions f(n, x), each of which gives E[X**n; X < x] or E[X**n; X >= x] for some X."""

    def __init__(self) -> None:
        self.functions: list[str] = []
        self._names: set[str] = set()

    def _name(self, stem: str) -> str:
        name = next(name for n in itertools.count(1) if (name := stem + f"_{n}" * (n > 1)) not in self._names)
        self._names.add(name)
        return name

    def _add(self, stem: str, source: Source, upper: bool, body: Sequence[str], x: str = "x") -> str:
        name, variable = self._name(f"{stem}_{'above' if upper else 'below'}"), x.upper()
        what = f"the standard form of {source.family}" if isinstance(source, StandardForm) else source.text
        about = f"E[{variable}**n; {variable} {'>=' if upper else '<'} {x}], for {variable} from {what}."
        self.functions.append(function(f"{name}(n, {x})", about, body))
        return name

    def tail(self, source: Source, upper: bool = False, squares: bool = False) -> str:
        """Write the function for one side of `source`, and return its name.

        Unless `squares`, it serves for n = 2 only where x takes in the whole source.

        Parameters
        ----------
        source : Source
            A source, or a part of one.
        upper : bool
            Whether it gives the part at or above x.
        squares : bool
            Whether it must serve for n = 2 at any x.
        """
        z, location, scale = source.placement()
        if z is not source:
            inner = self.tail(z, upper != (scale < 0), squares)
            if location is ZERO and scale is ONE:
                return inner
            terms = f"mp.binomial(n, j) * location ** (n - j) * scale**j * {inner}(j, (x - location) / scale)"
            body = [f"location, scale = {number_code(location)}, {number_code(scale)}"]
            return self._add("placed", source, upper, [*body, f"return sum({terms} for j in range(n + 1))"])
        if isinstance(source, StandardForm):
            return self._add(source.family.name, source, upper, self._family(source, upper, squares), "z")
        if isinstance(source, Mixture):
            parts = (
                f"{code(exact(weight))} * {self.tail(part, upper, squares)}(n, x)" for weight, part in source.parts
            )
            return self._add("mixture", source, upper, [f"return {' + '.join(parts)}"])
        if isinstance(source, Truncated):
            return self._add("truncated", source, upper, self._truncated(source, upper))
        if isinstance(source, Pdf | Quantile):
            return self._add("formula", source, upper, self._formula(source, upper))
        raise InputError(f"{source.text[:200]} has no formulas that a script could hold")

    def _family(self, form: StandardForm, upper: bool, squares: bool) -> list[str]:
        forms, powers = form.forms, range(2 + squares)
        sides = []
        for branch in forms.branches:
            own, other = (branch.above, branch.below) if upper else (branch.below, branch.above)
            sides.append([own[n] if own else forms.moments[n] - (other or ())[n] for n in powers])
        ends = ["0", f"[{', '.join(map(code, forms.moments))}][n]"][:: -1 if upper else 1]
        lines = _parameters(form, [*forms.support, forms.split, *forms.moments, *itertools.chain(*sides)])
        for relation, end, value in zip(("<=", ">="), forms.support, ends, strict=True):
            lines += [f"if z {'==' if sympy.S(end).is_infinite else relation} {code(end)}:", f"    return {value}"]
        for place, formulas in enumerate(sides):
            indent = "    " * (place < len(sides) - 1)
            lines += [f"if z <= {code(forms.split)}:"] * bool(indent)
            for n in powers[:-1]:
                lines += [f"{indent}if n == {n}:", f"{indent}    return {code(formulas[n])}"]
            lines.append(f"{indent}return {code(formulas[-1])}")
        return lines

    def _truncated(self, source: Truncated, upper: bool) -> list[str]:
        start = source.support[0]
        inner = self.tail(source.source, start is not None and source.source.sf(start) < _THIN_TAIL, True)
        a, b = ("x", "upper") if upper else ("lower", "x")
        return [
            f"lower, upper = {number_code(source.lower)}, {number_code(source.upper)}",
            "x = min(max(x, lower), upper)",
            f"return ({inner}(n, {b}) - {inner}(n, {a})) / ({inner}(0, upper) - {inner}(0, lower))",
        ]

    def _formula(self, source: Pdf | Quantile, upper: bool) -> list[str]:
        x, is_density = source.variable, isinstance(source, Pdf)
        name, piece = self._name("density" if is_density else "given_quantile"), self._name("piece")
        about = "The density, up to a constant factor." if is_density else "The quantile function."
        integrand = f"lambda x: x**n * {name}(x)" if is_density else f"lambda u: {name}(u) ** n"
        self.functions.append(function(f"{name}({x})", about, [f"return {code(source.expr)}"]))
        body = (
            [f"return integral({integrand}, a, b)"]
            if is_density
            else [f"return integral({integrand}, a, b) if n else b - a"]
        )
        self.functions.append("@mp.memoize\n" + function(f"{piece}(n, a, b)", "One smooth stretch's part.", body))
        lines, ends = [f"cuts = {_cuts(source)}"], f"{x}, mp.inf" if upper else f"-mp.inf, {x}"
        if is_density:
            whole = f"in_pieces({piece}, 0, cuts, -mp.inf, mp.inf)"
            return [*lines, f"return in_pieces({piece}, n, cuts, {ends}) / {whole}"]
        level = f"root(lambda u: -1 if u <= 0 else 1 if u >= 1 else {name}(u) - x, 0.5)"
        return [*lines, f"u = x if mp.isinf(x) else {level}", f"return in_pieces({piece}, n, cuts, {ends})"]


def closed_quantile(source: Source) -> list[str] | None:
    """The body of a function of u that gives the quantile of `source`, if it has a formula for that.

    Parameters
    ----------
    source : Source
        A source, or a part of one.
    """
    if isinstance(source, Quantile) and not source.gaps:
        return ["return given_quantile(u)"]
    if not isinstance(source, StandardForm) or any(branch.quantile is None for branch in source.forms.branches):
        return None
    forms = source.forms
    *left, right = (branch.quantile for branch in forms.branches)
    lines = _parameters(source, [forms.split, *left, right])
    for formula in left:
        lines += [f"if u <= below(0, {number_code(forms.split)}):", f"    return {code(formula)}"]
    return [*lines, f"return {code(right)}"]
