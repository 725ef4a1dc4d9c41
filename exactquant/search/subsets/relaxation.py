"""A lower bound for any source, by Lagrangian relaxation.

An order is a path from 0 to 1 that uses each mass once. Drop that rule, and instead pay back a multiplier
for each mass used. For any multipliers, the cheapest path plus the multiplier of all the masses is at most the
optimum, since the optimal order is one of the paths.

Positions lie on a grid. If it is coarser than the masses' denominator, a cell is charged for the
grid steps that it surely covers, which never cost more. Cost: grid size times classes.
"""

from __future__ import annotations

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.search.cost_table import ROUNDING, CostTable, grid_cost
from exactquant.search.problem import Budget, OrderingProblem
from exactquant.search.subsets.neighbours import Neighbours

_LARGEST_GRID = 1 << 22
_LONGEST_RUN = 1 << 13
_SECONDS_PER_ENTRY, _SECONDS_PER_RUN, _SECONDS_PER_POINT = 6e-9, 1.2e-5, 2e-7


def _runs(lengths: Indices) -> Indices:
    """How many grid points can take a cell at once: a power of two, so few that none of them leads to another."""
    return 1 << (np.frexp(np.clip(lengths, 1, _LONGEST_RUN))[1] - 1)


def largest_grid(problem: OrderingProblem, seconds: float) -> int:
    """The finest grid on which the bound takes about `seconds` at most."""
    size = min(problem.total, _LARGEST_GRID)
    while size > 8:
        runs = _runs(problem.grid_index(problem.weight_array, size))
        if size * (_SECONDS_PER_POINT + (_SECONDS_PER_ENTRY + _SECONDS_PER_RUN / runs).sum()) < seconds:
            break
        size //= 2
    return size


def _cheapest(table: CostTable, budget: Budget, size: int, lengths: Indices, multipliers: Floats) -> Floats:
    """The cheapest relaxed path from each grid point to the end."""
    grid, skip = table.grid(size), int(size != table.problem.total)
    remaining = np.full(size + 2, np.inf)
    remaining[size] = 0
    runs = _runs(lengths)
    cells = list(zip(runs.tolist(), lengths.tolist(), multipliers.tolist(), strict=True))
    for done in range(0, size, cells[0][0]):
        if done % 256 == 0:
            budget.check("Raising the lower bound", done, size)
        for run, length, multiplier in cells:
            if done % run:
                break
            start, stop = max(size - done - run, 0), min(size - done, size - length + 1)
            if start < stop:
                ahead = remaining[start + length : stop + length]
                if skip:
                    ahead = np.minimum(ahead, remaining[start + length + 1 : stop + length + 1])
                through = grid_cost(grid, start + skip, stop + skip, length - skip)
                through += ahead
                through -= multiplier
                np.minimum(remaining[start:stop], through, out=remaining[start:stop])
    return remaining


class Relaxation:
    """The bound for some multipliers, on a grid of some size, or with a table of `Neighbours` on the masses' own."""

    def __init__(self, table: CostTable, budget: Budget, grid: int | Neighbours, multipliers: Floats) -> None:
        problem = self.problem = table.problem
        self.size = grid if isinstance(grid, int) else problem.total
        lengths = problem.grid_index(problem.weight_array, self.size)
        # A cell that may not move on the grid is left out, which is sound only while its multiplier is not positive.
        self.multipliers = np.where(lengths == 0, np.minimum(multipliers, 0), multipliers)
        if isinstance(grid, int):
            self._remaining = _cheapest(table, budget, grid, lengths, self.multipliers)
        else:
            self._remaining = grid.cheapest(self.multipliers)
        #: The table's slack, and the rounding in sums that hold multipliers.
        self.slack = table.loose_slack(problem.k)
        self.slack += 8 * problem.k * ROUNDING * (1 + float(np.abs(self.multipliers) @ problem.counts))
        self.value = float(self._remaining[0] + self.multipliers @ problem.counts) - self.slack
        budget.bound(self.value)

    def cost_to_go(self, positions: NumberArray) -> Floats:
        """The cheapest relaxed path from each position to the end."""
        return self._remaining[self.problem.grid_index(positions, self.size)]
