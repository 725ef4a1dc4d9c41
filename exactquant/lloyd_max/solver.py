"""The best thresholds for a source in standard form: starts from a grid, each polished, and the best one proved."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from exactquant.exact.balls import Ball, arb, ball_of, fraction_of
from exactquant.exact.formula import log
from exactquant.exact.precision import current_bits, working
from exactquant.lloyd_max import grid_search
from exactquant.lloyd_max.ball_source import BallSource
from exactquant.lloyd_max.conditions import NO_PINS, Iterate, LloydMaxProblem, Pins
from exactquant.lloyd_max.fine_grid import Grid, lay_grid
from exactquant.lloyd_max.newton import begin, converge, descend, onto_limit
from exactquant.lloyd_max.solution import START_BITS, LloydMaxSolution, as_given, root_near, start_of
from exactquant.sources import Source

#: The most cells for which the grid is searched.
MOST_SEARCHED_CELLS = 1024

_LEAST_PIECES, _PIECES_PER_CELL, _MOST_PIECES = 512, 24, 8192
#: Costs that differ by less than this share are a tie, which goes to the simpler quantizer.
_TIE = 1e-13
#: A further cell must save this share of the cost.
_CELL_FEE = 1e-15
#: And thresholds that are not a proved root must save this share.
_UNPROVED_FEE = 1e-9
#: Below this entropy the grid's doubles give out, and only a cell in each tail matters.
_TINY_ENTROPY = Fraction(1, 10**9)
#: Thresholds that are not proved to have the prescribed entropy aim this much below it.
_MARGIN = Fraction(1, 10**13)


def has_room_for(k: int, entropy: Fraction) -> bool:
    """Whether any k cells have at most that entropy."""
    return entropy >= (k - 1).bit_length() or (k.bit_count() > 1 and log(k, 2) < entropy)


def _pieces(cells: float) -> int:
    return min(max(round(_PIECES_PER_CELL * cells), _LEAST_PIECES), _MOST_PIECES)


def _forms(cells: Iterate) -> Iterator[Iterate]:
    """`cells` as the start of each problem whose root they may be near, the simplest first."""
    problem, thresholds, law = cells.problem, cells.thresholds, cells.problem.law
    free = [None] if problem.entropy is not None and cells.multiplier == 0 else []
    for entropy in (*free, problem.entropy):
        if problem.can_be_symmetric and not problem.symmetric:
            half = replace(problem, entropy=entropy, symmetric=True)
            left = [law.mean + (thresholds[i] - thresholds[-1 - i]) / 2 for i in range(half.unknowns)]
            yield half.cells(left, cells.multiplier)
        yield replace(cells, problem=replace(problem, entropy=entropy))


def _proved_root(cells: Iterate) -> LloydMaxSolution:
    """The proved root where a descent ended; failing that, the thresholds as they are."""
    cost, entropy = cells.cost(cells.multiplier), cells.problem.entropy
    for form in _forms(cells):
        root = converge(form, START_BITS + 8) if form.valid else None
        if root is not None and root.multiplier >= 0 and root.mmse < cost * (1 + _TIE):
            solution = root_near(root.problem, start_of(root))
            if solution is not None and (entropy is None or solution.is_within(entropy)):
                return solution
    if entropy is not None:
        cells = onto_limit(cells, entropy * (1 - _MARGIN))
    return as_given(cells.problem, start_of(cells))


def _saving(cells: Iterate) -> Ball:
    """The scale on which costs differ: the MMSE, or what it saves on one cell if that is less."""
    return cells.mmse.min(cells.problem.law.variance - cells.mmse).mid()


def _score(solution: LloydMaxSolution) -> Ball:
    mmse = solution.mmse.at(current_bits())
    return mmse if solution.stationary else mmse * (1 + _UNPROVED_FEE)


def _ranked(problem: LloydMaxProblem, starts: list[grid_search.Start]) -> list[Iterate]:
    """Where the descent from each start ends, the best first. A start may have fewer cells than `problem`."""
    law, ends = problem.law, []
    for start in {tuple(t.mid().man_exp() for t in start.thresholds): start for start in starts}.values():
        multiplier = None if start.multiplier is None else start.multiplier * law.variance / arb.const_log2()
        if (cells := begin(replace(problem, k=len(start.thresholds) + 1), start.thresholds, multiplier)).valid:
            ends.append(descend(cells))
    return sorted(
        ends, key=lambda cells: (cells.cost(cells.multiplier) + cells.problem.k * _CELL_FEE * _saving(cells)).mid()
    )


def _rare_mass(entropy: Fraction) -> Fraction:
    """About the lesser of two masses that have this entropy. Newton's method climbs to it from below."""
    with working(64):
        nats = ball_of(entropy) * arb.const_log2()
        mass = nats * nats / 4
        for _ in range(12):
            mass = ((nats + (-mass).log1p()) / ((-mass).log1p() - mass.log())).mid()
    return fraction_of(mass)


