"""`Source`: what every distribution offers, built on one operation, the partial moment."""

from __future__ import annotations

import functools
import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from exactquant.exact.caching import cached
from exactquant.exact.errors import InputError
from exactquant.exact.functions import Expr
from exactquant.exact.literals import to_fraction
from exactquant.exact.number import ONE, ZERO, Exact, Real, exact, total
from exactquant.exact.roots import Bracket, Root
from exactquant.sources.quantiles import QuantileIntegral, QuantilePoint
from exactquant.support.shape import Shape

#: An end of a range. None stands for the end of the support, which may be infinite.
End = Exact | None
Number = Any

_HALF = Fraction(1, 2)
_MOST_REMEMBERED = 400_000


class Profile(NamedTuple):
    """What is proved about a density's form."""

    shape: Shape = Shape.GENERAL
    #: Where the peak or the trough is, if there is one and its place is known.
    turn: Exact | None = None
    #: The point about which the density is symmetric, if it is.
    centre: Exact | None = None
    log_concave: bool = False


def shifted_power(n: int, location: Exact, scale: Exact, moment: Callable[[int], Exact]) -> Exact:
    """The integral of (location + scale * Z)**n, from those of the powers of Z."""
    if location is ZERO:
        return scale**n * moment(n)
    return total(math.comb(n, j) * location ** (n - j) * scale**j * moment(j) for j in range(n + 1))


def infinite_variance(source: object, reason: str) -> InputError:
    return InputError(f"the variance of {source} is infinite{reason}, so every quantizer's error is too")


