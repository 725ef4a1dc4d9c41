"""The bars that a fitted quantizer keeps for its picture, in place of the rows."""

from __future__ import annotations

import math

import numpy as np

from exactquant.exact.rounding import nearest_double
from exactquant.quantizer.coding import Array
from exactquant.samples.sample import Sample

_MOST_BARS = 80
#: Coarser data is taken to lie on a grid, such as whole minutes, if it has at most this many different values.
_MOST_GRID_VALUES = 400
_PROBES = 100_000


def histogram(sample: Sample) -> tuple[Array, Array] | None:
    """Edges and counts; None if doubles cannot hold the edges. On a grid, each bar spans equally many of its points."""
    low, high = nearest_double(sample.value(0)), nearest_double(sample.value(sample.n - 1))
    if not math.isfinite(4 * (abs(low) + abs(high))):
        return None
    probes = sample.sorted[:: -(-sample.n // _PROBES)]
    changes = np.flatnonzero(probes[1:] != probes[:-1])
    width, start = (high - low) / min(2 * math.isqrt(sample.n), _MOST_BARS) or abs(low) / 8 or 1, low
    if 0 < len(changes) < _MOST_GRID_VALUES:
        step = nearest_double(sample.exactly(np.diff(probes)[changes].min()))
        if step > width / _MOST_GRID_VALUES:
            width, start = math.ceil(width / step) * step, low - step / 2
    elif low == high:
        start -= width / 2
    edges = start + width * np.arange(max(math.ceil((high - start) / width), 1) + 1)
    return edges, np.diff([0, *map(sample.count_below, edges[1:-1].tolist()), sample.n])
