"""A sample as a source: its quantile function is a staircase through the sorted values."""

from __future__ import annotations

import bisect
import math
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.exact.caching import cached
from exactquant.exact.number import Exact, exact
from exactquant.samples.exact_column import ExactColumn
from exactquant.samples.exact_sums import power_sums, running_sums
from exactquant.samples.tally import sorting_order
from exactquant.search import QuantileFunction
from exactquant.shape import Shape


class SortedSample:
    """A *rank* is a place in the sorted values, from 0. A cut at rank r has r values below it."""

    def __init__(self, numbers: ExactColumn) -> None:
        values = numbers.values
        self.sorted = values[sorting_order(values)] if values.dtype == object else np.sort(values)
        self.denominator, self.n = numbers.denominator, len(numbers.values)
        self._ranks, self._sums = [0], {0: (Fraction(0), Fraction(0))}

    def value(self, rank: int) -> Fraction:
        return Fraction(self.sorted.item(rank)) / self.denominator

    @property
    def constant(self) -> bool:
        return bool(self.sorted[0] == self.sorted[-1])

    def sum_below(self, rank: int, power: int = 1) -> Fraction:
        """The sum of the `rank` least values or of their squares, carried on from the nearest sum already known."""
        if rank not in self._sums:
            place = bisect.bisect(self._ranks, rank)
            start = self._ranks[place - 1]
            (first, second), more = self._sums[start], power_sums(self.sorted[start:rank])
            self._sums[rank] = first + more[0] / self.denominator, second + more[1] / self.denominator**2
            self._ranks.insert(place, rank)
        return self._sums[rank][power - 1]

    def mean(self, start: int, stop: int) -> Fraction:
        return (self.sum_below(stop) - self.sum_below(start)) / (stop - start)

    @cached
    def variance(self) -> Fraction:
        return self.sum_below(self.n, 2) / self.n - self.mean(0, self.n) ** 2

    @property
    def quantile_function(self) -> QuantileFunction:
        return QuantileFunction(self._integral, Shape.FLAT if self.constant else Shape.GENERAL, doubles=self._doubles)

    def _integral(self, u: Fraction, power: int) -> Exact:
        rank, part = divmod(u * self.n, 1)
        return exact((self.sum_below(rank, power) + (part and part * self.value(rank) ** power)) / self.n)

    @cached
    def _scores(self) -> NumberArray:
        """(value - mean) / standard deviation, each to a few roundings however large the offset or the scale."""
        mean = self.mean(0, self.n) * self.denominator
        # Subtracting the number of the values' own type that is nearest to the mean cancels nothing inexactly.
        if self.sorted.dtype == float:
            exponent = math.frexp(max(-self.sorted[0], self.sorted[-1]))[1]
            scale = Fraction(2) ** exponent
            centre = Fraction(float(mean / scale)) * scale
            gaps = np.ldexp(self.sorted, -exponent) - float(centre / scale)
        else:
            centre, scale = Fraction(round(mean)), Fraction(int(self.sorted[-1]) - int(self.sorted[0]))
            gaps = ((self.sorted - int(centre)) / int(scale)).astype(float)
        return (gaps - float((mean - centre) / scale)) / math.sqrt(self.variance * (self.denominator / scale) ** 2)

    @cached
    def _tables(self) -> tuple[NumberArray, NumberArray]:
        """n G and n H at each rank. G is summed from the end whose scores all have one sign, so nothing cancels."""
        scores = self._scores
        turn = int(np.searchsorted(scores, 0))
        left, right = running_sums(scores[:turn]), running_sums(-scores[turn:][::-1])
        return np.concatenate([left[:-1], right[::-1]]), running_sums(scores**2)

    def _doubles(self, positions: NumberArray, total: int) -> NumberArray:
        """G and H are linear between ranks."""
        below, part = np.divmod(np.asarray(positions, dtype=np.int64) * self.n, total)
        above = np.minimum(below + 1, self.n)
        down, up = (total - part) / total / self.n, part / total / self.n
        return np.array([table[below] * down + table[above] * up for table in self._tables])
