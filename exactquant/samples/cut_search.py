"""The best path through a `CutGraph`: passes in doubles, on ever finer grids, rule out cuts until few are left.

Why a grid may rule out the cuts between its points. Fix the levels c of the best path. Its error is then a sum of one
term for each cut, and moving a cut to the better of the two grid points around it adds at most
2 * (the step between the levels beside it) * (the *sag* there), where the sag is a quarter of the weight between the
points times the range of its values. The moved cuts stay in order. So, with rules on sizes eased by one grid step,
some path on the grid passes next to every best cut and has at most that much more error than any true path. A cut
that is next to no such path is dropped. The loss is of second order in the grid's step, so without rules each pass
leaves a number of cuts that depends on the number of groups alone.

Doubles only drop cuts, and only by more than `_GridPass.rounding`. The cuts that are left are compared exactly.
"""

from __future__ import annotations

import math
from collections import defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.errors import LimitError
from exactquant.samples.cut_graph import Choices, CutGraph, Edge, Path, Spans, exact_best_path
from exactquant.samples.exact_sums import running_sums
from exactquant.samples.row_minima import Band, Moments, ranges, row_minima
from exactquant.samples.tally import Tally
from exactquant.search.problem import Budget, OutOfBudget

_ROUNDING = 2.0**-53
#: More than all that underflow can lose.
_UNDERFLOW = 2.0**-900
#: With no more cuts than this for each node, a pass in doubles would cost more than it saves.
_FEW_CUTS = 6
_FIRST_RESOLUTION = 64
_RESOLUTION_PER_GROUP = 4
_MOST_STATES = 100_000_000
_BLOCK = 1 << 16


class Found(NamedTuple):
    """A path, and at most how far its mean squared error is above the least; None if it is proved the best."""

    path: Path
    gap: Fraction | None = None


def _sags(tally: Tally, grid: Indices) -> Floats:
    """Of each step of the grid."""
    widths = tally.distances(tally.values[grid[1:] - 1], tally.values[grid[:-1]])
    return tally.shares(np.diff(tally.below[grid])) * widths / 4 + _UNDERFLOW * (np.diff(grid) > 1)


