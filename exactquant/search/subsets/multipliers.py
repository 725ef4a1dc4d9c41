"""Good multipliers for the Lagrangian relaxation. Proves nothing: any multipliers give a true bound.

The bound is a minimum over paths, so it has corners, at which subgradient steps crawl. A soft minimum at a temperature
is smooth. Its gradient is how far the mean path is from using each mass once, and its Hessian is the covariance of
those uses over the temperature. Newton's method reads both from sampled paths, as the temperature falls.
"""

from __future__ import annotations

import itertools
import time

import numpy as np

from exactquant.arrays import Floats
from exactquant.search.cost_table import CostTable, grid_cost
from exactquant.search.problem import Budget, OrderingProblem
from exactquant.search.subsets.neighbours import Neighbours

_STAGE = "Raising the lower bound"
_MOST_ENTRIES = 1_700_000
_LARGEST_GRID = 1 << 15
_BLOCKS = 512
#: The first and the last temperature, as shares of the mean cost of a cell, and the factor between two in turn.
_HOT, _COLD, _COOLING = 0.1, 1e-4, 3
_MOST_STEPS = 6
_MOST_CLASSES = 600
_PATHS_PER_CLASS = 8
_NO_WAY = 1e3


def _starting_multipliers(problem: OrderingProblem, table: CostTable) -> Floats:
    """Multipliers at which the steepest places choose the smallest masses.

    Where Q has slope s, a small cell of mass p costs s**2 * p**3 / 12, and the place prefers the p that
    minimizes (cost - multiplier) / p. That makes the slope of multiplier / p equal to s**2 * p / 6.
    """
    steepness = np.sort(np.maximum(grid_cost(table.grid(_BLOCKS), 0, _BLOCKS, 1), 0))[::-1] * _BLOCKS**3
    borders = (table.masses * problem.counts).cumsum()[:-1]
    rises = steepness[np.minimum((borders * _BLOCKS).astype(int), _BLOCKS - 1)] * np.diff(table.masses**2)
    return table.masses * np.concatenate([[0], rises.cumsum()])


