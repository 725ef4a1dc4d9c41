"""For the organ-pipe method: a lower bound on the cost-to-go, from a table run backwards.

The table has an entry for each cell placed and each grid point that the left pile can have reached.
On the masses' own grid it is exact. On a coarser one an entry covers a bucket of positions, and a
cell is charged its least cost over the bucket. Only every sqrt(k)-th row is kept; the forward pass
rebuilds the others, and only where it still has live states.
"""

from __future__ import annotations

import itertools
import math

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.search.cost_table import CostTable, grid_cost
from exactquant.search.problem import Budget, OrderingProblem

_BLOCK = 1 << 14


class PipeCostToGo:
    def __init__(
        self,
        problem: OrderingProblem,
        table: CostTable,
        budget: Budget,
        classes: list[int],
        mode: tuple[int, int],
        size: int,
    ) -> None:
        self.problem, self.table, self.classes, self.size = problem, table, classes, size
        self.exact = size == problem.total
        self.grid = table.grid(size)
        self._mode = mode[0] * size // problem.total, -(-mode[1] * size // problem.total)
        self._placed = list(itertools.accumulate((problem.weights[cls] for cls in classes), initial=0))
        self._tops = [placed * size // problem.total for placed in self._placed]
        k = len(classes)
        self._stride = math.isqrt(k)
        self._saved = {k: np.zeros(self._tops[k] + 1)}
        self._rebuilt: dict[int, tuple[int, NumberArray]] = {}
        row = self._saved[k]
        for depth in reversed(range(k)):
            budget.check("Bounding organ pipes", k - depth, k)
            row = self._row(depth, 0, self._tops[depth] + 1, row)
            if depth % self._stride == 0:
                self._saved[depth] = row
        #: A lower bound on the optimum.
        self.value = float(row[0]) - (table.slack(2 * row[0]) if self.exact else table.loose_slack(k))

    def _bucket_costs(self, cls: int, start: int, stop: int) -> NumberArray:
        """For each bucket, a lower bound on the cost of a cell that starts in it; infinite where none fits."""
        size, g = self.size, self.grid[0]
        n, rest = divmod(self.problem.weights[cls] * size, self.problem.total)
        costs = np.full(stop - start, np.inf)
        stop = min(stop, size - n + 1)
        if n < 2 or stop <= start:
            costs[: max(stop - start, 0)] = 0
            return costs
        inner = min(stop, size - n - 1)
        if inner > start:
            # The last part of a step adds at least (Q there - the cell's mean)**2 for each unit of mass.
            end = slice(start + n, inner + n + 1)
            rise = g[end] - g[end.start - 1 : end.stop - 1]
            rise -= (g[end.start + 1 : end.stop + 1] - g[start : inner + 1]) / (n + 1)
            on_grid = grid_cost(self.grid, start, inner + 1, n) + np.maximum(rise, 0) ** 2 * (
                rest / self.problem.total * size
            )
            # Clear of the mode, a cell's cost is monotone in its place.
            np.minimum(on_grid[:-1], on_grid[1:], out=costs[: inner - start])
        for low, high in ((max(self._mode[0] - n - 2, start), min(self._mode[1] + 1, stop)), (max(inner, start), stop)):
            if low < high:
                costs[low - start : high - start] = grid_cost(self.grid, low + 1, high + 1, n - 1)
        return costs

    def _costs(self, cls: int, start: int, stop: int) -> NumberArray:
        if not self.exact:
            return self._bucket_costs(cls, start, stop)
        weight = self.problem.weights[cls]
        return self.table.cost(self.grid[:, start:stop], self.grid[:, start + weight : stop + weight], cls)

    def _row(self, depth: int, low: int, high: int, after: NumberArray) -> NumberArray:
        """The entries from `low` up to `high`, given the next row from `low` on."""
        cls, total = self.classes[depth], self.problem.total
        n = self.problem.weights[cls] * self.size // total
        offset = (total - self._placed[depth + 1]) * self.size // total
        both_ends = cls != self.classes[-1]
        if not self.exact:
            after = np.append(after, [np.inf, np.inf])
        row = np.empty(high - low)
        for start in range(low, high, _BLOCK):
            stop = min(start + _BLOCK, high)
            a, b = start - low, stop - low
            left = self._costs(cls, start, stop)
            left += (
                after[a + n : b + n] if self.exact else np.minimum(after[a + n : b + n], after[a + n + 1 : b + n + 1])
            )
            if both_ends:
                right = self._costs(cls, start + offset, stop + offset + (not self.exact))
                right = right if self.exact else np.minimum(right[:-1], right[1:])
                right += after[a:b]
                np.minimum(left, right, out=left)
            row[a:b] = left
        return row

    def cost_to_go(self, depth: int, lefts: NumberArray) -> NumberArray:
        """The bound for states with `depth` cells placed. `lefts` ascends, and depths come in order."""
        # On the masses' own grid these are the forward pass's own costs, and its slack covers them.
        margin = 0.0 if self.exact else self.table.loose_slack(len(self.classes) - depth)
        return self._entries(depth, self.problem.grid_index(lefts, self.size)) - margin

    def _entries(self, depth: int, index: NumberArray) -> NumberArray:
        if depth in self._saved:
            self._rebuilt = {}
            return self._saved[depth][index]
        if depth not in self._rebuilt:
            end = min(depth - depth % self._stride + self._stride, len(self.classes))
            low = int(index[0])
            row = self._saved[end][low:]
            for at in reversed(range(depth, end)):
                reach = self._tops[at] - self._tops[depth] + 2 * (at - depth)
                row = self._row(at, low, min(int(index[-1]) + reach, self._tops[at]) + 1, row)
                self._rebuilt[at] = low, row
        low, row = self._rebuilt[depth]
        return row[index - low]

    def restart(self) -> None:
        self._rebuilt = {}
