"""Optimal microaggregation: any number of groups, each of at least a given weight.

Dividing a group never adds to the error, so only groups that cannot be divided are tried: for a least size of m rows,
those of m to 2m - 1. That is a shortest path through the cuts. Doubles give the least error on each side of every cut,
and a cut is dropped if their sum is above the best by more than rounding can explain. A cut that no group can then
span is in every best grouping, and parts the problem. Long stretches that are still in doubt are searched again by
themselves, free of the rounding of larger errors elsewhere. What is left is compared exactly.
"""

from __future__ import annotations

import math

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.samples.cut_graph import exact_moments
from exactquant.samples.local_sums import UNDERFLOW
from exactquant.samples.prefix_errors import prefix_errors
from exactquant.samples.row_minima import Band, RunningSums, ranges, row_minima
from exactquant.samples.tally import Tally

#: A stretch with no more cuts in doubt than this goes straight to exact arithmetic.
_FEW_CUTS = 500
_MOST_PASSES = 12
#: With no more starts than this for each end, a plain loop beats `row_minima`.
_FEW_STARTS = 16


def _band(below: NumberArray, least: int) -> Band:
    """The groups that weigh `least` or more, and cannot be divided into two that do."""
    if below[-1] - below[0] == len(below) - 1:
        high = np.maximum(np.arange(len(below)) - least, -1)
    else:
        high = below.searchsorted(below - least, "right") - 1
    return Band(np.where(high < 0, 0, high[high] + 1), high)


def _doubtful_stretches(cuts: Indices, low: Indices) -> tuple[Indices, Indices]:
    """The places in `cuts` of the two certain cuts around each run of those that a group could span."""
    certain = np.flatnonzero(np.concatenate([[True], low[cuts[2:]] > cuts[:-2], [True]]))
    apart = np.diff(certain) > 1
    return certain[:-1][apart], certain[1:][apart]


def _candidates(below: NumberArray, gaps: Floats, weights: Floats, least: int, passes: int) -> Indices:
    """Cuts that include all those of a best grouping."""
    band = _band(below, least)
    before, rounding = prefix_errors(np.append(gaps, 0), weights, band)
    after, more = prefix_errors(np.append(gaps[::-1], 0), weights[::-1], _band(below[-1] - below[::-1], least))
    alive = before + after[::-1] <= before[-1] + 2 * rounding + more
    cuts = np.flatnonzero(alive)
    for first, last in zip(*_doubtful_stretches(cuts, band.low), strict=True):
        if passes > 1 and _FEW_CUTS < last - first < len(cuts) - 1:
            a, b = cuts[first], cuts[last]
            alive[a:b] = False
            alive[a + _candidates(below[a : b + 1], gaps[a : b - 1], weights[a:b], least, passes - 1)] = True
    return np.flatnonzero(alive)


def _best_starts(table: RunningSums, band: Band) -> list[int]:
    """In exact arithmetic, where the last group starts on the best way from the first cut to each."""
    count = len(band.low)
    if (band.high - band.low).max() < _FEW_STARTS:
        weight, first, costs, starts = table.weight.tolist(), table.first.tolist(), [0], [0]
        for end, low, high in zip(range(1, count), band.low[1:].tolist(), band.high[1:].tolist(), strict=True):
            tried = [
                (costs[start] - (first[end] - first[start]) ** 2 / (weight[end] - weight[start]), start)
                for start in range(low, high + 1)
                if starts[start] >= 0
            ]
            cost, start = min(tried, default=(0, -1))
            costs.append(cost)
            starts.append(start)
        return starts
    least, best = np.full(count, math.inf, dtype=object), np.zeros(count, dtype=np.intp)
    least[0], end = 0, 1
    while end < count:
        ends, low = slice(end, int(band.high.searchsorted(end))), band.low[end]
        local = Band(band.low[ends] - low, band.high[ends] - low)
        least[ends], found = row_minima(least[low:end], table.take(slice(low, end)), table.take(ends), local, 1)
        best[ends], end = found + low, ends.stop
    return best.tolist()


def best_cuts(tally: Tally, least: int) -> Indices:
    """The cuts with the least error, from 0 to the number of values.

    Parameters
    ----------
    tally : Tally
        The sample.
    least : int
        The least weight of a group; no more than the total.
    """
    gaps, weights = tally.distances(tally.values[1:], tally.values[:-1]), np.maximum(tally.weights, UNDERFLOW / 4)
    cuts, band = _candidates(tally.below, gaps, weights, least, _MOST_PASSES), _band(tally.below, least)
    firsts, lasts = _doubtful_stretches(cuts, band.low)
    places = ranges(firsts, lasts - firsts + 1)
    table, at = exact_moments(tally, cuts[places]), 0
    low, high = cuts.searchsorted(band.low[cuts], "left"), cuts.searchsorted(band.high[cuts], "right") - 1
    chosen = np.ones(len(cuts), dtype=bool)
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        stretch, end = slice(first, last + 1), last - first
        local = Band(np.maximum(low[stretch] - first, 0), high[stretch] - first)
        starts, at = _best_starts(table.take(slice(at, at + end + 1)), local), at + end + 1
        chosen[first + 1 : last] = False
        while end := starts[end]:
            chosen[first + end] = True
    return cuts[chosen]
