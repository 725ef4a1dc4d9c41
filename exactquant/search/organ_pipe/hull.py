"""For the organ-pipe method: ruling a state out by its neighbours, on any masses.

Whatever order the cells still to come take, their cost is a function f of the mass x on the left, and
f'' <= 4.5 p T**2, with p the largest of them and T the steepest Q' where they can lie (docs/search.md).
So a state that lies far enough above the chord between two others loses to one of them, for every f.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.exact.decide import accurate_ball
from exactquant.search.problem import OrderingProblem

_BEND = 4.6  # 4.5, and room for rounding
_STRIDES = (1, 1, 2, 1, 4, 1, 16)
_FEW = 64
_OCTAVES = 200


class Hull:
    def __init__(self, problem: OrderingProblem) -> None:
        self.problem = problem
        self._steepest: dict[tuple[int, bool], float] = {}

    def _steepest_from(self, octave: int, right: bool) -> float:
        """At least the greatest Q' of the standardized source between the middle and 2**octave from one end."""
        if (octave, right) not in self._steepest:
            end, half, least = Fraction(2) ** octave, Fraction(1, 2), self.problem.source.least_density
            density = least and octave > -_OCTAVES and (least(half, 1 - end) if right else least(end, half))
            low = float(accurate_ball(density * self.problem.deviation, 3)[0].lower()) if density else 0.0
            self._steepest[octave, right] = 1 / low if low > 1e-100 else math.inf
        return self._steepest[octave, right]

    def _steepness(self, distances: NumberArray, right: bool) -> NumberArray:
        v = np.clip((distances / self.problem.total).astype(float) * (1 - 1e-15), 2.0**-_OCTAVES, 0.5)
        octaves, back = np.unique(np.frexp(v)[1] - 1, return_inverse=True)
        return np.array([self._steepest_from(int(octave), right) for octave in octaves])[back]

    def survivors(self, lefts: NumberArray, costs: NumberArray, free: int, largest: float, error: float) -> NumberArray:
        """Indices of the states that may still win. `lefts` ascends, and each cost is within `error`."""
        total, alive = self.problem.total, np.arange(len(lefts))
        if len(lefts) < _FEW:
            return alive
        on_left, on_right = self._steepness(lefts, False), self._steepness(total - free - lefts, True)
        for stride in _STRIDES:
            if len(alive) <= 2 * stride:
                break
            a, b, c = alive[: -2 * stride], alive[stride:-stride], alive[2 * stride :]
            before, after = (((lefts[j] - lefts[i]) / total).astype(float) for i, j in ((a, b), (b, c)))
            with np.errstate(invalid="ignore"):
                above = ((costs[b] - costs[a]) * after + (costs[b] - costs[c]) * before) / (before + after)
                sag = _BEND * largest * np.maximum(on_left[a], on_right[c]) ** 2 * before * after / 2
            alive = np.delete(alive, stride + np.flatnonzero(above > sag + 2 * error))
        return alive
