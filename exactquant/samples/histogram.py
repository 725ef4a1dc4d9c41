"""The bars that a fitted quantizer keeps for its picture, in place of the rows."""

from __future__ import annotations

import math

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.exact.rounding import nearest_double
from exactquant.samples.sorted_sample import SortedSample

_MOST_BARS = 80
#: Data with fewer different values than this is taken to lie on a grid, such as whole minutes.
_MOST_GRID_VALUES = 400
_PROBES = 10_000
_BLOCK = 1 << 15


def _doubles(values: NumberArray, denominator: int) -> NumberArray:
    if values.dtype == float:
        return values
    return ((values if denominator < 2**62 else values.astype(object)) / denominator).astype(float)


def histogram(sample: SortedSample) -> tuple[NumberArray, NumberArray] | None:
    """Edges and counts; None if doubles cannot hold the edges. On a grid, each bar spans equally many of its points."""
    low, high = nearest_double(sample.value(0)), nearest_double(sample.value(sample.n - 1))
    if not math.isfinite(4 * (abs(low) + abs(high))):
        return None
    width = (high - low) / min(2 * math.isqrt(sample.n), _MOST_BARS) or abs(low) / 8 or 1
    start = low - width / 2 if low == high else low
    steps = np.diff(np.unique(_doubles(sample.sorted[:: math.ceil(sample.n / _PROBES)], sample.denominator)))
    if 0 < len(steps) < _MOST_GRID_VALUES and (step := steps.min()) > width / _MOST_GRID_VALUES:
        width, start = math.ceil(width / step) * step, low - step / 2
    counts = np.zeros(max(math.ceil((high - start) / width), 1), dtype=np.int64)
    for at in range(0, sample.n, _BLOCK):
        bars = ((_doubles(sample.sorted[at : at + _BLOCK], sample.denominator) - start) / width).astype(np.intp)
        counts += np.bincount(np.minimum(bars, len(counts) - 1), minlength=len(counts))
    return start + width * np.arange(len(counts) + 1), counts
