"""How a fit's thresholds and levels are written: with the digits that tell them apart, and times as times."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from exactquant.columns.time_scale import TimeScale
from exactquant.errors import InputError
from exactquant.exact.number import Exact
from exactquant.quantizer import Partition
from exactquant.quantizer.record import Record

#: No time that can be read has more decimal places of a second, or a larger number.
_MOST_PLACES, _LONGEST = 100, 10**100


def fractions_of(numbers: Sequence[Exact | None]) -> list[Any]:
    """A fit's figures as the fractions that they are. None stays None.

    Parameters
    ----------
    numbers : sequence of Exact or None
    """
    return [None if number is None else number.as_fraction() for number in numbers]


def means_of(cells: Partition) -> list[Exact]:
    """A fit's levels from left to right.

    Parameters
    ----------
    cells : Partition
    """
    return [mean for mean in cells.centroids if mean is not None]


def look_alike(numbers: Sequence[Exact], texts: Sequence[str]) -> bool:
    """Whether two numbers that differ are written alike.

    Parameters
    ----------
    numbers : sequence of Exact
        Rational, and ascending.
    texts : sequence of str
        How each is written.
    """
    alike = (place for place, (a, b) in enumerate(itertools.pairwise(texts)) if a == b)
    return any(numbers[place].as_fraction() != numbers[place + 1].as_fraction() for place in alike)


def digits_to_tell_apart(cells: Partition, digits: int) -> int:
    """The fewest digits, from `digits` on, at which no two thresholds or levels that differ are written alike.

    Parameters
    ----------
    cells : Partition
        With rational figures.
    digits : int
    """
    numbers = sorted((*cells.thresholds, *means_of(cells)), key=lambda number: number.as_fraction() or 0)

    def too_few(count: int) -> bool:
        return look_alike(numbers, [number.digits(count) for number in numbers])

    # Rounding is not monotone in the digits, so the bisection only ever settles on a count that it has tried.
    low, high = digits - 1, digits
    while too_few(high):
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if too_few(middle) else (low, middle)
    return high


def level_texts(scale: TimeScale, levels: Sequence[Exact | None]) -> list[str | None]:
    """Levels as times. None stays None.

    Parameters
    ----------
    scale : TimeScale
    levels : sequence of Exact or None
    """
    texts = iter(scale.texts([level for level in fractions_of(levels) if level is not None]))
    return [None if level is None else next(texts) for level in levels]


def time_record(scale: TimeScale, thresholds: Sequence[Exact], levels: Sequence[Exact | None]) -> dict[str, Any]:
    """The value of a saved fit's key `time`.

    Parameters
    ----------
    scale : TimeScale
    thresholds, levels : sequence
        The fit's.
    """
    return {
        "kind": scale.value,
        "unit": scale.unit,
        "origin": scale.origin,
        "thresholds": scale.texts(fractions_of(thresholds), exact=True),
        "levels": level_texts(scale, levels),
    }


def saved_time_scale(record: Record, thresholds: Sequence[Fraction], means: Sequence[Fraction]) -> TimeScale | None:
    """The kind of times that a saved fit is of; None if it is of numbers.

    Parameters
    ----------
    record : Record
    thresholds, means : sequence of Fraction
        Its figures, which must be ones that times could give.
    """
    if (fields := record.get("time", dict, type(None), default=None)) is None:
        return None
    scale = TimeScale(record.inner(fields, "'time'").choice("kind", *(each.value for each in TimeScale)))
    are_decimals = all(10**_MOST_PLACES % (each * scale.seconds).denominator == 0 for each in thresholds)
    if not are_decimals or any(abs(each) > _LONGEST for each in (*thresholds, *means)):
        raise InputError(f"the thresholds and levels are not those of {scale}")
    return scale
