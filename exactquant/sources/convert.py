"""Whatever a caller may pass as a source."""

from __future__ import annotations

from typing import Any

from exactquant.exact.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.sources.base import Source


def as_source(source: Any, *, symbols: bool = False) -> Source:
    """A `Source` from itself, from text, or from a frozen `scipy.stats` distribution."""
    # Imported here because both build mixtures and truncations, which call this function.
    from exactquant.sources.frozen import from_scipy
    from exactquant.sources.parser import parse_source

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
