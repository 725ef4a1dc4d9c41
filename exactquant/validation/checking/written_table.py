"""A table of thresholds and levels as it was typed: its numbers, and how finely they were written."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.literals import excerpt, fraction_text, normalize_typed, to_fraction
from exactquant.exact.number import Exact
from exactquant.exact.rounding import nearest_double
from exactquant.inputs.lists import as_list, find_numbers
from exactquant.sources import Source

_INFINITY = re.compile(r"([+-]?)(?:inf|infinity|∞)", re.IGNORECASE)
#: An `Exact` in a table is read to this many digits, which is far past the least tolerance.
_EXACT_DIGITS = 80
_DOUBLE_DIGITS = 17


def _items(values: Any, what: str) -> list[Any]:
    """A saved quantizer has null for the level of a zero mass, and that is no item."""
    items = find_numbers(values, what) if isinstance(values, str) else as_list(values, what)
    if what != "levels":
        return items
    return [item for item in items if item is not None and not (isinstance(item, str) and item in ("null", "None"))]


def _text(item: Any) -> Any:
    if isinstance(item, Exact):
        return item.digits(_EXACT_DIGITS) if item.as_fraction() is None else item.as_fraction()
    return item


def _float_slack(value: Fraction, digits: int, kind: type[np.floating[Any]]) -> Fraction | None:
    """If `value` is a float of that `kind` as programs print it, how far it is from any number that rounds to it."""
    with np.errstate(over="ignore"):
        near = kind(nearest_double(value))
    if not np.isfinite(near):
        return None
    # Longer than a double is ever printed, it must be the float itself, as a hexadecimal constant is.
    printed = [float(near)] if digits > _DOUBLE_DIGITS else [str(near), f"{float(near):.{digits}g}"]
    if value not in map(Fraction, printed):  # type: ignore[arg-type]
        return None
    return abs(value - Fraction(float(near))) + abs(Fraction(float(np.spacing(near)))) / 2


class WrittenNumbers:
    """Numbers, each with the most that rounding can have moved it."""

    def __init__(self, items: Sequence[Any], what: str, first: int = 1) -> None:
        items = [_text(item) for item in items]
        places = enumerate(items, first)
        self.values = [to_fraction(item, what if what == "mse" else f"{what}: item {n}") for n, item in places]
        texts = (normalize_typed(str(item)) if _is_decimal(item) else "/" for item in items)
        pairs = [(value, text) for value, text in zip(self.values, texts, strict=True) if not re.search("[/%]", text)]
        shapes = [(value, Decimal(text).as_tuple()) for value, text in pairs if value and re.search("[.eE]", text)]
        #: The most significant digits in one number.
        self.digits = max((len(shape.digits) for _, shape in shapes), default=0)
        self._last_place = min((int(shape.exponent) for _, shape in shapes), default=None)
        self._own = {value: Fraction(10) ** int(shape.exponent) / 2 for value, shape in shapes}
        # The last of a float's digits serve only to single it out, so it is enough that it is the nearest float.
        self._as_floats: dict[Fraction, Fraction | None] = {}
        for kind, lengths in ((np.float32, (8, 9)), (np.float64, (16, 17))):
            if self.digits in lengths or self.digits > _DOUBLE_DIGITS:
                slacks = {value: _float_slack(value, self.digits, kind) for value in self._own}
                self._as_floats = self._as_floats or ({} if None in slacks.values() else slacks)

    def rounding(self, value: Fraction, *, own: bool = False) -> Fraction:
        """Half a unit in the last place of `value`; nothing if all are whole numbers or ratios.

        A table is written to a count of places or of digits, and often drops trailing zeros, so its longest numbers
        tell which place that is. With `own`, a decimal is taken as it stands.
        """
        if self._last_place is None:
            return Fraction(0)
        place = self._last_place
        if value:
            place = max(place, (Decimal(value.numerator) / value.denominator).adjusted() + 1 - self.digits)
        half = min(Fraction(10) ** place / 2, self._coarsest)
        return max(self._own.get(value, half) if own else half, self._as_floats.get(value) or Fraction(0))

    @cached
    def _coarsest(self) -> Fraction:
        return max(self._own.values())

    @property
    def finest(self) -> Fraction:
        """The least `rounding` of a decimal; zero if there is none."""
        return min(self._own.values(), default=Fraction(0))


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
    points = None if levels is None else _items(levels, "levels")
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


def is_auto(tol: Any) -> bool:
    """Whether `tol` asks for each number to be judged to the digits that it is written with."""
    return isinstance(tol, str) and tol.strip().lower() == "auto"


def read_tolerance(tol: Any) -> float:
    """A tolerance that is a number."""
    value = to_fraction(tol, "the tolerance")
    if not Fraction(1, 10**50) <= value < 1:
        raise InputError(f"the tolerance must be at least 1e-50 and below 1, not {excerpt(tol)}")
    return float(value)


def rounded_up(error: float) -> float:
    """The least number of one significant digit that is above `error`, which is positive."""
    exponent = math.floor(math.log10(error))
    return float(f"{math.floor(error / 10.0**exponent * 1.000001) + 1}e{exponent}")
