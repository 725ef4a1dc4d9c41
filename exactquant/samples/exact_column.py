"""A column of numbers, held exactly in an array that NumPy can sort."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Rational
from operator import itemgetter
from typing import Any

import numpy as np

from exactquant.arrays import NumberArray, integers
from exactquant.errors import InputError, LimitError
from exactquant.exact.balls import ball_of_mpf, fraction_of
from exactquant.exact.literals import excerpt
from exactquant.limits import MAX_NUMBER_BITS, MAX_NUMBER_DIGITS, number_too_long
from exactquant.quantizer.coding import as_array, is_missing

#: One very long number makes all the others as long, once they share its denominator.
_MOST_DIGITS_IN_ALL = 5 * 10**9


class BadValue(InputError):
    """A value that cannot be fitted. A caller that knows its row can say so.

    Parameters
    ----------
    index : int
        Of the value, from 0.
    reason : str
        The rest of a sentence that starts "the value".
    """

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(index, reason)
        self.index, self.reason = index, reason

    def __str__(self) -> str:
        return f"the value at index {self.index} (row {self.index + 1}) {self.reason}"


_INFINITE = "is infinite, so its group would have no mean"


@dataclass(frozen=True)
class ExactColumn:
    """The numbers `values / denominator`, in row order."""

    #: Doubles, int64 below 2**62, or Python's integers. Missing rows are left out.
    values: NumberArray
    denominator: int
    #: For each row, whether it has a value.
    present: NumberArray


def _ratio(item: Any) -> tuple[int, int] | None:
    """None if the item is missing. Raises OverflowError for an infinity and TypeError for what is not a number."""
    if isinstance(item, Decimal):
        if item and abs(item.adjusted()) > MAX_NUMBER_DIGITS:
            raise number_too_long("it")
    elif is_missing(item):
        return None
    elif isinstance(item, Rational):
        return int(item.numerator), int(item.denominator)
    elif hasattr(item, "_mpf_") and math.isfinite(item):
        item = fraction_of(ball_of_mpf(item))
    elif hasattr(item, "_mpf_"):
        item = float(item)
    elif not hasattr(item, "as_integer_ratio"):
        raise TypeError
    try:
        return item.as_integer_ratio()
    except ValueError:
        return None


def _ratios(items: Iterable[Any]) -> Iterator[tuple[int, int] | None]:
    for index, item in enumerate(items):
        try:
            yield _ratio(item)
        except OverflowError:
            raise BadValue(index, _INFINITE) from None
        except LimitError as error:
            raise BadValue(index, f"is too long: {error}") from None
        except TypeError:
            raise BadValue(index, f"is not a real number: {excerpt(item)}") from None


def _common_denominator(denominators: Iterable[int], rows: int) -> int:
    common = 1
    for denominator in set(denominators):
        common = math.lcm(common, denominator)
        if common.bit_length() > MAX_NUMBER_BITS:
            raise number_too_long("the common denominator of the values")
    if rows * math.log10(common) > _MOST_DIGITS_IN_ALL:
        raise LimitError(
            f"the rows times the decimal places of the longest value are past the limit of {_MOST_DIGITS_IN_ALL:,}"
        )
    return common


def _are_plain_decimals(items: Sequence[Any]) -> bool:
    """As a file's numbers nearly always are. These need no check one by one."""
    return (
        set(map(type, items)) == {Decimal}
        and all(map(Decimal.is_finite, items))
        and max(map(abs, map(Decimal.adjusted, items))) <= MAX_NUMBER_DIGITS
    )


def from_objects(items: Sequence[Any]) -> ExactColumn:
    """Python's numbers, over their common denominator.

    Parameters
    ----------
    items : sequence
        Real numbers of any type; None or NaN where one is missing.
    """
    ratios = list(map(Decimal.as_integer_ratio, items) if _are_plain_decimals(items) else _ratios(items))
    found = [ratio for ratio in ratios if ratio]
    common = _common_denominator(map(itemgetter(1), found), len(found))
    scaled = [top * (common // bottom) for top, bottom in found]
    present = np.array([ratio is not None for ratio in ratios], dtype=bool)
    return ExactColumn(integers(scaled, max(map(abs, scaled), default=0)), common, present)


def _largest(values: NumberArray) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


@dataclass(frozen=True)
class UnreadColumn:
    """A column of a file. `fit` reads it only once its other arguments have passed their checks."""

    read: Callable[[], ExactColumn]


def read_values(values: Any) -> ExactColumn:
    """A list, an array, or a pandas or Polars column. A float is the double that it is.

    Parameters
    ----------
    values : array-like
        One column of numbers.
    """
    array = as_array(list(values) if isinstance(values, Iterator) else values, "the values to fit")
    if array.ndim != 1 and array.shape[1:] != (1,):
        given = f"an array of shape {array.shape}" if array.ndim else excerpt(values)
        raise InputError(f"the values to fit must be one column of numbers, not {given}")
    array = array.reshape(-1)
    if array.dtype.kind in "iub":
        return ExactColumn(integers(array, _largest(array)), 1, np.ones(len(array), dtype=bool))
    if array.dtype == object or array.dtype.itemsize > 8:
        return from_objects(array.tolist())
    doubles = array.astype(float, copy=False)
    if (present := np.isfinite(doubles)).all():
        return ExactColumn(doubles, 1, present)
    if (infinite := np.isinf(doubles)).any():
        raise BadValue(int(infinite.argmax()), _INFINITE)
    return ExactColumn(doubles[present], 1, present)


def joined(parts: Sequence[ExactColumn]) -> ExactColumn:
    """Blocks that were read from objects, one after another.

    Parameters
    ----------
    parts : sequence of ExactColumn
        In row order.
    """
    common = _common_denominator((part.denominator for part in parts), sum(len(part.values) for part in parts))
    factors = [common // part.denominator for part in parts]
    largest = max(max(_largest(part.values), 1) * factor for part, factor in zip(parts, factors, strict=True))
    scaled = [integers(part.values, largest) * factor for part, factor in zip(parts, factors, strict=True)]
    return ExactColumn(np.concatenate(scaled), common, np.concatenate([part.present for part in parts]))
