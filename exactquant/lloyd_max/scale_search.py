"""The best scale for a grid, by branch and bound over all positive scales.

The error may have several local minima, so nothing is assumed of its shape. The range of scales with the lowest bound
is halved, until each range is either above the least error seen or is a bracket: one on which the error is convex and
its slope changes sign. Every bound is a ball's, so the best scale is the best of the brackets' roots. The bounds are
of third order in a range's width, or of fourth for a log-concave density.
"""

from __future__ import annotations

import hashlib
import heapq
import itertools
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from exactquant.exact.balls import Ball, arb, ball_of, ball_of_mpf, fraction_of, magnitude, mpf_of
from exactquant.exact.number import ZERO, Exact, Point, exact
from exactquant.exact.precision import GUARD_BITS, MP, let_others_evaluate, working
from exactquant.exact.rationals import simplest_between
from exactquant.exact.roots import Bracket, Root
from exactquant.lloyd_max.constraint import list_text
from exactquant.lloyd_max.scale_error import ScaleError, ScaleProblem, Trial
from exactquant.reporting.progress import report

#: Scales are tried at this times dyadic fractions, so that no best scale of a plain form is hit exactly.
_UNIT = Fraction(793_587_341, 2**30)
#: Rival brackets are halved down to this share of their scale. Then their roots' errors are compared exactly.
_NARROW = Fraction(1, 2**48)
#: A range this narrow is given up.
_HOPELESS = Fraction(1, 2**72)
#: The search stops, with a bound, after this many trials or evaluations of the source.
MOST_TRIALS, _MOST_TAILS = 20_000, 1_500_000
_LONGEST_NAME = 60
_MOST_MPMATH_STEPS, _MOST_LOCAL_TRIALS = 4, 80

Range = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class BestScales:
    """What the search found."""

    #: Ascending. Each holds one local minimum; or, if its ends are equal, is just the best scale that was tried.
    brackets: list[Range]
    #: None if one of `brackets` is proved to hold the best scale. Otherwise, at most the least error.
    lower_bound: Fraction | None


def _is_bracket(error: ScaleError, low: Trial, high: Trial) -> bool:
    return bool(low.slope < 0 < high.slope) and error.is_convex(low, high)


def is_bracket(problem: ScaleProblem, low: Fraction, high: Fraction) -> bool:
    """Whether the error is proved to have one stationary point between two scales, and that a minimum."""
    error = ScaleError(problem)
    with working(error.bits):
        return 0 < low < high and _is_bracket(error, error.trial(low), error.trial(high))


class Scale(Root):
    """The local minimum in a bracket. In formulas it is s[source, grid](k), with k the number of levels."""

    __slots__ = ("problem",)

    def __init__(self, problem: ScaleProblem, low: Fraction, high: Fraction) -> None:
        grid, middle = list_text(problem.grid), exact((low + high) / 2)
        if len(grid) > _LONGEST_NAME:  # SymPy takes equal names for equal numbers, so a name cannot just be cut short
            grid = "#" + hashlib.sha256(grid.encode()).hexdigest()[:12]
        about = "" if problem.origin is ZERO else f" about {problem.origin.rounded(30).text}"
        name = f"s[{problem.source.text}, grid={grid}{about}, near {middle.rounded(6).text}]"
        bracket = Bracket(exact(low), exact(high), middle, exact((high - low) / 4))
        super().__init__(problem.balance, bracket, name, exact(len(problem.grid)))
        self.problem, self.rigorous = problem, problem.source.variance.rigorous

    def _mpf(self, bits: int) -> Any:
        """Newton's steps in mpmath, at least one, from the middle of the enclosure."""
        scale, more = mpf_of(self.ball(bits)), bits + GUARD_BITS
        with MP.workprec(more):
            for steps in range(_MOST_MPMATH_STEPS + 1):
                point = Point(ball_of_mpf(scale))
                plus, minus = (side.by_mpmath(more) for side in self.problem.balance(point))
                if steps and abs(plus - minus) < MP.ldexp(plus, -bits):
                    return scale
                scale -= (plus - minus) / (plus / scale - scale * self.problem.pull(point).by_mpmath(more))
        raise ArithmeticError("mpmath does not confirm the best scale")


