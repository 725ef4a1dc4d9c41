"""Turning whatever a caller passes as a source into a `Source`."""

from __future__ import annotations

from typing import Any

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.sources.parser import parse_source
from exactquant.sources.scipy_stats import from_scipy
from exactquant.sources.source import Source


def as_source(source: Any, *, symbols: bool = False) -> Source:
    """A `Source` from itself, from text, or from a frozen `scipy.stats` distribution."""
    if isinstance(source, Source):
        return source
    if isinstance(source, str):
        return parse_source(source, symbols=symbols)
    if type(source).__module__.startswith("scipy.stats"):
        return from_scipy(source)
    raise InputError(
        f"{excerpt(source)} is not a source; give text such as 'normal(0, 1)', an object such as Normal(0, 1), "
        "or a frozen scipy.stats distribution. For data, use `fit`"
    )


def numeric_source(source: Any) -> Source:
    """`source` as a `Source` with no symbols and a finite variance."""
    result = as_source(source)
    if symbols := result.free_symbols:
        raise InputError(f"the source holds the symbol {min(map(str, symbols))}; only `derive` works with symbols")
    _ = result.variance
    return result
