"""One pass over a `CutGraph` in doubles and on a `CutGrid`, which rules out cuts that no best path can have.

Why a grid may rule out the cuts between its points. Fix the levels of a best path. Its error is then a sum of one term
for each cut, and moving a cut to the better of the two points around it adds at most 2 * (the distance between the
levels beside it) * (the sag there). The moved cuts stay in order. So, with the rules on sizes eased by one step, some
path on the grid passes next to every best cut and has at most that much more error than any true path. A cut that is
next to no such path is dropped. The loss is of second order in the step, so without rules the number of points that
a pass leaves depends on the number of groups alone.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.samples.cut_graph import Choices, CutGraph, GroupEdge, Path, Spans
from exactquant.samples.cut_grid import CutGrid
from exactquant.samples.local_sums import ROUNDING, STEP_ROUNDINGS, UNDERFLOW, LocalSums
from exactquant.samples.row_minima import Band

#: Results are kept for reuse until they hold about so many numbers.
_MOST_KEPT = 2_000_000


class _Node(NamedTuple):
    """A node's points: their numbers, their cuts, and the cuts that each stands for."""

    #: The same for nodes with the same spans.
    key: int
    numbers: Indices
    cuts: Indices
    near: Spans


class GridPass:
    """The costs-to-go are worked out at once. A cost leaves out the error within the steps, which every path has.

    Parameters
    ----------
    graph : CutGraph
        The cuts that are still possible.
    grid : Grid
        Made for that graph.
    check : callable
        Told of the work done and its total. It may raise, to stop the pass.
    """

    def __init__(self, graph: CutGraph, grid: CutGrid, check: Callable[[int, int], None]) -> None:
        self._graph, self._grid, self._check = graph, grid, check
        self._kept: dict[Any, Any] = {}
        self._kept_size, edges = 0, graph.edges
        self._nodes = [self._node(spans) for spans in graph.nodes]
        self._depths = {0: 0}
        for edge in edges:
            self._depths[edge.target] = self._depths[edge.source] + 1
        eased = any(edge.rule for edge in edges) and any((n.near.first < n.near.last).any() for n in self._nodes)
        self._sizes, self._widths = defaultdict[int, float](float), defaultdict[int, float](float)
        self._strict = self._eased = self._to_go(range(len(edges)), eased=True)
        if eased:
            # Any true path gives a limit, and the order that is best with the rules eased nearly always has one.
            self._strict = self._to_go(self._eased.path(edges).edges, eased=False)
            if self._strict.costs[0][0] == math.inf and len(edges) >= len(self._nodes):
                self._strict = self._to_go(range(len(edges)), eased=False)

    def _to_go(self, numbers: Sequence[int], eased: bool) -> Choices:
        """By the edges that have these ascending numbers."""
        choices = Choices([node.cuts for node in self._nodes], float)
        for done, number in enumerate(reversed(numbers)):
            self._check(done, 2 * len(numbers))
            edge = self._graph.edges[number]
            choices.offer(number, edge.source, *self._step(LocalSums.back, edge, choices.costs[edge.target], eased))
        return choices

    def _once(self, key: Any, size: int, work: Callable[[], Any]) -> Any:
        """Where no size binds, the many orders of the masses pose the same few problems."""
        if key in self._kept:
            return self._kept[key]
        if self._kept_size > _MOST_KEPT:
            self._kept, self._kept_size = {}, 0
        self._kept_size += size
        return self._kept.setdefault(key, work())

    def _node(self, spans: Spans) -> _Node:
        def work() -> _Node:
            numbers, near = self._grid.points_in(spans)
            return _Node(id(spans), numbers, self._grid.points[numbers], near)

        return self._once((spans.first.tobytes(), spans.last.tobytes()), 0, work)

    def _sums(self, starts: Indices, ends: Indices) -> tuple[LocalSums, float]:
        low = min(starts[0], ends[0])
        steps = slice(low, max(starts[-1], ends[-1]))
        means, width = self._grid.means(steps)
        return LocalSums.of(means, self._grid.weights[steps], starts - low, ends - low), width

    def _step(
        self, direction: Callable[[LocalSums, Floats, Band], Any], edge: GroupEdge, costs: Floats, eased: bool = True
    ) -> Any:
        source, target, walls = self._nodes[edge.source], self._nodes[edge.target], self._grid.walls
        pair, size, depth = (source.key, target.key), len(source.cuts) + len(target.cuts), self._depths[edge.source]
        sums, width = self._once(pair, size, lambda: self._sums(source.numbers, target.numbers))
        self._sizes[depth] = max(self._sizes[depth], sums.weight * width**2)
        self._widths[depth] = max(self._widths[depth], width)
        band = edge.band(source.cuts, target.cuts, (source.near, target.near) if eased else None)
        if len(walls) > 2:
            last_walls = walls[np.maximum(walls.searchsorted(target.cuts) - 1, 0)]
            band = Band(np.maximum(band.low, source.cuts.searchsorted(last_walls)), band.high)
        if len(self._graph.edges) < len(self._nodes):
            return direction(sums, costs, band)
        key = direction, pair, costs.tobytes(), band.low.tobytes(), band.high.tobytes()
        return self._once(key, size, lambda: direction(sums, costs, band))

    @property
    def _rounding(self) -> float:
        """A bound for any path: its steps, 60 roundings for each group in adding them up, and those of the means."""
        roundings = STEP_ROUNDINGS + 60 * len(self._sizes) + 4 * self._grid.terms
        return roundings * ROUNDING * sum(self._sizes.values()) + UNDERFLOW * len(self._grid.tally)

    @property
    def _loss(self) -> float:
        """The most that moving a best path's cuts to the grid can add to its error."""
        sags, worst, widths = np.append(self._grid.sags, 0), defaultdict[int, float](float), self._widths
        for number, depth in self._depths.items():
            node = self._nodes[number]
            worst[depth] = max(worst[depth], sags[node.numbers[node.near.last > node.cuts]].max(initial=0))
        by_depth = sum(worst[depth] * (widths[depth - 1] + widths[depth]) for depth in range(1, len(widths)))
        return 2.01 * min(by_depth, max(worst.values()) * self._grid.room_widths.sum())

    @property
    def _limit(self) -> float:
        return float(self._strict.costs[0][0] + self._loss + 2 * self._rounding)

    def incumbent(self) -> tuple[Path, float, float] | None:
        """The best true path on the grid, if any, with upper bounds on its distance from the best and on its error."""
        if self._limit == math.inf:
            return None
        grid = self._grid
        within_steps = 1.01 * grid.weights @ (grid.offsets * grid.widths)
        error = self._strict.costs[0][0] + self._rounding + within_steps
        return self._strict.path(self._graph.edges), self._limit - self._eased.costs[0][0], error

    def survivors(self) -> CutGraph:
        """The graph without the cuts and the edges that are ruled out."""
        edges, limit = self._graph.edges, min(self._limit, float(np.finfo(float).max))
        so_far, kept = [np.full(len(node.cuts), math.inf) for node in self._nodes], []
        so_far[0][:], reached = 0, {0}
        for number, edge in enumerate(edges):
            self._check(len(edges) + number, 2 * len(edges))
            if edge.source in reached:
                costs = self._step(LocalSums.onward, edge, so_far[edge.source])
                if (alive := costs + self._eased.costs[edge.target] <= limit).any():
                    np.minimum(so_far[edge.target], costs, out=so_far[edge.target], where=alive)
                    kept.append(edge)
                    reached.add(edge.target)
        return CutGraph([self._spans(node, costs < math.inf) for node, costs in enumerate(so_far)], kept)

    def _spans(self, node: int, alive: NumberArray) -> Spans:
        first, last = self._nodes[node].near.first[alive], self._nodes[node].near.last[alive]
        if not len(first):
            return Spans(first, last)
        # Spans that only touch stay apart if they were apart before, since a rule may differ between them.
        owners = self._graph.nodes[node].last.searchsorted(first)
        apart = (first[1:] > last[:-1] + 1) | (owners[1:] != owners[:-1])
        return Spans(first[np.append(True, apart)], last[np.append(apart, True)])
