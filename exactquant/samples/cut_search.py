"""The best path through a `CutGraph`: passes in doubles, on ever finer grids, rule out cuts until few are left.

Doubles only drop cuts, and only by more than a bound on their rounding. The cuts that are left are compared exactly.
"""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats, Indices
from exactquant.errors import LimitError
from exactquant.exact.caching import cached
from exactquant.samples.cut_graph import CutGraph, Path, exact_best_path
from exactquant.samples.cut_grid import CutGrid
from exactquant.samples.grid_pass import GridPass
from exactquant.samples.tally import Tally
from exactquant.search.problem import Budget, OutOfBudget

#: With no more cuts than this for each node, a pass in doubles would cost more than it saves.
_FEW_CUTS = 6
_FIRST_RESOLUTION = 256
_RESOLUTION_PER_GROUP = 4
_FINEST = 1e100
#: Each takes about 60 bytes.
_MOST_POINTS = 40_000_000


class Found(NamedTuple):
    """A path, and at most how far its mean squared error is above the least; None if it is proved the best."""

    path: Path
    gap: Fraction | None = None


class _CutSearch:
    """The time limit, and the best path so far."""

    def __init__(self, tally: Tally, groups: int, budget: Budget, until_found: bool) -> None:
        self._tally, self._groups, self._budget, self._until_found = tally, groups, budget, until_found
        self.incumbent: Found | None = None

    def check(self, done: int, total: int) -> None:
        try:
            self._budget.check("Placing the cuts", done, total)
        except OutOfBudget:
            if self.incumbent is not None or not self._until_found:
                raise

    @cached
    def _widest_gaps(self) -> tuple[Indices, Floats]:
        """The few cuts that cost the most to leave out, and the least error of any group that spans each."""
        tally = self._tally
        costs = tally.distances(tally.values[1:], tally.values[:-1]) ** 2
        costs *= np.minimum(tally.weights[1:], tally.weights[:-1]) / 2.01
        others = max(len(costs) - min(self._groups, 16), 0)
        widest = costs.argpartition(others)[others:] if len(costs) else np.zeros(0, dtype=np.intp)
        return widest + 1, costs[widest]

    def narrowed(self, graph: CutGraph) -> CutGraph:
        """Where the values lie in distant heaps, the gaps between them become walls, or they would swamp the bounds."""
        tally, walls = self._tally, np.array([0, len(self._tally)])
        resolution = float(max(_FIRST_RESOLUTION, _RESOLUTION_PER_GROUP * self._groups))
        while (before := graph.size) > _FEW_CUTS * sum(len(node.first) > 0 for node in graph.nodes):
            gaps, costs = self._widest_gaps
            grid = CutGrid.over(tally, graph, resolution, walls, gaps)
            if (points := sum(map(grid.count_in, graph.nodes))) > _MOST_POINTS:
                if self.incumbent is not None:
                    raise OutOfBudget
                raise LimitError(
                    f"{self._groups:,} groups are too many to search for in {len(tally):,} distinct values"
                )
            sweep = GridPass(graph, grid, self.check)
            if found := sweep.incumbent():
                path, gap, error = found
                self.incumbent = Found(path, Fraction(gap) * tally.distance_unit**2)
                walls = np.union1d(walls, gaps[costs > error])
            graph, resolution = sweep.survivors(), 4 * resolution
            if (points == before or resolution > _FINEST) and 2 * graph.size > before and len(walls) == len(grid.walls):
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
    search = _CutSearch(tally, groups, budget, until_found)
    try:
        return Found(exact_best_path(tally, search.narrowed(graph), search.check))
    except OutOfBudget:
        if search.incumbent is None:
            raise
        return search.incumbent
