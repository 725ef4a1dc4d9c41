"""Masses that may be symbols. Plain numbers go to the reader that every command uses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import sympy

from exactquant.errors import InputError, LimitError
from exactquant.exact.special_functions import Expr
from exactquant.inputs.lists import as_list, split_formulas, text_of
from exactquant.inputs.masses import NumberList, read_masses
from exactquant.inputs.syntax import SyntaxTree
from exactquant.sources.expressions import CONSTANTS, ExpressionReader, expr_text, to_expr

MOST_SYMBOLIC_MASSES = 100

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def _holds_symbol(item: Any) -> bool:
    if isinstance(item, str):
        return any(name not in CONSTANTS and name.lower() != "nan" for name in _NAME.findall(item))
    return isinstance(item, sympy.Expr) and bool(item.free_symbols)


def _symbolic(given: NumberList, what: str, known: Mapping[str, Expr]) -> list[Expr] | None:
    """The items as formulas; None if there is no symbol among them."""
    lines = split_formulas(text_of(given)) if isinstance(given, str) else [list(given)]
    items = [item for line in lines for item in line]
    symbolic = [_holds_symbol(item) for item in items]
    # In a file, a word among numbers is more likely a heading or a slip than a symbol.
    if not (all if isinstance(given, str) and given.startswith("@") else any)(symbolic or [False]):
        return None
    if 1 < len(lines) < len(items):
        raise InputError(f"{what}: a list with symbols must be one row or one column, with no title or heading")
    if len(items) > MOST_SYMBOLIC_MASSES:
        raise LimitError(f"{what}: a list with symbols is past the limit of k = {MOST_SYMBOLIC_MASSES}")
    exprs = []
    for place, item in enumerate(items, 1):
        name = f"{what}: item {place}"
        if isinstance(item, str):
            try:
                tree = SyntaxTree(item, advice="")
                item = ExpressionReader(tree, symbols=True).expression(tree.root)
            except InputError as error:
                raise InputError(f"{name} is neither a number nor a formula: {error}") from None
            item = item.xreplace({s: known.get(s.name, sympy.Symbol(s.name)) for s in item.free_symbols})
        exprs.append(to_expr(item, name))
        if _for_positive_symbols(exprs[-1]).is_negative:
            raise InputError(f"{what} must not be negative, but item {place} is {expr_text(exprs[-1])[:40]}")
    return exprs


def _for_positive_symbols(expr: Expr) -> Expr:
    return sympy.posify(expr)[0]


def read_any_masses(
    p: NumberList | None, weights: NumberList | None, k: int | None, known: Mapping[str, Expr]
) -> tuple[Expr, ...] | None:
    """The masses as SymPy expressions, or None if none are given. A typed name in `known` is that symbol."""
    if p is None and weights is None and k is None:
        return None
    what, given = ("masses", p) if p is not None else ("weights", weights)
    if given is not None and sum(way is not None for way in (p, weights, k)) == 1:
        given = given if isinstance(given, str) else as_list(given, what)
        if (items := _symbolic(given, what, known)) is not None:
            whole = sympy.Add(*items)
            if p is None:
                return tuple(item / whole for item in items)
            if _for_positive_symbols(whole - 1).is_zero is False:
                raise InputError(
                    f"masses sum to {expr_text(whole)[:60]}, which cannot be 1; "
                    "for proportions use --weights (weights= in Python)"
                )
            return tuple(items)
        p, weights = (None, given) if p is None else (given, None)
    return tuple(map(sympy.Rational, read_masses(p, weights, k)))
