"""One step of a dynamic programme over cuts: the best group to end at each of many cuts.

A group's squared error obeys the quadrangle inequality, so its best start moves right as its end does. Once every
fourth end is solved, each end between need only try the starts between theirs. For r ends and c starts that takes
O((r + c) log r) evaluations, made a whole level at a time.

In doubles, an end that picks a start worse by e costs the ends beside it at most e, by the same inequality. So if each
evaluation errs by at most e, each minimum errs by at most (2 * levels + 1) * e.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from exactquant.arrays import Indices, NumberArray

#: So many evaluations cost about as much as one more level does.
_AT_ONCE = 4096
_AT_ONCE_EXACTLY = 64


class RunningSums(NamedTuple):
    """The weight and the sum of the values below each of some ascending cuts: doubles, or exact objects."""

    weight: NumberArray
    first: NumberArray

    def take(self, indices: Any) -> RunningSums:
        """Some of the cuts.

        Parameters
        ----------
        indices : array or slice
            Which.
        """
        return RunningSums(self.weight[indices], self.first[indices])


class Band(NamedTuple):
    """For each end, the first and the last start that it may have. Both ascend, and low > high means none."""

    low: Indices
    high: Indices

    def transposed(self, starts: int) -> Band:
        """For each start, the first and the last end that it may have.

        Parameters
        ----------
        starts : int
            How many there are.
        """
        each = np.arange(starts)
        return Band(np.searchsorted(self.high, each, "left"), np.searchsorted(self.low, each, "right") - 1)


def ranges(starts: Indices, lengths: Indices) -> Indices:
    """Several runs of consecutive integers, one after another.

    Parameters
    ----------
    starts, lengths : array of int
        Of each run.

    Examples
    --------
    >>> ranges(np.array([5, 1]), np.array([2, 3])).tolist()
    [5, 6, 1, 2, 3]
    """
    shifts = (starts - lengths.cumsum() + lengths).repeat(lengths)
    return shifts + np.arange(len(shifts))


def _scan(
    costs: NumberArray, starts: RunningSums, ends: RunningSums, band: Band, floor: Any
) -> tuple[NumberArray, Indices]:
    """Try every start in the band."""
    lengths = band.high - band.low + 1
    tried, offsets = ranges(band.low, lengths), lengths.cumsum() - lengths
    gains = ends.first.repeat(lengths) - starts.first[tried]
    gains *= gains
    gains /= np.maximum(abs(ends.weight.repeat(lengths) - starts.weight[tried]), floor)
    totals = costs[tried] - gains
    least = np.minimum.reduceat(totals, offsets)
    hits = (totals == least.repeat(lengths)).nonzero()[0]
    return least, tried[hits[hits.searchsorted(offsets)]]


def _divide(
    costs: NumberArray, starts: RunningSums, ends: RunningSums, band: Band, floor: Any
) -> tuple[NumberArray, Indices]:
    count, at_once = len(band.low), _AT_ONCE_EXACTLY if costs.dtype == object else _AT_ONCE
    if count <= 3 or (band.high - band.low).sum() <= at_once + 3 * count:
        return _scan(costs, starts, ends, band, floor)
    least, best = np.empty(count, dtype=costs.dtype), np.empty(count, dtype=np.intp)
    some = slice(3, None, 4)
    least[some], solved = _divide(costs, starts, ends.take(some), Band(band.low[some], band.high[some]), floor)
    best[some] = solved
    rest = (np.arange(count) & 3 != 3).nonzero()[0]
    limits = np.concatenate([band.low[:1], solved, band.high[-1:]])
    left, right = limits[rest >> 2], limits[(rest >> 2) + 1]
    # Only rounding can put the two out of order.
    low = np.maximum(np.minimum(left, right), band.low[rest])
    high = np.minimum(np.maximum(left, right), band.high[rest])
    least[rest], best[rest] = _scan(costs, starts, ends.take(rest), Band(low, high), floor)
    return least, best


def row_minima(
    costs: NumberArray, starts: RunningSums, ends: RunningSums, band: Band, floor: Any
) -> tuple[NumberArray, Indices]:
    """For each end, the least of cost - (the group's sum)**2 / (its weight), and the first start that gives it.

    Parameters
    ----------
    costs : array
        Of reaching each start; infinite if it cannot be reached. So is the result for an end with no start.
    starts, ends : Moments
        The cuts. The starts may as well lie to the right of the ends.
    band : Band
        The pairs that are allowed.
    floor : number
        A smaller weight counts as this, so that an empty group gains nothing.
    """
    reached = (costs < math.inf).nonzero()[0]
    if len(reached) < len(costs):
        band = Band(reached.searchsorted(band.low, "left"), reached.searchsorted(band.high, "right") - 1)
        costs, starts = costs[reached], starts.take(reached)
    least, best = np.full(len(band.low), math.inf, dtype=costs.dtype), np.zeros(len(band.low), dtype=np.intp)
    if len(rows := (band.low <= band.high).nonzero()[0]):
        least[rows], found = _divide(costs, starts, ends.take(rows), Band(band.low[rows], band.high[rows]), floor)
        best[rows] = reached[found]
    return least, best
