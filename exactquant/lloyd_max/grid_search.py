"""The best quantizers whose thresholds lie on a grid, by dynamic programming in doubles.

A quantizer is a path from the first node of the grid to the last, and a cell is an edge that costs its error
plus a multiplier times its entropy. Inner cells span at most `band` pieces, so k cells cost O(k * size * band).
The results are only starts for Newton's method.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from exactquant.arrays import Floats
from exactquant.exact.balls import Ball
from exactquant.lloyd_max.fine_grid import Grid
from exactquant.reporting.progress import report

#: Cells may span this many times the average number of pieces.
_BAND = 5
_LOG_4 = math.log(4)
_MOST_RIVALS = 4
#: How much dearer a path may be and still win once it is off the grid.
_CLOSE = 1.02
#: The least share of the cost that a further cell must save.
_VISIBLE = 1e-14
_MOST_MULTIPLIERS = 30
#: Keeps out equal masses at the limit itself, where the entropy has no slope for Newton's method to follow.
_SURELY = 1 - 1e-9


def _merged(masses: Floats, errors: Floats, strides: Floats) -> tuple[Floats, Floats]:
    """The error and the entropy in bits of the cell made of the first 1, 2, ... pieces along the last axis.

    The arguments are logarithms. Only positive terms are added, so nothing cancels.
    """
    total = np.logaddexp.accumulate
    mass = total(masses, axis=-1)
    lever = total(mass[..., :-1] + strides, axis=-1)
    errors = errors.copy()
    errors[..., 1:] = np.logaddexp(errors[..., 1:], 2 * lever + masses[..., 1:] - mass[..., :-1] - mass[..., 1:])
    return np.exp(total(errors, axis=-1)), np.maximum(-mass * np.exp(mass) / math.log(2), 0)


class Start(NamedTuple):
    """Thresholds from which Newton's method may start, with what the grid says of them."""

    thresholds: list[Ball]
    #: Of a bit of entropy, as a share of the variance; None where there is no estimate.
    multiplier: float | None = None
    error: float = math.nan
    entropy: float = math.nan


class GridGraph:
    """Node i is the left end of piece i."""

    def __init__(self, grid: Grid, typical_cells: float) -> None:
        self.grid, self.size = grid, len(grid.log_masses)
        self.band = band = min(math.ceil(_BAND * self.size / typical_cells), self.size)

        def windows(logs: Floats, width: int) -> Floats:
            return sliding_window_view(np.pad(logs, (0, band), constant_values=-1e9), width)[: self.size]

        #: Of the cells from each node to the following ones; from the first node to each; from each to the last.
        self.inner = _merged(
            windows(grid.log_masses, band), windows(grid.log_errors, band), windows(grid.log_strides, band - 1)
        )
        self.first = _merged(*grid[1:])
        self.last = tuple(part[::-1] for part in _merged(*grid.mirrored()[1:]))


class GridCostToGo:
    """For each count of cells up to k and each node, the cheapest way from that node to the end."""

    def __init__(self, graph: GridGraph, k: int, multiplier: float = 0.0) -> None:
        self.graph, self.multiplier = graph, multiplier
        nodes, edges = np.arange(graph.size), graph.inner[0] + multiplier * graph.inner[1]
        #: Row n is for n + 1 cells.
        self.costs, self.entropies = [graph.last[0] + multiplier * graph.last[1]], [graph.last[1]]
        self._next: list[Floats] = []
        ahead, totals = np.full(graph.size + graph.band, np.inf), np.empty_like(edges)
        least = [self.whole(0)[0].min()]
        for done in range(1, k - 1):
            report("Searching the grid", done, k)
            ahead[: graph.size] = self.costs[-1]
            spans = np.add(edges, sliding_window_view(ahead[1:], graph.band), out=totals).argmin(axis=1)
            following = np.minimum(nodes + spans + 1, graph.size - 1)
            self.costs.append(totals[nodes, spans])
            self.entropies.append(graph.inner[1][nodes, spans] + self.entropies[-1][following])
            self._next.append(following.astype(np.int32))
            least.append(self.whole(done)[0].min())
            if multiplier and done > 2 and least[-1] > least[-3] * (1 - _VISIBLE):
                break

    def path(self, row: int, node: int) -> list[int]:
        """The nodes of the cheapest `row` + 1 cells from `node` to the end."""
        nodes = [node]
        for following in reversed(self._next[:row]):
            nodes.append(int(following[nodes[-1]]))
        return nodes

    def whole(self, row: int) -> tuple[Floats, Floats]:
        """The costs and entropies of the quantizers of row + 2 cells whose first threshold is node 1, 2, ..."""
        errors, entropies = (part[:-1] for part in self.graph.first)
        return errors + self.multiplier * entropies + self.costs[row][1:], entropies + self.entropies[row][1:]

    def start(self, row: int, first: int) -> Start:
        """The cheapest quantizer of `row` + 2 cells whose first threshold is node `first` + 1."""
        cost, entropy = (float(part[first]) for part in self.whole(row))
        thresholds = sorted(self.graph.grid.points[node - 1] for node in self.path(row, first + 1))
        return Start(thresholds, self.multiplier, cost - self.multiplier * entropy, entropy)

    def cheapest(self) -> list[Start]:
        """The cheapest quantizer, and the cheapest with one cell fewer."""
        costs = np.array([self.whole(row)[0].min() for row in range(len(self.costs))])
        best = int(np.argmax(costs <= costs.min() * (1 + _VISIBLE)))
        return [self.start(row, int(self.whole(row)[0].argmin())) for row in (best, best - 1) if row >= 0]


