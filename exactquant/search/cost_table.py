"""Doubles for the search, with a bound on their error.

G and H are the integrals of Q and Q**2 for the source scaled to mean 0 and variance 1. A cell's cost
is its share of the MMSE, dH - dG**2 / p. Values are rounded from Arb where they are few. Where they
are many, they come from Chebyshev polynomials through Arb's values.

Assumed: G is right to a relative error of ERROR, and H to an absolute one. A polynomial is used only
if its last coefficients have died away, and it agrees with Arb at a further point, to an eighth of
that bound. docs/search.md derives `CostTable.slack` from the assumption.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from exactquant.arrays import NumberArray, integers
from exactquant.exact.caching import cached
from exactquant.exact.decide import accurate_ball
from exactquant.exact.number import Exact
from exactquant.exact.precision import working
from exactquant.search.problem import Budget, OrderingProblem

ROUNDING = 2.0**-53
ERROR = 64 * ROUNDING
#: Whether `numpy.longdouble` has at least 64 bits here. On Windows and on Apple's processors it is a double.
HAS_LONG_DOUBLES = np.finfo(np.longdouble).nmant >= 63

#: Below this mass dG is all rounding, so the cell's cost is taken as zero.
_TINY = 2.0**-50
_CHECK_POINT = 0.3183
_LEAST_OCTAVE = -1000
_BLOCK = 1 << 14
_DEEPEST = 44


def _fraction(point: Any) -> Fraction:
    return Fraction(*point.as_integer_ratio())


class CostTable:
    """With `long`, it works in long doubles, which err 2,048 times less. That needs a total below 2**62."""

    def __init__(self, problem: OrderingProblem, budget: Budget, long: bool = False) -> None:
        self.problem, self.budget = problem, budget
        self._real: Any = np.longdouble if long else np.float64
        self._error, self._digits, nodes = (ERROR / 2048, 21, 30) if long else (ERROR, 17, 24)
        #: What an unfinished order adds to `slack`: the errors at its open ends have no neighbour to cancel them.
        self.open_ends = 6 * self._error
        angles = np.arccos(self._real(-1)) * (np.arange(nodes) + 0.5) / nodes
        self._nodes, self._transform = np.cos(angles), np.cos(np.outer(np.arange(nodes), angles)) * 2 / nodes
        self._transform[0] /= 2
        self._points: dict[Fraction, tuple[float, float]] = {}
        self._fits: dict[tuple[bool, float, float], NumberArray | None] = {}
        #: For each side, the points that `at` took straight from Arb.
        self._direct: dict[bool, set[float]] = {False: set(), True: set()}
        self.masses = self._shares(problem.weight_array, problem.total)
        self.tiny = self.masses < _TINY
        self._reciprocals = 1 / np.maximum(self.masses, _TINY)

    def _shares(self, parts: NumberArray, total: int) -> NumberArray:
        return (parts / total).astype(float) if parts.dtype == object else parts.astype(self._real) / total

    def _rounded(self, value: Exact) -> Any:
        ball, bits = accurate_ball(value, self._digits)
        with working(bits):
            return self._real(head := float(ball)) + float(ball - head)

    def _tail(self, v: Fraction, right: bool) -> tuple[float, float]:
        """(G, the integral of Q**2 over the tail) at distance v from one end."""
        u = 1 - v if right else v
        if u not in self._points:
            self.budget.check("Tabulating the source", len(self._points))
            g, h = (self.problem.standard_integral(u, n) for n in (1, 2))
            self._points[u] = self._rounded(g), self._rounded(1 - h if 2 * u > 1 else h)
        first, second = self._points[u]
        return first, 1 - second if right and 2 * u == 1 else second

    def _fit(self, right: bool, low: float, high: float) -> NumberArray | None:
        middle, half, check = (low + high) / 2, (high - low) / 2, self._real(_CHECK_POINT)
        values = np.array([self._tail(_fraction(middle + half * x), right) for x in (*self._nodes, check)])
        offset = values[len(values) // 2]
        coefficients = self._transform @ (values[:-1] - offset)
        coefficients[0] += offset
        tolerance = np.array([np.abs(values[:, 0]).min(), 1]) * self._error / 8
        miss = np.abs(chebyshev.chebval(check, coefficients) - values[-1])
        return coefficients if (np.maximum(np.abs(coefficients[-4:]).max(axis=0), miss) <= tolerance).all() else None

    def _fill(self, out: NumberArray, v: NumberArray, right: bool, low: float, high: float) -> None:
        """Write the values at the ascending points v, all in [low, high], into `out`."""
        key = right, low, high
        if not len(v):
            return
        if key not in self._fits:
            if len(v) <= 2 * len(self._nodes) or high - low < high * 2.0**-_DEEPEST:
                for column, point in enumerate(v):
                    out[:, column] = self._tail(_fraction(point), right)
                self._direct[right].update(v)
                return
            self._fits[key] = self._fit(right, low, high)
        middle = (low + high) / 2
        if (coefficients := self._fits[key]) is None:
            cut = np.searchsorted(v, middle)
            self._fill(out[:, :cut], v[:cut], right, low, middle)
            self._fill(out[:, cut:], v[cut:], right, middle, high)
            return
        for start in range(0, len(v), _BLOCK):
            x = (v[start : start + _BLOCK] - middle) / (high - middle)
            out[:, start : start + _BLOCK] = chebyshev.chebval(x, coefficients)

    def _side(self, distances: NumberArray, total: int, right: bool) -> NumberArray:
        """Octave by octave, since G is singular at the ends but tame on [v, 2v]."""
        # Rounding v to a double moves G by as much, relatively, since |v Q| <= |G|.
        v, back = np.unique(self._shares(distances, total), return_inverse=True)
        out = np.zeros((2, len(v)), self._real)
        earlier = np.fromiter(self._direct[right], self._real)
        stop = len(v)
        for octave in range(-1, _LEAST_OCTAVE, -1):
            if not stop or v[stop - 1] < 2.0**_LEAST_OCTAVE:
                break
            low = 2.0 ** (octave - 1)
            start = int(np.searchsorted(v, low, side="right"))
            self._fill(out[:, start:stop], v[start:stop], right, low, 2 * low)
            stop = start
        # A point keeps the value that it was first given, so that errors cancel between neighbouring cells.
        places = np.searchsorted(v, earlier)
        for place in places[np.append(v, -1.0)[places] == earlier]:
            out[:, place] = self._tail(_fraction(v[place]), right)
        return out[:, back]

    def at(self, positions: NumberArray, total: int | None = None) -> NumberArray:
        """Two rows, G and H, at `positions` out of `total`, which is the problem's unless given."""
        total = total or self.problem.total
        if self.problem.source.doubles is not None:
            return self.problem.source.doubles(positions, total)
        right = (2 * positions > total).astype(bool)
        distances = np.where(right, total - positions, positions)
        if self.problem.source.symmetric:
            values = self._side(distances, total, False)
        else:
            values = np.empty((2, len(positions)), self._real)
            values[:, ~right] = self._side(distances[~right], total, False)
            values[:, right] = self._side(distances[right], total, True)
        values[1, right] = 1 - values[1, right]
        return values

    def grid(self, size: int) -> NumberArray:
        """`at` for all the positions 0, 1, ..., size, out of `size`."""
        return self.at(np.arange(size + 1), size)

    def cost(
        self, start: NumberArray | tuple[NumberArray, NumberArray], stop: NumberArray, cls: NumberArray | int
    ) -> NumberArray:
        """The cost of cells of the given classes, from the values of `at` at their two ends."""
        gain = stop[0] - start[0]
        gain *= gain
        gain *= self._reciprocals[cls]
        cost = stop[1] - start[1]
        cost -= gain
        return cost * ~self.tiny[cls] if self.tiny[0] else cost

    def sequence_costs(self, sequence: list[int]) -> NumberArray:
        """The cost of each cell of a sequence."""
        classes = np.array(sequence)
        ends = self.at(np.concatenate([integers([0], self.problem.total), self.problem.weight_array[classes].cumsum()]))
        return self.cost(ends[:, :-1], ends[:, 1:], classes)

    @cached
    def _small_cell_error(self) -> float:
        error = 0.0
        for cls, count in enumerate(self.problem.counts):
            if self.tiny[cls]:
                weight, total = self.problem.weights[cls], self.problem.total
                tails = self.problem.standard_integral(Fraction(weight, total), 2)
                tails += 1 - self.problem.standard_integral(Fraction(total - weight, total), 2)
                error += count * (2 * float(accurate_ball(tails, 3)[0]) + 8 * self._error)
            else:
                error += count * 2 * self._error**2 / float(self.masses[cls])
        return error

    def slack(self, cost: float = 1.0) -> float:
        """A bound on the error in the summed cost of any order that costs about `cost` or less.

        Neighbouring cells read the same double at their common end, so the errors telescope.
        """
        return 2.25 * self._error + self._small_cell_error + 4 * ROUNDING * self.problem.k * min(abs(cost), 1.0)

    def loose_slack(self, cells: int) -> float:
        """The same for a sum of cells that do not meet end to end, where each may err on its own."""
        return self._small_cell_error + 16 * self._error * cells


def grid_cost(grid: NumberArray, start: int, stop: int, length: int) -> NumberArray:
    """The cost of the cells of `length` grid steps that start at start, ..., stop - 1."""
    if length < 1:
        return np.zeros(stop - start)
    step = grid[:, start + length : stop + length] - grid[:, start:stop]
    return step[1] - step[0] ** 2 * ((grid.shape[1] - 1) / length)
