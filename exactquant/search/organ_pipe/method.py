"""The organ-pipe method, for a density with one peak or one trough.

By the structure theorem (docs/search.md), the masses of an optimal order rise and then fall under a
peak, and fall and then rise over a trough. So take them from the outside in, and put each at the
left or the right end of what is free. The state is the mass on the left.

A round bounds the cost-to-go on a mesh, follows that bound to a good order, and then visits every state that neither
the bound nor the hull rules out. If those are too many, the next round has a finer mesh where they lie.
"""

from __future__ import annotations

import math
import time

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray, integers
from exactquant.exact.balls import fraction_of
from exactquant.search.cost_table import CostTable
from exactquant.search.graph import Graph, Layer, trimmed
from exactquant.search.organ_pipe.cell_costs import CellCosts
from exactquant.search.organ_pipe.corridor import Corridor, corridor_of
from exactquant.search.organ_pipe.cost_to_go import PipeCostToGo
from exactquant.search.organ_pipe.hull import survivors
from exactquant.search.organ_pipe.layers import Layers
from exactquant.search.organ_pipe.meshes import first_meshes, refined, trend_of
from exactquant.search.organ_pipe.ties import lefts_first
from exactquant.search.polynomials import LEAST_OCTAVE
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget
from exactquant.search.sweep import Expansion, Moves, sweep
from exactquant.shape import Shape

#: With no more states than this for each octave of the smallest mass, Arb alone is quicker than tabulating.
_STATES_PER_OCTAVE = 8
_FIRST_NODES = 256
_MOST_NODES = 30_000_000
#: Below this relative gap, a finer mesh would gain little on the rounding.
_LEAST_GAP = 2e-10
#: Below this one, a proof is tried only if there is time for it: so many times what the bound and the scouts took.
_SMALL_GAP, _PROOF_ROUNDS = 1e-4, 2
#: A scouting sweep holds this many states in all for each node of a mesh, and at least so many in a layer.
_SCOUTS_PER_NODE, _LEAST_SCOUTS = 128, 160
_STATES_PER_NODE = 32
_STATES_PER_CELL = 8
_FEW_STATES = 1 << 19
_FEW_FOR_A_HULL = 16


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


class Pipes:
    """The edges of the graph of organ pipes."""

    def __init__(self, problem: OrderingProblem) -> None:
        self.problem, self.layers, self._mode = problem, Layers(problem, outside_in(problem)), mode_range(problem)

    def edges(self, depth: int, lefts: NumberArray) -> tuple[Layer, NumberArray]:
        """The moves from some ascending states, and the ascending states that they lead to."""
        cls, free = self.layers.classes[depth], self.problem.total - self.layers.placed[depth + 1]
        weight = self.problem.weights[cls]
        if cls == self.layers.classes[-1]:
            to_left, to_right = np.arange(len(lefts)), np.arange(0)
        else:
            # Lemma A: a cell wholly beyond the mode would be better off swapped with its inner neighbour.
            to_left = np.arange(lefts.searchsorted(self._mode[1], side="right"))
            to_right = np.arange(lefts.searchsorted(self._mode[0] - free - weight), len(lefts))
        start = np.concatenate([lefts[to_left], lefts[to_right] + free])
        after = np.concatenate([lefts[to_left] + weight, lefts[to_right]])
        # With `return_index` the sort is a merge, which is quick on two ascending runs.
        lefts, _, target = np.unique(after if free else after * 0, return_index=True, return_inverse=True)
        classes, right = np.full(len(start), cls, np.int32), np.arange(len(start)) >= len(to_left)
        return Layer(np.concatenate([to_left, to_right]), target, classes, start, right), lefts

    def all(self, most_states: int) -> Graph | None:
        """The whole graph, unless it has more states than that."""
        graph, lefts = [], integers([0], self.problem.total)
        for depth in range(self.problem.k):
            layer, lefts = self.edges(depth, lefts)
            graph.append(layer)
            if (most_states := most_states - len(lefts)) < 0:
                return None
        return trimmed(graph)


