"""The names by which source text calls the families and constructions.

A mixture takes text for its components, and text may hold a mixture. So the parser imports no
construction: each enters its name here, and importing `exactquant.sources` imports them all.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from exactquant.sources.source import Source

Kind = TypeVar("Kind", bound=type[Source])

CONSTRUCTIONS: dict[str, type[Source]] = {}


def construction(name: str) -> Callable[[Kind], Kind]:
    """Class decorator: source text builds this class with `name(...)`."""

    def enter(kind: Kind) -> Kind:
        CONSTRUCTIONS[name] = kind
        return kind

    return enter
