"""Masses that may be symbols. Plain numbers go to the reader that every command uses."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import sympy

from exactquant.errors import ExactQuantError, InputError, LimitError
from exactquant.exact.literals import excerpt, fraction_text, ratio_text, to_fraction
from exactquant.exact.special_functions import Expr
from exactquant.inputs.lists import as_list, find_numbers, split_formulas, text_of
from exactquant.inputs.masses import NumberList, cell_count, read_masses
from exactquant.inputs.syntax import SyntaxTree
from exactquant.sources.expressions import CONSTANTS, ExpressionReader, expr_text, to_expr

MOST_SYMBOLIC_MASSES = 100

_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*")
_PLAIN_NUMBER = re.compile(r"[0-9]{1,30}/[0-9]{1,30}|[0-9]{1,30}(\.[0-9]{1,30})?%?")


class Masses(NamedTuple):
    """The masses of a derivation, and how they were given."""

    p: tuple[Expr, ...]
    #: Each mass as it was typed, or None for a formula.
    typed: tuple[str | None, ...]
    #: The weights, if the masses are their shares.
    weights: tuple[Expr, ...] = ()

    @property
    def decimals(self) -> bool:
        """Whether the masses were typed as decimals, so that their sums should be written so too."""
        texts = "".join(text or "" for text in self.typed)
        return "/" not in texts and re.search("[.%e]", texts) is not None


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


def _spelling(item: Any, mass: Expr) -> str | None:
    """A mass as it was typed; or, from Python, a float as a decimal and a fraction as a ratio."""
    if not mass.is_Rational:
        return None
    value = Fraction(mass.p, mass.q)
    if isinstance(item, str) and _PLAIN_NUMBER.fullmatch(item := item.strip()) and to_fraction(item) == value:
        return item
    is_ratio = "/" in item if isinstance(item, str) else isinstance(item, Fraction | sympy.Rational)
    return ratio_text(value) if is_ratio and len(ratio_text(value)) <= 61 else fraction_text(value)


def _items(given: NumberList, count: int) -> list[Any]:
    """The items of a list that has been read already, unread; or None for each, if they cannot be told apart."""
    if not isinstance(given, str):
        return list(given)
    try:
        items = find_numbers(given, "masses")
    except ExactQuantError:
        items = []
    return items if len(items) == count else [None] * count


def _shares(masses: tuple[Expr, ...], weights: tuple[Expr, ...] = ()) -> Masses:
    return Masses(masses, tuple(_spelling(mass, mass) for mass in masses), weights)


def read_any_masses(
    p: NumberList | None, weights: NumberList | None, k: int | None, known: Mapping[str, Expr]
) -> Masses | None:
    """The masses as SymPy expressions, or None if none are given. A typed name in `known` is that symbol."""
    if p is None and weights is None and k is None:
        return None
    what, given = ("masses", p) if p is not None else ("weights", weights)
    if given is None or sum(way is not None for way in (p, weights, k)) != 1:
        return _shares(tuple(map(sympy.Rational, read_masses(p, weights, k))))
    if not isinstance(given, str):
        given = as_list(given, what)
    elif given.startswith("@") and not Path(given[1:]).is_file():
        given = text_of(given)  # a pipe can be read only once
    items = _symbolic(given, what, known)
    if p is None and items is None:
        masses = tuple(map(sympy.Rational, read_masses(None, given)))
        raw = _items(given, len(masses))
        return _shares(masses, () if None in raw else tuple(sympy.Rational(to_fraction(item)) for item in raw))
    if items is None:
        items = list(map(sympy.Rational, read_masses(given)))
    elif p is None:
        shares = (item / sympy.Add(*items) for item in items)
        return _shares(
            tuple(n if (n := sympy.factor_terms(share)).is_Rational else share for share in shares), (*items,)
        )
    elif _for_positive_symbols((whole := sympy.Add(*items)) - 1).is_zero is False:
        raise InputError(
            f"masses sum to {expr_text(whole)[:60]}, which cannot be 1; "
            "for proportions use --weights (weights= in Python)"
        )
    elif isinstance(given, str):
        given = [item for line in split_formulas(text_of(given)) for item in line]
    return Masses(tuple(items), tuple(map(_spelling, _items(given, len(items)), items)))


def read_any_count(k: Any, bits: Any) -> Any:
    """The number of cells, as `cell_count` gives it; but text may be a whole number, or the name of a symbol."""
    if isinstance(k, str):
        if re.fullmatch(r"[+-]?[0-9][0-9_]{0,30}(?<!_)", k := k.strip()) and "__" not in k:
            k = int(k)
        elif _NAME.fullmatch(k) and _holds_symbol(k) and k.lower() not in ("inf", "infinity", "oo"):
            k = sympy.Symbol(k)
        else:
            raise InputError(f"k must be a whole number, or a name such as n, not {excerpt(k)}")
    return cell_count(k, bits)