class PipeMoves(Moves):
    """Without a corridor it only scouts for a good order, and keeps one state of those that are nearly alike."""

    name = "Searching organ pipes"

    def __init__(self, pipes: Pipes, bounds: PipeCostToGo, corridor: Corridor | None) -> None:
        self.pipes, self.bounds, self.corridor = pipes, bounds, corridor
        self.total, self.depth, self.scouting = pipes.problem.total, pipes.problem.k, corridor is None

    def first(self) -> tuple[NumberArray, ...]:
        return integers([0], self.total), np.zeros(1)

    def step(self, depth: int, nodes: tuple[NumberArray, ...]) -> Expansion:
        edges, lefts = self.pipes.edges(depth, nodes[0])
        cost, error = self.bounds.costs.of(edges.start, self.pipes.problem.weight_array[edges.cls], self.total)
        rounded = self.pipes.layers.rounded(lefts)
        return Expansion(edges, cost, (lefts, rounded), self.bounds.at(depth + 1, rounded), error)

    def prune(
        self, depth: int, nodes: tuple[NumberArray, ...], cheapest: NumberArray, alive: NumberArray, error: float
    ) -> None:
        if len(live := np.flatnonzero(alive)) < _FEW_FOR_A_HULL:
            return
        alive[:] = False
        if self.corridor is None:
            live = live[np.argsort(cheapest[live] + self.bounds.at(depth + 1, nodes[1][live]), kind="stable")]
            alike = self.bounds.meshes[depth + 1].searchsorted(nodes[1][live])
            alive[live[np.unique(alike, return_index=True)[1]]] = True
            return
        lefts, free = nodes[0][live], self.total - self.pipes.layers.placed[depth + 1]
        in_corridor, reach = self.corridor.bend[depth + 1], self.corridor.reach[depth + 1]

        def bend(a: Indices, c: Indices, shift: Floats) -> Floats:
            if math.isfinite(in_corridor):
                return np.where(shift <= reach, in_corridor, np.inf)
            return self.bounds.costs.bend_of_any_cells(lefts[a], lefts[c] + free, self.total)

        alive[live[survivors(lefts, self.total, cheapest[live], error, bend)]] = True


def organ_pipes(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    """The graph of all the organ pipes that may be optimal."""
    pipes = Pipes(problem)
    layers = pipes.layers
    octaves = min((problem.total // layers.placed[1]).bit_length() + 1, -LEAST_OCTAVE)
    if (graph := pipes.all(_STATES_PER_OCTAVE * octaves + 2 * problem.k)) is not None:
        return lefts_first(graph)
    costs, nodes = CellCosts(table.polynomials, -max(octaves, 4)), _FIRST_NODES
    trend = trend_of(layers, costs, budget, problem.source.shape is Shape.TROUGH)
    meshes = first_meshes(layers, trend, budget)
    while True:
        started = time.monotonic()
        bounds = PipeCostToGo(layers, costs, budget, trend, meshes)
        budget.bound(bounds.value)
        sweep(PipeMoves(pipes, bounds, None), budget, max(_LEAST_SCOUTS, nodes * _SCOUTS_PER_NODE // problem.k))
        close = budget.lower_bound > budget.cost * (1 - _SMALL_GAP)
        if close and budget.seconds_left < _PROOF_ROUNDS * (time.monotonic() - started):
            raise OutOfBudget
        corridor = corridor_of(bounds, budget.cost)
        width = max(_STATES_PER_NODE * nodes, _FEW_STATES // problem.k, _STATES_PER_CELL * problem.k)
        graph = sweep(PipeMoves(pipes, bounds, corridor), budget, width, give_up=True)
        if graph is not None:
            return lefts_first(graph)
        del bounds
        nodes *= 2
        too_many = sum(map(len, meshes)) + nodes * problem.k > _MOST_NODES
        if too_many or budget.lower_bound > budget.cost * (1 - _LEAST_GAP):
            raise OutOfBudget
        meshes = refined(layers, meshes, corridor.live, nodes, budget)
