"""A layered graph whose paths are orders: each layer places one cell.

The first and the last layer of nodes hold one node each. Paths that meet at a node have filled the
same part of [0, 1] with the same masses, so only the cheapest of them can be optimal.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from exactquant.arrays import NumberArray


class Layer(NamedTuple):
    """Edges, as parallel arrays: from which node, to which, the cell's class, and where it starts."""

    source: NumberArray
    target: NumberArray
    cls: NumberArray
    start: NumberArray
    #: For an organ pipe: whether the cell goes at the right end of what is free.
    right: NumberArray

    def keep(self, which: NumberArray) -> Layer:
        return Layer(*(column[which] for column in self))


Graph = list[Layer]


def node_count(graph: Sequence[Layer], depth: int) -> int:
    before = int(graph[depth - 1].target.max(initial=0)) if depth else 0
    return 1 + max(before, int(graph[depth].source.max(initial=0)) if depth < len(graph) else 0)


def marked(count: int, nodes: NumberArray) -> NumberArray:
    mask = np.zeros(count, dtype=bool)
    mask[nodes] = True
    return mask


def trimmed(graph: Graph) -> Graph:
    """Only the edges that lie on a path from the first node to the last."""
    counts = [node_count(graph, depth) for depth in range(len(graph) + 1)]
    graph = list(graph)
    for depth in range(len(graph) - 1, 0, -1):
        graph[depth - 1] = graph[depth - 1].keep(marked(counts[depth], graph[depth].source)[graph[depth - 1].target])
    for depth in range(1, len(graph)):
        graph[depth] = graph[depth].keep(marked(counts[depth], graph[depth - 1].target)[graph[depth].source])
    return graph


def least_at(count: int, nodes: NumberArray, values: NumberArray) -> NumberArray:
    """For each node, the least of the values that belong to it."""
    least = np.full(count, np.inf if values.dtype != object else values.max(), dtype=values.dtype)
    np.minimum.at(least, nodes, values)
    return least


def sequence_of(path: Sequence[tuple[int, int]]) -> list[int]:
    """The classes from left to right, from the (start, class) of each cell."""
    return [int(cls) for _, cls in sorted(path)]