def least_error(grid: Grid, k: int) -> list[Start]:
    """The best k cells, and close rivals that move one cell across a threshold, as from one peak to another."""
    right, left = GridCostToGo(GridGraph(grid, k), k), GridCostToGo(GridGraph(grid.mirrored(), k), k)
    costs, size = right.whole(k - 2)[0], right.graph.size
    best = right.path(k - 2, int(costs.argmin()) + 1)
    paths = [(costs.min(), best)]
    for shift in (-1, 1):
        # The threshold at `node`, with n cells to its left.
        moves = [(n, node) for n, node in enumerate(best, 1 + shift) if 0 < n < k]
        totals = [np.inf, *(left.costs[n - 1][size - node] + right.costs[k - n - 1][node] for n, node in moves), np.inf]
        for (n, node), before, total, after in zip(moves, totals, totals[1:], totals[2:], strict=False):
            if total <= min(before, after, _CLOSE * costs.min()):
                mirrored = [size - other for other in left.path(n - 1, size - node)]
                paths.append((total, mirrored[:0:-1] + right.path(k - n - 1, node)))
    return [Start([grid.points[node - 1] for node in path]) for _, path in sorted(paths)[: 1 + _MOST_RIVALS]]


def within_entropy(grid: Grid, k: int, limit: float, symmetric: bool) -> list[Start]:
    """Promising quantizers of at most k cells whose entropy is near `limit`.

    Bisection finds the multiplier at which the cheapest path crosses the limit. That reaches only the convex hull
    of error against entropy, so the paths whose first or last cell is forced are looked through as well.
    """
    graphs = [GridGraph(side, min(k, 2**limit)) for side in ([grid] if symmetric else [grid, grid.mirrored()])]
    forced: dict[tuple[int, int], Start] = {}
    sides: dict[bool, tuple[float, list[Start]]] = {}
    # At high rates the error falls as 4**-entropy, which gives a first multiplier and a first stride.
    log_multiplier, stride = math.log(_LOG_4) - limit * _LOG_4, 0.005
    for _ in range(_MOST_MULTIPLIERS):
        tables = [GridCostToGo(graph, k, math.exp(log_multiplier)) for graph in graphs]
        for side, table in enumerate(tables):
            for row in range(len(table.costs)):
                costs, entropies = table.whole(row)
                errors = np.where(entropies <= limit * _SURELY, costs - table.multiplier * entropies, np.inf)
                if errors.min() < (forced[side, row].error if (side, row) in forced else np.inf):
                    forced[side, row] = table.start(row, int(errors.argmin()))
        starts = tables[0].cheapest()
        over = starts[0].entropy > limit
        sides[over] = log_multiplier, starts
        if len(sides) == 1:
            stride = min(max(3 * stride, _LOG_4 * abs(starts[0].entropy - limit)), 20)
            log_multiplier += stride if over else -stride
        elif abs(sides[True][0] - sides[False][0]) > 0.02:
            log_multiplier = (sides[True][0] + sides[False][0]) / 2
        else:
            break
    best = sorted(forced.values(), key=lambda start: start.error)[:_MOST_RIVALS]
    return [*(start for _, starts in sides.values() for start in starts), *best]
