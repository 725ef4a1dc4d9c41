"""In doubles, the least error of the values below each cut, in groups of a least size, with a bound on rounding.

The costs are held as a base, which grows, and a small local part, so that their rounding does not grow with the base.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactquant.arrays import Floats, Indices
from exactquant.reporting.progress import report
from exactquant.samples.exact_sums import running_sums
from exactquant.samples.local_sums import ROUNDING, STEP_ROUNDINGS, UNDERFLOW, LocalSums
from exactquant.samples.row_minima import Band

_CHUNK = 1 << 14
#: Up to so many values in a group, trying every start beats `row_minima`. It must be at most _CHUNK / _STEPS.
_LONGEST_NARROW = 256
_STEPS = 32
#: Up to this product of a group's greatest length and its number of lengths, all lanes are swept at once.
_MOST_FOR_TRANSFER = 200


class _Lanes(NamedTuple):
    """The costs at consecutive cuts, in lanes of equal length. Each lane's base is its shift above the one before."""

    lanes: Floats
    shifts: list[float]
    #: The last cuts' costs, over the last base.
    window: Floats
    rounding: float


def _largest(costs: Floats) -> Floats:
    return np.where(costs < math.inf, costs, 0).max(axis=-1)


def _group_errors(gaps: Floats, weights: Floats, lengths: Band, shortest: int, longest: int) -> Floats:
    """A row for each length, from the longest, and a column for each end. The arrays start `longest` values earlier.

    A group grows to the left by Welford's update, whose terms are all positive, so each error is relatively accurate.
    """
    ends, even = len(lengths.low), weights.min() == weights.max()
    errors = np.empty((longest - shortest + 1, ends))
    offset, error, weight = np.zeros(ends), np.zeros(ends), np.zeros(1)
    for length in range(1, longest + 1):
        place = slice(longest - length, longest - length + ends)
        added, distance = weights[:1] if even else weights[place], offset + gaps[place]
        offset = distance * (weight / (weight + added))
        weight = weight + added
        distance *= offset
        distance *= added
        error += distance
        if length >= shortest:
            errors[longest - length] = error
    sizes = np.arange(longest, shortest - 1, -1)[:, None]
    if lengths.low.max() > shortest or lengths.high.min() < longest:
        errors[(sizes < lengths.low) | (sizes > lengths.high)] = math.inf
    return errors


def _sweep(window: Floats, errors: Floats, step: int) -> Floats:
    """The window of costs, carried on through a lane. `step` ends at a time depend only on earlier ones."""
    costs = np.concatenate([window, np.empty((len(errors), *window.shape[1:]))])
    starts, ends = np.moveaxis(sliding_window_view(costs, errors.shape[1], axis=0), -1, 1), costs[len(window) :]
    for at in range(0, len(errors), step):
        np.minimum.reduce(starts[at : at + step] + errors[at : at + step], axis=1, out=ends[at : at + step])
    return costs


def _narrow(window: Floats, errors: Floats, shortest: int) -> _Lanes:
    """Try every start.

    Short groups would make many small steps. So there each lane is first solved for every cut at which it can be
    entered. That gives the costs at the lanes' ends, and then all the lanes are swept side by side.
    """
    longest, lanes = len(window), errors.reshape(len(errors), -1, _STEPS * shortest).transpose(2, 0, 1)
    count, shifts, entries, rows = lanes.shape[2], [], [], []
    if side_by_side := longest * len(errors) <= _MOST_FOR_TRANSFER:
        lanes = np.ascontiguousarray(lanes)
        each_entry = np.where(np.eye(longest), 0, math.inf)[:, :, None].repeat(count, axis=2)
        transfers = _sweep(each_entry, lanes[:, :, None], shortest)[-longest:].transpose(2, 0, 1)
    for lane in range(count):
        shifts.append(window.min())
        window = window - shifts[-1]
        if side_by_side:
            entries.append(window)
            window = (transfers[lane] + window).min(axis=1)
        else:
            rows.append(_sweep(window, lanes[:, :, lane], shortest))
            window = rows[-1][-longest:]
    costs = _sweep(np.array(entries).T, lanes, shortest).T if side_by_side else np.array(rows)
    roundings = 2 * _STEPS + 2 * (longest + 8) ** 2
    return _Lanes(costs[:, longest:], shifts, window, roundings * ROUNDING * _largest(costs).sum())


def _wide(window: Floats, values: Floats, weights: Floats, band: Band) -> _Lanes:
    """The ends just after the window whose starts are all in it. The arrays and the band count from its first cut."""
    shift, reach = window.min(), values[-1] - values[0]
    sums = LocalSums.of(values, weights, slice(len(window)), slice(len(window), None))
    costs = sums.onward(window - shift, band)
    rounding = ROUNDING * (100 * _largest(costs) + STEP_ROUNDINGS * sums.weight * reach**2)
    return _Lanes(costs[None], [shift], np.append(window - shift, costs), float(rounding))


def prefix_errors(gaps: Floats, weights: Floats, band: Band) -> tuple[Floats, float]:
    """For each cut, the least error below it, or infinity; and the most that rounding adds to or takes from any.

    Parameters
    ----------
    gaps : array
        From each value to the next, and then 0.
    weights : array
        Of each value; all positive.
    band : Band
        For each cut, the cuts at which a group that ends there may start.
    """
    cuts = len(band.low)
    start = int(band.high.searchsorted(0))
    window = np.append(0.0, np.full(start - 1, math.inf))
    parts, shifts, sizes, rounding = [window], [0.0], [start], UNDERFLOW * cuts
    while start < cuts:
        report("Placing the cuts", start, cuts)
        stop = min(int(band.high.searchsorted(start)), cuts)
        if start - band.low[start] <= _LONGEST_NARROW and _is_narrow(band, start):
            ends: Indices = np.minimum(np.arange(start, start + _CHUNK + 1), cuts - 1)
            lengths = Band(ends - band.high[ends], ends - band.low[ends])
            shortest, longest = int(lengths.low.min()), int(lengths.high.max())
            lane = _STEPS * shortest
            count = min(_CHUNK // lane, -(-(cuts - start) // lane)) * lane
            near = np.clip(np.arange(start - longest, start + count), 0, cuts - 2)
            lengths = Band(lengths.low[:count], lengths.high[:count])
            errors = _group_errors(gaps[near], weights[near], lengths, shortest, longest)
            piece = _narrow(np.append(np.full(longest, math.inf), window)[-longest:], errors, shortest)
        else:
            first = int(band.low[start])
            values = running_sums(gaps[first : stop - 2])
            local = Band(band.low[start:stop] - first, band.high[start:stop] - first)
            piece = _wide(window[first - start :], values, weights[first : stop - 1], local)
        parts.append(piece.lanes.ravel())
        shifts += piece.shifts
        sizes += [piece.lanes.shape[1]] * len(piece.shifts)
        start, window, rounding = start + piece.lanes.size, piece.window, rounding + piece.rounding
    costs = np.concatenate(parts)[:cuts] + running_sums(np.array(shifts))[1:].repeat(sizes)[:cuts]
    return costs, rounding + 8 * ROUNDING * costs[-1]


def _is_narrow(band: Band, start: int) -> bool:
    low = band.low[start : start + _CHUNK + 1]
    return bool((np.arange(start, start + len(low)) - low).max() <= _LONGEST_NARROW)
