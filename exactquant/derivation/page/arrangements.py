"""Every order of a few cells, with its thresholds, its levels, its MMSE and its rank."""

from __future__ import annotations

import bisect
import functools
import itertools
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from exactquant.exact.number import Exact
from exactquant.quantizer import Partition, SourceQuantizer
from exactquant.reporting.progress import track
from exactquant.search.ties import Order

#: Errors are ranked by this many digits, and by one more for each bit in the masses' longest denominator.
_RANKING_DIGITS = 30


class Arrangement(NamedTuple):
    """The cells in one order."""

    order: Order
    thresholds: tuple[Exact, ...]
    levels: tuple[Exact, ...]
    mmse: Exact
    #: One more than the number of orders with a smaller error.
    rank: int = 1


def own_arrangement(q: SourceQuantizer) -> Arrangement:
    """The cells of `q` as they are."""
    levels = tuple(level for code in q.code_order if (level := q.levels[code]) is not None)
    return Arrangement(q.code_order, q.thresholds, levels, q.mmse)


def all_arrangements(q: SourceQuantizer) -> list[Arrangement]:
    """Each order of the cells of `q`, the best first. The search, and not the digits, says which are best."""
    standard, location, scale = q.source.standard_form()

    @functools.cache
    def cell(start: Fraction, stop: Fraction) -> tuple[Exact, Exact]:
        centroid = standard.cell_mean(start, stop)
        return centroid, location + scale * centroid

    @functools.cache
    def cut(masses: tuple[Fraction, ...]) -> tuple[tuple[Exact, ...], tuple[Exact, ...], Exact]:
        ends = list(itertools.accumulate(masses, initial=Fraction(0)))
        centroids, levels = zip(*itertools.starmap(cell, itertools.pairwise(ends)), strict=True)
        mmse = Partition.from_cells((), masses, centroids, standard.mean, standard.variance).mmse
        return tuple(map(q.source.quantile, ends[1:-1])), levels, scale**2 * mmse

    found = [Arrangement(o, *cut(tuple(q.p[code] for code in o))) for o in itertools.permutations(sorted(q.code_order))]
    best = set(q.ties.orders()) if q.ties else set()
    digits = _RANKING_DIGITS + max(mass.denominator.bit_length() for mass in q.p)
    keys = {
        each.order: (False, Decimal(0)) if each.order in best else (True, Decimal(each.mmse.digits(digits)))
        for each in track(found, "Evaluating the orders")
    }
    ascending = sorted(keys.values())
    ranked = (each._replace(rank=bisect.bisect_left(ascending, keys[each.order]) + 1) for each in found)
    return sorted(ranked, key=lambda each: (each.rank, each.order))
