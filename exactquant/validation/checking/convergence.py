"""Why a table misses the Lloyd-Max optimum: its last digits, a slip, another design, or an iteration cut short.

Lloyd's iteration damps ripples within a few steps, and removes a smooth error slowly. So a table on its way to the
optimum has a next step that is smooth along the table, and small beside its cells. Slips, noise and k-means on a sample
give a rough step, and a table made to another rule mostly a rough or a large one.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from exactquant.arrays import Floats
from exactquant.exact.number import Exact, exact
from exactquant.lloyd_max.quantizer import optimize
from exactquant.quantizer.partition import Partition, midpoints
from exactquant.validation.checking.codebook import Codebook, deviation, distances, estimate
from exactquant.validation.checking.comparison import Comparison
from exactquant.validation.checking.patterns import grid_misfits, pin_places
from exactquant.validation.checking.wording import Finding, beside, listed, percent, plain

#: Errors of up to this many units in the last place are put down to the last digit.
_LAST_DIGIT = 3
#: A slip stands out from the other errors by this factor.
_STANDS_OUT = 10
#: An iteration's step is at most this rough, where noise has 1/2; or for a short table, the second over its length.
_ROUGH, _ROUGH_IF_SHORT = 0.15, 0.9
#: And its root mean square is at most this share of a cell.
_OF_A_CELL = 0.1
#: In standard deviations: further than any iteration stops from its goal, and narrower than any cell.
_ASTRAY, _NO_WIDTH = 1e6, 1e-60
#: The sources whose tables are most often copied, and how near a copy is, in standard deviations.
_COMMON_SOURCES, _COPY, _MOST_COPIED_LEVELS = ("normal", "laplace", "logistic"), 0.002, 256


def _written(c: Comparison, table: Codebook) -> tuple[list[tuple[str, int]], Floats, Floats]:
    """The name and place, the error and the rounding of each number that was written."""
    entry, names, errors, rooms = c.entry, [], [], []
    for name, written, points, own in (
        ("threshold", entry.thresholds, table.thresholds, c.threshold_errors),
        ("level", entry.levels, table.given_levels or [], c.level_errors),
    ):
        if written is not None:
            names += [(name, place) for place in range(len(points))]
            errors += own
            rooms += entry.rounding(written, points, own=True)
    return names, np.array(errors), np.array(rooms)


def _slips(c: Comparison, table: Codebook) -> Iterator[Finding]:
    names, errors, rooms = _written(c, table)
    wrong = errors > np.maximum(rooms * (1 + 1e-9), c.entry.tol)
    if not wrong.any():
        return
    name, place = names[int((errors * wrong).argmax())]
    detail = beside(getattr(table, f"{name}s")[place], getattr(c.nearest, f"{name}s")[place], f"{c.optimum_name}'s")
    if (errors <= 2 * _LAST_DIGIT * rooms)[wrong].all() and errors.max() < _COPY * _STANDS_OUT:
        count = f"{wrong.sum()} of the {len(errors)} numbers"
        yield "digits", f"The last digit is off in {count}: {name} {place + 1} is {detail}."
    elif wrong.sum() <= min(2, len(errors) / 4) and errors[wrong].min() > _STANDS_OUT * errors[~wrong].max():
        which = listed(f"{kind} {index + 1}" for (kind, index), off in zip(names, wrong, strict=True) if off)
        yield "slip", f"All is right but {which}, which may be mistyped: {name} {place + 1} is {detail}."


def _other_source(c: Comparison, table: Codebook) -> Iterator[Finding]:
    points, source = table.given_levels or table.thresholds, table.source
    if c.entry.constraint is not None or c.nearest is None or not 4 <= len(points) <= _MOST_COPIED_LEVELS:
        return
    allowed = min(max(c.entry.tol, 2 * c.entry.rounding_of(table)), _COPY)

    def is_copy(these: Sequence[Any], those: Sequence[Any]) -> bool:
        return max(grid_misfits(these, source.mean, those, deviation(source))) <= allowed

    def alike(cells: Any) -> Sequence[Any]:
        return cells.levels if table.given_levels else cells.thresholds

    for name in _COMMON_SOURCES:
        theirs = alike(optimize(name, table.k))
        if is_copy(points, theirs) and not is_copy(alike(c.nearest), theirs):
            yield "source", f"This is the Lloyd-Max table of another source: {name}, at some scale."
            return


def _equal_masses(c: Comparison, table: Codebook) -> Iterator[Finding]:
    source, k = table.source, table.k
    if c.entry.constraint is not None or not 2 < k <= _MOST_COPIED_LEVELS:
        return
    cells = Partition.by_masses(source, [Fraction(1, k)] * k)
    readings: dict[str, Sequence[Exact | None]] = {"thresholds": cells.thresholds}
    if table.given_levels:
        medians = [source.quantile(Fraction(2 * place + 1, 2 * k)) for place in range(k)]
        readings = {"means": cells.centroids, "medians": medians}
    allowed = min(max(c.entry.tol, 2 * c.entry.rounding_of(table)), _COPY)
    for name, theirs in readings.items():
        if max(distances(source, table.given_levels or table.thresholds, theirs)) <= allowed:
            text = f"These are the {name} of {k} cells of equal mass, which is not the Lloyd-Max design."
            yield "equal-masses", f"{text} For that judge, give the thresholds with --k {k} and no --lloyd-max."


def _apart(table: Codebook, these: Iterable[Exact | None], those: Iterable[Exact | None]) -> Floats:
    """From each of `these` to its fellow in `those`, in standard deviations."""
    unit, pairs = deviation(table.source), zip(these, those, strict=True)
    return np.array([0.0 if a is None or b is None else estimate((b - a) / unit) for a, b in pairs])


def _shifted(c: Comparison, table: Codebook) -> Iterator[Finding]:
    assert c.nearest is not None
    moves, rounding = _apart(table, table.points, c.nearest.points[: len(table.points)]), c.entry.rounding_of(table)
    if len(moves) > 3 and np.ptp(moves) <= max(c.entry.tol, 2 * rounding) < abs(moves.mean()) / _STANDS_OUT:
        shift = exact(moves.mean()) * deviation(table.source)
        yield "shift", f"The table is right but for a shift: add {plain(shift, 3)}."


class _Step(NamedTuple):
    """One more step of Lloyd's iteration, for the levels or for the thresholds."""

    moves: Floats
    #: Of the cell at each.
    widths: Floats
    masses: Floats

    def is_under_way(self, rounding: float) -> bool:
        """Whether it looks like a step of an iteration that had been running, whose table was then rounded."""
        weighted = self.moves * np.sqrt(self.masses)
        ripples = (np.square(np.diff(weighted)).sum() - rounding**2) / 4
        smooth = ripples <= max(_ROUGH, _ROUGH_IF_SHORT / len(weighted)) * np.square(weighted).sum()
        return bool(smooth and np.linalg.norm(weighted / self.widths) <= _OF_A_CELL)


