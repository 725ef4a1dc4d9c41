"""The best thresholds for a source in standard form: starts from a grid, each polished, and the best one proved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from exactquant.applications.lloyd import paths
from exactquant.applications.lloyd.equations import Cells, Problem
from exactquant.applications.lloyd.grid import Grid, lay_grid
from exactquant.applications.lloyd.law import Law
from exactquant.applications.lloyd.newton import begin, converge, descend, onto_limit
from exactquant.applications.lloyd.plan import START_BITS, Plan, as_given, root_near, start_of
from exactquant.exact.balls import Ball, arb, ball_of, fraction_of
from exactquant.exact.formula import log
from exactquant.exact.precision import working
from exactquant.sources import Source

#: The most cells for which the grid is searched.
MOST_SEARCHED_CELLS = 1024

_LEAST_PIECES, _PIECES_PER_CELL, _MOST_PIECES = 512, 24, 8192
#: Costs that differ by less than this share are a tie, which goes to the simpler quantizer.
_TIE = 1e-11
#: Below this entropy the grid's doubles give out, and two cells are all that matter.
_TINY_ENTROPY = Fraction(1, 10**9)
#: Thresholds that are not proved to have the prescribed entropy aim this much below it.
_MARGIN = Fraction(1, 10**13)


def has_room_for(k: int, entropy: Fraction) -> bool:
    """Whether any k cells have at most that entropy."""
    return entropy >= (k - 1).bit_length() or (k.bit_count() > 1 and log(k, 2) < entropy)


def _pieces(cells: float) -> int:
    return min(max(round(_PIECES_PER_CELL * cells), _LEAST_PIECES), _MOST_PIECES)


def _forms(cells: Cells) -> Iterator[Cells]:
    """The problems whose root `cells` may be near, the simplest first."""
    problem, thresholds = cells.problem, cells.thresholds
    if cells.price == 0:
        problem = replace(problem, entropy=None)
    if problem.law.source.profile.centre is not None and not problem.symmetric:
        mirrors = zip(thresholds, reversed(thresholds), cells.room, strict=True)
        if all(abs(t + other - 2 * problem.law.mean) < room / 4 for t, other, room in mirrors):
            half = replace(problem, symmetric=True)
            yield begin(half, thresholds[: half.unknowns])
    yield replace(cells, problem=problem)


def _settle(cells: Cells) -> Plan:
    """The proved root where a descent ended; failing that, the thresholds as they are."""
    cost = cells.cost(cells.price)
    for form in _forms(cells):
        root = converge(form, START_BITS + 8) if form.valid else None
        if root is not None and root.mmse < cost * (1 + _TIE) and (plan := root_near(root.problem, start_of(root))):
            return plan
    if (entropy := cells.problem.entropy) is not None:
        cells = onto_limit(cells, replace(cells.problem, entropy=entropy * (1 - _MARGIN)))
    return as_given(cells.problem, start_of(cells))


def _ranked(law: Law, starts: list[list[Ball]], entropy: Fraction | None = None) -> list[Cells]:
    distinct = {tuple(t.mid().man_exp() for t in start): start for start in starts}
    ends = [descend(Problem(law, len(start) + 1, entropy), start) for start in distinct.values()]
    return sorted(ends, key=lambda cells: cells.cost(cells.price))


def _rare_mass(entropy: Fraction) -> Fraction:
    """About the u whose binary entropy, u (1 - log u) nats when u is small, is `entropy` bits."""
    with working(64):
        nats = mass = ball_of(entropy) * arb.const_log2()
        for _ in range(12):
            mass = nats / (1 - mass.log())
    return fraction_of(mass)


class Search:
    """Remembers its grids and results, which the points of a curve share."""

    def __init__(self, source: Source) -> None:
        self._law = Law(source)
        self._grids: dict[int, Grid] = {}
        self._plans: dict[int, Plan] = {}

    def _grid(self, size: int) -> Grid:
        if not any(known >= size for known in self._grids):
            self._grids[size] = lay_grid(self._law, size, tails=True)
        return self._grids[min(known for known in self._grids if known >= size)]

    def least_error(self, k: int) -> Plan:
        if k not in self._plans:
            self._plans[k] = self._least_error(k)
        return self._plans[k]

    def _least_error(self, k: int) -> Plan:
        law, profile = self._law, self._law.source.profile
        problem = Problem(law, k, symmetric=profile.log_concave and profile.centre is not None and k > 1)
        if not problem.unknowns:
            return as_given(problem, [])
        if profile.log_concave or k > MOST_SEARCHED_CELLS:
            grid = lay_grid(law, 2 * k + 8)
            with working(law.bits):
                return _settle(descend(problem, grid.companded(k)[: problem.unknowns]))
        starts = paths.least_error(self._grid(_pieces(k)), k)
        with working(law.bits):
            return _settle(_ranked(law, starts)[0])

    def within_entropy(self, k: int, entropy: Fraction) -> Plan:
        """The best found with at most k cells and at most that entropy."""
        if entropy == 0 or k == 1:
            return self.least_error(1)
        if self.least_error(k).is_within(entropy):
            return self.least_error(k)
        law, source = self._law, self._law.source
        if entropy > _TINY_ENTROPY:
            grid = self._grid(_pieces(min(k, 4 * 2**entropy) / 2))
            starts = paths.within_entropy(grid, k, float(entropy), source.profile.centre is not None)
        else:
            mass = _rare_mass(entropy)
            starts = [[source.quantile(u).ball(Problem(law, 2, entropy).bits())] for u in (mass, 1 - mass)]
        best = self.least_error(max(n for n in range(1, k + 1) if has_room_for(n, entropy)))
        with working(bits := Problem(law, k, entropy).bits()):
            for cells in _ranked(law, starts, entropy):
                if cells.cost(cells.price) >= best.mmse.at(bits):
                    break
                plan = _settle(cells)
                if plan.is_within(entropy) and plan.mmse.at(bits) < best.mmse.at(bits):
                    best = plan
                    if plan.mmse.at(bits) < cells.cost(cells.price) * (1 + _TIE):
                        break
        return best