class Source(ABC):
    """A continuous distribution on the real line. `a * source + b` shifts and scales it.

    Arguments and results are exact numbers. Equal text means equal sources.
    """

    __array_ufunc__ = None  # lets `numpy.float64(2) * source` reach __rmul__

    #: Set by `affine`, which imports this module.
    _affine: Callable[[Source, Number, Number, bool], Source]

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

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    @cached
    def text(self) -> str:
        """The source as it is typed."""
        return self._text()

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(self.text)}</code>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    @property
    def free_symbols(self) -> set[Expr]:
        """The symbols among the parameters. A source that has any serves only for derivations."""

        def symbols(item: Any) -> set[Expr]:
            return set().union(*map(symbols, item)) if isinstance(item, tuple) else getattr(item, "free_symbols", set())

        return symbols(self._arguments())

    @property
    def by_quadrature(self) -> bool:
        """Whether some integral has no closed form here, and is done by quadrature."""
        items = (part for item in self._arguments() for part in (item if isinstance(item, tuple) else (item,)))
        return any(item.by_quadrature for item in items if isinstance(item, Source))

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
        return self._profile()

    def standard_form(self) -> tuple[Source, Exact, Exact]:
        """(Z, location, scale) with this source equal to location + scale * Z. The scale may be negative."""
        return self, ZERO, ONE

    def form(self, location: Exact, scale: Exact) -> tuple[Any, ...]:
        """Nested names and numbers that describe location + scale * W. Equal forms prove equal laws."""
        return self._form((self.text,), location, scale)

    def _form(self, identity: tuple[Any, ...], location: Exact, scale: Exact) -> tuple[Any, ...]:
        centre = self.profile.centre
        return (identity, location, scale) if centre is None else (identity, location + scale * centre, abs(scale))

    @cached
    def _memory(self) -> dict[Any, Exact]:
        return {}

    def _remembered(self, key: Any, make: Callable[[], Exact]) -> Exact:
        """One node for each value, so that its enclosure is computed once."""
        if (value := self._memory.get(key)) is None:
            if len(self._memory) > _MOST_REMEMBERED:
                self._memory.clear()
            value = self._memory[key] = make()
        return value

    def forget(self) -> None:
        """Drop the remembered quantiles and integrals, for a caller that visits very many points once each."""
        self._memory.clear()

    # In terms of x.

    def moment(self, n: int) -> Exact:
        """E[W**n], for n = 0, 1 or 2."""
        return self._remembered(n, lambda: self._between(n, None, None)) if n else ONE

    @property
    def mean(self) -> Exact:
        centre = self.profile.centre
        mean = self.moment(1)  # raises if there is none, symmetric or not
        return mean if centre is None else centre

    @cached
    def variance(self) -> Exact:
        standard, _, scale = self.standard_form()
        return self.moment(2) - self.mean**2 if standard is self else scale**2 * standard.variance

    def partial_moment(self, n: int, a: Real | None, b: Real | None) -> Exact:
        """E[W**n; a <= W < b], for n = 0, 1 or 2 and a <= b. None is an infinite end."""
        lower, upper = self.support
        start, stop = None if a is None else exact(a), None if b is None else exact(b)
        if (start is not None and upper is not None and start >= upper) or (
            stop is not None and lower is not None and stop <= lower
        ):
            return ZERO
        if start is not None and lower is not None and start <= lower:
            start = None
        if stop is not None and upper is not None and stop >= upper:
            stop = None
        return self.moment(n) if start is None and stop is None else self._between(n, start, stop)

    def cdf(self, x: Real) -> Exact:
        return self.partial_moment(0, None, x)

    def sf(self, x: Real) -> Exact:
        """1 - cdf(x), without the cancellation."""
        return self.partial_moment(0, x, None)

    def pdf(self, x: Real) -> Exact:
        """The density; zero at the ends of the support."""
        lower, upper = self.support
        point = exact(x)
        outside = (lower is not None and point <= lower) or (upper is not None and point >= upper)
        return ZERO if outside else self._pdf(point)

    def balance(self, u: Fraction, x: Exact) -> tuple[Exact, Exact]:
        """Two numbers, neither negative nor a small difference, whose difference is cdf(x) - u."""
        return (self.cdf(x), exact(u)) if u <= _HALF else (exact(1 - u), self.sf(x))

    # In terms of u.

    def quantile(self, u: Number) -> Exact:
        """Q(u), the least x with cdf(x) >= u, for a rational u strictly between 0 and 1."""
        level = u if isinstance(u, Fraction) else to_fraction(u, "u")
        if not 0 < level < 1:
            raise InputError("a quantile needs u strictly between 0 and 1")
        return self._remembered((level,), lambda: self._locate(level))

    def _locate(self, u: Fraction) -> Exact:
        centre = self.profile.centre
        for start, stop in self.gaps:
            if (u == _HALF and centre is not None and start < centre < stop) or self.cdf(start) == u:
                return start
        if centre is not None and u == _HALF:
            return centre
        mirrored = centre is not None and u > _HALF
        return QuantilePoint(2 * centre - self.quantile(1 - u) if mirrored else self._quantile(u), self, u)  # type: ignore[operator]

    def _quantile(self, u: Fraction) -> Exact:
        """`quantile`, away from gaps, and only for u < 1/2 if the source is symmetric."""
        return Root(functools.partial(self.balance, u), self._bracket, f"Q[{self.text}]", exact(u))

    @cached
    def _bracket(self) -> Bracket:
        return Bracket(*self.support, self.mean, self.variance**_HALF)

    def integral(self, u: Fraction, n: int = 1) -> Exact:
        """The integral of Q**n from 0 to a rational u, for n = 0, 1 or 2. For n = 1 it is called G(u)."""
        if not n or not u:
            return exact(u)
        if u == 1:
            return self.mean if n == 1 else self.moment(n)
        return self._remembered((u, n), lambda: self._reflected_integral(u, n))

    def _reflected_integral(self, u: Fraction, n: int) -> Exact:
        centre = self.profile.centre
        if centre is None or u <= _HALF:
            return self._integral(u, n)
        return self.integral(Fraction(1), n) - shifted_power(n, 2 * centre, -ONE, lambda j: self.integral(1 - u, j))

    def _integral(self, u: Fraction, n: int) -> Exact:
        return QuantileIntegral(self, u, n)

    def cell_mean(self, start: Fraction, stop: Fraction) -> Exact:
        """E[W | start <= cdf(W) < stop]."""
        centre = self.profile.centre
        if centre is not None and start + stop == 1:
            return centre
        return (self.integral(stop) - self.integral(start)) / (stop - start)

    def __mul__(self, scale: Number) -> Source:
        return Source._affine(self, scale, 0, False)

    def __truediv__(self, divisor: Number) -> Source:
        return Source._affine(self, divisor, 0, True)

    def __add__(self, shift: Number) -> Source:
        return Source._affine(self, 1, shift, False)

    def __neg__(self) -> Source:
        return self * -1

    def __sub__(self, shift: Number) -> Source:
        return -(-self + shift)

    def __rsub__(self, shift: Number) -> Source:
        return -self + shift

    __rmul__ = __mul__
    __radd__ = __add__
