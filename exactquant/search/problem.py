"""What a search is given, and the budget it works within.

Masses are whole numbers out of `total`, so a position in [0, 1] is a whole number too. Equal masses
form a class. A *sequence* lists classes from left to right; it stands for all the orders that
permute equal masses.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats, NumberArray, integers
from exactquant.exact.caching import cached
from exactquant.exact.number import Exact
from exactquant.inputs.masses import common_weights
from exactquant.reporting.progress import report
from exactquant.shape import Shape


class Kink(NamedTuple):
    """A point where the density's formula may change, with the mass on each side of it."""

    x: Exact
    below: Exact
    above: Exact


def _no_quantile(u: Fraction) -> Exact:
    raise NotImplementedError("a QuantileFunction needs either `doubles` or `quantile`")


@dataclass(frozen=True)
class QuantileFunction:
    """All that a search knows of a source. The variance must be positive unless the shape is FLAT."""

    #: integral(u, n) is the integral of Q**n from 0 to u, for n = 1 or 2.
    integral: Callable[[Fraction, int], Exact]
    shape: Shape = Shape.GENERAL
    #: The u of the mode of a peak, or of the antimode of a trough, if known.
    mode: Exact | None = None
    symmetric: bool = False
    #: For a source that is not smooth, and so cannot be interpolated: see `CostTable.at`, whose result
    #: this gives from an array of positions and the total.
    doubles: Callable[[NumberArray, int], NumberArray] | None = None
    #: Q itself, for any other source.
    quantile: Callable[[Fraction], Exact] = _no_quantile
    density: Callable[[Exact], Exact] | None = None
    #: Finds all the density's kinks, with the finite ends of the support; or None if they are not known.
    kinks: Callable[[], Sequence[Kink] | None] = lambda: None


class OrderingProblem:
    def __init__(self, source: QuantileFunction, p: Sequence[Fraction]) -> None:
        self.source = source
        by_weight: dict[int, list[int]] = {}
        for code, weight in enumerate(common_weights(p)):
            if weight:
                by_weight.setdefault(weight, []).append(code)
        #: Each class's weight, ascending; its codes; and their number.
        self.weights = sorted(by_weight)
        self.codes = [by_weight[weight] for weight in self.weights]
        self.counts = [len(codes) for codes in self.codes]
        self.k = sum(self.counts)
        self.total = sum(weight * count for weight, count in zip(self.weights, self.counts, strict=True))
        self.weight_array = integers(self.weights, self.total)

    def subset_count(self) -> int:
        """The number of sub-multisets of the masses, or 2**64 if that is less."""
        return 2**64 if len(self.counts) > 64 else math.prod(count + 1 for count in self.counts)

    def ascending(self) -> list[int]:
        """The sequence with the smallest masses first."""
        return [cls for cls, count in enumerate(self.counts) for _ in range(count)]

    def integral(self, position: int, n: int = 1) -> Exact:
        return self.source.integral(Fraction(position, self.total), n)

    @cached
    def mean(self) -> Exact:
        return self.integral(self.total)

    @cached
    def variance(self) -> Exact:
        return self.integral(self.total, 2) - self.mean**2

    @cached
    def deviation(self) -> Exact:
        return self.variance ** Fraction(1, 2)

    def standard_integral(self, u: Fraction, n: int) -> Exact:
        """The integral of Q**n from 0 to u, for the source shifted and scaled to mean 0 and variance 1."""
        first = self.source.integral(u, 1)
        if n == 1:
            return (first - self.mean * u) / self.deviation
        return (self.source.integral(u, 2) - self.mean * (2 * first - self.mean * u)) / self.variance

    def grid_index(self, positions: NumberArray, size: int) -> NumberArray:
        """floor(position * size / total), without overflow."""
        wide = positions if self.total * size < 2**62 else positions.astype(object)
        return (wide * size // self.total).astype(np.int64)


class OutOfBudget(Exception):
    """A method needs more time or memory than there is."""


class Budget:
    """A deadline, and the best that has been found and proved so far, in units of the variance."""

    def __init__(self, seconds: float, incumbent: list[int]) -> None:
        self._clock = time.monotonic
        self.deadline = self._clock() + seconds
        #: The best sequence so far, at least its cost, and the best lower bound.
        self.incumbent, self.cost, self.lower_bound = incumbent, math.inf, 0.0

    @property
    def seconds_left(self) -> float:
        return self.deadline - self._clock()

    def extend(self, seconds: float) -> None:
        """Allow `seconds` more of this thread's processor time, which a busy machine cannot take away."""
        self._clock = time.thread_time
        self.deadline = self._clock() + seconds

    def check(self, stage: str, done: float = 0, total: float | None = None) -> None:
        report(stage, done, total)
        if self.seconds_left < 0:
            raise OutOfBudget

    def update_incumbent(self, sequence: list[int], cost: float) -> None:
        if cost < self.cost:
            self.incumbent, self.cost = sequence, cost

    def bound(self, value: float) -> None:
        if math.isfinite(value):
            self.lower_bound = max(self.lower_bound, math.nextafter(float(value), 0))


def shares(parts: NumberArray, total: int) -> Floats:
    """parts / total in doubles, each within three roundings."""
    return parts.astype(float) / float(total) if total < 2**1000 else (parts.astype(object) / total).astype(float)
