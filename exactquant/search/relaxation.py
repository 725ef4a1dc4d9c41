"""A lower bound for any source, by Lagrangian relaxation.

An order is a path from 0 to 1 that uses each mass once. Drop that rule, and instead pay back a price
for each mass used. For any prices, the cheapest path plus the price of all the masses is at most the
optimum, since the optimal order is one of the paths. Subgradient steps then raise the bound.

Positions lie on a grid. If it is coarser than the masses' denominator, a cell is charged for the
grid steps that it surely covers, which never cost more. Cost: grid size times classes for each step.
"""

from __future__ import annotations

import time

import numpy as np

from exactquant.search.problem import Array, Budget, Problem
from exactquant.search.table import ROUNDING, Table, grid_cost

_MOST_ENTRIES = 12_000_000
_PATIENCE = 25
_LEAST_STRIDE = 2.0**-9


def largest_grid(problem: Problem) -> int:
    return min(problem.total, max(_MOST_ENTRIES // (2 * len(problem.weights)), 8), 1 << 17)


def starting_prices(problem: Problem, table: Table, sequence: list[int]) -> Array:
    """Prices at which each cell of a good order is about the size that its place would choose.

    A small cell of mass p costs c = s * p**3, and a place prefers the p that minimizes
    (c - price) / p. That makes the slope of price / p equal to 2c / p**2.
    """
    costs = np.bincount(sequence, np.maximum(table.sequence_costs(sequence), 0)) / problem.counts
    masses = np.maximum(table.masses, 1e-100)
    slopes = 2 * costs / masses**2
    return masses * np.concatenate([[0], np.cumsum(np.diff(masses) * np.sqrt(slopes[1:] * slopes[:-1]))])


class Relaxation:
    def __init__(self, problem: Problem, table: Table, size: int, prices: Array) -> None:
        self.problem, self.table, self.size = problem, table, size
        grid, exact = table.grid(size), size == problem.total
        shortest = problem.grid_index(problem.weight_array, size)
        edges = [
            (cls, n + extra) for cls, n in enumerate(shortest) for extra in ((0,) if exact else (0, 1)) if n + extra
        ]
        self._cls, self._length = np.array(edges).T
        # A cell that may not move on the grid is left out, which is sound only while its price is not positive.
        self._highest = np.where(shortest == 0, 0.0, np.inf)
        self._costs = np.full((size, len(edges)), np.inf)
        for column, (_, n) in enumerate(edges):
            skip = 0 if exact else 1
            self._costs[: size - n + 1, column] = grid_cost(grid, skip, size - n + 1 + skip, n - skip)
        self.prices = np.minimum(prices, self._highest)
        self._remaining, self.value = self._solve(self.prices)[:2]

    @property
    def slack(self) -> float:
        """The table's slack, and the rounding in sums that hold prices."""
        size = 1 + float(np.abs(self.prices) @ self.problem.counts)
        return self.table.loose_slack(self.problem.k) + 8 * self.problem.k * ROUNDING * size

    def to_come(self, positions: Array) -> Array:
        """The cheapest priced path from each position to the end."""
        return self._remaining[self.problem.grid_index(positions, self.size)]

    def _solve(self, prices: Array) -> tuple[Array, float, Array]:
        """The cheapest priced path from each grid point, the bound, and how often that path uses each class."""
        refund, block = prices[self._cls], int(self._length.min())
        remaining = np.full(2 * self.size + 2, np.inf)
        remaining[self.size] = 0
        reach = np.arange(block)[:, None] + self._length
        for stop in range(self.size, 0, -block):
            start = max(stop - block, 0)
            options = remaining[start:].take(reach[: stop - start])
            options += self._costs[start:stop]
            options -= refund
            options.min(axis=1, out=remaining[start:stop])
        used, point = np.zeros(len(prices)), 0
        while point < self.size:
            edge = (remaining[point + self._length] + self._costs[point] - refund).argmin()
            used[self._cls[edge]] += 1
            point += self._length[edge]
        return remaining, float(remaining[0] + prices @ self.problem.counts), used

    def tighten(self, budget: Budget, seconds: float) -> None:
        """Polyak's steps toward the best known cost, along a running mean of the subgradients."""
        stop = time.monotonic() + seconds
        prices, direction, stride, stalled = self.prices, np.zeros(len(self.prices)), 0.5, 0
        while stride > _LEAST_STRIDE and time.monotonic() < stop:
            remaining, value, used = self._solve(prices)
            if value > self.value:
                self.prices, self._remaining, self.value, stalled = prices, remaining, value, 0
            elif (stalled := stalled + 1) > _PATIENCE:
                prices, stride, stalled = self.prices, stride / 1.5, 0
            budget.bound(self.value - self.slack)
            budget.check("Raising the lower bound", seconds - (stop - time.monotonic()), seconds)
            shortfall = self.problem.counts - used
            if not shortfall.any() or budget.cost - self.value < self.slack:
                break
            direction = 0.85 * direction + 0.15 * shortfall
            step = stride * (budget.cost - self.value) / max(direction @ direction, 1e-3)
            prices = np.minimum(prices + step * direction, self._highest)
        budget.bound(self.value - self.slack)
