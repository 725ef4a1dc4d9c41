"""The theorem on a sample: the best groups of given sizes are runs of the sorted values, in the best order."""

from __future__ import annotations

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.exact.number import Exact, exact
from exactquant.inputs.masses import common_weights
from exactquant.quantizer import Optimality
from exactquant.samples.exact_column import ExactColumn
from exactquant.samples.groups import Grouping
from exactquant.samples.sorted_sample import SortedSample
from exactquant.samples.tally import Tally
from exactquant.search import QuantileFunction, SearchResult, best_order
from exactquant.search.ties import SequenceTies
from exactquant.shape import Shape

#: Tabulating a row in doubles costs about this much less than working out one subset's sums exactly.
_ROWS_PER_SUBSET = 1000
#: A weight is written out as so many rows only if that makes no more than this many for each distinct value.
_MOST_REPEATS = 1000
_MOST_ROWS_WRITTEN_OUT = 20_000_000


def apportion(p: Sequence[Fraction], n: int) -> tuple[int, ...]:
    """Counts that sum to `n`, by largest remainder, with ties to the lower code.

    Parameters
    ----------
    p : sequence of Fraction
        The masses.
    n : int
        The rows to share out.

    Examples
    --------
    >>> apportion([Fraction(1, 6)] * 6, 19)
    (4, 3, 3, 3, 3, 3)
    """
    weights = common_weights(p)
    whole = sum(weights)
    shares = [divmod(weight * n, whole) for weight in weights]
    spare = n - sum(count for count, _ in shares)
    raised = set(sorted(range(len(p)), key=lambda code: -shares[code][1])[:spare])
    return tuple(count + (code in raised) for code, (count, _) in enumerate(shares))


def _exact_quantile_function(tally: Tally) -> QuantileFunction:
    """The tally's staircase, with the search's doubles rounded from exact sums."""
    n = tally.total

    def sums(positions: NumberArray, total: int, power: int) -> NumberArray:
        """`total` times the sums below the ranks n * positions / total."""
        ranks, parts = positions * n // total, positions * n % total
        next_values = tally.sums.whole(np.minimum(tally.index_at(ranks), len(tally) - 1))
        return tally.sums_below(ranks, power) * total + parts * next_values**power

    def integral(u: Fraction, power: int) -> Exact:
        whole = sums(np.array([u.numerator], dtype=object), u.denominator, power)[0]
        return exact(Fraction(whole, u.denominator * n * tally.scale**power))

    def doubles(positions: NumberArray, total: int) -> NumberArray:
        distinct, back = np.unique(positions, return_inverse=True)
        distinct = distinct.astype(object)
        first, second = (tally.sums_below(tally.below[-1:], power)[0] for power in (1, 2))
        g, h, spread = sums(distinct, total, 1), sums(distinct, total, 2), second * n - first * first
        standard_g = ((g - first * distinct) << 64) / (total * math.isqrt(spread << 128))
        standard_h = (h * n - first * (2 * g - first * distinct)) / (total * spread)
        return np.array([standard_g, standard_h], dtype=float)[:, back]

    return QuantileFunction(integral, Shape.FLAT if len(tally) == 1 else Shape.GENERAL, doubles=doubles)


def _quantile_function(tally: Tally, counts: Sequence[int]) -> QuantileFunction:
    """A search of many subsets is quicker with a table of every row, where the rows are few enough to write out."""
    subsets = math.prod(repeats + 1 for repeats in Counter(filter(None, counts)).values())
    most_rows = max(min(_MOST_REPEATS * len(tally), _MOST_ROWS_WRITTEN_OUT), 4 * len(tally))
    if len(set(counts)) == 1 or tally.total > min(subsets * _ROWS_PER_SUBSET, most_rows):
        return _exact_quantile_function(tally)
    values = np.repeat(tally.values, np.diff(tally.below).astype(np.intp))
    return SortedSample(ExactColumn(values, tally.denominator, np.ones(len(values), dtype=bool))).quantile_function


def left_to_right(order: Sequence[int], masses: Sequence[Fraction]) -> tuple[int, ...]:
    """The same groups, with the codes of each mass given out in ascending order.

    Parameters
    ----------
    order : sequence of int
        Codes from left to right.
    masses : sequence of Fraction
        Of each code.

    Examples
    --------
    >>> left_to_right([2, 1, 0], [Fraction(1, 4), Fraction(1, 2), Fraction(1, 4)])
    (0, 1, 2)
    """
    unused = defaultdict(list)
    for code in reversed(range(len(masses))):
        unused[masses[code]].append(code)
    return tuple(unused[masses[code]].pop() for code in order)


def _renumbered(
    found: SearchResult, masses: Sequence[Fraction], counts: Sequence[int]
) -> tuple[SearchResult, list[int]]:
    """Hand the spare rows to other codes of the same mass, so that those run from left to right.

    That can make another of the tied orders the first, so it is repeated. Each turn lowers the order, so it ends.
    """
    sizes = [counts[code] for code in found.order]
    while (order := left_to_right(found.order, masses)) != found.order:
        size_of, ties = dict(zip(order, sizes, strict=True)), copy.copy(found.ties)
        if isinstance(ties, SequenceTies):
            new_code = dict(zip(found.order, order, strict=True))
            ties.codes = [sorted(new_code[code] for code in codes) for codes in ties.codes]
            order = next(ties.orders())
        found, sizes = replace(found, order=order, ties=ties), [size_of[code] for code in order]
    return found, sizes


def best_of_given_sizes(tally: Tally, masses: Sequence[Fraction], seconds: float, digits: int) -> Grouping:
    """The groups with the least error whose sizes are the masses' shares of the weight. Equal values may be parted.

    Parameters
    ----------
    tally : Tally
        The sample.
    masses : sequence of Fraction
        Of each code.
    seconds : float
        The time limit.
    digits : int
        The digits that will be shown.
    """
    counts = apportion(masses, tally.total)
    shares = [Fraction(count, tally.total) for count in counts]
    found, sizes = _renumbered(best_order(_quantile_function(tally, counts), shares, seconds, digits), masses, counts)
    if found.method == "flat":
        found = replace(found, method="constant")
    return Grouping(found.order, tally.ranks([0, *sizes]).cumsum(), lambda mmse: Optimality.of_search(found, mmse))
