"""The source that evaluates a family's page."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING, Any

import sympy

from exactquant.exact.caching import cached
from exactquant.exact.formula import Either, Formula, from_expr
from exactquant.exact.functions import Expr
from exactquant.exact.number import ZERO, Exact
from exactquant.exact.precision import serialized
from exactquant.sources.base import End, Profile, Source, infinite_variance
from exactquant.sources.page import Branch, u, z

if TYPE_CHECKING:
    from exactquant.sources.family import Family


class Standard(Source):
    """A family's Z, with no location and no scale."""

    def __init__(self, family: Family) -> None:
        self.family, self.page = family, family.formulas
        self._values = {symbol: from_expr(value) for symbol, value in family.values.items()}
        self._formulas: dict[tuple[Expr, Expr], Formula] = {}

    def _arguments(self) -> tuple[Any, ...]:
        return (self.family,)

    def _text(self) -> str:
        placed = self.family.number(self.page.location) != 0 or self.family.number(self.page.scale) != 1
        return f"standard {self.family}" if placed else self.family.text

    def _number(self, expr: Expr) -> Exact:
        return self._remembered(("constant", expr), lambda: self.family.number(expr))

    def _at(self, expr: Expr, variable: Expr, value: Any) -> Exact:
        if (formula := self._formulas.get((expr, variable))) is None:
            formula = self._formulas[expr, variable] = Formula(expr, variable, values=self._values)
        return formula(value)

    def _branch(self, x: Exact) -> Branch:
        branches = self.page.branches
        return branches[0] if len(branches) == 1 or x <= self._number(self.page.split) else branches[1]

    def _support(self) -> tuple[End, End]:
        lower, upper = (None if end in (sympy.oo, -sympy.oo) else self._number(end) for end in self.page.support)
        return lower, upper

    @serialized
    def _profile(self) -> Profile:
        shape, *points, log_concave = self.family.outline()
        turn, centre = (None if point is None else self._number(point) for point in points)
        return Profile(shape, turn, centre, log_concave)

    @serialized
    def form(self, location: Exact, scale: Exact) -> tuple[Any, ...]:
        name, reflection = self.family.name, self.page.reflection
        if reflection is None:
            symbols = sorted(self.page.branches[0].density.free_symbols - {z}, key=str)
            return self._form((name, *map(self._number, symbols)), location, scale)
        if scale < 0:
            return (name, *map(self._number, reflection.values())), location + scale, -scale
        return (name, *map(self._number, reflection)), location, scale

    def _pdf(self, x: Exact) -> Exact:
        return self._at(self._branch(x).density, z, x)

    def _tail(self, n: int, x: Exact, upper: bool) -> Exact:
        branch = self._branch(x)
        own, other = (branch.above, branch.below) if upper else (branch.below, branch.above)
        if other is None:
            assert own is not None
            return self._at(own[n], z, x)
        rest = self._number(self.page.moments[n]) - self._at(other[n], z, x)
        return rest if own is None else Either(self._at(own[n], z, x), rest)

    @cached
    def _finite_powers(self) -> int:
        index = self.page.tail_index
        return 3 if index is None else sum(self._number(index) > n for n in range(3))

    def _between(self, n: int, a: End, b: End) -> Exact:
        lower, upper = self.support
        if n >= self._finite_powers and ((a is None and lower is None) or (b is None and upper is None)):
            raise infinite_variance(self.family, f" (it needs {self.family.named(self.page.tail_index)} > 2)")
        if a is None:
            return self._number(self.page.moments[n]) if b is None else self._tail(n, b, False)
        if b is None:
            return self._tail(n, a, True)
        if n == 1 and self.profile.centre is ZERO and (a + b).as_fraction() == 0:
            return ZERO
        return Either(
            self._tail(n, b, False) - self._tail(n, a, False), self._tail(n, a, True) - self._tail(n, b, True)
        )

    @cached
    def _split_level(self) -> Exact:
        return self.cdf(self._number(self.page.split))

    def _quantile(self, level: Fraction) -> Exact:
        branches = self.page.branches
        branch = branches[0] if len(branches) == 1 or self._split_level >= level else branches[1]
        return super()._quantile(level) if branch.quantile is None else self._at(branch.quantile, u, level)
