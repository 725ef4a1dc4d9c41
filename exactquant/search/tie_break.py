"""The exact decision among the orders that doubles could not tell apart.

A cell gains dG**2 / p, and the best path gains most. If every G is rational, one pass in whole
numbers decides. Otherwise a pass in fixed point, with every G enclosed by Arb, leaves only paths
that agree to about 30 digits. Those are compared in pairs: cells that are equal or mirror images
cancel, and the sign of what is left is found by `decide.sign`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.exact.balls import arb, fraction_of
from exactquant.exact.decide import approximations, sign
from exactquant.exact.number import ZERO, Exact, total
from exactquant.exact.precision import unreachable
from exactquant.search.graph import Graph, least_at, node_count, trimmed
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget

_STAGE = "Deciding close calls exactly"
_SPARE_BITS = 100
_MOST_POSITIONS = 600_000
_MOST_PAIRWISE_EDGES = 2_000_000

PlacedCell = tuple[int, int]


def _positions(problem: OrderingProblem, graph: Graph) -> NumberArray:
    ends = [np.unique(end) for layer in graph for end in (layer.start, layer.start + problem.weight_array[layer.cls])]
    positions = np.unique(np.concatenate(ends))
    if len(positions) > _MOST_POSITIONS:
        raise OutOfBudget
    return positions


def _tight_edges(
    problem: OrderingProblem,
    graph: Graph,
    budget: Budget,
    positions: NumberArray,
    loss: Callable[[NumberArray, NumberArray, NumberArray], NumberArray],
    window: int,
) -> Graph:
    """Keep the edges that reach their target within `window` of the best way there. All in whole numbers."""
    least, result = np.zeros(1, dtype=object), []
    classes = len(problem.weights)
    for depth, layer in enumerate(graph):
        budget.check(_STAGE, depth, len(graph))
        cells, back = np.unique(np.searchsorted(positions, layer.start) * classes + layer.cls, return_inverse=True)
        start, cls = np.divmod(cells, classes)
        stop = np.searchsorted(positions, positions[start] + problem.weight_array[cls])
        through = least[layer.source] + loss(start, stop, cls)[back]
        least = least_at(node_count(graph, depth + 1), layer.target, through)
        result.append(layer.keep((through <= (least + window)[layer.target]).astype(bool)))
    return trimmed(result)


def _in_fractions(problem: OrderingProblem, graph: Graph, budget: Budget, positions: NumberArray) -> Graph | None:
    values = []
    for done, position in enumerate(positions):
        budget.check(_STAGE, done, len(positions))
        if (value := problem.integral(int(position)).as_fraction()) is None:
            return None
        values.append(value)
    denominator, common = math.lcm(*{value.denominator for value in values}), math.lcm(*problem.weights)
    g = np.array([value.numerator * (denominator // value.denominator) for value in values], dtype=object)
    factors = np.array([-(common // weight) for weight in problem.weights], dtype=object)
    return _tight_edges(problem, graph, budget, positions, lambda a, b, cls: (g[b] - g[a]) ** 2 * factors[cls], 0)


def _fixed_point(x: Exact, bits: int) -> int:
    """x * 2**bits, to within 1."""
    for value, used in approximations(x, bits * 3 // 10 - 10):  # noqa: B007
        if isinstance(value, Fraction):
            return round(value * 2**bits)
        if value.is_finite() and value.rad() < arb((1, -bits - 2)):
            return 0 if abs(value) < arb((1, -bits - 1)) else round(fraction_of(value) * 2**bits)
    raise unreachable(used)


def _in_fixed_point(problem: OrderingProblem, graph: Graph, budget: Budget, positions: NumberArray) -> Graph:
    whole = problem.total
    bits = _SPARE_BITS + (whole // problem.weights[0]).bit_length() + (whole.bit_length() if whole > 2**64 else 0)
    keys = np.minimum(positions, whole - positions) if problem.source.symmetric else positions
    distinct, back = np.unique(keys, return_inverse=True)
    values: list[int] = []
    for position in distinct.tolist():
        budget.check(_STAGE, len(values), len(distinct))
        values.append(_fixed_point(problem.standard_integral(Fraction(position, whole), 1), bits))
    g = np.array(values, dtype=object)[back]
    divisors = np.array([weight << bits for weight in problem.weights], dtype=object)
    # dG is off by 2 at most, and a standardized cell's mean is at most sqrt(1 / p).
    error = sum(
        n * (4 * math.isqrt(whole // weight) + 6) for weight, n in zip(problem.weights, problem.counts, strict=True)
    )
    return _tight_edges(
        problem, graph, budget, positions, lambda a, b, cls: -((g[b] - g[a]) ** 2 * whole // divisors[cls]), 2 * error
    )


class _Pairwise:
    def __init__(self, problem: OrderingProblem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        self._signs: dict[frozenset[tuple[PlacedCell, int]], int | None] = {frozenset(): 0}
        #: For each layer and node: the node before it on a best path, and the cell between them.
        self._best: list[dict[int, tuple[int, PlacedCell]]] = []
        #: For each layer, the nodes at which a tie was assumed and not proved.
        self.doubtful: list[set[int]] = []

    def _cell(self, start: int, weight: int) -> PlacedCell:
        mirror = self.problem.total - start - weight
        return (min(start, mirror) if self.problem.source.symmetric else start), weight

    def _gain(self, start: int, weight: int) -> Exact:
        mass = Fraction(weight, self.problem.total)
        # Mirror images gain the same only about the centre; otherwise no shift keeps fractions exact.
        shift = self.problem.mean * mass if self.problem.source.symmetric else ZERO
        return (self.problem.integral(start + weight) - self.problem.integral(start) - shift) ** 2 / mass

    def _compare(self, first: tuple[int, PlacedCell], second: tuple[int, PlacedCell]) -> int | None:
        cells: Counter[PlacedCell] = Counter()
        depth = len(self._best)
        while True:
            cells[first[1]] += 1
            cells[second[1]] -= 1
            if first[0] == second[0]:
                break
            depth -= 1
            first, second = self._best[depth][first[0]], self._best[depth][second[0]]
        key = frozenset(item for item in cells.items() if item[1])
        if key not in self._signs:
            self._signs[key] = sign(total(times * self._gain(*cell) for cell, times in sorted(key)), self.digits)
        return self._signs[key]

    def winners(self, graph: Graph, budget: Budget) -> Graph:
        result = []
        for depth, layer in enumerate(graph):
            best: dict[int, tuple[int, PlacedCell]] = {}
            tied: dict[int, list[int]] = {}
            doubtful: set[int] = set()
            for edge, (source, target, cls, start) in enumerate(
                zip(*(column.tolist() for column in layer[:4]), strict=True)
            ):
                budget.check(_STAGE, depth, len(graph))
                arrival = source, self._cell(start, self.problem.weights[cls])
                side = self._compare(arrival, best[target]) if target in best else 1
                if side == 1:
                    best[target], tied[target] = arrival, [edge]
                    doubtful.discard(target)
                elif side != -1:
                    tied[target].append(edge)
                    if side is None:
                        doubtful.add(target)
            self._best.append(best)
            self.doubtful.append(doubtful)
            result.append(layer.keep(np.sort([edge for edges in tied.values() for edge in edges])))
        return trimmed(result)


def break_ties(problem: OrderingProblem, graph: Graph, budget: Budget, digits: int) -> tuple[Graph, bool]:
    """The graph of the optimal orders, and whether it holds ties that the precision cap left unproved."""
    if all(len(layer.source) == 1 for layer in graph):
        return graph, False
    positions = _positions(problem, graph)
    if (exact := _in_fractions(problem, graph, budget, positions)) is not None:
        return exact, False
    graph = _in_fixed_point(problem, graph, budget, positions)
    if sum(len(layer.source) for layer in graph) > _MOST_PAIRWISE_EDGES:
        raise OutOfBudget
    pairwise = _Pairwise(problem, digits)
    graph = pairwise.winners(graph, budget)
    return graph, any(
        nodes.intersection(layer.target.tolist()) for nodes, layer in zip(pairwise.doubtful, graph, strict=True)
    )
