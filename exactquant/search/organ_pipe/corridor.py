"""For the organ-pipe method: where an optimal order can run, and so how sharply its cost-to-go can bend.

No move lowers the cost so far plus the bound on the cost-to-go. Along an optimal order the moves together raise it by
no more than the gap between the incumbent and the bound, which leaves few intervals of each mesh.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.search.organ_pipe.cost_to_go import PipeCostToGo
from exactquant.search.organ_pipe.layers import LATTICE, batches, spread


class Corridor(NamedTuple):
    """What is known of every order that costs no more than the incumbent."""

    #: For each layer, the intervals of the mesh that such an order can pass through.
    live: list[Indices]
    #: For each layer: at least the second derivative of such an order's cost-to-go, for shifts of up to `reach`.
    bend: Floats
    reach: Floats


def corridor_of(bounds: PipeCostToGo, ceiling: float) -> Corridor:
    """Follow every move that can be part of an order that costs `ceiling` or less, an interval at a time."""
    layers, gap = bounds.layers, (ceiling - bounds.value) * (1 + 2.0**-20) + 2.0**-120
    live, spent, moves = [np.zeros(1, dtype=np.intp)], np.zeros(1), []
    # The least and the greatest state that has been reached in each live interval.
    lows = highs = np.zeros(1)
    for depth in range(layers.k):
        bounds.budget.check("Narrowing the search", depth, layers.k)
        after, length = bounds.meshes[depth + 1], layers.lengths[depth]
        through = spent + bounds.extras[depth][:, live[-1]]
        move, which = np.nonzero(through <= gap)
        low, high, left = lows[which], highs[which], move == 0
        start = layers.starts(depth, low)[move, np.arange(len(move))]
        moves.append((start, start + (high - low).astype(np.int64)))
        low, high = low + left * length, high + left * (length + 1)
        first = after.searchsorted(low, side="right") - 1
        counts = after.searchsorted(high, side="right") - first
        reached, least = spread(first, counts), np.full((3, len(after)), np.inf)
        for row, values in zip(least, (through[move, which], low, -high), strict=True):
            np.minimum.at(row, reached, values.repeat(counts))
        live.append(np.flatnonzero(least[0] < np.inf))
        spent, lows, highs = least[:, live[-1]]
        lows = np.maximum(lows, after[live[-1]])
        highs = np.maximum(np.minimum(-highs, layers.last_states(depth + 1, after)[live[-1]]), lows)
    return Corridor(live, *_bends(bounds, moves))


def _bends(bounds: PipeCostToGo, moves: list[tuple[NumberArray, NumberArray]]) -> tuple[Floats, Floats]:
    lengths = bounds.layers.lengths
    # A shift that is allowed in one layer must be allowed for in all the later ones.
    reach = np.minimum.accumulate(np.maximum(lengths, np.median(lengths) * (lengths[0] > lengths[-1]))[::-1])[::-1]
    reach, bends = reach.astype(np.int64) // 8, np.zeros(len(lengths) + 1)
    for batch in batches([len(low) for low, _ in moves]):
        bounds.budget.check("Narrowing the search", batch.start, len(moves))
        sizes = np.array([len(moves[depth][0]) for depth in batch])
        margin, length = (np.repeat(row[batch.start : batch.stop], sizes) for row in (reach + 3, lengths + 1))
        low, high = (np.concatenate([moves[depth][end] for depth in batch]) for end in (0, 1))
        low, high = np.maximum(low - margin, 0), np.minimum(high + margin, LATTICE)
        most = bounds.costs.bends(low, high, length, LATTICE)[0]
        bends[batch.start : batch.stop] = np.maximum.reduceat(most, sizes.cumsum() - sizes)
    return bends[::-1].cumsum()[::-1], np.append(reach, 0) / LATTICE
