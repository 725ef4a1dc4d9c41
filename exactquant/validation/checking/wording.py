"""Numbers and lists as a finding words them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from exactquant.exact.number import Exact

#: A fault's name for programs, and a sentence for people.
Finding = tuple[str, str]

_MOST_LISTED = 32


def percent(share: float) -> str:
    """`share` as a percentage, to about three digits."""
    return f"{100 * share:,.0f}%" if 1 <= abs(share) < 1e9 else f"{100 * share:.3g}%"


def listed(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    """The first `most` of `items`, and how many more there are."""
    words = list(map(str, items))
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def plain(x: Exact, digits: int = 15) -> str:
    """That many `digits` of `x`, less any trailing zeros."""
    return re.sub(r"(\.\d*?[1-9])0+(?!\d)|\.0+(?!\d)", r"\1", x.digits(digits))


def largest(errors: Sequence[float]) -> tuple[int, float]:
    """The place of the largest of `errors`, and its size."""
    return max(enumerate(errors), key=lambda item: item[1])


def beside(these: Exact | None, those: Exact | None, name: str) -> str:
    """`1.234, where NAME is 1.239`, with digits enough to show the difference."""
    assert these is not None and those is not None
    digits = next((n for n in range(4, 70) if these.digits(n) != those.digits(n)), 70) + 2
    return f"{these.digits(digits)}, where {name} is {those.digits(digits)}"
