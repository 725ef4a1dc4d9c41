"""Local search: move one cell at a time to its best place. Proves nothing; it supplies a good order.

Cost: k for each move tried.
"""

from __future__ import annotations

import time

import numpy as np

from exactquant.search.problem import Array, Budget, Problem
from exactquant.search.table import Table

_GRID = 1 << 18


def descend(problem: Problem, table: Table, budget: Budget, seconds: float) -> None:
    """Improve the budget's order until no single move helps, or for `seconds`."""
    stop = time.monotonic() + seconds
    size = min(problem.total, _GRID)
    g = table.grid(size)[0]
    slopes = np.append(np.diff(g), 0)
    widths = np.maximum(table.masses * size, 1e-9)

    def gains(starts: Array, lengths: Array) -> Array:
        ends = np.clip([starts, starts + lengths], 0, size)
        index = ends.astype(np.int64)
        values = g[index] + (ends - index) * slopes[index]
        return (values[1] - values[0]) ** 2 / lengths

    sequence, moved = list(budget.sequence), True
    budget.offer(list(sequence), float(table.sequence_costs(sequence).sum()))
    while moved and time.monotonic() < stop:
        moved = False
        for place in range(problem.k):
            if time.monotonic() > stop:
                break
            budget.check("Improving the order", place, problem.k)
            cls = sequence.pop(place)
            others = widths[sequence]
            starts = np.concatenate([[0], others.cumsum()])
            shifted = gains(starts[:-1] + widths[cls], others) - gains(starts[:-1], others)
            by_place = gains(starts, widths[cls]) - np.concatenate([[0], shifted.cumsum()])
            best = int(by_place.argmax())
            helps = (by_place[best] - by_place[place]) * size > 1e-13
            sequence.insert(best if helps else place, cls)
            moved |= helps
    budget.offer(sequence, float(table.sequence_costs(sequence).sum()))
