"""The labels that name the cells, and orders given in labels."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from fractions import Fraction
from numbers import Integral
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.inputs.lists import as_list, split_words, text_of

Label = int | str


def _label(item: object) -> Label:
    if isinstance(item, str):
        return str(item)
    if isinstance(item, Integral) and not isinstance(item, bool):
        return int(item)
    raise InputError(f"a label must be text or a whole number, not {excerpt(item)}")


def read_labels(labels: str | Iterable[Any] | None, k: int) -> tuple[Label, ...]:
    """`k` distinct labels, by default 1..k. Typed labels that are all plain whole numbers become ints."""
    if labels is None:
        return tuple(range(1, k + 1))
    items: list[Any]
    if isinstance(labels, str):
        items = split_words(text_of(labels), k, "labels")
        if all(re.fullmatch(r"0|-?[1-9][0-9]{0,17}", item) for item in items):
            items = [int(item) for item in items]
    else:
        items = [_label(item) for item in as_list(labels, "labels")]
    if len(items) != k:
        raise InputError(f"there are {len(items)} labels for {k} masses")
    seen: set[str] = set()
    for item in map(str, items):
        if item in seen:
            raise InputError(f"the label {excerpt(item)} appears twice")
        seen.add(item)
    return tuple(items)


def read_order(order: str | Iterable[Any], p: Sequence[Fraction], labels: Sequence[Label]) -> tuple[int, ...]:
    """The codes, from left to right, of an order given in labels. Labels of zero mass may be left out."""
    used = sum(map(bool, p))
    items = split_words(text_of(order), used, "order") if isinstance(order, str) else as_list(order, "order")
    code_of = {str(label): code for code, label in enumerate(labels)}
    for item in items:
        if str(item) not in code_of:
            raise InputError(f"the order holds {excerpt(item)}, which is not one of the labels")
    codes = tuple(code for item in items if p[code := code_of[str(item)]])
    if len(codes) != used or len(set(codes)) != used:
        raise InputError("the order must hold each label of positive mass exactly once")
    return codes
