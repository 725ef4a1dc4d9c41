"""`SourceDefinition`: all that a new kind of source must supply. Everything else is derived from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.number import Exact
from exactquant.shape import Shape

#: An end of a range. None stands for the end of the support, which may be infinite.
End = Exact | None


Number = Any


class Profile(NamedTuple):
    """What is proved about a density's form."""

    shape: Shape = Shape.GENERAL
    #: The mode of a peak or the antimode of a trough, if there is one and its place is known.
    mode: Exact | None = None
    #: The point about which the density is symmetric, if it is.
    centre: Exact | None = None
    log_concave: bool = False

    @property
    def turn(self) -> Exact | None:
        """Another name for `mode`."""
        return self.mode


def infinite_variance(source: object, reason: str) -> InputError:
    """The error for a `source` whose variance is infinite; `reason` is added after that word."""
    return InputError(f"the variance of {source} is infinite{reason}, so every quantizer's error is too")


class SourceDefinition(ABC):
    """A distribution by its support, its density, its partial moments, and what is proved of its shape."""

    @abstractmethod
    def _arguments(self) -> tuple[Any, ...]:
        """What the constructor was given, tidied."""

    @abstractmethod
    def _text(self) -> str: ...

    @abstractmethod
    def _support(self) -> tuple[End, End]: ...

    @abstractmethod
    def _profile(self) -> Profile: ...

    @abstractmethod
    def _between(self, n: int, a: End, b: End) -> Exact:
        """`partial_moment`, for ends that are None or strictly inside the support."""

    @abstractmethod
    def _pdf(self, x: Exact) -> Exact:
        """`pdf`, strictly inside the support."""

    def _gaps(self) -> list[tuple[Exact, Exact]]:
        return []

    @cached
    def text(self) -> str:
        """The source as it is typed."""
        return self._text()

    @cached
    def support(self) -> tuple[End, End]:
        """The least and the greatest value; None where there is none."""
        return self._support()

    @cached
    def gaps(self) -> tuple[tuple[Exact, Exact], ...]:
        """The intervals inside the support that hold no probability, from left to right."""
        return tuple(self._gaps())

    @cached
    def profile(self) -> Profile:
        """What is proved about the density: its shape, its symmetry, and whether it is log-concave."""
        return self._profile()
