"""The organ-pipe method, for a density with one peak or one trough.

By the structure theorem (docs/search.md), the masses of an optimal order rise and then fall under a
peak, and fall and then rise over a trough. So take them from the outside in, and put each at the
left or the right end of what is free. The state is the mass on the left. With `PipeCostToGo` to prune
by, the cost is k times the grid size.
"""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from exactquant.arrays import NumberArray, integers
from exactquant.exact.balls import fraction_of
from exactquant.search.cost_table import HAS_LONG_DOUBLES, CostTable
from exactquant.search.graph import Graph, Layer, marked, node_count, trimmed
from exactquant.search.organ_pipe.cost_to_go import PipeCostToGo
from exactquant.search.organ_pipe.hull import Hull
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget
from exactquant.search.sweep import MOST_EDGES, NARROW, Expansion, Moves, sweep
from exactquant.search.ties import SequenceTies
from exactquant.shape import Shape

_FEW_STATES = 40_000
_WIDE = 1_000_000
_FIRST_GRID = 1 << 16
_LARGEST_GRID = 1 << 22
_MOST_TABLE_BYTES = 700e6
_SECONDS_PER_ENTRY = {True: 8e-9, False: 25e-9}


def outside_in(problem: OrderingProblem) -> list[int]:
    return problem.ascending()[:: -1 if problem.source.shape is Shape.TROUGH else 1]


def mode_range(problem: OrderingProblem) -> tuple[int, int]:
    """Positions that the mode surely lies between."""
    mode = problem.source.mode
    for bits in () if mode is None else (128, 1024):
        assert mode is not None
        if (ball := mode.ball(bits)).rad() < 2.0**-80:
            middle, margin = (fraction_of(ball) if abs(ball) > 2.0**-80 else 0) * problem.total, problem.total >> 78
            return math.floor(middle) - margin - 1, math.ceil(middle) + margin + 1
    return 0, problem.total


class PipeMoves(Moves):
    name = "Searching organ pipes"

    def __init__(self, problem: OrderingProblem, table: CostTable, bounds: PipeCostToGo | None) -> None:
        self.problem, self.table, self.bounds = problem, table, bounds
        self.classes, self.depth = outside_in(problem), problem.k
        self._placed = list(itertools.accumulate(problem.weights[cls] for cls in self.classes))
        self._mode, self._hull = mode_range(problem), Hull(problem)

    def first(self) -> tuple[NumberArray, ...]:
        if self.bounds is not None:
            self.bounds.restart()
        return (integers([0], self.problem.total),)

    def step(self, depth: int, nodes: tuple[NumberArray, ...]) -> Expansion:
        (lefts,), cls = nodes, self.classes[depth]
        weight, free = self.problem.weights[cls], self.problem.total - self._placed[depth]
        if cls == self.classes[-1]:
            to_left, to_right = np.arange(len(lefts)), np.arange(0)
        else:
            # Lemma A: a cell wholly beyond the mode would be better off swapped with its inner neighbour.
            to_left = np.flatnonzero(lefts <= self._mode[1])
            to_right = np.flatnonzero(lefts + (free + weight) >= self._mode[0])
        source = np.concatenate([to_left, to_right])
        start = np.concatenate([lefts[to_left], lefts[to_right] + free])
        after = np.concatenate([lefts[to_left] + weight, lefts[to_right]])
        lefts, target = np.unique(after if free else after * 0, return_inverse=True)
        ends = np.concatenate([start, start + weight])
        values = self.bounds.grid[:, ends] if self.bounds is not None and self.bounds.exact else self.table.at(ends)
        cost = self.table.cost(values[:, : len(start)], values[:, len(start) :], cls)
        edges = Layer(source, target, np.full(len(start), cls, np.int32), start, np.arange(len(start)) >= len(to_left))
        known = self.bounds is not None and free and len(lefts)
        return Expansion(edges, cost, (lefts,), self.bounds.cost_to_go(depth + 1, lefts) if known else 0.0)  # type: ignore[union-attr]

    def prune(
        self, depth: int, nodes: tuple[NumberArray, ...], cheapest: NumberArray, alive: NumberArray, error: float
    ) -> None:
        if depth + 1 == self.depth or (self.bounds is not None and self.bounds.exact):
            return
        live, free = np.flatnonzero(alive), self.problem.total - self._placed[depth]
        largest = self.table.masses[max(self.classes[depth + 1], self.classes[-1])]
        alive[:] = False
        alive[live[self._hull.survivors(nodes[0][live], cheapest[live], free, largest, error)]] = True


def _opens_class(graph: Graph, depth: int) -> bool:
    return depth in (0, len(graph)) or graph[depth].cls[0] != graph[depth - 1].cls[0]


