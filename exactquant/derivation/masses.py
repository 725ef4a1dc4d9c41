"""Masses that may be symbols. Plain numbers go to the reader that every command uses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import sympy

from exactquant.exact.errors import InputError, LimitError
from exactquant.exact.functions import Expr
from exactquant.exact.literals import tidy
from exactquant.sources.expressions import CONSTANTS, Reader, Tree, expr_text, to_expr
from exactquant.support.lists import as_list, text_of
from exactquant.support.masses import NumberList, read_masses

MOST_SYMBOLIC_MASSES = 100

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")


def _holds_symbol(item: Any) -> bool:
    if isinstance(item, str):
        return any(name not in CONSTANTS and name.lower() != "nan" for name in _NAME.findall(item))
    return isinstance(item, sympy.Expr) and bool(item.free_symbols)


def _split(argument: str) -> list[list[str]]:
    """The items on each line of a typed list. A space parts two items unless an operator stands beside it."""
    body = tidy(re.sub(r"#[^\r\n]*|\Asep=.\s", "", text_of(argument))).replace('"', "")
    body = body[1:-1] if re.fullmatch(r"\[.*\]|\([^()]*\)", body, re.DOTALL) else body
    body = re.sub(r"[ \t]*([-+*/^])[ \t]*", r"\1", body)
    return [items for line in body.splitlines() if (items := re.findall(r"[^\s,;]+", line))]


def _symbolic(given: NumberList, what: str, known: Mapping[str, Expr]) -> list[Expr] | None:
    """The items as formulas; None if there is no symbol among them."""
    lines = _split(given) if isinstance(given, str) else [list(given)]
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
                tree = Tree(item)
                item = Reader(tree, symbols=True).expression(tree.root)
            except InputError as error:
                reason = str(error).partition("; write a source")[0]
                raise InputError(f"{name} is neither a number nor a formula: {reason}") from None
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
