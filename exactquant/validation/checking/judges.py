"""The optimum that a table is held against, with those of its ties that the table may be aiming at."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from exactquant.api import design
from exactquant.exact.number import Exact
from exactquant.lloyd_max.constraint import Constraint
from exactquant.lloyd_max.tied_levels import TiedLevels, pinned_with, scaled_near
from exactquant.quantizer import Partition, Quantizer
from exactquant.sources import Source
from exactquant.validation.checking.codebook import Codebook, distances, estimate, threshold_distances
from exactquant.validation.checking.patterns import fitted_scale, free_counts

#: A looser tolerance than this allows for short figures. It does not make a worse order a tie.
_LOOSEST_TIE = 1e-6
#: Up to here a search is quick even if the masses differ only by noise.
_FEW_CELLS = 12
#: A table this many standard deviations from an optimum is not a poor copy of it.
_ELSEWHERE = 0.01
#: A table with more error than this, over the optimum's, is not a copy of one that ties.
_WORTH_A_LOOK = 1.05
#: Enough to tell apart masses that differ by the least tolerance.
_SORTING_BITS = 192


@dataclass(frozen=True)
class Judge:
    """The optimum for one reading of what a table is meant to be."""

    title: str
    #: The best quantizer found.
    best: Quantizer
    #: Its error, or less if the table itself shows a better one.
    optimum: Exact
    #: The optima that the table is compared with.
    ties: Sequence[Codebook]
    #: The masses that the table should have, in its own order; None if any will do.
    masses: Sequence[Fraction] | None = None
    #: How much more error that order, or with tied levels that local optimum, has than the best.
    order_excess: float = 0.0
    order_ties: bool = True


def _with_mirror(source: Source, thresholds: Sequence[Exact], levels: Sequence[Exact]) -> list[Codebook]:
    cells, centre = Codebook(source, thresholds, levels), source.profile.centre
    return [cells] if centre is None else [cells, cells.moved(-1, 2 * centre)]


def _optima(source: Source, q: Quantizer) -> list[Codebook]:
    return _with_mirror(source, q.thresholds, [q.levels[code] for code in q.code_order])  # type: ignore[misc]


def matched_order(table: Codebook, p: Sequence[Fraction]) -> list[int]:
    """The code of each cell: the smallest cell gets the smallest mass, and equal masses run from left to right."""
    places = sorted(range(table.k), key=lambda place: table.masses[place].ball(_SORTING_BITS).mid())
    codes = sorted((code for code, mass in enumerate(p) if mass), key=p.__getitem__)
    slots = sorted(zip((p[code] for code in codes), places, strict=True))
    return [code for _, code in sorted(zip((place for _, place in slots), codes, strict=True))]


def by_masses(title: str, table: Codebook, q: Quantizer, order: Sequence[int], tol: float) -> Judge:
    """`q` is the design for the masses, and `order` the table's own order of its codes."""
    source, masses = table.source, [q.p[code] for code in order]
    ties = _optima(source, q)
    if masses == [q.p[code] for code in q.code_order]:
        return Judge(title, q, q.mmse, ties, masses)
    own = Partition.by_masses(source, masses)
    excess = estimate(own.mmse / q.mmse - 1)
    if excess <= tol:
        ties.insert(0, Codebook(source, own.thresholds, own.centroids))  # type: ignore[arg-type]
    return Judge(title, q, own.mmse if excess < 0 else q.mmse, ties, masses, max(excess, 0.0), excess <= tol)


def for_masses(table: Codebook | None, q: Quantizer, tol: float) -> Judge:
    """`q` is the design for the masses given. The order of `table` ties if it costs less than `tol` more."""
    title = "the optimum for the masses given"
    if table is None:
        return Judge(title, q, q.mmse, [])
    return by_masses(title, table, q, matched_order(table, q.p), min(tol, _LOOSEST_TIE))


def for_lloyd_max(table: Codebook | None, q: Quantizer, tol: float) -> Judge:
    """`q` is the Lloyd-Max quantizer. A `table` that is stationary within `tol` may show another that ties."""
    title = f"the Lloyd-Max optimum for k = {q.k}"
    if table is None:
        return Judge(title, q, q.mmse, [])
    source, ties = table.source, _optima(table.source, q)
    excess = estimate(table.mmse / q.mmse - 1)
    # Only a log-concave density is sure to have one optimum. Elsewhere the table may have found another.
    if not source.profile.log_concave and not table.empty and excess <= min(tol, _LOOSEST_TIE):
        away = min(max(threshold_distances(source, table.thresholds, tie.thresholds), default=0) for tie in ties)
        if away > _ELSEWHERE and max(table.threshold_faults) <= tol:
            ties.append(Codebook(source, table.thresholds))
    return Judge(title, q, table.mmse if excess < 0 and q.optimality != "proved" else q.mmse, ties)


