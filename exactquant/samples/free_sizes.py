"""Groups whose sizes are chosen too: the optimal k-means in one dimension, with or without a least size."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.errors import InputError
from exactquant.exact.number import ZERO, Exact
from exactquant.quantizer import Optimality
from exactquant.samples.cut_graph import CutGraph, GroupEdge, Spans
from exactquant.samples.cut_search import Found, best_path
from exactquant.samples.groups import Grouping
from exactquant.samples.inner_cuts import with_inner_cuts
from exactquant.samples.microaggregation import best_cuts
from exactquant.samples.row_minima import Band
from exactquant.samples.tally import Tally
from exactquant.search.problem import Budget
from exactquant.search.ties import OneSequence

K_MEANS, MICROAGGREGATION = METHODS = "k-means", "microaggregation"


def _grouping(ends: NumberArray, method: str, gap: Fraction | None = None) -> Grouping:
    order = tuple(range(len(ends) - 1))

    def claim(mmse: Exact) -> Optimality:
        if gap is None:
            return Optimality("proved", method, mmse, OneSequence([[code] for code in order], order))
        return Optimality("bounded", method, mmse - gap if mmse > gap else ZERO)

    return Grouping(order, ends, claim)


def _k_means(tally: Tally, k: int, budget: Budget) -> Found:
    """Parting equal values never helps, and neither does an empty group while there are values enough."""
    spare = len(tally) - k
    nodes = [Spans.one(0, 0), *(Spans.one(cut, cut + spare) for cut in range(1, k)), Spans.one(len(tally), len(tally))]
    return best_path(
        tally, CutGraph(nodes, [GroupEdge(node, node + 1) for node in range(k)]), k, budget, until_found=True
    )


def _tightest_cuts(below: NumberArray, k: int, least: int) -> list[int]:
    """The first cut at which each of up to k groups of weight `least` or more can end."""
    cuts = [0]
    while len(cuts) <= k and below[cuts[-1]] + least <= below[-1]:
        cuts.append(int(below.searchsorted(below[cuts[-1]] + least)))
    return cuts


def _k_means_of_least_size(tally: Tally, k: int, least: int, budget: Budget) -> Found:
    below, end = tally.below, len(tally)
    from_left, from_right = _tightest_cuts(below, k, least), _tightest_cuts(below[-1] - below[::-1], k, least)
    if len(from_left) <= k:
        raise InputError(
            f"with equal values kept together, at most {len(from_left) - 1:,} of the {k:,} groups can have the least "
            "size; lower --k or --min-size (k= or min_size= in Python)"
        )

    def rule(starts: Spans, ends: Spans) -> Band:
        high = below[starts.first].searchsorted(below[ends.last] - least, "right") - 1
        return Band(np.zeros(len(high), dtype=np.intp), high)

    inner = [Spans.one(from_left[node], end - from_right[k - node]) for node in range(1, k)]
    graph = CutGraph(
        [Spans.one(0, 0), *inner, Spans.one(end, end)], [GroupEdge(node, node + 1, rule) for node in range(k)]
    )
    return best_path(tally, graph, k, budget, until_found=True)


def _without_needless_cuts(tally: Tally, ends: NumberArray) -> NumberArray:
    """Two groups of one and the same value are as good as one."""
    needless = tally.index_at(ends[:-2]) == tally.index_at(ends[2:] - 1)
    return ends[np.concatenate([[True], ~needless, [True]])]


def best_of_free_sizes(tally: Tally, k: int | None, least: int | None, keep: bool, seconds: float) -> Grouping:
    """The groups with the least error, numbered from left to right.

    Parameters
    ----------
    tally : Tally
        The sample.
    k : int or None
        The number of groups. Without `least` there are no more groups than distinct values.
    least : int or None
        The least weight of a group, in the tally's units. The total must be enough for k such groups.
    keep : bool
        Whether equal values must stay together.
    seconds : float
        The time limit, if `k` is given.
    """
    budget = Budget(seconds, [])
    if k is None:
        assert least is not None
        pieces = tally if keep else with_inner_cuts(tally, least, None)
        return _grouping(_without_needless_cuts(tally, pieces.below[best_cuts(pieces, least)]), MICROAGGREGATION)
    if k >= len(tally):
        ends, gap = tally.below, None
    else:
        path, gap = _k_means(tally, k, budget)
        ends = np.unique(tally.below[path.cuts])
    if least is None:
        return _grouping(ends, K_MEANS, gap)
    if len(ends) <= k or np.diff(ends).min() < least:
        pieces = tally if keep else with_inner_cuts(tally, least, k)
        path, gap = _k_means_of_least_size(pieces, k, least, budget)
        ends = pieces.below[path.cuts]
    return _grouping(tally.ranks(ends), MICROAGGREGATION, gap)
