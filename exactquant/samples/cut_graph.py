"""`CutGraph`: the ways to cut a tally into groups, as paths, and the best of them in exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import gmpy2
import numpy as np

from exactquant.arrays import Indices, NumberArray
from exactquant.samples.row_minima import Band, RunningSums, ranges, row_minima
from exactquant.samples.tally import Tally


class Spans(NamedTuple):
    """Ascending runs of cuts, each from `first` to `last` inclusive."""

    first: Indices
    last: Indices

    @classmethod
    def one(cls, first: int, last: int) -> Spans:
        """A single run.

        Parameters
        ----------
        first, last : int
            Its ends.
        """
        return cls(np.array([first]), np.array([last]))

    @property
    def size(self) -> int:
        """How many cuts there are."""
        return int((self.last - self.first).sum()) + len(self.first)

    def cuts(self) -> Indices:
        """All of them."""
        return ranges(self.first, self.last - self.first + 1)


#: Given where a group may start and where it may end, the pairs of spans that could make a group of an allowed size.
Rule = Callable[[Spans, Spans], Band]


class GroupEdge(NamedTuple):
    """One group, which may be empty unless its rule says otherwise."""

    source: int
    target: int
    rule: Rule | None = None
    #: For the caller: which kind of group this is.
    kind: int = 0

    def band(self, starts: Indices, ends: Indices, near: tuple[Spans, Spans] | None = None) -> Band:
        """The pairs of cuts that the group may lie between.

        Parameters
        ----------
        starts, ends : array of int
            Ascending cuts.
        near : pair of Spans, optional
            For each start and each end, the cuts that it stands for. A pair is allowed if any of theirs is.
        """
        last = starts.searchsorted(ends, "right") - 1
        if self.rule is None:
            return Band(np.zeros(len(ends), dtype=np.intp), last)
        low, high = self.rule(*(near or (Spans(starts, starts), Spans(ends, ends))))
        return Band(low, np.minimum(high, last))


class Path(NamedTuple):
    """Groups from left to right."""

    #: From 0 to the number of values. Two are equal where a group is empty.
    cuts: list[int]
    #: The number of each group's edge, and its kind.
    edges: list[int]
    kinds: list[int]


@dataclass(frozen=True)
class CutGraph:
    """A node is a set of groups already made, and has the cuts at which they may end. An edge adds one group.

    The first node has only the cut 0, and the last only the cut after all the values. All paths are equally long.
    """

    nodes: Sequence[Spans]
    #: By ascending source, which is below the target.
    edges: Sequence[GroupEdge]

    @property
    def size(self) -> int:
        """How many cuts the nodes have in all."""
        return sum(node.size for node in self.nodes)


class Choices:
    """For each cut of each node, the least cost of the groups still to come, and the next group on that way.

    Parameters
    ----------
    cuts : sequence of array
        Of each node.
    dtype : type
        Of the costs.
    """

    def __init__(self, cuts: Sequence[Indices], dtype: type) -> None:
        self._cuts = cuts
        self.costs: list[NumberArray] = [np.full(len(each), math.inf, dtype=dtype) for each in cuts]
        self.costs[-1][:] = 0
        self._edges = [np.zeros(len(each), dtype=np.int32) for each in cuts]
        self._ends = [np.zeros(len(each), dtype=np.int32) for each in cuts]

    def offer(self, number: int, source: int, costs: NumberArray, ends: Indices) -> None:
        """Take an edge wherever it is no worse than those offered before.

        Parameters
        ----------
        number, source : int
            The edge, and the node that it leaves.
        costs, ends : array
            For each cut of that node, the least cost by this edge, and which of the target's cuts gives it.
        """
        better = costs <= self.costs[source]
        self.costs[source][better] = costs[better]
        self._edges[source][better], self._ends[source][better] = number, ends[better]

    def path(self, edges: Sequence[GroupEdge]) -> Path:
        """The cheapest.

        Parameters
        ----------
        edges : sequence of Edge
            As they were numbered.
        """
        path, node, place = Path([0], [], []), 0, 0
        while node < len(self._cuts) - 1:
            number, place = int(self._edges[node][place]), self._ends[node][place]
            node = edges[number].target
            path.cuts.append(int(self._cuts[node][place]))
            path.edges.append(number)
            path.kinds.append(edges[number].kind)
        return path


def exact_moments(tally: Tally, cuts: Indices) -> RunningSums:
    """The weights and sums below some cuts, as objects that divide exactly.

    Parameters
    ----------
    tally : Tally
        The sample.
    cuts : array of int
        Ascending.
    """
    return RunningSums(tally.below[cuts].astype(object), tally.sums.at(cuts) * gmpy2.mpq(1))


def exact_best_path(tally: Tally, graph: CutGraph, check: Callable[[int, int], None]) -> Path:
    """The path with the least squared error. Among equals it takes the first edge and the lowest cut at each step.

    Parameters
    ----------
    tally : Tally
        The sample.
    graph : CutGraph
        It must have a path.
    check : callable
        Told of the edges done and their number. It may raise, to stop the search.
    """
    cuts = [node.cuts() for node in graph.nodes]
    every = np.unique(np.concatenate(cuts))
    table = exact_moments(tally, every)
    moments, choices = [table.take(every.searchsorted(each)) for each in cuts], Choices(cuts, object)
    for number, edge in reversed(list(enumerate(graph.edges))):
        check(len(graph.edges) - number, len(graph.edges))
        source, target = edge.source, edge.target
        band = edge.band(cuts[source], cuts[target]).transposed(len(cuts[source]))
        choices.offer(number, source, *row_minima(choices.costs[target], moments[target], moments[source], band, 1))
    return choices.path(graph.edges)
