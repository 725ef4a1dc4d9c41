"""`fit` and `cluster`: the best groups for a column of numbers, with their sizes given or chosen."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from exactquant.arrays import usual_errstate
from exactquant.columns.time_scale import TimeScale
from exactquant.errors import InputError, LimitError, warn
from exactquant.inputs.labels import Label, read_labels
from exactquant.inputs.masses import NumberList, cell_count, common_weights, read_masses
from exactquant.limits import (
    DEFAULT_DIGITS,
    DEFAULT_TIME_LIMIT,
    MAX_CELLS,
    MAX_NUMBER_BITS,
    check_count,
    check_digits,
    check_time_limit,
)
from exactquant.samples.exact_column import BadValue, ExactColumn, UnreadColumn, read_values
from exactquant.samples.free_sizes import best_of_free_sizes
from exactquant.samples.given_sizes import best_of_given_sizes
from exactquant.samples.groups import Grouping, cells_at, row_codes, split_weight
from exactquant.samples.histogram import histogram
from exactquant.samples.kept_ties import best_with_ties_kept
from exactquant.samples.packed_decimals import PackedColumn, PackedTally
from exactquant.samples.quantizer import TIE_RULES, SampleQuantizer, rows_text
from exactquant.samples.rows import Rows, check_choice, read_rows
from exactquant.samples.tally import Tally

_ROW_WEIGHTS = "to give each row a weight, use --sample-weight (sample_weight= in Python)"


def _weights(sample_weight: Any) -> ExactColumn:
    column = read_values(sample_weight)
    if column.time_scale not in (None, TimeScale.DURATION, TimeScale.TIME):
        raise BadValue(int(column.present.argmax()), "is a date, not a number")
    return column


def _sample(values: Any, sample_weight: Any, missing: str, parts: int = 1) -> tuple[Rows, Tally]:
    """The rows, with a total weight that `parts` divides, and their tally. The rows of a `PackedTally` hold keys."""
    check_choice(missing, "missing", ("error", "keep"))
    column = read_values(values)
    weights = None if sample_weight is None else UnreadColumn(lambda: _weights(sample_weight))
    keys = column.keys if isinstance(column, PackedColumn) else column
    rows = read_rows(UnreadColumn(lambda: keys), weights, missing).divisible_by(parts)
    # A row of weight 0 is coded by comparing its value with the thresholds, which a key cannot be.
    if isinstance(column, PackedColumn) and (rows.weights is None or rows.weights.all()):
        return rows, PackedTally(Tally.of(rows), column.packing)
    rows = replace(rows, column=column)
    return rows, Tally.of(rows)


def _quantizer(
    rows: Rows, tally: Tally, grouping: Grouping, labels: tuple[Label, ...], ties: str, digits: int
) -> SampleQuantizer:
    cells, sizes = cells_at(tally, grouping.ends), np.zeros(len(labels), dtype=grouping.ends.dtype)
    sizes[list(grouping.order)] = np.diff(grouping.ends)
    keys = tally.keys if isinstance(tally, PackedTally) else tally
    bars = histogram(tally.in_doubles() if isinstance(tally, PackedTally) else tally, rows.unit)
    return SampleQuantizer(
        cells=cells,
        labels=labels,
        code_order=grouping.order,
        claim=grouping.claim(cells.mmse),
        digits=digits,
        counts=tuple(map(rows.count, sizes.tolist())),
        tie_rule=ties,
        split_ties=rows.count(split_weight(tally, grouping.ends)),
        missing=len(rows.column.present) - len(rows.column.values),
        codes=row_codes(rows, keys, grouping, cells),
        histogram=bars,
        time_scale=rows.column.time_scale,
    )


def read_group_masses(p: NumberList | None, weights: NumberList | None, k: int | None) -> tuple[Fraction, ...]:
    """The masses of the groups. A list of weights that is too long may have been meant for the rows.

    Parameters
    ----------
    p, weights, k
        The masses, in exactly one of the three ways that `fit` takes.
    """
    try:
        return read_masses(p, weights, k)
    except LimitError as error:
        raise error if weights is None else LimitError(f"{error}; {_ROW_WEIGHTS}") from None


def warn_of_row_weights(weights: int, rows: int) -> None:
    """Warn if the weights of the groups look like weights of the rows.

    Parameters
    ----------
    weights, rows : int
        How many there are of each.
    """
    if weights == rows > 1:
        warn(f"there are as many weights as values, and they are taken as the sizes of {rows:,} groups; {_ROW_WEIGHTS}")


@usual_errstate
def fit(
    values: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    bits: int | None = None,
    sample_weight: Any = None,
    labels: str | Iterable[Any] | None = None,
    ties: Literal["split", "keep"] = "split",
    missing: Literal["error", "keep"] = "error",
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> SampleQuantizer:
    """The split of `values` into groups of given sizes that has the least mean squared error.

    Among equal masses, the codes run from left to right. `cluster` chooses the sizes too.

    Parameters
    ----------
    values : list, NumPy or Arrow array, or pandas or Polars column
        The numbers, dates, times or durations to split.
    p : list or str, optional
        The mass of each code. They sum to 1.
    weights : list or str, optional
        Instead of `p`: masses in any proportions.
    k : int, optional
        Instead of `p`: that many equal masses.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    sample_weight : list, array or column, optional
        A weight for each value, zero or more. Whole numbers act as that many copies of the row.
    labels : list or str, optional
        A name for each code; by default 1..k.
    ties : {"split", "keep"}
        "split" parts equal values by row order, to give the exact counts. "keep" leaves them together, and takes the
        counts with the least sum of |count - n p| and then the least error.
    missing : {"error", "keep"}
        With "keep", a NaN is left out and gets code -1.
    time_limit : float
        If no proof fits in this many seconds, the best found comes back, and `optimality` says so.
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
    masses, seconds = read_group_masses(p, weights, k), check_time_limit(time_limit)
    names, digits = read_labels(labels, len(masses)), check_digits(digits, len(masses))
    rows, tally = _sample(values, sample_weight, missing, sum(common_weights(masses)))
    if weights is not None and sample_weight is None:
        warn_of_row_weights(len(masses), len(rows.column.present))
    search = best_with_ties_kept if ties == "keep" else best_of_given_sizes
    return _quantizer(rows, tally, search(tally, masses, seconds, digits), names, ties, digits)


