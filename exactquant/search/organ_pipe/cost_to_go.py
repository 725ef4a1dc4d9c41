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

#: A level line is used once it beats the lower end of the chord by this part of the chord's rise.
_WALL = 0.3


class PipeCostToGo:
    """The bound on one mesh for each layer. It holds at every state, whatever the meshes and the trend."""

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

    def _cells(self, batch: range) -> list[tuple[Floats, Floats, Floats]]:
        """By layer and move, the cost of a cell just inside the true one: at each node, its sag, and its least."""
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
        floors = np.maximum(np.minimum(cells, following(cells)) - sags, 0)
        # Where the source is wild, it is better to know that every such cell holds the part that they share.
        shared = lengths - (nexts - starts)
        if (wild := (64 * sags > cells) & (shared > 0)).any():
            cost, error = self.costs.of(nexts[wild], shared[wild], LATTICE)
            floors[wild] = np.maximum(floors[wild], cost - error)
        np.clip(np.maximum(cells, following(cells)) - floors, 0, sags, out=sags)
        return [(cells[:, a:b], sags[:, a:b], floors[:, a:b]) for a, b in zip(firsts, ends, strict=True)]

    def _ahead(self, depth: int) -> tuple[Floats, Floats, list[tuple[Floats, Floats]]]:
        """By move, the next layer's bound less this layer's parabola, in two parts.

        They are the difference of the parabolas at the nodes with the size of its terms, and a broken line's corners.
        """
        mesh, after, values = self.meshes[depth], self.meshes[depth + 1], self._values[depth + 1]
        length, (centres, curves) = self.layers.lengths[depth], self.trend
        offsets = mesh + np.array([[length - centres[depth + 1]], [-centres[depth + 1]]])
        later, now = curves[depth + 1] * offsets**2, curves[depth] * (mesh - centres[depth]) ** 2
        smooth, sizes = later - now, np.abs(later) + np.abs(now)
        # Rounding may leave a state one further right after a left move.
        smooth[0] -= abs(curves[depth + 1]) * (2 * np.abs(offsets[0]) + 1)
        falls = np.zeros(len(after) + 1)
        np.divide(values[:-1] - values[1:], after[1:] - after[:-1], out=falls[1:-1])
        lowered = values - np.maximum(np.maximum(falls[:-1], falls[1:]), 0)
        return smooth, sizes, [(after - length, lowered), (after, values)]

    def _step(self, depth: int, cells: Floats, sags: Floats, floors: Floats) -> None:
        mesh, curves = self.meshes[depth], self.trend.curves
        rest, sizes, lines = self._ahead(depth)
        depths, lowest = np.zeros(cells.shape), np.full((2, *cells.shape), np.inf)
        for move, (corners, heights) in enumerate(lines):
            ahead, inside = np.interp(mesh, corners, heights), slice(*corners.searchsorted((0, mesh[-1])))
            corners, intervals = corners[inside], mesh.searchsorted(corners[inside], side="right") - 1
            heights = heights[inside] + np.interp(corners, mesh, rest[move])
            rest[move] += ahead
            sizes[move] += np.abs(ahead)
            np.maximum.at(depths[move], intervals, np.interp(corners, mesh, rest[move]) - heights)
            np.minimum.at(lowest[0, move], intervals, heights)
            np.minimum.at(lowest[1, move], intervals, heights + np.interp(corners, mesh, cells[move]))
        sizes += cells
        cells += rest
        ends = np.array([rest, cells])
        lowest = np.minimum(lowest, np.minimum(ends, following(ends)))
        bulge = max(curves[depth + 1] - curves[depth], 0) / 4 * (following(mesh) - mesh) ** 2
        floors = np.maximum(lowest[0] + floors, lowest[1] - sags) - bulge
        sags += depths + bulge
        firsts, lasts = cells - sags, following(cells) - sags
        # Where the corners are sharp, the lowered chord would dig a pit, and a level line is better.
        level = floors > np.minimum(firsts, lasts) + _WALL * np.abs(firsts - lasts)
        firsts, lasts = np.where(level, floors, firsts), np.where(level, floors, lasts)
        # The first interval and the last two hold one state each, their own node.
        firsts[:, 0], firsts[:, -2:] = cells[:, 0], cells[:, -2:]
        lasts[:, 0] = lasts[:, -2:] = np.inf
        row = np.minimum(*firsts)
        row[1:] = np.minimum(row[1:], np.minimum(*lasts)[:-1])
        extras = np.minimum(firsts - row, lasts - following(row))
        self.extras[depth] = np.minimum(extras * (1 - 2.0**-20), 2).astype(np.float32)
        # All this, and a later look-up, errs by a few roundings of the largest numbers at the ends of an interval.
        size = np.maximum(*(sizes + sags))
        size = np.maximum(size, following(size))
        size[1:] = np.maximum(size[1:], size[:-1])
        self._values[depth] = row - 64 * ROUNDING * size

    def at(self, depth: int, lefts: Floats) -> Floats:
        """The bound for states with `depth` cells placed, given on the lattice."""
        trend = self.trend.curves[depth] * (lefts - self.trend.centres[depth]) ** 2
        return np.interp(lefts, self.meshes[depth], self._values[depth]) + trend
