"""`FormulaSource`: the base of the sources that a user gives by a formula, `pdf(...)` and `quantile(...)`."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.precision import serialized
from exactquant.exact.quadrature import Divergent
from exactquant.exact.special_functions import Expr
from exactquant.sources.definition import infinite_variance
from exactquant.sources.expressions import to_expr
from exactquant.sources.formulas.pieces import Piece, PiecewiseIntegral
from exactquant.sources.source import Source


class FormulaSource(Source):
    """A source given by one formula in one variable."""

    variable: ClassVar[Expr]
    expr: Expr

    def _read(self, formula: Any, what: str) -> Expr:
        name = self.variable.name
        expr = to_expr(formula, what, {name: self.variable})
        return expr.xreplace({symbol: self.variable for symbol in expr.free_symbols if symbol.name == name})

    @property
    def free_symbols(self) -> set[Expr]:
        return super().free_symbols - {self.variable}

    @abstractmethod
    def _cut(self) -> list[Piece]: ...

    @abstractmethod
    def _integrand(self, expr: Expr, n: int) -> Expr:
        """What is integrated for the n-th moment."""

    @cached
    def pieces(self) -> list[Piece]:
        """The formula between its kinks."""
        if self.free_symbols:
            raise InputError(f"{self.text[:200]} holds symbols; only `derive` works with them")
        return serialized(self._cut)()

    @cached
    def _integrals(self) -> dict[int, PiecewiseIntegral]:
        return {}

    @serialized
    def _integrator(self, n: int) -> PiecewiseIntegral:
        if n not in self._integrals:
            pieces = [piece._replace(expr=self._integrand(piece.expr, n)) for piece in self.pieces]
            try:
                self._integrals[n] = PiecewiseIntegral(pieces, self.variable)
            except Divergent:
                if n:
                    raise infinite_variance(self.text[:200], "") from None
                raise InputError(f"{self.text[:200]} cannot be normalised: its integral is infinite") from None
        return self._integrals[n]

    @property
    def by_quadrature(self) -> bool:
        return self._integrator(1).by_quadrature