def _lefts_first(graph: Graph) -> Graph:
    """Equal masses give the same cells whichever end is served first, so keep the paths that serve the left first."""
    counts = [node_count(graph, depth) for depth in range(len(graph) + 1)]
    keep = [np.ones(len(layer.source), dtype=bool) for layer in graph]
    for depth, layer in enumerate(graph):
        if not _opens_class(graph, depth):
            before = graph[depth - 1]
            keep[depth] &= (
                layer.right | marked(counts[depth], before.target[keep[depth - 1] & ~before.right])[layer.source]
            )
    for depth in reversed(range(len(graph))):
        if not _opens_class(graph, depth + 1):
            layer, after = graph[depth], graph[depth + 1]
            keep[depth] &= (
                ~layer.right | marked(counts[depth + 1], after.source[keep[depth + 1] & after.right])[layer.target]
            )
    return trimmed([layer.keep(which) for layer, which in zip(graph, keep, strict=True)])


def _state_count(problem: OrderingProblem) -> int:
    """An upper bound on the states, if nothing is pruned."""
    states, ways, placed = 0, 1, 0
    for cls, run in itertools.groupby(outside_in(problem)):
        for used, _ in enumerate(run):
            states += min(ways * (used + 1), placed + 1)
            placed += problem.weights[cls]
        ways = min(ways * (problem.counts[cls] + 1), _FEW_STATES)
    return states


def _grid_sizes(problem: OrderingProblem, budget: Budget) -> list[int]:
    """The grids to try in turn: the masses' own if it is affordable, else ever finer buckets."""
    filled = sum(itertools.accumulate(problem.weights[cls] for cls in outside_in(problem))) / problem.total

    def affordable(size: int) -> bool:
        seconds = filled * size * _SECONDS_PER_ENTRY[size == problem.total]
        return seconds < 0.8 * budget.seconds_left and 6 * math.isqrt(problem.k) * size < _MOST_TABLE_BYTES

    if problem.total <= _LARGEST_GRID // 2 and affordable(problem.total):
        return [problem.total]
    sizes = sorted({min(_FIRST_GRID << shift, problem.total) for shift in range(0, 7, 2)})
    coarse = (
        size for size in (_FIRST_GRID >> shift for shift in range(1, 9)) if size < problem.total and affordable(size)
    )
    return list(filter(affordable, sizes)) or list(itertools.islice(coarse, 1))


def organ_pipes(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    """The graph of all the organ pipes that may be optimal."""
    if _state_count(problem) < _FEW_STATES:
        graph = sweep(PipeMoves(problem, table, None), budget, _FEW_STATES)
        assert graph is not None
        return _lefts_first(graph)
    sizes, forward = _grid_sizes(problem, budget), table
    for attempt, size in enumerate(sizes):
        bounds = PipeCostToGo(problem, table, budget, outside_in(problem), mode_range(problem), size)
        budget.bound(bounds.value)
        if bounds.exact:
            forward = table
        elif attempt == 1 and HAS_LONG_DOUBLES and problem.weight_array.dtype != object:
            # What crowds the search is often orders that doubles cannot tell apart.
            forward = CostTable(problem, budget, long=True)
        budget.cost = float(forward.sequence_costs(budget.incumbent).sum())
        # A narrow pass finds a better order to prune by. A wide one stops where the next attempt would be cheaper.
        most_edges = MOST_EDGES if size == sizes[-1] else min(MOST_EDGES, problem.k * size // 4)
        for width in (NARROW, _WIDE):
            if (graph := sweep(PipeMoves(problem, forward, bounds), budget, width, most_edges)) is not None:
                return _lefts_first(graph)
        del bounds
    raise OutOfBudget


class PipeTies(SequenceTies):
    """Reads a graph of optimal orders from left to right. A state is (depth, node, the cells waiting on the right)."""

    start = (0, 0, None)

    def __init__(self, problem: OrderingProblem, graph: Graph) -> None:
        super().__init__(problem.codes)
        self._classes = [int(layer.cls[0]) for layer in graph]
        self._opens = [_opens_class(graph, depth) for depth in range(len(graph) + 1)]
        self._next = [
            dict(zip(zip(layer.source.tolist(), layer.right.tolist(), strict=True), layer.target.tolist(), strict=True))
            for layer in graph
        ]

    def options(self, state: Any) -> dict[int, Any]:
        first, node, waiting = state
        if first == len(self._next):
            return {waiting[0]: (first, node, waiting[1])}
        options = {}
        for depth in range(first, len(self._next)):
            edges, cls = self._next[depth], self._classes[depth]
            if (depth == first or self._opens[depth]) and (node, False) in edges:
                options[cls] = depth + 1, edges[node, False], waiting
            if (node, True) not in edges:
                break
            node, waiting = edges[node, True], (cls, waiting)
        return options

    def sequence_count(self) -> int:
        ways = {(0, False): 1}
        for depth, edges in enumerate(self._next):
            before, ways = ways, {}
            for (node, turned), count in before.items():
                for right in (True,) if turned else (False, True):
                    if (node, right) in edges:
                        key = edges[node, right], right and not self._opens[depth + 1]
                        ways[key] = ways.get(key, 0) + count
        return sum(ways.values())
