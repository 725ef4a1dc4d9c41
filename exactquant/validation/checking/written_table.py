"""A table of thresholds and levels as it was typed: its numbers, and how finely they were written."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt, fraction_text, normalize_typed, to_fraction
from exactquant.exact.number import Exact
from exactquant.inputs.lists import as_list, split_numbers, text_of
from exactquant.sources import Source

_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
#: An `Exact` in a table is read to this many digits, which is far past the least tolerance.
_EXACT_DIGITS = 80


def _items(values: Any, what: str) -> list[Any]:
    return split_numbers(text_of(values), what) if isinstance(values, str) else as_list(values, what)


def _text(item: Any) -> Any:
    if isinstance(item, Exact):
        return item.digits(_EXACT_DIGITS) if item.as_fraction() is None else item.as_fraction()
    return item


class WrittenNumbers:
    """Numbers, each with the most that rounding can have moved it."""

    def __init__(self, items: Sequence[Any], what: str, first: int = 1) -> None:
        items = [_text(item) for item in items]
        places = enumerate(items, first)
        self.values = [to_fraction(item, what if what == "mse" else f"{what}: item {n}") for n, item in places]
        texts = (
            normalize_typed(str(item))
            for item, value in zip(items, self.values, strict=True)
            if value and _is_decimal(item)
        )
        shapes = [Decimal(text).as_tuple() for text in texts if not re.search("[/%]", text)]
        # A table is written to a count of places or of digits, and often drops trailing zeros, so its longest tell.
        self._last_place = min((int(shape.exponent) for shape in shapes), default=None)
        self.digits = max((len(shape.digits) for shape in shapes), default=0)

    def rounding(self, value: Fraction) -> Fraction:
        """Half a unit in the last place."""
        if self._last_place is None:
            return Fraction(0)
        place = self._last_place
        if value:
            place = max(place, (Decimal(value.numerator) / value.denominator).adjusted() + 1 - self.digits)
        return Fraction(10) ** place / 2


def _is_decimal(item: Any) -> bool:
    return not isinstance(item, int | Fraction)


def _end(item: Any, place: int, source: Source) -> int:
    """-1 or 1 if a threshold is infinite or an end of the support, and otherwise 0."""
    item = _text(item)
    if _is_decimal(item) and (match := _INFINITY.fullmatch(normalize_typed(str(item)))):
        return -1 if match[1] == "-" else 1
    value = to_fraction(item, f"thresholds: item {place}")
    return next((side for side, end in zip((-1, 1), source.support, strict=True) if end == value), 0)


def read_table(source: Source, thresholds: Any, levels: Any) -> tuple[WrittenNumbers | None, WrittenNumbers | None]:
    """The thresholds, without the outer edges that some tables list, and the levels, without any None."""
    points = None if levels is None else [item for item in _items(levels, "levels") if item is not None]
    if points == []:
        raise InputError("levels: the list is empty")
    if thresholds is None:
        return None, None if points is None else WrittenNumbers(points, "levels")
    items = _items(thresholds, "thresholds")
    if not items and isinstance(thresholds, str) and (points is None or len(points) > 1):
        raise InputError("thresholds: the list is empty")
    ends = [_end(item, place, source) for place, item in enumerate(items, 1)]
    start = len(list(itertools.takewhile((-1).__eq__, ends)))
    stop = len(ends) - len(list(itertools.takewhile((1).__eq__, reversed(ends))))
    if any(ends[start:stop]):
        raise _unsorted(f"item {next(n for n in range(start, stop) if ends[n]) + 1} is an outer edge")
    edges = WrittenNumbers(items[start:stop], "thresholds", start + 1)
    for place, (left, right) in enumerate(itertools.pairwise(edges.values), start + 2):
        if right < left:
            raise _unsorted(f"item {place}, {excerpt(fraction_text(right))}, is below the one before it")
    if points is not None and len(points) == len(items) + 1:
        points = points[start : stop + 1]
    elif points is not None and len(points) != stop - start + 1:
        raise InputError(
            f"the thresholds make {stop - start + 1} cells, but the count of levels is {len(points)}; "
            "a table has one more level than thresholds"
        )
    return edges, None if points is None else WrittenNumbers(points, "levels")


def _unsorted(detail: str) -> InputError:
    return InputError(f"thresholds must ascend, but {detail}")


def read_tolerance(tol: Any) -> float:
    value = to_fraction(tol, "the tolerance")
    if not Fraction(1, 10**50) <= value < 1:
        raise InputError(f"the tolerance must be at least 1e-50 and below 1, not {excerpt(tol)}")
    return float(value)


def rounded_up(error: float) -> float:
    """The least number of one significant digit that is above `error`, which is positive."""
    exponent = math.floor(math.log10(error))
    return float(f"{math.floor(error / 10.0**exponent * 1.000001) + 1}e{exponent}")