def for_tied_levels(table: Codebook | None, q: Quantizer, constraint: Constraint, tol: float) -> Judge:
    """`q` is the optimum under `constraint`. Another scale, or another sharing of levels among pins, may tie."""
    title = f"the optimum for {constraint}"
    if table is None:
        return Judge(title, q, q.mmse, [])
    source, levels = table.source, table.given_levels or []
    ties, excess = [Codebook(source, q.thresholds, q.levels)], 0.0  # type: ignore[arg-type]
    rival: TiedLevels | None = None
    if max(distances(source, levels, q.levels)) > _ELSEWHERE and estimate(table.mse / q.mmse) < _WORTH_A_LOOK:
        if constraint.pins is None:
            scale = fitted_scale(levels, constraint.origin(source), constraint.grid or ())
            rival = scaled_near(source, constraint, scale) if scale > 0 else None
        elif (counts := free_counts(levels, constraint.pins)) is not None:
            rival = pinned_with(source, constraint, counts)
    if rival is not None and (share := estimate(rival.mmse / q.mmse - 1)) <= min(tol, _LOOSEST_TIE):
        ties.append(Codebook(source, rival.thresholds, rival.levels))
        excess = share if max(distances(source, rival.levels, q.levels)) > _ELSEWHERE else 0.0
    better = rival.mmse if rival is not None and excess < 0 and q.optimality != "proved" else q.mmse
    return Judge(title, q, better, ties, order_excess=max(excess, 0.0))


def _evened(masses: Sequence[Fraction], gap: float) -> list[Fraction]:
    """Each run of masses whose neighbours in size are within a factor 1 + gap gets its mean."""
    runs: list[list[int]] = []
    for place in sorted(range(len(masses)), key=masses.__getitem__):
        if not runs or masses[place] / masses[runs[-1][-1]] > 1 + Fraction(gap):
            runs.append([])
        runs[-1].append(place)
    means = {place: mean for run in runs for mean in [sum(masses[i] for i in run) / len(run)] for place in run}
    return [Fraction(means[place]) for place in range(len(masses))]


def _intended(table: Codebook, masses: list[Fraction], slack: Sequence[float]) -> list[Fraction]:
    """`masses` with as many made equal as can be without moving a threshold by more than its slack."""
    tried = None
    for digits in range(1, 16):
        evened, start = _evened(masses, 10.0**-digits), Fraction(0)
        if evened in (masses, tried):
            continue
        for mass, threshold, room in zip(tried := evened, table.thresholds, slack, strict=False):
            start += mass
            if threshold_distances(table.source, [threshold], [table.source.quantile(start)])[0] > room:
                break
        else:
            return evened
    return masses


def for_own_masses(
    table: Codebook, tol: float, rounding: Sequence[float], seconds: float, digits: int
) -> Iterator[Judge]:
    """The optimum for each reading of the table's masses.

    Masses that were meant to be equal differ by the rounding of the thresholds. Taken literally they
    have a best order that is an accident, and that takes long to find. So they are also read as equal
    where the tolerance allows, and then where the `rounding` of each threshold does.
    """
    places = max(digits, math.ceil(-math.log10(tol))) + 10
    rounded = [Fraction(mass.digits(places)) for mass in table.masses]
    whole = sum(rounded)
    literal = [mass / whole for mass in rounded]
    seen: list[list[Fraction]] = []
    slacks = [[tol] * table.k, rounding]
    for slack in [[], *slacks] if table.k <= _FEW_CELLS else [*slacks, []]:
        if (masses := _intended(table, literal, slack) if slack else literal) in seen:
            continue
        seen.append(masses)
        q = design(table.source, masses, time_limit=seconds / len(seen) ** 2)
        title = "the optimum for the table's own masses"
        if masses is not literal:
            title += ", taken as equal" + (" where they nearly are" if len(set(masses)) > 1 else "")
        judge = by_masses(title, table, q, range(table.k), tol)
        if masses is literal and judge.order_excess < 10.0 ** (5 - places):
            # The masses that were searched are roundings. The table's own cells are the thing itself.
            judge = Judge(title, q, table.mmse, [Codebook(table.source, table.thresholds)])
        yield judge
