"""The theorem on a sample: the best groups of given sizes are runs of the sorted values, in the best order."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, Literal

import numpy as np

from exactquant.exact.errors import InputError
from exactquant.exact.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, check_digits
from exactquant.exact.literals import excerpt
from exactquant.exact.number import Exact
from exactquant.exact.precision import serialized
from exactquant.quantizer.coding import MISSING, Array
from exactquant.samples.groups import apportion, nearest_changes, row_codes, rows_that_differ
from exactquant.samples.histogram import histogram
from exactquant.samples.numbers import BadValue, Numbers, read_values
from exactquant.samples.result import TIE_RULES, SampleQuantizer, figures
from exactquant.samples.sample import Sample
from exactquant.search import Outcome, best_order
from exactquant.solve import check_time_limit
from exactquant.support.masses import NumberList, read_labels, read_masses


def check_choice(value: object, name: str, options: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be {' or '.join(map(repr, options))}, not {excerpt(value)}")


def _numbers(values: Any, missing: str) -> Numbers:
    check_choice(missing, "missing", ("error", "keep"))
    numbers = read_values(values)
    if missing == "error" and not numbers.present.all():
        raise BadValue(int(numbers.present.argmin()), "is NaN or missing; with missing='keep' it is left out")
    if not len(numbers.values):
        raise InputError("there are no values to fit" + (": all are missing" if len(numbers.present) else ""))
    return numbers


def _groups(sample: Sample, k: int, order: Sequence[int], ends: Array) -> dict[str, Any]:
    """The fields that follow from giving the code order[i] the ranks from ends[i] to ends[i + 1]."""
    counts = [0] * k
    levels: list[Fraction | None] = [None] * k
    for code, (start, stop) in zip(order, itertools.pairwise(ends.tolist()), strict=True):
        counts[code], levels[code] = stop - start, sample.mean(start, stop)
    changes = nearest_changes(sample.sorted, ends[1:-1]).tolist()
    thresholds = [(sample.value(max(rank - 1, 0)) + sample.value(rank)) / 2 for rank in changes]
    return figures(counts, order, thresholds, levels, sample.variance)


def _codes(numbers: Numbers, sample: Sample, order: Sequence[int], ends: Array) -> Array:
    codes = found = row_codes(numbers.values, sample.sorted, ends[1:-1], np.array(order, dtype=np.intp))
    if len(found) < len(numbers.present):
        codes = np.full(len(numbers.present), MISSING, dtype=np.intp)
        codes[numbers.present] = found
    return codes


def _claims(outcome: Outcome, mmse: Exact, resized: bool) -> dict[str, Any]:
    """The search speaks only of the sizes that it was given."""
    if resized:
        return {"optimality": "local", "method": "ties-kept", "mmse_lower_bound": None}
    return {
        "optimality": "proved" if outcome.lower_bound is None else "bounded",
        "method": "constant" if outcome.method == "flat" else outcome.method,
        "mmse_lower_bound": mmse if outcome.lower_bound is None else outcome.lower_bound,
        "ties": outcome.ties,
    }


class Request:
    """The arguments of `fit` but for the values, checked before any time is spent on reading those."""

    def __init__(
        self,
        p: NumberList | None,
        weights: NumberList | None,
        k: int | None,
        labels: str | Iterable[Any] | None,
        ties: str,
        time_limit: float,
        digits: int,
    ) -> None:
        check_choice(ties, "ties", TIE_RULES)
        self.masses, self.ties, self.seconds = read_masses(p, weights, k), ties, check_time_limit(time_limit)
        self.labels, self.digits = read_labels(labels, len(self.masses)), check_digits(digits, len(self.masses))

    @serialized
    def fit(self, numbers: Numbers) -> SampleQuantizer:
        n, keep = len(numbers.values), self.ties == "keep"
        counts = apportion(self.masses, n)
        # Groups of one size have the same cuts in every order.
        size, *other_sizes = set(counts) - {0}
        sample = Sample(numbers, None if other_sizes else range(size, n, size))
        outcome = best_order(sample.law, [Fraction(count, n) for count in counts], self.seconds, self.digits)

        order, ends = outcome.order, np.cumsum([0, *(counts[code] for code in outcome.order)])
        moved = np.concatenate([[0], nearest_changes(sample.sorted, ends[1:-1]), [n]])
        differing = rows_that_differ(ends, moved)
        if keep:
            order, ends = tuple(itertools.compress(order, np.diff(moved))), np.unique(moved)
        fields = _groups(sample, len(counts), order, ends)
        return SampleQuantizer(
            **fields,
            **_claims(outcome, fields["mmse"], resized=keep and differing > 0),
            labels=self.labels,
            digits=self.digits,
            tie_rule=self.ties,
            split_ties=0 if keep else differing,
            missing=len(numbers.present) - n,
            codes=_codes(numbers, sample, order, ends),
            histogram=histogram(sample),
        )


def fit(
    values: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    labels: str | Iterable[Any] | None = None,
    ties: Literal["split", "keep"] = "split",
    missing: Literal["error", "keep"] = "error",
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> SampleQuantizer:
    """The split of `values` into groups of given sizes that has the least mean squared error.

    `values` is a list, an array, or a pandas or Polars column; the other arguments are as for `design`.
    Where equal values straddle a cut, `ties="split"` parts them by row order to give the exact counts,
    and `ties="keep"` leaves them together. A NaN is an error, or gets code -1 with `missing="keep"`.

    >>> q = fit([11, 1, 10, 2, 12], weights=[3, 2])
    >>> q.order, q.codes.tolist(), q.mmse.expr, q.optimality
    ((2, 1), [0, 1, 0, 1, 0], 1/2, 'proved')
    """
    return Request(p, weights, k, labels, ties, time_limit, digits).fit(_numbers(values, missing))
