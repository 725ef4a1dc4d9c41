"""Recognising how a table's levels are tied down: a scaled grid, equal steps, or pins."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

from exactquant.exact.number import Exact, Real, exact, total
from exactquant.lloyd_max.constraint import Constraint
from exactquant.lloyd_max.quantizer import OptimizedQuantizer
from exactquant.quantizer.partition import midpoints
from exactquant.validation.checking.codebook import Codebook, estimate

_SCALE_DIGITS = 60


def least_squares(wanted: Sequence[Real], given: Sequence[Real]) -> Exact | None:
    """The factor that takes `given` nearest to `wanted`; None if `given` is all zeros."""
    size = total(exact(x) ** 2 for x in given)
    return total(exact(x) * y for x, y in zip(given, wanted, strict=True)) / size if size else None


def fitted_scale(points: Sequence[Exact], origin: Exact, grid: Sequence[Real]) -> Fraction:
    """The s for which `origin` + s * `grid` is nearest to `points`; zero if no s is nearer than another."""
    scale = least_squares([x - origin for x in points], grid)
    return Fraction(0) if scale is None else scale.as_fraction() or Fraction(scale.rounded(_SCALE_DIGITS).text)


def grid_misfits(points: Sequence[Exact], origin: Exact, grid: Sequence[Real], unit: Exact) -> list[float]:
    """How far each of `points` is from `origin` plus the best multiple of `grid`, in units of `unit`."""
    scale = fitted_scale(points, origin, grid)
    return [abs(estimate((x - origin - scale * exact(g)) / unit)) for x, g in zip(points, grid, strict=True)]


def pin_places(levels: Sequence[Exact], pins: Sequence[Fraction]) -> list[int]:
    """The place of the level that is nearest to each pin."""
    return [
        min(range(len(levels)), key=lambda place: abs(levels[place].ball(256) - exact(pin).ball(256)).mid())
        for pin in pins
    ]


def free_counts(levels: Sequence[Exact], pins: Sequence[Fraction]) -> list[int] | None:
    """How many `levels` lie in each stretch between the `pins`; None if two pins share their nearest level."""
    counts = [right - left - 1 for left, right in itertools.pairwise([-1, *pin_places(levels, pins), len(levels)])]
    return counts if min(counts) >= 0 else None


def implied_levels(table: Codebook, constraint: Constraint, best: OptimizedQuantizer) -> list[Exact]:
    """The levels that go with a `table` of thresholds alone under `constraint`, whose optimum is `best`."""
    if constraint.pins is None:
        origin, grid = constraint.origin(table.source), list(map(exact, constraint.grid or ()))
        scale = fitted_scale(table.thresholds, origin, midpoints(grid))
        return [origin + (scale if scale > 0 else best.scale or 1) * value for value in grid]
    pinned = {sum(threshold <= pin for threshold in table.thresholds): exact(pin) for pin in constraint.pins}
    levels = (pinned.get(place, mean) for place, mean in enumerate(table.means))
    return [table.thresholds[max(place - 1, 0)] if level is None else level for place, level in enumerate(levels)]
