"""Optimal microaggregation: any number of groups, each of at least a given weight."""

from __future__ import annotations

import math

import numpy as np

from exactquant.arrays import Indices
from exactquant.samples.cut_graph import exact_moments
from exactquant.samples.row_minima import Band, row_minima
from exactquant.samples.tally import Tally


def best_cuts(tally: Tally, least: int) -> Indices:
    """The cuts with the least error, from 0 to the number of values.

    Parameters
    ----------
    tally : Tally
        The sample.
    least : int
        The least weight of a group; no more than the total.
    """
    high = tally.below.searchsorted(tally.below - least, "right") - 1
    low = np.where(high < 0, 0, high[high] + 1)
    table = exact_moments(tally, np.arange(len(high)))
    costs, best = np.full(len(high), math.inf, dtype=object), np.zeros(len(high), dtype=np.intp)
    costs[0], start = 0, int(high.searchsorted(0))
    while start < len(high):
        rows, first = slice(start, int(high.searchsorted(start))), low[start]
        band = Band(low[rows] - first, high[rows] - first)
        costs[rows], found = row_minima(costs[first:start], table.take(slice(first, start)), table.take(rows), band, 1)
        best[rows], start = found + first, rows.stop
    cuts = [len(tally)]
    while cuts[-1]:
        cuts.append(best[cuts[-1]])
    return np.array(cuts[::-1])
