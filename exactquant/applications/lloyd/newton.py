"""From rough thresholds to a root of the conditions. Nothing here is a proof."""

from __future__ import annotations

import itertools
from dataclasses import replace

from exactquant.applications.lloyd.equations import Cells, Problem, Step
from exactquant.exact.balls import Ball, arb
from exactquant.support.progress import report

_MOST_DESCENTS = 100
_MOST_NEWTON_STEPS = 30
_MOST_DAMPING = 1e12
#: A descent ends when a step gains less than this share of the MMSE.
_SETTLED = 1e-12
#: Under a limit on the entropy a cell may shrink away. It is dropped once it keeps this share of its first mass.
_VANISHED = 1e-5


def _advance(cells: Cells, step: Step) -> tuple[Cells | None, bool]:
    """The cells after as much of `step` as leaves each a quarter of its width, and whether that was all of it."""
    problem = cells.problem
    if not all(move.is_finite() for move in (*step.thresholds, step.price)):
        return None, False
    lower, upper = problem.law.support
    places = [lower, *cells.thresholds, problem.law.mean if problem.symmetric else upper]
    moves, share = [arb(0), *(move.mid() for move in step.thresholds), arb(0)], arb(1)
    for (a, b), (left, right) in zip(itertools.pairwise(places), itertools.pairwise(moves), strict=True):
        if a is not None and b is not None and left > right:
            share = share.min(0.75 * (b - a) / (left - right)).mid()
    thresholds = [t + share * move for t, move in zip(cells.thresholds, moves[1:-1], strict=True)]
    after = problem.cells(thresholds, cells.price + share * step.price)
    return after if after.valid else None, share == 1


def begin(problem: Problem, thresholds: list[Ball]) -> Cells:
    cells = problem.cells(thresholds, arb(0))
    if problem.entropy is not None:
        cells.price = cells.fair_price()
    return cells


def descend(problem: Problem, thresholds: list[Ball]) -> Cells:
    """Go downhill by Newton's steps, damped toward Lloyd's wherever they would not (Levenberg and Marquardt)."""
    cells = first = begin(problem, thresholds)
    damping, least = 0.0, 0.1 / problem.k**2
    for done in range(_MOST_DESCENTS):
        report("Descending", done)
        while not (jacobian := cells.jacobian(damping)).is_definite:
            if (damping := max(4 * damping, least)) > _MOST_DAMPING:
                return cells
        after, whole = _advance(cells, cells.step(cells, jacobian, at_most=True))
        gain = arb(-1) if after is None else (cells.cost(after.price) - after.cost(after.price)) / cells.mmse
        if after is not None and whole and abs(gain) < _SETTLED:
            return after
        if after is None or not gain > 0:
            damping = max(8 * damping, least)
            continue
        cells, damping = after, damping / 4 if damping > least else 0.0
        if problem.entropy is not None and not problem.symmetric and problem.k > 2:
            for cell, (now, before) in enumerate(zip(cells.masses, first.masses, strict=True)):
                if now < _VANISHED * before:
                    kept = [t for i, t in enumerate(cells.thresholds) if i != max(cell - 1, 0)]
                    return descend(replace(problem, k=problem.k - 1), kept)
    return cells


def converge(cells: Cells, bits: int) -> Cells | None:
    """Take Newton's steps until they fall below 2**-bits of the room; None if they do not."""
    for done in range(_MOST_NEWTON_STEPS):
        report("Converging", done)
        step = cells.step(cells, cells.jacobian())
        moves = zip((*step.thresholds, step.price), (*cells.room, cells.price), strict=True)
        if all(abs(move.mid()) <= scale * arb(2) ** -bits for move, scale in moves):
            return cells
        if (after := _advance(cells, step)[0]) is None:
            break
        cells = after
    return None


def onto_limit(cells: Cells, entropy_problem: Problem) -> Cells:
    """Nearby cells with the entropy that `entropy_problem` prescribes, or less: a few steps that are all damping."""
    cells = entropy_problem.cells(cells.thresholds, arb(0))
    for _ in range(6):
        if (after := _advance(cells, cells.step(cells, cells.jacobian(_MOST_DAMPING), at_most=True))[0]) is None:
            break
        cells = replace(after, price=arb(0))
    return cells
