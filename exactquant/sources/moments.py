"""What follows from a source's partial moments: its mean, variance, distribution function and density."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, ParamSpec

from exactquant.exact.caching import cached
from exactquant.exact.number import ONE, ZERO, Exact, Real, exact, total
from exactquant.exact.open_comparisons import OPEN_COMPARISONS
from exactquant.sources.definition import SourceDefinition

P = ParamSpec("P")

_MOST_REMEMBERED = 400_000


def shifted_power(n: int, location: Exact, scale: Exact, moment: Callable[[int], Exact]) -> Exact:
    """The integral of (location + scale * Z)**n, from those of the powers of Z."""
    if location is ZERO:
        return scale**n * moment(n)
    return total(math.comb(n, j) * location ** (n - j) * scale**j * moment(j) for j in range(n + 1))


class Unproved(Exact):
    """A number that rests on something that could not be proved. Its digits are not certified."""

    __slots__ = ()

    def __init__(self, value: Exact) -> None:
        super().__init__(value)
        self.rigorous = False

    def _combine(self, arithmetic: int, values: Sequence[Any]) -> Any:
        return values[0]


def unproved_if_open(compute: Callable[P, Exact]) -> Callable[P, Exact]:
    """`compute`, with its result `Unproved` if it meets a comparison that the precision cap leaves open."""

    @functools.wraps(compute)
    def watched(*args: P.args, **kwargs: P.kwargs) -> Exact:
        before, value = OPEN_COMPARISONS.count, compute(*args, **kwargs)
        return value if OPEN_COMPARISONS.count == before else Unproved(value)

    return watched


class Moments(SourceDefinition):
    """A source's functions of the value x."""

    @cached
    def _memory(self) -> dict[Any, Exact]:
        return {}

    def _remembered(self, key: Any, make: Callable[[], Exact]) -> Exact:
        """One node for each value, so that its enclosure is computed once."""
        if (value := self._memory.get(key)) is None:
            if len(self._memory) > _MOST_REMEMBERED:
                self._memory.clear()
            value = self._memory[key] = self._made(make)
        return value

    @unproved_if_open
    def _made(self, make: Callable[[], Exact]) -> Exact:
        return make()

    def forget(self) -> None:
        """Drop the remembered quantiles and integrals, for a caller that visits very many points once each."""
        self._memory.clear()

    def moment(self, n: int) -> Exact:
        """E[W**n], for n = 0, 1 or 2.

        Parameters
        ----------
        n : int
            The power.
        """
        return self._remembered(n, lambda: self._between(n, None, None)) if n else ONE

    @property
    @unproved_if_open
    def mean(self) -> Exact:
        """E[W]."""
        centre = self.profile.centre
        mean = self.moment(1)  # raises if there is none, symmetric or not
        return mean if centre is None else centre

    @cached
    def variance(self) -> Exact:
        """The variance. It is an `InputError` if that is infinite."""
        return self.moment(2) - self.mean**2

    @unproved_if_open
    def partial_moment(self, n: int, a: Real | None, b: Real | None) -> Exact:
        """E[W**n; a <= W < b], for n = 0, 1 or 2 and a <= b. None is an infinite end.

        Parameters
        ----------
        n : int
            The power.
        a, b : number or None
            The ends of the range.
        """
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
        """The distribution function, P(W < x).

        Parameters
        ----------
        x : number
            The point.
        """
        return self.partial_moment(0, None, x)

    def sf(self, x: Real) -> Exact:
        """1 - cdf(x), without the cancellation.

        Parameters
        ----------
        x : number
            The point.
        """
        return self.partial_moment(0, x, None)

    @unproved_if_open
    def pdf(self, x: Real) -> Exact:
        """The density; zero at the ends of the support.

        Parameters
        ----------
        x : number
            The point.
        """
        lower, upper = self.support
        point = exact(x)
        outside = (lower is not None and point <= lower) or (upper is not None and point >= upper)
        return ZERO if outside else self._pdf(point)

    def balance(self, u: Fraction, x: Exact) -> tuple[Exact, Exact]:
        """Two numbers, neither negative nor a small difference, whose difference is cdf(x) - u.

        Parameters
        ----------
        u : Fraction
            A probability.
        x : Exact
            The point.
        """
        return (self.cdf(x), exact(u)) if u <= Fraction(1, 2) else (exact(1 - u), self.sf(x))
