"""A lower bound for any source, by Lagrangian relaxation.

An order is a path from 0 to 1 that uses each mass once. Drop that rule, and instead pay back a multiplier
for each mass used. For any multipliers, the cheapest path plus the multiplier of all the masses is at most the
optimum, since the optimal order is one of the paths. Subgradient steps then raise the bound.

Positions lie on a grid. If it is coarser than the masses' denominator, a cell is charged for the
grid steps that it surely covers, which never cost more. Cost: grid size times classes for each step.
"""

from __future__ import annotations

import time

import numpy as np

from exactquant.arrays import Floats
from exactquant.search.cost_table import ROUNDING, CostTable, grid_cost
from exactquant.search.problem import Budget, OrderingProblem

_MOST_ENTRIES = 12_000_000
_BLOCKS = 512
_PATIENCE = 25
_FIRST_STRIDE = 0.5
_LEAST_STRIDE = 2.0**-12


def largest_grid(problem: OrderingProblem) -> int:
    return min(problem.total, max(_MOST_ENTRIES // (2 * len(problem.weights)), 8), 1 << 17)


def starting_multipliers(problem: OrderingProblem, table: CostTable) -> Floats:
    """Multipliers at which the steepest places choose the smallest masses.

    Where Q has slope s, a small cell of mass p costs s**2 * p**3 / 12, and the place prefers the p that
    minimizes (cost - multiplier) / p. That makes the slope of multiplier / p equal to s**2 * p / 6.
    """
    steepness = np.sort(np.maximum(grid_cost(table.grid(_BLOCKS), 0, _BLOCKS, 1), 0))[::-1] * _BLOCKS**3
    borders = (table.masses * problem.counts).cumsum()[:-1]
    rises = steepness[np.minimum((borders * _BLOCKS).astype(int), _BLOCKS - 1)] * np.diff(table.masses**2)
    return table.masses * np.concatenate([[0], rises.cumsum()])


class Relaxation:
    def __init__(self, problem: OrderingProblem, table: CostTable, size: int, *candidates: Floats) -> None:
        """It starts from the best of the candidate multipliers."""
        self.problem, self.table, self.size = problem, table, size
        grid, exact = table.grid(size), size == problem.total
        shortest = problem.grid_index(problem.weight_array, size)
        edges = [
            (cls, n + extra) for cls, n in enumerate(shortest) for extra in ((0,) if exact else (0, 1)) if n + extra
        ]
        self._cls, self._length = np.array(edges).T
        # A cell that may not move on the grid is left out, which is sound only while its multiplier is not positive.
        self._highest = np.where(shortest == 0, 0.0, np.inf)
        self._costs = np.full((size, len(edges)), np.inf)
        for column, (_, n) in enumerate(edges):
            skip = 0 if exact else 1
            self._costs[: size - n + 1, column] = grid_cost(grid, skip, size - n + 1 + skip, n - skip)
        tried = [(*self._solve(multipliers)[:2], multipliers) for multipliers in np.minimum(candidates, self._highest)]
        self._remaining, self.value, self.multipliers = max(tried, key=lambda result: result[1])

    @property
    def slack(self) -> float:
        """The table's slack, and the rounding in sums that hold multipliers."""
        size = 1 + float(np.abs(self.multipliers) @ self.problem.counts)
        return self.table.loose_slack(self.problem.k) + 8 * self.problem.k * ROUNDING * size

    def cost_to_go(self, positions: Floats) -> Floats:
        """The cheapest relaxed path from each position to the end."""
        return self._remaining[self.problem.grid_index(positions, self.size)]

    def _solve(self, multipliers: Floats) -> tuple[Floats, float, Floats]:
        """The cheapest relaxed path from each grid point, the bound, and how often that path uses each class."""
        refund, block = multipliers[self._cls], int(self._length.min())
        remaining = np.full(2 * self.size + 2, np.inf)
        remaining[self.size] = 0
        reach = np.arange(block)[:, None] + self._length
        for stop in range(self.size, 0, -block):
            start = max(stop - block, 0)
            options = remaining[start:].take(reach[: stop - start])
            options += self._costs[start:stop]
            options -= refund
            options.min(axis=1, out=remaining[start:stop])
        used, point = np.zeros(len(multipliers)), 0
        while point < self.size:
            edge = (remaining[point + self._length] + self._costs[point] - refund).argmin()
            used[self._cls[edge]] += 1
            point += self._length[edge]
        return remaining, float(remaining[0] + multipliers @ self.problem.counts), used

    def tighten(self, budget: Budget, seconds: float) -> None:
        """Polyak's steps toward the best known cost, along a running mean of the subgradients."""
        stop = time.monotonic() + seconds
        multipliers, direction, stride, stalled = self.multipliers, np.zeros(len(self.multipliers)), _FIRST_STRIDE, 0
        while stride > _LEAST_STRIDE and time.monotonic() < stop:
            remaining, value, used = self._solve(multipliers)
            if value > self.value:
                self.multipliers, self._remaining, self.value, stalled = multipliers, remaining, value, 0
                stride = min(1.1 * stride, _FIRST_STRIDE)
            elif self.value - value > 3 * (budget.cost - self.value):
                multipliers, stride = self.multipliers, stride / 1.5
            elif (stalled := stalled + 1) > _PATIENCE:
                multipliers, stride, stalled = self.multipliers, stride / 1.5, 0
            budget.bound(self.value - self.slack)
            budget.check("Raising the lower bound", seconds - (stop - time.monotonic()), seconds)
            shortfall = self.problem.counts - used
            if not shortfall.any() or budget.cost - self.value < self.slack:
                break
            direction = 0.85 * direction + 0.15 * shortfall
            step = stride * (budget.cost - self.value) / max(float(direction @ direction), 1e-3)
            multipliers = np.minimum(multipliers + step * direction, self._highest)
        budget.bound(self.value - self.slack)
