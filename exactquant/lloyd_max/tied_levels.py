"""`TiedLevels`: the best levels under a `Constraint`, with their nearest-level cells and what is proved of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.decide import sign
from exactquant.exact.literals import ratio_text, to_fraction
from exactquant.exact.number import ZERO, Exact, exact
from exactquant.lloyd_max.constraint import Constraint
from exactquant.lloyd_max.scale_error import ScaleProblem
from exactquant.lloyd_max.scale_search import MOST_TRIALS, Range, best_scales, bracket_near, is_bracket, scale_in
from exactquant.lloyd_max.solution import LloydMaxSolution, restored
from exactquant.lloyd_max.stretches import Placed, allot, stretches_of
from exactquant.quantizer import Partition
from exactquant.quantizer.partition import midpoints
from exactquant.quantizer.record import Record, saved_number
from exactquant.sources import Source

PROVING_METHODS = ("all-scales", "pinned-log-concave", "all-pinned")
_PINNED_METHODS = ("all-pinned", "pinned-log-concave", "pinned", "approximate")


@dataclass(frozen=True, eq=False)
class TiedLevels:
    """Ascending levels of `source` that meet `constraint`."""

    source: Source
    constraint: Constraint
    levels: tuple[Exact, ...]
    thresholds: tuple[Exact, ...]
    method: str
    #: The JSON keys from which `restore_tied` finds the levels again.
    record: dict[str, Any]
    #: The step, or the grid's scale; None for pins.
    scale: Exact | None = None
    #: At most the least possible error, if a search of the scales was cut short.
    lower_bound: Exact | None = None
    #: Whether other levels count as tied only because the precision cap could not part them.
    unresolved_ties: bool = False

    @cached
    def cells(self) -> Partition:
        """A cell outside the support has mass zero."""
        return Partition.at_thresholds(self.source, self.thresholds, keep_tiny=True)

    @cached
    def mmse(self) -> Exact:
        """The error with these levels, which need not be the centroids."""
        return self.cells.mse(self.levels)


def _scale_problem(source: Source, constraint: Constraint) -> ScaleProblem:
    """It is posed for the source without its shift and scale."""
    standard, location, unit = source.standard_form()
    return ScaleProblem(standard, standard.mean if constraint.uniform else -location / unit, constraint.grid or ())


def _scaled(source: Source, constraint: Constraint, bracket: Range) -> TiedLevels:
    problem = _scale_problem(source, constraint)
    scale = source.standard_form()[2] * scale_in(problem, *bracket)
    origin, grid = constraint.origin(source), list(map(exact, problem.grid))
    levels, thresholds = (tuple(origin + scale * x for x in points) for points in (grid, midpoints(grid)))
    record = {"symmetric": False, "start": list(map(ratio_text, bracket))}
    return TiedLevels(source, constraint, levels, thresholds, "all-scales", record, scale)


def scaled_near(source: Source, constraint: Constraint, scale: Fraction) -> TiedLevels | None:
    """The grid of `constraint` at the local optimum next to `scale`, if one is found. Nothing more is claimed."""
    start = Fraction((scale / source.standard_form()[2]).rounded(20).text)
    bracket = bracket_near(_scale_problem(source, constraint), start)
    return bracket and replace(_scaled(source, constraint, bracket), method="some-scales")


def best_scaled(source: Source, constraint: Constraint, most_trials: int = MOST_TRIALS) -> TiedLevels:
    """The grid of `constraint` at its best scale; or, if `most_trials` are too few for a proof, the best found."""
    problem = _scale_problem(source, constraint)
    if not problem.has_best_scale:
        raise InputError(
            "this grid has no best scale for this source: the error only falls as the scale shrinks to zero; "
            "give the grid values on the side of zero where the source lies"
        )
    found = best_scales(problem, most_trials)
    best, *rivals = (_scaled(source, constraint, bracket) for bracket in found.brackets)
    unresolved = False
    for rival in rivals:  # of scales that tie, the least is kept
        side = sign(rival.mmse - best.mmse)
        best, unresolved = (rival, False) if side == -1 else (best, unresolved or side is None)
    if found.lower_bound is None:
        return replace(best, unresolved_ties=unresolved) if unresolved else best
    return replace(best, method="some-scales", lower_bound=source.standard_form()[2] ** 2 * found.lower_bound)


def _pinned(
    source: Source,
    constraint: Constraint,
    parts: Sequence[tuple[Placed, LloydMaxSolution] | None],
    compared_roots: bool = True,
) -> TiedLevels:
    """`parts` has an item for each stretch: None if it has no free level."""
    pins, levels = constraint.pins or (), []
    for index, part in enumerate(parts):
        levels += [*([] if part is None else part[0].free_levels(part[1])), *map(exact, pins[index : index + 1])]
    solutions = [part[1] for part in parts if part is not None]
    if not solutions:
        method = "all-pinned"
    elif not all(solution.stationary for solution in solutions):
        method = "approximate"
    else:
        method = "pinned-log-concave" if compared_roots and source.profile.log_concave else "pinned"
    stretches = [
        part and {"cells": part[1].problem.k, "stationary": part[1].stationary, **part[1].record} for part in parts
    ]
    record = {"symmetric": False, "start": [], "stretches": stretches}
    return TiedLevels(source, constraint, tuple(levels), tuple(midpoints(levels)), method, record)


def pinned_with(source: Source, constraint: Constraint, counts: Sequence[int]) -> TiedLevels | None:
    """The best levels with these `counts` of free ones in the stretches; None if an empty stretch has some."""
    pairs = list(zip(stretches_of(source, constraint.pins or ()), counts, strict=True))
    if any(item is None and count for item, count in pairs):
        return None
    parts = [(item, item.stretch.solution(count)) if item and count else None for item, count in pairs]
    return _pinned(source, constraint, parts, compared_roots=False)


def _best_pinned(source: Source, constraint: Constraint) -> TiedLevels:
    pins = constraint.pins or ()
    placed = stretches_of(source, pins)
    used = {index: item for index, item in enumerate(placed) if item is not None}
    allotment = allot([item.stretch for item in used.values()], constraint.k - len(pins))
    parts = {
        index: (item, item.stretch.solution(count))
        for (index, item), count in zip(used.items(), allotment.counts, strict=True)
        if count
    }
    best = _pinned(source, constraint, [parts.get(index) for index in range(len(placed))], allotment.stationary)
    return replace(best, unresolved_ties=allotment.unresolved)


def best_tied(source: Source, constraint: Constraint) -> TiedLevels:
    """The levels of least error that meet `constraint`, or the best found."""
    return best_scaled(source, constraint) if constraint.pins is None else _best_pinned(source, constraint)


def _restore_scaled(source: Source, constraint: Constraint, record: Record) -> TiedLevels:
    method = record.choice("method", "all-scales", "some-scales")
    start = [to_fraction(item, "an item of 'start'") for item in record.get("start", list)]
    tried = method == "some-scales" and len(start) == 2 and 0 < start[0] == start[1]
    if not (tried or (len(start) == 2 and is_bracket(_scale_problem(source, constraint), *start))):
        raise InputError("'start' is not a pair of scales with a least error between them")
    tied = _scaled(source, constraint, (start[0], start[1]))
    if method == "all-scales":
        return tied
    text = record.get("mmse_lower_bound", str, type(None))
    bound = ZERO if text is None else saved_number(text, "mmse_lower_bound")
    if not 0 <= bound <= tied.mmse:
        raise InputError("'mmse_lower_bound' is not between zero and the MMSE")
    return replace(tied, method=method, lower_bound=bound)


def _restore_pinned(source: Source, constraint: Constraint, record: Record) -> TiedLevels:
    method, saved = record.choice("method", *_PINNED_METHODS), record.get("stretches", list)
    placed, misfit = (
        stretches_of(source, constraint.pins or ()),
        "'stretches', 'pins' and 'max_cells' do not fit together",
    )
    if len(saved) != len(placed):
        raise InputError(misfit)
    parts: list[tuple[Placed, LloydMaxSolution] | None] = []
    for item, fields in zip(placed, saved, strict=True):
        if fields is None:
            parts.append(None)
            continue
        own = record.inner(fields, "an item of 'stretches'")
        if item is None or not item.stretch.cells(1) <= (cells := own.get("cells", int)) <= constraint.k:
            raise InputError(misfit)
        problem = item.stretch.solver.problem(cells, own.get("symmetric", bool))
        parts.append((item, restored(problem, own.get("start", list), own.get("stationary", bool), misfit)))
    tied = _pinned(source, constraint, parts, compared_roots=method != "pinned")
    if len(tied.levels) != constraint.k:
        raise InputError(misfit)
    return tied


def restore_tied(source: Source, constraint: Constraint, record: Record) -> TiedLevels:
    """Saved levels, proved anew to be stationary. That no others are better is taken on trust."""
    tied = (_restore_scaled if constraint.pins is None else _restore_pinned)(source, constraint, record)
    return replace(tied, unresolved_ties=record.get("unresolved_ties", bool, default=False))