def _grid(tally: Tally, graph: CutGraph, resolution: float) -> tuple[Indices, bool]:
    """Cuts that include the ends of all spans, with steps of little weight and sag inside them; whether it has all."""
    firsts, lasts = (np.sort(np.concatenate(ends)) for ends in zip(*graph.nodes, strict=True))
    grid = np.union1d(firsts, lasts)
    most_sag = tally.distances(tally.values[-1:], tally.values[:1])[0] / (4 * resolution**2)
    while True:
        covered = firsts.searchsorted(grid[:-1], "right") > lasts.searchsorted(grid[:-1], "right")
        divisible = covered & (np.diff(grid) > 1)
        heavy = tally.shares(np.diff(tally.below[grid])) > 2 / resolution
        halved = np.flatnonzero(divisible & (heavy | (_sags(tally, grid) > most_sag)))
        if not len(halved):
            return grid, not divisible.any()
        grid = np.insert(grid, halved + 1, (grid[halved] + grid[halved + 1]) // 2)


def _mean_offsets(tally: Tally, grid: Indices) -> Floats:
    """For each step of the grid, the distance from its least value to its mean."""
    sums = np.zeros(len(grid) - 1)
    for start in range(0, len(tally), _BLOCK):
        stop = min(start + _BLOCK, len(tally))
        steps = slice(grid.searchsorted(start, "right") - 1, grid.searchsorted(stop, "left"))
        starts = np.maximum(grid[steps], start)
        origins = tally.values[grid[steps]].repeat(np.diff(starts, append=stop))
        terms = tally.distances(tally.values[start:stop], origins) * tally.shares(
            np.diff(tally.below[start : stop + 1])
        )
        sums[steps] += np.add.reduceat(terms, starts - start)
    return sums / np.maximum(tally.shares(np.diff(tally.below[grid])), _UNDERFLOW)


class _Group(NamedTuple):
    """An edge's sums, taken about a value in its own range, so that distant values cost it no digits."""

    starts: Moments
    ends: Moments
    squares_at_starts: Floats
    squares_at_ends: Floats
    weight: float
    reach: float

    def onward(self, costs: Floats, band: Band) -> Floats:
        least = row_minima(costs - self.squares_at_starts, self.starts, self.ends, band, self._floor)[0]
        return least + self.squares_at_ends

    def back(self, costs: Floats, band: Band) -> tuple[Floats, Indices]:
        band = band.transposed(len(self.squares_at_starts))
        least, ends = row_minima(costs + self.squares_at_ends, self.ends, self.starts, band, self._floor)
        return least - self.squares_at_starts, ends

    @property
    def _floor(self) -> float:
        return 16 * _ROUNDING * self.weight + _UNDERFLOW


class _GridPass:
    """The graph on one grid. The values between two grid points count as one, at their mean."""

    def __init__(self, tally: Tally, graph: CutGraph, grid: Indices) -> None:
        self._tally, self._graph, self._grid = tally, graph, grid
        self._weights, self._offsets = tally.shares(np.diff(tally.below[grid])), _mean_offsets(tally, grid)
        self._least_values = tally.values[grid[:-1]]
        self._points: list[Indices] = []
        self._near: list[Spans] = []
        for node in graph.nodes:
            first, last = grid.searchsorted(node.first), grid.searchsorted(node.last)
            counts = last - first + 1
            points = ranges(first, counts)
            lower = np.maximum(grid[np.maximum(points - 1, 0)] + 1, node.first.repeat(counts))
            upper = np.minimum(grid[np.minimum(points + 1, len(grid) - 1)] - 1, node.last.repeat(counts))
            self._points.append(points)
            self._near.append(Spans(np.minimum(lower, grid[points]), np.maximum(upper, grid[points])))
        self._cuts = [grid[points] for points in self._points]
        self._depths = {0: 0}
        for edge in graph.edges:
            self._depths[edge.target] = self._depths[edge.source] + 1

    def _group(self, edge: Edge) -> _Group:
        starts, ends = self._points[edge.source], self._points[edge.target]
        low, high = min(starts[0], ends[0]), max(starts[-1], ends[-1])
        weights, middle = self._weights[low:high], (low + high) // 2
        origin = self._least_values[min(middle, len(self._weights) - 1) :][:1]
        means = self._tally.distances(self._least_values[low:high], origin) + self._offsets[low:high]
        weight, first, second = (running_sums(terms) for terms in (weights, weights * means, weights * means * means))
        table, starts, ends = Moments(weight, first), starts - low, ends - low
        reach = self._distance(self._grid[low], self._grid[high])
        return _Group(table.take(starts), table.take(ends), second[starts], second[ends], weight[-1], reach)

    def _distance(self, first_cut: int, last_cut: int) -> float:
        """The range of the values between two cuts."""
        values = self._tally.values[first_cut:last_cut]
        return float(self._tally.distances(values[-1:], values[:1])[0]) if len(values) else 0.0

    def rounding(self, sizes: dict[int, float]) -> float:
        """A bound on the error in any path's cost, from the greatest weight * reach**2 at each depth.

        An evaluation errs by under 200 roundings of that size and `row_minima` by 30 times as much; adding up the
        path costs 60 roundings for each group; and a mean errs by a rounding for each term that was summed.
        """
        terms = min(int(np.diff(self._grid).max()), _BLOCK + len(self._tally) // _BLOCK)
        return _ROUNDING * (6000 + 60 * len(sizes) + 4 * terms) * sum(sizes.values()) + _UNDERFLOW * len(self._tally)

    def _loss(self, reaches: dict[int, float]) -> float:
        """The most that moving the best path's cuts to the grid can add to its error."""
        sags, worst = np.append(_sags(self._tally, self._grid), 0), defaultdict[int, float](float)
        for node, depth in self._depths.items():
            inner = self._points[node][self._near[node].last > self._cuts[node]]
            worst[depth] = max(worst[depth], sags[inner].max(initial=0))
        by_depth = sum(worst[depth] * (reaches[depth - 1] + reaches[depth]) for depth in range(1, len(reaches)))
        return 2.01 * min(by_depth, max(worst.values()) * self._distance(0, len(self._tally)))

    def run(self, search: _Search) -> CutGraph:
        """Offer `search` the best true path on the grid, and return the graph without the cuts that it rules out."""
        edges, cuts = self._graph.edges, self._cuts
        eased = any(edge.rule for edge in edges) and any((near.first < near.last).any() for near in self._near)
        strict = Choices(cuts, float)
        to_go = Choices(cuts, float) if eased else strict
        groups, sizes, reaches = {}, defaultdict[int, float](float), defaultdict[int, float](float)
        for number, edge in reversed(list(enumerate(edges))):
            search.check(len(edges) - number, 2 * len(edges))
            source, target, depth = edge.source, edge.target, self._depths[edge.source]
            group = self._group(edge)
            band = edge.band(cuts[source], cuts[target], (self._near[source], self._near[target]))
            to_go.offer(number, source, *group.back(to_go.costs[target], band))
            if eased:
                strict.offer(number, source, *group.back(strict.costs[target], edge.band(cuts[source], cuts[target])))
            groups[number] = group, band
            sizes[depth] = max(sizes[depth], group.weight * group.reach**2)
            reaches[depth] = max(reaches[depth], group.reach)
        limit = strict.costs[0][0] + self._loss(reaches) + 2 * self.rounding(sizes)
        if limit < math.inf:
            gap = Fraction(limit - to_go.costs[0][0]) * self._tally.distance_unit**2
            search.offer(Found(strict.path(edges), gap))
        limit = min(limit, np.finfo(float).max)
        so_far, kept = [np.full(len(each), math.inf) for each in cuts], []
        so_far[0][:] = 0
        for number, edge in enumerate(edges):
            search.check(len(edges) + number, 2 * len(edges))
            group, band = groups.pop(number)
            if so_far[edge.source].min() < math.inf:
                costs = group.onward(so_far[edge.source], band)
                if (alive := costs + to_go.costs[edge.target] <= limit).any():
                    np.minimum(so_far[edge.target], costs, out=so_far[edge.target], where=alive)
                    kept.append(edge)
        return CutGraph([self._survivors(node, costs < math.inf) for node, costs in enumerate(so_far)], kept)

    def _survivors(self, node: int, alive: NumberArray) -> Spans:
        first, last = self._near[node].first[alive], self._near[node].last[alive]
        if not len(first):
            return Spans(first, last)
        # Spans that only touch stay apart if they were apart before, since a rule may differ between them.
        owners = self._graph.nodes[node].last.searchsorted(first)
        apart = (first[1:] > last[:-1] + 1) | (owners[1:] != owners[:-1])
        return Spans(first[np.append(True, apart)], last[np.append(apart, True)])


class _Search:
    """The time limit, and the best path so far."""

    def __init__(self, budget: Budget, until_found: bool) -> None:
        self._budget, self._until_found = budget, until_found
        self.incumbent: Found | None = None

    def offer(self, found: Found) -> None:
        self.incumbent = found

    def check(self, done: int, total: int) -> None:
        try:
            self._budget.check("Placing the cuts", done, total)
        except OutOfBudget:
            if self.incumbent is not None or not self._until_found:
                raise


def _narrowed(tally: Tally, graph: CutGraph, search: _Search, groups: int) -> CutGraph:
    resolution = float(max(_FIRST_RESOLUTION, _RESOLUTION_PER_GROUP * groups))
    while graph.size > _FEW_CUTS * sum(len(node.first) > 0 for node in graph.nodes):
        grid, complete = _grid(tally, graph, resolution)
        states = sum(int((grid.searchsorted(n.last) - grid.searchsorted(n.first) + 1).sum()) for n in graph.nodes)
        if states > max(_MOST_STATES, 4 * len(tally)):
            if search.incumbent is not None:
                raise OutOfBudget
            raise LimitError(f"{groups:,} groups are too many to search for among {len(tally):,} distinct values")
        before, graph = graph.size, _GridPass(tally, graph, grid).run(search)
        if complete and 2 * graph.size > before:
            break
        resolution = min(4 * resolution, 1e150)
        if resolution == 1e150 and 2 * graph.size > before:
            break
    return graph


def best_path(tally: Tally, graph: CutGraph, groups: int, budget: Budget, until_found: bool) -> Found:
    """The path with the least squared error or, when time runs out, the best so far.

    Parameters
    ----------
    tally : Tally
        The sample.
    graph : CutGraph
        It must have a path, and each of its nodes that has cuts must be on one.
    groups : int
        The number of edges on a path.
    budget : Budget
        The time limit.
    until_found : bool
        Whether to pass the limit until there is a path. Otherwise `OutOfBudget` is raised.
    """
    search = _Search(budget, until_found)
    try:
        return Found(exact_best_path(tally, _narrowed(tally, graph, search, groups), search.check))
    except OutOfBudget:
        if search.incumbent is None:
            raise
        return search.incumbent
