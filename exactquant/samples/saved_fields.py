"""Reading the counts and the exact ratios in a saved fit."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import gmpy2

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.quantizer.record import Record

_RATIO = re.compile(r"-?[0-9]{1,50000}(?:/[1-9][0-9]{0,50000})?")


def saved_ratio(text: Any) -> Fraction:
    if not isinstance(text, str) or not _RATIO.fullmatch(text):
        raise InputError(f"'exact' holds {excerpt(text)}, which is not a ratio of whole numbers")
    return Fraction(*(int(gmpy2.mpz(part)) for part in text.split("/")))


def exact_list(record: Record, key: str, length: int) -> list[Any]:
    items = record.get("exact", dict).get(key)
    if not isinstance(items, list) or len(items) != length:
        raise InputError(f"'exact' must hold a list of {length} {key}")
    return items


def saved_count(value: Any, key: str) -> int:
    if type(value) is not int or value < 0:
        raise InputError(f"'{key}' holds {excerpt(value)}, which is not a count")
    return value
