"""The best levels that include some pinned ones.

The pins part the line into stretches, and the free levels in one stretch depend on nothing outside it. Each stretch
is a Lloyd-Max problem for the truncated source, with the level of its end cells fixed.

If the density is log-concave, a centroid moves by no more than the ends of its cell. So the greatest difference
between two solutions would be passed on from level to level until it reached a pin, where it is zero: each stretch has
one solution. The error between two neighbouring levels obeys the quadrangle inequality, so a stretch's least error is
convex in its count of levels. Hence the counts are the best if moving one level to another stretch never helps.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from exactquant.exact.caching import cached
from exactquant.exact.decide import sign
from exactquant.exact.number import Exact, exact
from exactquant.lloyd_max.conditions import Pins
from exactquant.lloyd_max.fine_grid import lay_grid
from exactquant.lloyd_max.solution import LloydMaxSolution
from exactquant.lloyd_max.solver import LloydMaxSolver
from exactquant.quantizer.partition import is_empty
from exactquant.sources import Source, Truncated

_ROUGH_PIECES = 24


class PinnedStretch:
    """The part of a source between two neighbouring pins, or beyond the last. It must hold some probability."""

    def __init__(self, source: Source, pins: Pins) -> None:
        left, right = pins
        self.pins, self.mass = pins, source.partial_moment(0, left, right)
        part = Truncated(source, "-inf" if left is None else left, "inf" if right is None else right)
        self.solver = LloydMaxSolver(part, pins)
        self._pinned = 2 - pins.count(None)
        self._gains: dict[int, Exact] = {}

    def cells(self, free: int) -> int:
        """The number of cells that go with this many free levels."""
        return free + self._pinned

    def solution(self, free: int) -> LloydMaxSolution:
        """The best found with this many free levels."""
        return self.solver.least_error(self.cells(free))

    def gain(self, free: int) -> Exact:
        """What one level more than `free` saves."""
        if free not in self._gains:
            self._gains[free] = self.mass * (self.solution(free).mmse - self.solution(free + 1).mmse)
        return self._gains[free]

    @cached
    def _log_bulk(self) -> float:
        """The log of the error times the square of the count of levels, as that count grows (Panter and Dite)."""
        law = self.solver.law
        pieces = lay_grid(law, _ROUGH_PIECES).log_errors
        return float(3 * np.logaddexp.reduce(pieces / 3)) + float(
            (self.mass * law.source.variance).ball(law.bits).log()
        )

    def rough_log_gain(self, free: int) -> float:
        """An estimate of log(gain(free)). A pin serves as half a level."""
        count = free + self._pinned / 2
        return self._log_bulk + math.log(count**-2 - (count + 1) ** -2)


class Placed(NamedTuple):
    """A stretch of the line, as a `PinnedStretch` or as the mirror image of one."""

    stretch: PinnedStretch
    #: The centre of a symmetric source, if `stretch` must be reflected in it.
    mirror: Fraction | None = None

    def free_levels(self, solution: LloydMaxSolution) -> list[Exact]:
        """The levels of `solution` that are not pins, where they lie on the line."""
        left, right = self.stretch.pins
        levels = solution.levels[left is not None : len(solution.levels) - (right is not None)]
        return levels if self.mirror is None else [2 * self.mirror - level for level in reversed(levels)]


def stretches_of(source: Source, pins: Sequence[Fraction]) -> list[Placed | None]:
    """The stretches from left to right; None for one without probability. Mirror images share their work."""
    centre = None if source.profile.centre is None else source.profile.centre.as_fraction()
    made: dict[Pins, PinnedStretch] = {}
    placed: list[Placed | None] = []
    for ends in itertools.pairwise([None, *pins, None]):
        left, right = (None if end is None or centre is None else 2 * centre - end for end in ends[::-1])
        if (left, right) in made:
            placed.append(Placed(made[left, right], centre))
        elif is_empty(source, *(None if end is None else exact(end) for end in ends)):
            placed.append(None)
        else:
            placed.append(Placed(made.setdefault(ends, PinnedStretch(source, ends))))
    return placed


class Allotment(NamedTuple):
    """How many free levels each stretch gets."""

    counts: list[int]
    #: Whether some other counts tie only because the precision cap could not part them.
    unresolved: bool
    #: Whether every solution that was compared is proved to meet the conditions.
    stationary: bool


def allot(stretches: Sequence[PinnedStretch], free: int) -> Allotment:
    """Share out the free levels by an estimate, and then move one at a time while that lowers the error."""
    places, counts = range(len(stretches)), [0] * len(stretches)
    if len(stretches) == 1 or not free:
        return Allotment([free, *counts[1:]], False, True)
    for _ in range(free):
        counts[max(places, key=lambda i: stretches[i].rough_log_gain(counts[i]))] += 1
    while True:
        gains = [stretch.gain(count) for stretch, count in zip(stretches, counts, strict=True)]
        losses = {i: stretches[i].gain(counts[i] - 1) for i in places if counts[i]}
        # Two of each, since the greatest gain and the least loss may be in the same stretch.
        takers, givers = sorted(places, key=gains.__getitem__)[-2:], sorted(losses, key=losses.__getitem__)[:2]
        signs = {(i, j): sign(gains[i] - losses[j]) for i in reversed(takers) for j in givers if i != j}
        if (move := next((pair for pair, side in signs.items() if side == 1), None)) is None:
            break
        counts[move[0]] += 1
        counts[move[1]] -= 1
    compared = (
        (stretch, n) for stretch, count in zip(stretches, counts, strict=True) for n in range(count - 1, count + 2)
    )
    stationary = all(stretch.solution(n).stationary for stretch, n in compared if n >= 0)
    return Allotment(counts, None in signs.values(), stationary)
