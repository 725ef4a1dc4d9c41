"""`Tally`: a sample's distinct values in ascending order, each with its whole weight."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray, integers
from exactquant.exact.caching import cached
from exactquant.samples.prefix_sums import PrefixSums
from exactquant.samples.rows import Rows


def sorting_order(values: NumberArray) -> Indices:
    if values.dtype != object:
        return np.argsort(values)
    # Doubles put long integers nearly in order, and from there a merge sort needs about one comparison each.
    shift = max(int(max(values.max(), -values.min())).bit_length() - 1000, 0)
    nearly = np.argsort((values >> shift if shift else values).astype(float))
    return nearly[np.argsort(values[nearly], kind="stable")]


@dataclass(frozen=True, eq=False)
class Tally:
    """Rows that are repeated, and rows with whole weights, have the same tally.

    A *rank* is an amount of weight, counted from the least value. *Cut* i lies before value i, at rank `below[i]`.
    """

    #: Ascending, and `denominator` times the true values. They differ unless `cut_at` has parted some.
    values: NumberArray
    #: The weight below each value, and then the total.
    below: NumberArray
    denominator: int

    @classmethod
    def of(cls, rows: Rows) -> Tally:
        """Count the rows of each value.

        Parameters
        ----------
        rows : Rows
            Those of weight 0 are left out.
        """
        values, weights = rows.column.values, rows.weights
        if weights is not None:
            used = np.flatnonzero(weights)
            order = used[sorting_order(values[used])]
            values, weights = values[order], weights[order]
        else:
            values = values[sorting_order(values)] if values.dtype == object else np.sort(values)
        changes = np.ones(len(values) + 1, dtype=bool)
        np.not_equal(values[1:], values[:-1], out=changes[1:-1])
        cuts = np.flatnonzero(changes)
        below = cuts if weights is None else np.append(0, weights).cumsum()[cuts]
        return cls(values if len(cuts) > len(values) else values[cuts[:-1]], below, rows.column.denominator)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def total(self) -> int:
        """The weight of all the values."""
        return int(self.below[-1])

    def ranks(self, numbers: object) -> NumberArray:
        """An array of the type that `below` has, so that searching for it there converts nothing.

        Parameters
        ----------
        numbers : array-like of int
            From 0 to `total`.
        """
        return np.asarray(numbers, dtype=self.below.dtype)

    def index_at(self, ranks: NumberArray) -> Indices:
        """The last cut at or below each rank, which is also the index of the value that has that rank.

        Parameters
        ----------
        ranks : array of int
            From 0 to `total`.
        """
        return np.searchsorted(self.below, self.ranks(ranks), "right") - 1

    def cut_at(self, ranks: NumberArray) -> Tally:
        """The same sample with more cuts, which part equal values.

        Parameters
        ----------
        ranks : array of int
            Ascending, and holding all of `below`.
        """
        return replace(self, values=self.values[self.index_at(ranks[:-1])], below=integers(ranks, self.total))

    @cached
    def sums(self) -> PrefixSums:
        """The exact sums at the cuts."""
        return PrefixSums(self.values, self.below)

    @property
    def scale(self) -> int:
        """What the whole numbers of `sums` must be divided by, once for each power."""
        return self.denominator << self.sums.shift

    def sums_below(self, ranks: NumberArray, power: int = 1) -> NumberArray:
        """The sum of value**power over the least values, times `scale`**power.

        Parameters
        ----------
        ranks : array of int
            How much weight each sum takes in.
        power : {1, 2}
            Of the values.
        """
        cuts = self.index_at(ranks)
        sums, parts = self.sums.at(cuts, power), self.ranks(ranks) - self.below[cuts]
        inside = np.flatnonzero(parts)
        sums[inside] += parts[inside].astype(object) * self.sums.whole(cuts[inside]) ** power
        return sums

    @cached
    def variance(self) -> Fraction:
        """Of all the values."""
        first, second = (self.sums_below(self.below[-1:], power)[0] for power in (1, 2))
        return Fraction(second * self.total - first * first, (self.total * self.scale) ** 2)

    @cached
    def _exponent(self) -> int:
        if self.values.dtype == float:
            return math.frexp(max(-self.values[0], self.values[-1]))[1]
        return (int(self.values[-1]) - int(self.values[0])).bit_length()

    @property
    def distance_unit(self) -> Fraction:
        """The true length of a distance of 1."""
        return Fraction(2) ** self._exponent / self.denominator

    def distances(self, to: NumberArray, origin: NumberArray) -> Floats:
        """Differences of values, as doubles below 2. Each is right to two roundings, or to 2**-1073.

        Parameters
        ----------
        to, origin : array
            Some of `values`.
        """
        if self.values.dtype == float:
            return np.ldexp(to, -self._exponent) - np.ldexp(origin, -self._exponent)
        return self._over(to - origin, 1 << self._exponent)

    def shares(self, weights: NumberArray) -> Floats:
        """Weights over the total, as doubles.

        Parameters
        ----------
        weights : array of int
            Differences of `below`.
        """
        return self._over(weights, self.total)

    @cached
    def weights(self) -> Floats:
        """The share of each value."""
        if self.total == len(self):
            return np.broadcast_to(1 / self.total, len(self))
        return self.shares(np.diff(self.below))

    @staticmethod
    def _over(numbers: NumberArray, divisor: int) -> Floats:
        return (numbers / divisor).astype(float) if numbers.dtype == object else numbers / float(divisor)
