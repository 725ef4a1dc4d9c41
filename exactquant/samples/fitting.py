"""The theorem on a sample: the best groups of given sizes are runs of the sorted values, in the best order."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.exact.number import Exact
from exactquant.inputs.labels import read_labels
from exactquant.inputs.masses import NumberList, cell_count, read_masses
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, check_digits, check_time_limit
from exactquant.quantizer import Optimality, Partition
from exactquant.quantizer.coding import MISSING
from exactquant.samples.exact_column import BadValue, ExactColumn, UnreadColumn, read_values
from exactquant.samples.groups import apportion, nearest_changes, row_codes, rows_that_differ
from exactquant.samples.histogram import histogram
from exactquant.samples.quantizer import TIE_RULES, SampleQuantizer, groups_of
from exactquant.samples.sorted_sample import SortedSample
from exactquant.search import SearchResult, best_order


def check_choice(value: object, name: str, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}, not {excerpt(value)}")


def _numbers(values: Any, missing: str) -> ExactColumn:
    check_choice(missing, "missing", ("error", "keep"))
    numbers = values.read() if isinstance(values, UnreadColumn) else read_values(values)
    if missing == "error" and not numbers.present.all():
        raise BadValue(int(numbers.present.argmin()), "is NaN or missing; with missing='keep' it is left out")
    if not len(numbers.values):
        raise InputError("there are no values to fit" + (": all are missing" if len(numbers.present) else ""))
    return numbers


def _groups(sample: SortedSample, ends: NumberArray) -> Partition:
    """The cells whose group i has the ranks from ends[i] to ends[i + 1]."""
    means = list(itertools.starmap(sample.mean, itertools.pairwise(ends.tolist())))
    changes = nearest_changes(sample.sorted, ends[1:-1]).tolist()
    thresholds = [(sample.value(max(rank - 1, 0)) + sample.value(rank)) / 2 for rank in changes]
    return groups_of(np.diff(ends).tolist(), thresholds, means, sample.variance)


def _codes(numbers: ExactColumn, sample: SortedSample, order: Sequence[int], ends: NumberArray) -> NumberArray:
    codes = found = row_codes(numbers.values, sample.sorted, ends[1:-1], np.array(order, dtype=np.intp))
    if len(found) < len(numbers.present):
        codes = np.full(len(numbers.present), MISSING, dtype=np.intp)
        codes[numbers.present] = found
    return codes


def _claim(found: SearchResult, mmse: Exact, resized: bool) -> Optimality:
    """The search speaks only of the sizes that it was given."""
    if resized:
        return Optimality("local", "ties-kept")
    return Optimality.of_search(replace(found, method="constant") if found.method == "flat" else found, mmse)


def fit(
    values: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    bits: int | None = None,
    labels: str | Iterable[Any] | None = None,
    ties: Literal["split", "keep"] = "split",
    missing: Literal["error", "keep"] = "error",
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> SampleQuantizer:
    """The split of `values` into groups of given sizes that has the least mean squared error.

    Parameters
    ----------
    values : list, array, or pandas or Polars column
        The numbers to split.
    p : list or str, optional
        The mass of each code. They sum to 1.
    weights : list or str, optional
        Instead of `p`: masses in any proportions.
    k : int, optional
        Instead of `p`: that many equal masses.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    labels : list or str, optional
        A name for each code; by default 1..k.
    ties : {"split", "keep"}
        Where equal values straddle a cut, part them by row order to give the exact counts, or leave them together.
    missing : {"error", "keep"}
        With "keep", a NaN is left out and gets code -1.
    time_limit : float
        If no proof fits in this many seconds, the best order found comes back as "bounded".
    digits : int
        How many digits the result shows and saves by default. Any number can be asked of it later.

    Returns
    -------
    SampleQuantizer

    Examples
    --------
    >>> q = fit([11, 1, 10, 2, 12], weights=[3, 2])
    >>> q.order, q.codes.tolist(), q.mmse.expr, q.optimality
    ((2, 1), [0, 1, 0, 1, 0], 1/2, 'proved')
    """
    k = cell_count(k, bits)
    check_choice(ties, "ties", TIE_RULES)
    masses, seconds, keep = read_masses(p, weights, k), check_time_limit(time_limit), ties == "keep"
    names, digits = read_labels(labels, len(masses)), check_digits(digits, len(masses))
    numbers = _numbers(values, missing)
    n = len(numbers.values)
    counts = apportion(masses, n)
    # Groups of one size have the same cuts in every order.
    size, *other_sizes = set(counts) - {0}
    sample = SortedSample(numbers, None if other_sizes else range(size, n, size))
    found = best_order(sample.quantile_function, [Fraction(count, n) for count in counts], seconds, digits)

    order, ends = found.order, np.cumsum([0, *(counts[code] for code in found.order)])
    moved = np.concatenate([[0], nearest_changes(sample.sorted, ends[1:-1]), [n]])
    differing = rows_that_differ(ends, moved)
    if keep:
        order, ends = tuple(itertools.compress(order, np.diff(moved))), np.unique(moved)
    cells, sizes = _groups(sample, ends), dict(zip(order, np.diff(ends).tolist(), strict=True))
    return SampleQuantizer(
        cells=cells,
        labels=names,
        code_order=tuple(order),
        claim=_claim(found, cells.mmse, resized=keep and differing > 0),
        digits=digits,
        counts=tuple(sizes.get(code, 0) for code in range(len(counts))),
        tie_rule=ties,
        split_ties=0 if keep else differing,
        missing=len(numbers.present) - n,
        codes=_codes(numbers, sample, order, ends),
        histogram=histogram(sample),
    )