def bracket_near(problem: ScaleProblem, scale: Fraction) -> Range | None:
    """A bracket of the local minimum that lies downhill from `scale`; None if none is found."""
    error, stride = ScaleError(problem), _UNIT / 2**12
    with working(error.bits):
        low = high = error.trial(scale * (1 + _UNIT / 2**30))
        for _ in range(_MOST_LOCAL_TRIALS):
            if low.slope > 0:
                low, high, stride = error.trial(low.scale / (1 + stride)), low, 4 * stride
            elif high.slope < 0:
                low, high, stride = high, error.trial(high.scale * (1 + stride)), 4 * stride
            elif _is_bracket(error, low, high):
                return low.scale, high.scale
            elif (middle := error.trial((low.scale + high.scale) / 2)).slope < 0:
                low = middle
            else:
                high = middle
            if stride > 1 / _NARROW:
                break
    return None


def scale_in(problem: ScaleProblem, low: Fraction, high: Fraction) -> Exact:
    """The local minimum in a bracket of `BestScales`, as a fraction if it is one."""
    if low == high:
        return exact(low)
    root = Scale(problem, low, high)
    return root if (value := root.as_fraction()) is None else exact(value)


class _ScaleSearch:
    def __init__(self, problem: ScaleProblem) -> None:
        self.error, self._tickets = ScaleError(problem), itertools.count()
        #: Ranges by their lower bounds. The last range has no upper end.
        self._open: list[tuple[Ball, int, Trial, Trial | None]] = []
        self._trials = 0
        #: At least the least error, and the scale that showed it.
        self._least: Ball = arb.pos_inf()
        self._best = _UNIT

    def _try(self, scale: Fraction) -> Trial:
        report("Searching the scales", self._trials)
        let_others_evaluate()
        trial, self._trials = self.error.trial(scale), self._trials + 1
        if trial.error.upper() < self._least:
            self._least, self._best = trial.error.upper(), scale
        return trial

    def _add(self, low: Trial, high: Trial | None) -> None:
        bound = self.error.least_beyond(low.scale) if high is None else self.error.least_between(low, high)
        if not bound > self._least:
            heapq.heappush(self._open, (bound, next(self._tickets), low, high))

    def _split(self, low: Trial, middle: Fraction, high: Trial | None) -> None:
        trial = self._try(middle)
        self._add(low, trial)
        self._add(trial, high)

    @property
    def _has_rivals(self) -> bool:
        return bool(self._open) and not self._open[0][0] > self._least

    def run(self, most_trials: int) -> BestScales:
        error = self.error
        reach = ball_of(max(map(abs, error.problem.grid)))
        first = _UNIT * Fraction(2) ** magnitude(error.at_zero.sqrt() / reach)
        self._split(error.trial(Fraction(0)), first, None)
        brackets: list[tuple[Ball, Range]] = []
        unsettled: list[Ball] = []
        while self._has_rivals and self._trials < most_trials and error.tails_evaluated < _MOST_TAILS:
            bound, _, low, high = heapq.heappop(self._open)
            if high is None:
                self._split(low, 2 * low.scale, None)
                continue
            share = (high.scale - low.scale) / high.scale
            if (share < _NARROW or not (brackets or self._has_rivals)) and low.scale and _is_bracket(error, low, high):
                brackets.append((bound, (low.scale, high.scale)))
            elif (low.slope > 0 or high.slope < 0) and error.is_convex(low, high):
                continue  # it is monotone here
            elif share < _HOPELESS:
                unsettled.append(bound)
            else:
                self._split(low, (low.scale + high.scale) / 2, high)
        unsettled = [bound for bound in (*unsettled, *(item[0] for item in self._open)) if not bound > self._least]
        found = sorted(ends for bound, ends in brackets if not bound > self._least)
        if found and not unsettled:
            return BestScales(found, None)
        near = simplest_between(self._best * (1 - _NARROW), self._best * (1 + _NARROW))
        least = min([*unsettled, *(bound for bound, _ in brackets)], default=arb(0))
        return BestScales([*found, (near, near)], fraction_of(least) if least > 0 else Fraction(0))


def best_scales(problem: ScaleProblem, most_trials: int = MOST_TRIALS) -> BestScales:
    """Search all positive scales, trying at most `most_trials`. `problem` must have a best one."""
    search = _ScaleSearch(problem)
    with working(search.error.bits):
        return search.run(most_trials)
