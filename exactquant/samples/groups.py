"""From masses to rows: how many each group gets, where equal values let it end, and which rows they are."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.inputs.masses import common_weights
from exactquant.quantizer.coding import cells_of

_BLOCK = 1 << 15


def apportion(p: Sequence[Fraction], n: int) -> tuple[int, ...]:
    """Counts that sum to `n`, by largest remainder, with ties to the lower code.

    >>> apportion([Fraction(1, 6)] * 6, 19)
    (4, 3, 3, 3, 3, 3)
    """
    weights = common_weights(p)
    whole = sum(weights)
    shares = [divmod(weight * n, whole) for weight in weights]
    spare = n - sum(count for count, _ in shares)
    raised = set(sorted(range(len(p)), key=lambda code: -shares[code][1])[:spare])
    return tuple(count + (code in raised) for code, (count, _) in enumerate(shares))


def _runs(ascending: NumberArray, values: NumberArray) -> tuple[NumberArray, NumberArray]:
    """The ranks at which each of `values` starts and stops."""
    return np.searchsorted(ascending, values, "left"), np.searchsorted(ascending, values, "right")


def nearest_changes(ascending: NumberArray, cuts: NumberArray) -> NumberArray:
    """For each cut, the nearest rank at which the value changes; the lower if two are as near, and 0 if none is.

    >>> nearest_changes(np.array([5, 5, 5, 5, 5, 5, 8, 9]), np.array([1, 4, 7])).tolist()
    [6, 6, 7]
    """
    start, stop = _runs(ascending, ascending[cuts])
    lower = (stop == len(ascending)) | ((start > 0) & (cuts - start <= stop - cuts))
    return np.where(lower, start, stop)


def rows_that_differ(ends: NumberArray, other: NumberArray) -> int:
    """How many ranks change group when the groups' ends, from 0 to n, move to `other`."""
    shared = np.minimum(ends[1:], other[1:]) - np.maximum(ends[:-1], other[:-1])
    return int(ends[-1] - shared[shared > 0].sum())


def row_codes(values: NumberArray, ascending: NumberArray, cuts: NumberArray, order: NumberArray) -> NumberArray:
    """The code of each row. Of equal values that straddle a cut, the earlier rows go to the left."""
    firsts = ascending[cuts]
    places = np.concatenate([cells_of(values[at : at + _BLOCK], firsts) for at in range(0, len(values), _BLOCK)])
    straddled = np.unique(firsts[ascending[cuts - 1] == firsts])
    if len(straddled):
        # So far such a row is in the last group that starts with its value.
        suspect = np.zeros(len(order), dtype=bool)
        suspect[np.searchsorted(firsts, straddled, "right")] = True
        rows = np.flatnonzero(suspect[places])
        rows = rows[values[rows] == firsts[places[rows] - 1]]
        rows = rows[np.argsort(places[rows], kind="stable")]
        ranks = [np.arange(*run) for run in zip(*_runs(ascending, straddled), strict=True)]
        places[rows] = np.searchsorted(cuts, np.concatenate(ranks), "right")
    return order.take(places)
