"""Findings about levels that are tied down: that they are, though the judge's are not; or the other way round."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction

from exactquant.exact.literals import fraction_text
from exactquant.exact.number import ZERO, Exact, exact, total
from exactquant.lloyd_max.constraint import NAMED_GRIDS, equal_steps, list_text
from exactquant.quantizer.partition import midpoints
from exactquant.validation.checking.codebook import Codebook, deviation, distances, estimate
from exactquant.validation.checking.comparison import Comparison
from exactquant.validation.checking.patterns import fitted_scale, free_counts, grid_misfits, pin_places
from exactquant.validation.checking.wording import Finding, beside, largest, listed, percent, plain

#: Fewer numbers than this are in equal steps by mere symmetry.
_LEAST_TELLING = 4
#: Shares of a grid's mean step: a misfit that is always forgiven, and one that no rounding excuses.
_FINE, _COARSE = 1e-6, 0.03


def _lies_on(c: Comparison, table: Codebook, points: Sequence[Exact], origin: Exact, grid: Sequence[Exact]) -> bool:
    """Whether `points` are a positive multiple of `grid` from `origin`, as far as their digits show."""
    if fitted_scale(points, origin, grid) <= 0:
        return False
    unit = deviation(table.source)
    step = estimate((points[-1] - points[0]) / unit) / (len(points) - 1)
    allowed = min(max(2 * c.entry.rounding_of(table), _FINE * step), _COARSE * step)
    return max(grid_misfits(points, origin, grid, unit)) <= allowed


def _equal_steps(c: Comparison, table: Codebook, points: Sequence[Exact]) -> Iterator[Finding]:
    middle, steps = total(points) / len(points), list(map(exact, equal_steps(len(points))))
    if not _lies_on(c, table, points, middle, steps):
        return
    step = exact(fitted_scale(points, middle, steps))
    text = f"The steps are equal, {plain(step, 6)} each"
    first = Fraction(round(2 * estimate(middle / step)) - table.k + 1, 2)
    grid = [first + place for place in range(table.k)]
    if abs(estimate((middle - table.source.mean) / step)) <= _COARSE:
        yield "uniform", f"{text}: this is a uniform quantizer. To judge its step, use --uniform."
    elif abs(estimate(middle / step - (grid[0] + grid[-1]) / 2)) <= _COARSE and first.denominator == 1:
        yield "grid", f"{text}: this is a grid of whole numbers. To judge its scale, use --grid {list_text(grid)}."
    else:
        yield "uniform", f"{text}, but not centred on the mean. To judge them, use --uniform or --grid."


def _pinned(c: Comparison, table: Codebook) -> Iterator[Finding]:
    """A level of exactly 0, or ends of exactly -1 and 1, stand out among long decimals."""
    written = c.entry.levels
    if written is None or written.digits < _LEAST_TELLING or c.entry.mode == "masses":
        return
    levels = [level.as_fraction() or Fraction(0) for level in table.given_levels or []]
    pins = {Fraction(0)} & {*levels} | ({levels[0], levels[-1]} if -levels[0] == levels[-1] == 1 else set())
    strays = [pin for pin in pins if table.level_faults[levels.index(pin)] > 10 * c.entry.rounding_of(table)]
    if len(pins) > 1 or (strays and table.k % 2 == 0 and table.source.mean == 0):
        typed = ",".join(map(fraction_text, sorted(pins)))
        yield (
            "pinned",
            f"The levels include exactly {typed.replace(',', ', ')}. If that is by design, use --pin {typed}.",
        )


def other_judge(c: Comparison, table: Codebook) -> Iterator[Finding]:
    """The flag that judges `table`, if it has equal steps, a named grid, or levels that look pinned."""
    points = table.given_levels or table.thresholds
    if table.given_levels and c.entry.thresholds is None:
        points = [x for x, before in zip(points, [None, *points], strict=False) if x != before]
    if len(points) < _LEAST_TELLING - (table.given_levels is not None and c.entry.mode == "own-masses"):
        return
    for name, values in NAMED_GRIDS.items():
        grid = list(map(exact, values)) if table.given_levels else midpoints(list(map(exact, values)))
        if len(grid) == len(points) and _lies_on(c, table, points, ZERO, grid):
            scale = plain(exact(fitted_scale(points, ZERO, grid)), 6)
            yield "grid", f"This is the {name} grid times {scale}. To judge its scale, use --grid {name}."
            return
    yield from list(_equal_steps(c, table, points)) or _pinned(c, table)


def broken_constraint(c: Comparison, table: Codebook) -> Iterator[Finding]:
    """The ways in which `table` is not of the kind that the judge's constraint describes."""
    constraint, source, levels = c.entry.constraint, table.source, table.given_levels or []
    assert constraint is not None
    allowed = max(c.entry.tol, 2 * c.entry.rounding_of(table))
    if constraint.pins is not None:
        nearest = [levels[place] for place in pin_places(levels, constraint.pins)]
        place, distance = largest(distances(source, nearest, map(exact, constraint.pins)))
        if distance > allowed:
            pin = fraction_text(constraint.pins[place])
            yield "pin", f"The pin {pin} is not among the levels: the nearest is {plain(nearest[place], 8)}."
        return
    name, points, grid = "level", levels, list(map(exact, constraint.grid or ()))
    if c.entry.levels is None:
        name, points, grid = "threshold", table.thresholds, midpoints(grid)
    origin = constraint.origin(source)
    place, misfit = largest(grid_misfits(points, origin, grid, deviation(source)) or [0.0])
    if misfit <= allowed:
        return
    kind = "in equal steps about the mean" if constraint.uniform else "a multiple of the grid"
    detail = beside(points[place], origin + fitted_scale(points, origin, grid) * grid[place], "that of the best fit")
    yield "off-grid", f"The {name}s are not {kind}: {name} {place + 1} is {detail}."
    yield from (pointer for pointer in other_judge(c, table) if not (constraint.uniform and pointer[0] == "uniform"))


def other_sharing(c: Comparison, table: Codebook) -> Iterator[Finding]:
    """That `table` has other counts of levels between the pins than the optimum."""
    assert c.entry.constraint is not None and c.nearest is not None
    pins = c.entry.constraint.pins or ()
    own, best = (free_counts(cells.given_levels or [], pins) for cells in (table, c.nearest))
    if own is not None and best is not None and own != best:
        excess = percent(estimate(table.mse / c.judge.optimum - 1))
        yield (
            "sharing",
            f"The pins have {listed(own)} free levels around them, from left to right, where {c.optimum_name} has "
            f"{listed(best)}. The table has {excess} excess error.",
        )
