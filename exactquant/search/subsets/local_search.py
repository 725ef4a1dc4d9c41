"""Local search: move one cell to its best place, or swap two. Proves nothing; it supplies a good order.

Swaps of similar masses are what bring a threshold to a narrow valley. Cost: k for each cell moved, and
k**2 for each cell swapped.
"""

from __future__ import annotations

import itertools
import time

import numpy as np

from exactquant.arrays import Floats
from exactquant.search.cost_table import CostTable
from exactquant.search.problem import Budget, OrderingProblem

_GRID = 1 << 18
_MOST_CELLS_TO_SWAP = 300
_LEAST_GAIN = 1e-13


class _Moves:
    """Gains from G interpolated on a grid. Each move changes `sequence` only if it helps, and says whether it did."""

    def __init__(self, problem: OrderingProblem, table: CostTable) -> None:
        self._size = min(problem.total, _GRID)
        self._g = table.grid(self._size)[0]
        self._slopes = np.append(np.diff(self._g), 0)
        self._widths = np.maximum(table.masses * self._size, 1e-9)

    def _gains(self, starts: Floats, lengths: Floats) -> Floats:
        ends = np.clip([starts, starts + lengths], 0, self._size)
        index = ends.astype(np.int64)
        values = self._g[index] + (ends - index) * self._slopes[index]
        return (values[1] - values[0]) ** 2 / lengths * self._size

    def relocate(self, sequence: list[int], place: int) -> bool:
        cls = sequence.pop(place)
        own, others = self._widths[cls], self._widths[sequence]
        starts = np.concatenate([[0], others.cumsum()])
        shifted = self._gains(starts[:-1] + own, others) - self._gains(starts[:-1], others)
        by_place = self._gains(starts, own) - np.concatenate([[0], shifted.cumsum()])
        best = int(by_place.argmax())
        helps = by_place[best] - by_place[place] > _LEAST_GAIN
        sequence.insert(best if helps else place, cls)
        return bool(helps)

    def swap(self, sequence: list[int], place: int) -> bool:
        """With any later cell."""
        widths = self._widths[sequence]
        starts = (widths.cumsum() - widths)[place:]
        now, own, later = self._gains(starts, widths[place:]), widths[place], widths[place + 1 :]
        shifts = later - own
        between = np.tril(self._gains(starts[1:] + shifts[:, None], later) - now[1:], -1).sum(axis=1)
        swapped = self._gains(np.full(len(later), starts[0]), later) + self._gains(starts[1:] + shifts, own)
        change = between + swapped - now[0] - now[1:]
        if helps := bool(change.max(initial=0) > _LEAST_GAIN):
            other = place + 1 + int(change.argmax())
            sequence[place], sequence[other] = sequence[other], sequence[place]
        return helps


def improve_orders(table: CostTable, budget: Budget, sequences: list[list[int]], seconds: float) -> None:
    """Improve each sequence in turn until no move helps, for `seconds` in all, and offer it to the budget."""
    k, stop, moves = table.problem.k, time.monotonic() + seconds, _Moves(table.problem, table)
    kinds = [moves.relocate, moves.swap] if k <= _MOST_CELLS_TO_SWAP else [moves.relocate]
    for sequence in map(list, sequences):
        places, untried = itertools.cycle(range(k)), k
        while untried and time.monotonic() < stop:
            budget.check("Improving the order", k - untried, k)
            place = next(places)
            untried = k if sum(move(sequence, place) for move in kinds) else untried - 1
        table.offer(sequence)
        if untried:
            return
