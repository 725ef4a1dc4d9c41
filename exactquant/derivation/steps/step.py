"""One step of a derivation."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sympy

from exactquant.derivation.symbolic.symbols import SymbolTable
from exactquant.derivation.typesetting.blocks import Block
from exactquant.exact.caching import cached
from exactquant.exact.precision import serialized
from exactquant.reporting.latex import escape

WIDTH = 100


@dataclass(frozen=True, repr=False, eq=False)
class Step:
    """A title, what is said under it, and its result as a SymPy object. It renders in Jupyter by itself."""

    name: str
    title: str
    blocks: Sequence[Block]
    _setting: SymbolTable
    #: The result; or, where that may be long and is seldom wanted, a `functools.partial` that gives it.
    _result: Any

    @cached
    @serialized
    def expr(self) -> Any:
        """A SymPy expression or equation; or a `sympy.Tuple` of them, where the step has several."""
        result = self._result() if isinstance(self._result, functools.partial) else self._result
        result = self._setting.outward(result)
        return sympy.Tuple(*result) if isinstance(result, tuple) else result

    def text(self, width: int = WIDTH, number: str = "") -> str:
        title = number + self.title
        return "\n\n".join([f"{title}\n{'-' * len(title)}", *(block.text(width) for block in self.blocks)])

    def markdown(self, number: str = "") -> str:
        return "\n\n".join([f"### {number}{self.title}", *(block.markdown() for block in self.blocks)])

    def latex(self) -> str:
        return "\n\n".join([rf"\section{{{escape(self.title)}}}", *(block.latex() for block in self.blocks)])

    def __str__(self) -> str:
        return self.text()

    def _repr_markdown_(self) -> str:
        return self.markdown()

    def __repr__(self) -> str:
        return f"<Step {self.name}>"