class _SoftPaths:
    """The relaxed paths on a grid. Each cell has its true cost, and moves on by the nearest whole number of steps."""

    def __init__(
        self, problem: OrderingProblem, table: CostTable, budget: Budget, neighbours: Neighbours | None
    ) -> None:
        self.problem, self.table, self.budget = problem, table, budget
        self._allowed = None if neighbours is None else neighbours.allowed
        size = self.size = min(problem.total, _LARGEST_GRID, _MOST_ENTRIES // len(problem.weights))
        if neighbours is not None:
            size = self.size = problem.total
        self._lengths = np.maximum(np.round(table.masses * size), 1).astype(np.intp)
        fine = table.grid(size if size == problem.total else 8 * size)
        points, self._costs = np.linspace(0, 1, fine.shape[1]), np.full((size, len(problem.weights)), _NO_WAY)
        for cls, (mass, length) in enumerate(zip(table.masses, self._lengths, strict=True)):
            budget.check(_STAGE)
            starts = np.append(np.arange(size - length) / size, 1 - mass)
            first, second = (np.interp(starts + mass, points, row) - np.interp(starts, points, row) for row in fine)
            self._costs[: len(starts), cls] = np.maximum(second - first**2 / max(mass, 1e-9), 0)
        self._charged, self._random = self._costs, np.random.default_rng(0)
        #: Rows of k + 1 classes, with -1 after a path's end.
        self.sampled = np.full((0, problem.k + 1), -1)

    def charge_for_rounding(self, multipliers: Floats) -> None:
        """Charge a cell for the part of a step that it skips, at the incumbent's rate there."""
        sequence, masses = self.budget.incumbent, self.table.masses
        rates = (self.table.sequence_costs(sequence) - multipliers[sequence]) / np.maximum(masses[sequence], 1e-9)
        middles = (masses[sequence].cumsum() - masses[sequence] / 2) * self.size
        by_point = np.interp(np.arange(2 * self.size), middles, rates)
        skipped = self._lengths / self.size - masses
        self._charged = self._costs + by_point[np.arange(self.size)[:, None] + self._lengths] * skipped

    def solve(self, multipliers: Floats, temperature: float) -> tuple[float, Floats]:
        """The soft bound, and the logarithm of the odds of each class at each grid point."""
        odds, block = (multipliers - self._charged) / temperature, int(self._lengths.min())
        if self._allowed is not None:
            return float(multipliers @ self.problem.counts - temperature * self._with_neighbours(odds)), odds
        logs = np.full(2 * self.size + 1, -_NO_WAY / temperature)
        logs[self.size] = 0
        reach = np.arange(block)[:, None] + self._lengths
        for stop in range(self.size, 0, -block):
            start = max(stop - block, 0)
            rows = odds[start:stop]
            rows += logs[start:].take(reach[: stop - start])
            top = np.maximum.reduce(rows, axis=1)
            logs[start:stop] = top + np.log(np.add.reduce(np.exp(np.maximum(rows - top[:, None], -50)), axis=1))
        self.budget.check(_STAGE)
        return float(multipliers @ self.problem.counts - temperature * logs[0]), odds

    def _with_neighbours(self, odds: Floats) -> float:
        """Add to `odds` those of the rest of the path, which depend on the class that comes before it."""
        assert self._allowed is not None
        classes = len(self._lengths)
        logs = np.full((2 * self.size + 1, classes), -1e18)
        logs[self.size] = 0
        flat, reach = logs.ravel(), self._lengths * classes + np.arange(classes)
        for start in reversed(range(self.size)):
            row = odds[start]
            row += flat[start * classes :].take(reach)
            top = np.maximum.reduce(row)
            # Odds too small for a double count as the least that it holds, which only makes such a path less bad.
            logs[start] = np.log(self._allowed[start] @ np.exp(np.maximum(row - top, -700)) + 1e-305) + top
        self.budget.check(_STAGE)
        return float(np.logaddexp.reduce(odds[0]))

    def uses(self, odds: Floats) -> Floats:
        """How often each of some sampled paths uses each class. The paths are left in `sampled`."""
        classes = len(self._lengths)
        paths = np.arange(min(max(_PATHS_PER_CLASS * classes, 400), _MOST_ENTRIES // classes))
        used, points = np.zeros((len(paths), classes)), np.zeros(len(paths), dtype=np.intp)
        chosen, self.sampled = None, np.full((len(paths), self.problem.k + 1), -1)
        depths = itertools.chain(range(self.problem.k), itertools.repeat(self.problem.k))
        while len(paths):
            self.budget.check(_STAGE)
            rows = odds[points]
            if self._allowed is not None and chosen is not None:
                rows = np.where(self._allowed[points, chosen], rows, rows - 700)
            sums = np.exp(np.maximum(rows - rows.max(axis=1, keepdims=True), -50)).cumsum(axis=1)
            chosen = (sums < self._random.random((len(paths), 1)) * sums[:, -1:]).sum(axis=1)
            used[paths, chosen] += 1
            self.sampled[paths, next(depths)] = chosen
            points = points + self._lengths[chosen]
            paths, points, chosen = (row[points < self.size] for row in (paths, points, chosen))
        return used

    def guesses(self) -> list[list[int]]:
        """The sampled paths of k cells, with the true masses put in by rank. The least changed are first."""
        paths = self.sampled[(self.sampled[:, -1] < 0) & (self.sampled[:, -2] >= 0), :-1]
        ranks = (paths + self._random.random(paths.shape)).argsort(axis=1).argsort(axis=1)
        sequences = np.array(self.problem.ascending())[ranks]
        drifts = (self.table.masses[sequences] - self.table.masses[paths]).cumsum(axis=1)
        return sequences[np.abs(drifts).sum(axis=1).argsort()].tolist()


def good_multipliers(
    problem: OrderingProblem, table: CostTable, budget: Budget, neighbours: Neighbours | None, seconds: float
) -> tuple[Floats, list[list[int]]]:
    """The multipliers after cooling all the way, or for about `seconds`, and some orders that they suggest."""
    stop, multipliers = time.monotonic() + seconds, _starting_multipliers(problem, table)
    if len(problem.weights) > _MOST_CLASSES:
        return multipliers, []
    paths, counts, share = _SoftPaths(problem, table, budget, neighbours), np.array(problem.counts), _HOT
    while share > _COLD and time.monotonic() < stop:
        temperature, share = share * budget.cost / problem.k, share / _COOLING
        paths.charge_for_rounding(multipliers)
        value, odds = paths.solve(multipliers, temperature)
        for _ in range(_MOST_STEPS):
            used = paths.uses(odds)
            shortfall = counts - used.mean(axis=0)
            # The damping keeps a step short where a class is hardly ever used.
            step = np.linalg.solve(np.cov(used.T) + np.diag(0.01 + 0.1 * np.abs(shortfall)), shortfall)
            for stride in (1, 0.4, 0.1):
                trial = multipliers + stride * temperature * step
                if time.monotonic() > stop:
                    return multipliers, paths.guesses()
                if (result := paths.solve(trial, temperature))[0] > value:
                    multipliers, (value, odds) = trial, result
                    break
            else:
                break
            if shortfall @ step < len(counts) / 10:
                break
    return multipliers, paths.guesses()
