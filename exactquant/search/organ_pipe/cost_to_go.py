"""For the organ-pipe method: a lower bound on the cost-to-go.

A layer's bound is a parabola plus a broken line in the mass on the left, on a mesh of its own. It is built backwards.
Each move gives a function: the cell's cost plus the next layer's bound. On an interval of the mesh that function lies
above its chord, less the sag of the one cell and the depth of the next layer's corners. So the loss is of second order
in the interval's width, and is measured where it occurs. Cost: k times the nodes of a mesh.
"""

from __future__ import annotations

import numpy as np

from exactquant.arrays import Floats, NumberArray
from exactquant.search.cost_table import ROUNDING
from exactquant.search.organ_pipe.cell_costs import CellCosts
from exactquant.search.organ_pipe.layers import LATTICE, Layers, batches, following
from exactquant.search.organ_pipe.meshes import Trend
from exactquant.search.problem import Budget

#: The logarithm of how fast `_tapered` lets a depth fall from one interval to the next.
_TAPER = 0.25


def _tapered(rows: Floats) -> Floats:
    """At least the depths, and never much less than their neighbours.

    Lowering one interval alone would make new corners, which each earlier layer would deepen.
    """
    ramp = np.arange(len(rows)) * _TAPER
    logs = np.log(rows + 1e-300)
    rightward = np.maximum.accumulate(logs + ramp) - ramp
    leftward = np.maximum.accumulate((logs - ramp)[::-1])[::-1] + ramp
    return np.maximum(rows, np.exp(np.maximum(rightward, leftward)))


class PipeCostToGo:
    def __init__(self, layers: Layers, costs: CellCosts, budget: Budget, trend: Trend, meshes: list[Floats]) -> None:
        self.trend = trend
        self.layers, self.costs, self.budget, self.meshes = layers, costs, budget, meshes
        self._values: list[Floats] = [np.zeros(len(meshes[-1]))] * len(meshes)
        #: For each layer, move and interval: at most what the move adds to cost plus bound.
        self.extras: list[NumberArray] = [np.zeros(0)] * layers.k
        for batch in reversed(list(batches([len(mesh) for mesh in meshes[:-1]]))):
            budget.check("Bounding organ pipes", layers.k - batch.stop, layers.k)
            for depth, cells in reversed(list(zip(batch, self._cells(batch), strict=True))):
                self._step(depth, *cells)
        #: A lower bound on the optimum.
        self.value = float(self.at(0, np.zeros(1))[0])

    def _cells(self, batch: range) -> list[tuple[Floats, Floats]]:
        """For each layer and move, the cost at each node of a cell just inside the true one, and its sag after it."""
        layers, sizes = self.layers, [len(self.meshes[depth]) for depth in batch]
        starts = np.concatenate([layers.starts(depth, self.meshes[depth]) for depth in batch], axis=1) + 1
        lengths = np.tile(np.repeat(layers.lengths[batch.start : batch.stop], sizes) - 2, (2, 1))
        ends = np.cumsum(sizes)
        firsts, sure = ends - sizes, layers.least[batch.start : batch.stop] > 1
        # An empty pile is known exactly, and its cell holds the far tail.
        starts[0, firsts[sure]] = 0
        lengths[1, ends[sure] - 1] += 1
        nexts = np.roll(starts, -1, axis=1)
        for lone in (firsts[sure], ends - 1, np.maximum(ends - 2, firsts)[sure]):
            nexts[:, lone] = starts[:, lone]
        cells, sags, real = np.zeros(starts.shape), np.zeros(starts.shape), lengths > 0
        cost, error = self.costs.of(starts[real], lengths[real], LATTICE)
        cells[real] = np.maximum(cost - error, 0)
        real &= nexts > starts
        sags[real] = self.costs.bends(starts[real], nexts[real], lengths[real], LATTICE)[1]
        highest = np.maximum(cells, following(cells))
        np.minimum(sags, highest, out=sags)
        # Where the source is wild, it is better to know that every such cell holds the part that they share.
        shared = lengths - (nexts - starts)
        if (wild := (64 * sags > cells) & (shared > 0)).any():
            cost, error = self.costs.of(nexts[wild], shared[wild], LATTICE)
            sags[wild] = np.clip(highest[wild] - (cost - error), 0, sags[wild])
        return [(cells[:, a:b], sags[:, a:b]) for a, b in zip(firsts, ends, strict=True)]

    def _step(self, depth: int, cells: Floats, sags: Floats) -> None:
        mesh, after, values = self.meshes[depth], self.meshes[depth + 1], self._values[depth + 1]
        length, (centres, curves) = self.layers.lengths[depth], self.trend
        # Rounding may leave a state one further right after a left move.
        falls = np.zeros(len(after) + 1)
        np.divide(values[:-1] - values[1:], after[1:] - after[:-1], out=falls[1:-1])
        lowered = values - np.maximum(np.maximum(falls[:-1], falls[1:]), 0)
        offsets = mesh + np.array([[length - centres[depth + 1]], [-centres[depth + 1]]])
        trend_after, trend_now = curves[depth + 1] * offsets**2, curves[depth] * (mesh - centres[depth]) ** 2
        sizes = cells + np.abs(trend_after) + np.abs(trend_now)
        cells += trend_after
        cells[0] -= abs(curves[depth + 1]) * (2 * np.abs(offsets[0]) + 1)
        sags[:, :-1] += max(curves[depth + 1] - curves[depth], 0) / 4 * (mesh[1:] - mesh[:-1]) ** 2
        for move, (corners, heights) in enumerate(((after - length, lowered), (after, values))):
            ahead, depths = np.interp(mesh, corners, heights), np.zeros(len(mesh))
            inside = slice(*corners.searchsorted((0, mesh[-1])))
            intervals = mesh.searchsorted(corners[inside], side="right") - 1
            np.maximum.at(depths, intervals, np.interp(corners[inside], mesh, ahead) - heights[inside])
            depths[0] = depths[-2:] = 0
            sags[move] += _tapered(depths)
            cells[move] += ahead
            sizes[move] += np.abs(ahead)
        # The first interval and the last two hold one state each, their own node.
        sags[:, 0] = sags[:, -2:] = 0
        cells -= trend_now
        firsts, lasts = cells - sags, following(cells) - sags
        lasts[:, 0] = lasts[:, -2:] = np.inf
        row = np.minimum(*firsts)
        row[1:] = np.minimum(row[1:], np.minimum(*lasts)[:-1])
        extras = np.minimum(firsts - row, lasts - following(row))
        self.extras[depth] = (extras * (1 - 2.0**-20)).astype(np.float32)
        # All this, and a later look-up, errs by a few roundings of the largest numbers at the ends of an interval.
        size = np.maximum(*(sizes + sags))
        size = np.maximum(size, following(size))
        size[1:] = np.maximum(size[1:], size[:-1])
        self._values[depth] = row - 64 * ROUNDING * size

    def at(self, depth: int, lefts: Floats) -> Floats:
        """The bound for states with `depth` cells placed, given on the lattice."""
        trend = self.trend.curves[depth] * (lefts - self.trend.centres[depth]) ** 2
        return np.interp(lefts, self.meshes[depth], self._values[depth]) + trend
