"""The layers of the organ-pipe search, with positions rounded down to a lattice that doubles hold exactly."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.search.problem import OrderingProblem

LATTICE = 1 << 52

_BATCH = 8192


class Layers:
    """The masses from the outside in, on the lattice. Layer j is the state after j of them."""

    def __init__(self, problem: OrderingProblem, classes: list[int]) -> None:
        self.problem, self.classes, self.k = problem, classes, len(classes)
        weights = [problem.weights[cls] for cls in classes]
        self.placed = list(itertools.accumulate(weights, initial=0))
        self.lengths = np.array([weight * LATTICE // problem.total for weight in weights])
        #: The most that the left pile can be.
        self.tops = np.array([placed * LATTICE // problem.total for placed in self.placed])
        #: Neither pile can lie strictly between nothing and this.
        self.least = np.minimum.accumulate(np.concatenate([self.lengths[:1], self.lengths]))

    def rounded(self, lefts: NumberArray) -> Floats:
        """Left piles out of the problem's total, on the lattice."""
        if lefts.dtype == object:
            return (lefts * LATTICE // self.problem.total).astype(float)
        # The guess is off by less than 2, so the remainder fits, and is right even though the products wrap round.
        total = self.problem.total
        guess = np.rint(lefts * (LATTICE / total)).astype(np.int64)
        return (guess + (lefts * LATTICE - guess * total) // total).astype(float)

    def mesh(self, depth: int, points: Floats) -> Floats:
        """The points as a mesh for one layer, whole and ascending.

        Its first interval and its last two, one of which is the end alone, each hold no state but their own node.
        """
        top, least = self.tops[depth], max(self.least[depth], 1)
        inner = np.floor(points[(points > least) & (points < top - least)])
        return np.unique(np.concatenate([np.clip([0, least, top - least, top], 0, top), inner]))

    def last_states(self, depth: int, mesh: Floats) -> Floats:
        """For each node, the last state that can lie between it and the next node."""
        lasts = np.concatenate([mesh[1:] - 1, mesh[-1:]])
        lasts[0], lasts[-2:] = 0, mesh[-2:]
        return lasts

    def starts(self, depth: int, lefts: Floats) -> NumberArray:
        """Two rows, for the left and the right move: where the cell starts, to within 2, as it leaves each state."""
        return np.array([lefts, lefts + (LATTICE - self.tops[depth] - self.lengths[depth])]).astype(np.int64)


def batches(sizes: list[int]) -> Iterator[range]:
    """Runs of layers with about _BATCH items in each, since NumPy is slow on short arrays."""
    start, held = 0, 0
    for stop, size in enumerate(sizes, 1):
        if (held := held + size) >= _BATCH or stop == len(sizes):
            yield range(start, stop)
            start, held = stop, 0


def spread(firsts: Indices, counts: Indices) -> Indices:
    """first, first + 1, ..., for each of the runs."""
    return np.repeat(firsts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())


def following(rows: Floats) -> Floats:
    """The value at each next node; at the last, its own."""
    return np.concatenate([rows[..., 1:], rows[..., -1:]], axis=-1)
