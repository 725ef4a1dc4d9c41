"""A saved fit. The file holds the exact thresholds, levels and variance, and none of the rows."""

from __future__ import annotations

import itertools
import re
from fractions import Fraction
from typing import Any

import gmpy2

from exactquant.exact.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.quantizer.record import Record
from exactquant.samples.result import TIE_RULES, SampleQuantizer, figures
from exactquant.search import Ties
from exactquant.solve import saved_claims
from exactquant.support.masses import read_order

_RATIO = re.compile(r"-?[0-9]{1,50000}(?:/[1-9][0-9]{0,50000})?")


def _fraction(text: Any) -> Fraction:
    if not isinstance(text, str) or not _RATIO.fullmatch(text):
        raise InputError(f"'exact' holds {excerpt(text)}, which is not a ratio of whole numbers")
    return Fraction(*(int(gmpy2.mpz(part)) for part in text.split("/")))


def _exact_list(record: Record, key: str, length: int) -> list[Any]:
    items = record.get("exact", dict).get(key)
    if not isinstance(items, list) or len(items) != length:
        raise InputError(f"'exact' must hold a list of {length} {key}")
    return items


def _count(value: Any, key: str) -> int:
    if type(value) is not int or value < 0:
        raise InputError(f"'{key}' holds {excerpt(value)}, which is not a count")
    return value


class _CountedTies(Ties):
    """A file says how many orders tie. Listing them would take the rows."""

    def __init__(self, count: int | None) -> None:
        self._count = count

    def orders(self) -> Any:
        raise InputError("a saved quantizer holds no rows, so its optimal orders cannot be listed; fit it again")

    @property
    def count(self) -> int | None:
        return self._count


def restore(record: Record) -> SampleQuantizer:
    counts = [_count(count, "counts") for count in record.get("counts", list)]
    if not any(counts):
        raise InputError("'counts' holds no rows")
    labels, digits = record.labels(len(counts)), record.digits(len(counts))
    order = read_order(record.get("order", list), list(map(Fraction, counts)), labels)
    thresholds = list(map(_fraction, _exact_list(record, "thresholds", len(order) - 1)))
    levels = [
        _fraction(level) if count else None
        for level, count in zip(_exact_list(record, "levels", len(counts)), counts, strict=True)
    ]
    for name, values in ("thresholds", thresholds), ("levels", [levels[code] or 0 for code in order]):
        if any(a > b for a, b in itertools.pairwise(values)):
            raise InputError(f"the {name} do not ascend from left to right")
    fields = figures(counts, order, thresholds, levels, _fraction(record.get("exact", dict).get("variance")))
    claims = saved_claims(record, fields["mmse"])
    if claims["optimality"] == "proved":
        claims["ties"] = _CountedTies(record.get("optimal_orders", int, type(None), default=None))
    q = SampleQuantizer(
        **fields,
        **claims,
        labels=labels,
        digits=digits,
        tie_rule=record.choice("ties", *TIE_RULES),
        missing=_count(record.get("missing", int), "missing"),
        split_ties=_count(record.get("split_ties", int), "split_ties"),
    )
    if q.mmse < 0 or record.get("n", int) != q.n or record.get("p", list) != q.to_dict()["p"]:
        raise InputError("'n', 'p' or the variance does not agree with the counts and levels")
    record.confirm(q)
    return q
