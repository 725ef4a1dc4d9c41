"""A named family: its parameters, and its handbook page of formulas."""

from __future__ import annotations

import inspect
from abc import abstractmethod
from typing import Any, ClassVar

import sympy

from exactquant.exact.caching import cached
from exactquant.exact.errors import InputError
from exactquant.exact.formula import from_expr
from exactquant.exact.functions import Expr
from exactquant.exact.number import Exact
from exactquant.exact.precision import serialized
from exactquant.sources.affine import Placed
from exactquant.sources.base import Number, Source
from exactquant.sources.expressions import expr_text, to_expr
from exactquant.sources.page import Outline, Page
from exactquant.sources.standard import Standard


class Family(Placed):
    """The base of the named families. A family sets the class attributes and writes `page` and `outline`."""

    #: The name in source text.
    name: ClassVar[str]
    #: Each parameter's symbol in the formulas. A positive symbol makes a positive parameter.
    symbols: ClassVar[dict[str, Expr]] = {}
    #: Further conditions on the parameters, as SymPy inequalities.
    conditions: ClassVar[tuple[Expr, ...]] = ()

    @serialized
    def __init__(self, *values: Number) -> None:
        #: The parameters by name, as exact SymPy expressions.
        self.parameters = {
            name: to_expr(value, f"{self.name}: {name}") for name, value in zip(self.symbols, values, strict=True)
        }
        #: The same by symbol, ready to put into the page's formulas.
        self.values = dict(zip(self.symbols.values(), self.parameters.values(), strict=True))
        for condition in self.domain():
            side = self.sign(condition.gts - condition.lts)
            if side is not None and side < (condition.rel_op in "<>"):
                raise InputError(f"{self.name} needs {self.named(condition)}, but was given {self.text[:200]}")

    @abstractmethod
    def page(self) -> Page:
        """The formulas, in the family's own symbols."""

    @abstractmethod
    def outline(self) -> Outline:
        """The shape of the standard density, for these values of the parameters."""

    @classmethod
    def domain(cls) -> list[Expr]:
        positive = [sympy.Gt(symbol, 0, evaluate=False) for symbol in cls.symbols.values() if symbol.is_positive]
        return [*positive, *cls.conditions]

    @classmethod
    def named(cls, expr: Expr) -> str:
        """`expr` with the parameters' names in place of their symbols."""
        return str(expr.xreplace({symbol: sympy.Symbol(name) for name, symbol in cls.symbols.items()}))

    @classmethod
    def usage(cls) -> str:
        """How the family is typed, with its defaults."""
        parameters = [p for p in inspect.signature(cls).parameters.values() if p.name in cls.symbols]
        items = [p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters]
        return f"{cls.name}({', '.join(items)})" if items else cls.name

    def number(self, expr: Expr) -> Exact:
        """The value of a formula in the family's symbols."""
        return from_expr(expr, {symbol: from_expr(self.values[symbol]) for symbol in getattr(expr, "free_symbols", ())})

    def sign(self, expr: Expr) -> int | None:
        """The sign of a formula in the family's symbols; None if a symbolic parameter leaves it open."""
        if any(self.values[symbol].free_symbols for symbol in expr.free_symbols):
            side = sympy.sign(expr.xreplace(self.values))
            return int(side) if side.is_Integer else None
        value = self.number(expr)
        return (value > 0) - (value < 0)

    def _arguments(self) -> tuple[Any, ...]:
        return tuple(self.parameters.values())

    def _text(self) -> str:
        return f"{self.name}({', '.join(map(expr_text, self._arguments()))})" if self.parameters else self.name

    @cached
    def formulas(self) -> Page:
        return serialized(self.page)()

    def _placement(self) -> tuple[Source, Exact, Exact]:
        return Standard(self), self.number(self.formulas.location), self.number(self.formulas.scale)