@usual_errstate
def cluster(
    values: Any,
    k: int | None = None,
    *,
    bits: int | None = None,
    min_size: int | None = None,
    sample_weight: Any = None,
    labels: str | Iterable[Any] | None = None,
    ties: Literal["split", "keep"] = "split",
    missing: Literal["error", "keep"] = "error",
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> SampleQuantizer:
    """The groups of `values` that have the least mean squared error, whatever their sizes.

    With `k` this is the optimal k-means in one dimension, also called natural breaks. With `min_size` it is the
    optimal microaggregation. The codes run from left to right.

    Parameters
    ----------
    values : list, NumPy or Arrow array, or pandas or Polars column
        The numbers, dates, times or durations to group.
    k : int, optional
        The number of groups. Without `min_size`, codes past the number of distinct values get no rows.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    min_size : int, optional
        The fewest rows in a group, or with `sample_weight` its least weight.
    sample_weight : list, array or column, optional
        A weight for each value, zero or more. Whole numbers act as that many copies of the row.
    labels : list or str, optional
        A name for each group; by default 1, 2 and so on.
    ties : {"split", "keep"}
        Whether equal values may be parted, by row order, to reach `min_size`. They never are if some weight is
        not a whole number.
    missing : {"error", "keep"}
        With "keep", a NaN is left out and gets code -1.
    time_limit : float
        If no proof for `k` groups fits in this many seconds, the best found comes back as "bounded".
    digits : int
        How many digits the result shows and saves by default. Any number can be asked of it later.

    Returns
    -------
    SampleQuantizer

    Examples
    --------
    >>> q = cluster([1, 2, 3, 4, 5, 50], k=2)
    >>> q.counts, q.mmse.expr, q.optimality
    ((5, 1), 5/3, 'proved')
    >>> cluster([1, 2, 3, 4, 5, 50], min_size=2).counts
    (2, 2, 2)
    """
    k, seconds = cell_count(k, bits), check_time_limit(time_limit)
    check_choice(ties, "ties", TIE_RULES)
    if k is None and min_size is None:
        raise InputError("give the number of groups, their least size, or both (--k, --min-size; k=, min_size=)")
    k = None if k is None else check_count(k, "k", MAX_CELLS)
    min_size = None if min_size is None else check_count(min_size, "the least size", 1 << MAX_NUMBER_BITS // 10)
    names, digits = None if k is None else read_labels(labels, k), check_digits(digits, k or 1)
    rows, tally = _sample(values, sample_weight, missing)
    least = None if min_size is None else min_size * rows.unit
    if least is not None and (k or 1) * least > tally.total:
        asked = f"{k:,} groups" if k and k > 1 else "a group"
        raise InputError(
            f"{asked} of at least {rows_text(least // rows.unit)} cannot be made from "
            f"{rows_text(rows.count(tally.total))}"
        )
    if least is not None and rows.unit > 1:
        ties = "keep"
    grouping = best_of_free_sizes(tally, k, least, ties == "keep", seconds)
    return _quantizer(rows, tally, grouping, names or read_labels(labels, len(grouping.order)), ties, digits)