def _next_step(c: Comparison, table: Codebook) -> _Step:
    levels, means, masses = list(table.levels), list(table.means), np.array(table.rough_masses)
    pins: tuple[Fraction, ...] = c.entry.constraint.pins or () if c.entry.constraint else ()
    for place in pin_places(table.given_levels or [], pins):
        means[place] = levels[place]
    gaps, of_levels = np.maximum(_apart(table, levels[:-1], levels[1:]), _NO_WIDTH), _apart(table, levels, means)
    of_thresholds = _apart(table, table.thresholds, midpoints(levels))  # type: ignore[arg-type]
    if np.abs(of_thresholds).max() > np.abs(of_levels).max():
        return _Step(of_thresholds, gaps, (masses[:-1] + masses[1:]) / 2)
    return _Step(of_levels, np.interp(np.arange(table.k) - 0.5, np.arange(table.k - 1), gaps), masses)


def likely_cause(c: Comparison, table: Codebook) -> Iterator[Finding]:
    """One finding on why `table` is not at the optimum of `c`; where no cause shows, only how far it is."""
    tol, away = c.entry.tol, max(c.threshold_errors + c.level_errors)
    if away <= tol or table.k == 1:
        return
    for cause in (_slips, _shifted, _equal_masses, _other_source):
        if found := list(cause(c, table)):
            yield found[0]
            return
    following, rounding = _next_step(c, table), c.entry.rounding_of(table)
    step = np.abs(following.moves).max()
    excess = f"with {percent(estimate(table.mse / c.judge.optimum - 1))} excess error"
    if step <= tol and away > 1e4 * step and away > 0.01 and not table.source.profile.log_concave:
        yield "local", f"The iteration has stopped at a stationary point that is not the best, {excess}."
    elif 2 * _LAST_DIGIT * rounding < away < _ASTRAY and following.is_under_way(rounding):
        yield (
            "not-converged",
            f"Most likely Lloyd's iteration has not converged: one more step would move the table by {step:.2g} "
            f"standard deviations, and it is {away:.2g} from {c.optimum_name}, {excess}.",
        )
    else:
        yield "distance", f"The table is {away:.2g} standard deviations from {c.optimum_name}, {excess}."