def _tail_starts(problem: LloydMaxProblem, entropy: Fraction) -> list[grid_search.Start]:
    """Below one bit, cut off a tail. A grid misses this if the tail is very thin, or too narrow to hold any error."""
    source, mass = problem.law.source, _rare_mass(entropy)
    levels = [[mass]]
    if source.profile.centre is None:
        levels.append([1 - mass])
    elif problem.k > 2:
        levels.append([each := _rare_mass(entropy / 2), 1 - each])
    return [grid_search.Start([source.quantile(u).ball(problem.bits()) for u in start]) for start in levels]


class LloydMaxSolver:
    """Remembers its grids and results, which the points of a curve share."""

    def __init__(self, source: Source, pins: Pins = NO_PINS) -> None:
        self.law, self._pins = BallSource(source), pins
        self._grids: dict[tuple[int, bool, Pins], Grid] = {}
        self._solutions: dict[int, LloydMaxSolution] = {}

    def problem(self, k: int, symmetric: bool = False) -> LloydMaxProblem:
        """The conditions for k cells, with no limit on the entropy."""
        return LloydMaxProblem(self.law, k, None, symmetric, self._pins)

    def _grid(self, size: int, tails: bool = False, pins: Pins = NO_PINS) -> Grid:
        if (key := (size, tails, pins)) not in self._grids:
            self._grids[key] = lay_grid(self.law, size, tails=tails, pins=pins)
        return self._grids[key]

    def _starts(self, k: int, entropy: Fraction) -> list[grid_search.Start]:
        law = self.law
        starts = _tail_starts(LloydMaxProblem(law, k, entropy), entropy) if entropy < 1 else []
        if entropy > _TINY_ENTROPY:
            size = min(_pieces(max(k / 8, min(k, 1 << math.ceil(entropy)))), _MOST_PIECES // 2)
            starts += grid_search.within_entropy(
                self._grid(size, tails=True), k, float(entropy), law.source.profile.centre is not None
            )
        return starts

    def least_error(self, k: int) -> LloydMaxSolution:
        """The best found with `k` cells."""
        if k not in self._solutions:
            self._solutions[k] = self._least_error(k)
        return self._solutions[k]

    def _least_error(self, k: int) -> LloydMaxSolution:
        law, unique, (left, right) = self.law, self.law.source.profile.log_concave, self._pins
        if k == 2 and left is not None and right is not None:
            return as_given(self.problem(k), [(left + right) / 2])
        problem = self.problem(k, unique and self.problem(k).can_be_symmetric and k > 1)
        if not problem.unknowns:
            return as_given(problem, [])
        if unique or k > MOST_SEARCHED_CELLS:
            start = lay_grid(law, 3 * k + 8).companded(k, self._pins)[: problem.unknowns]
            with working(law.bits):
                return _proved_root(descend(begin(problem, start)))
        starts = grid_search.least_error(self._grid(_pieces(k), pins=self._pins), k)
        with working(law.bits):
            return _proved_root(_ranked(problem, starts)[0])

    def within_entropy(self, k: int, entropy: Fraction) -> LloydMaxSolution:
        """The best found with at most k cells and at most that entropy."""
        if entropy == 0 or k == 1:
            return self.least_error(1)
        if self.least_error(k).is_within(entropy):
            return self.least_error(k)
        problem, starts = LloydMaxProblem(self.law, k, entropy), self._starts(k, entropy)
        best = self.least_error(max(n for n in range(1, k + 1) if has_room_for(n, entropy)))
        with working(problem.bits()):
            for cells in _ranked(problem, starts):
                if not cells.cost(cells.multiplier) < _score(best) - _TIE * _saving(cells):
                    break
                if (solution := _proved_root(cells)).is_within(entropy) and _score(solution) < _score(best):
                    best = solution
        return best
