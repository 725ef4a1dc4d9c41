"""`Scaling`: the factor that would make a table best, and whether that factor is all that is wrong with it."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.formula import sqrt
from exactquant.exact.number import ONE, ZERO, Exact, exact, total
from exactquant.exact.roots import Bracket, Root
from exactquant.lloyd_max.constraint import MOST_SCALED_LEVELS, Constraint
from exactquant.lloyd_max.tied_levels import best_scaled, scaled_near
from exactquant.sources import Source
from exactquant.validation.checking.codebook import Codebook, deviation, estimate
from exactquant.validation.checking.comparison import Comparison, worst
from exactquant.validation.checking.patterns import fitted_scale, least_squares
from exactquant.validation.checking.wording import Finding, percent, plain

#: Another reading of a table explains it if it leaves no more than this share of the error.
EXPLAINED = 0.02
#: A table that a factor leaves further off than this, in standard deviations, is not right but for it.
_RIGHT = 0.002
#: And the factor must remove this many times what it leaves, and what rounding could.
_TELLING = 8
#: Two factors that differ by less than this share are the same.
_SAME = 0.003
#: All scales are searched for a table of at most this many levels, with at most this many trials.
_MOST_SEARCHED_LEVELS, _MOST_TRIALS = 256, 600
_MOST_DOUBLINGS = 40


class _Fit(NamedTuple):
    factor: Exact
    #: The point that stays where it is.
    origin: Exact
    #: How far the table then is from an optimum, in standard deviations.
    misfit: float


def _balance(source: Source, thresholds: Sequence[Exact], levels: Sequence[Exact], c: Exact) -> tuple[Exact, Exact]:
    """E[c y**2] and E[W y], for the level y of W's cell once the thresholds are multiplied by c."""
    ends = [None, *(c * threshold for threshold in thresholds), None]
    cells = list(zip(levels, ends, ends[1:], strict=False))
    power, product = (total(y ** (2 - n) * source.partial_moment(n, a, b) for y, a, b in cells) for n in (0, 1))
    return c * power, product


def _centroid_scale(table: Codebook) -> Exact | None:
    """The factor next to 1 that makes the levels the centroids of their cells, on the whole."""
    balance = functools.partial(_balance, table.source, table.thresholds, table.given_levels or [])

    def too_large(factor: Fraction) -> bool:
        plus, minus = balance(exact(factor))
        return estimate((plus - minus) / table.source.variance) > 0

    near, stride = Fraction(1009, 1000), Fraction(51, 50)
    side = too_large(near)
    for _ in range(_MOST_DOUBLINGS):
        far = near / stride if side else near * stride
        if too_large(far) != side:
            low, high = map(exact, sorted((near, far)))
            name = f"c[{table.source.text}, {hash(tuple(table.points)):x}]"
            return Root(balance, Bracket(low, high, (low + high) / 2, (high - low) / 4), name, exact(table.k))
        near, stride = far, min(stride**2, Fraction(2))
    return None


class Scaling:
    """What multiplying does for the table of a comparison."""

    def __init__(self, c: Comparison) -> None:
        self._c, self._own = c, c.entry.mode == "own-masses"
        self._table = c.entry.table if self._own else c.table

    def _misfit(self, cells: Codebook) -> float:
        if not self._own:
            return min(worst(cells, tie) for tie in self._c.judge.ties)
        return math.inf if cells.empty else max(cells.level_faults)

    @cached
    def _before(self) -> float:
        return 0.0 if self._table is None else self._misfit(self._table)

    def _nearest(self, table: Codebook, origin: Exact) -> _Fit | None:
        """The stretch about `origin` that takes `table` nearest to one of the judge's optima."""
        fits = []
        for tie in self._c.judge.ties:
            theirs = [*tie.thresholds, *(tie.levels if table.given_levels else ())]
            pairs = [(x - origin, y - origin) for x, y in zip(table.points, theirs, strict=True) if y is not None]
            factor = least_squares([y for _, y in pairs], [x for x, _ in pairs])
            if factor is not None and estimate(factor * self._size(table, origin)) > 0:
                short = Fraction(factor.rounded(60).text)
                fits.append(_Fit(factor, origin, self._misfit(table.moved(short, origin * (1 - short)))))
        return min(fits, key=lambda fit: fit.misfit, default=None)

    @staticmethod
    def _size(table: Codebook, origin: Exact) -> Exact:
        return max(abs(table.points[0] - origin), abs(table.points[-1] - origin)) / deviation(table.source)

    @cached
    def _origin(self) -> Exact:
        constraint = self._c.entry.constraint
        return ZERO if constraint is None or self._table is None else constraint.origin(self._table.source)

    @cached
    def _plain_fit(self) -> _Fit | None:
        return None if self._table is None or self._own else self._nearest(self._table, self._origin)

    def _least_error(self, table: Codebook, levels: Sequence[Fraction]) -> Exact | None:
        """The factor that gives `levels`, with nearest-level cells, the least error."""
        source, fit, grid = table.source, self._plain_fit, tuple(sorted(set(levels)))
        constraint = Constraint(len(grid), grid=grid)
        is_copy = not self._c.table_is_off or (fit is not None and fit.misfit <= _RIGHT)
        if not is_copy and len(grid) <= _MOST_SEARCHED_LEVELS and not source.by_quadrature:
            with contextlib.suppress(InputError):  # there is no best scale
                return best_scaled(source, constraint, _MOST_TRIALS).scale
            return None
        near = scaled_near(source, constraint, Fraction(1 if fit is None else fit.factor.rounded(20).text))
        return None if near is None else near.scale

    @cached
    def best(self) -> Exact | None:
        """The factor of least error if the masses are free; else the one that brings the table nearest its optimum."""
        entry, table = self._c.entry, self._table
        if table is None or not any(table.points):
            return None
        free = entry.mode in ("lloyd-max", "tied") or (self._own and entry.thresholds is None)
        if free and entry.levels is not None and self._origin is ZERO and table.k <= MOST_SCALED_LEVELS:
            return self._least_error(table, entry.levels.values) if any(entry.levels.values) else None
        if self._own:
            return _centroid_scale(table) if table.given_levels else None
        return None if self._plain_fit is None else self._plain_fit.factor

    @cached
    def _fit(self) -> _Fit | None:
        """A stretch that is all the table needs, if there is one."""
        table, entry = self._table, self._c.entry
        if table is None or self._before <= entry.tol:
            return None
        if self._own:
            short = None if self.best is None else Fraction(self.best.rounded(30).text)
            fits = [None if short is None else _Fit(exact(short), ZERO, self._misfit(table.moved(short, 0)))]
        else:
            fits = [self._plain_fit]
            if entry.mode != "tied" and table.source.mean != 0:
                fits.append(self._nearest(table, table.source.mean))
        rounding = entry.rounding_of(table)
        on_a_grid = entry.constraint is not None and entry.constraint.pins is None
        for fit in filter(None, fits):
            noise = max(entry.tol, 2 * rounding * float(fit.factor))
            # Own masses show only the cells' faults, which are smaller than the distance from an optimum.
            close = fit.misfit <= (noise if self._own else max(noise, min(_RIGHT, EXPLAINED * self._before / 2)))
            if close and (on_a_grid or self._before > _TELLING * max(fit.misfit, rounding * min(float(fit.factor), 1))):
                return fit
        return None

    @cached
    def _hint(self) -> str:
        """Why the factor is what it is, if a variance and a deviation were mixed up."""
        if self._fit is None or self._table is None:
            return ""
        source, factor = self._table.source, self._fit.factor
        for spread in (abs(source.placement()[2]), deviation(source)):
            if abs(estimate(spread - 1)) < 10 * _SAME:
                continue
            if abs(estimate(factor / sqrt(spread) - 1)) < _SAME:
                return (
                    f" It suits a variance of {plain(spread, 6)}, but the source takes that number for its "
                    f"deviation or scale: if a variance was meant, give its square root, {plain(sqrt(spread), 6)}."
                )
            if abs(estimate(factor * spread - 1)) < _SAME:
                return (
                    f" It seems to have been multiplied by the variance, {plain(spread**2, 6)}, in place of the "
                    f"deviation, {plain(spread, 6)}."
                )
        return ""

    @property
    def is_telling(self) -> bool:
        """Whether it is news that a factor would mend the table. One mends any table like -a, 0, a."""
        if self._fit is None or self._table is None:
            return False
        table, entry, origin = self._table, self._c.entry, self._fit.origin
        written = (value for numbers in (entry.thresholds, entry.levels) if numbers for value in numbers.values)
        sizes = [abs(estimate((x - origin) / deviation(table.source))) for x in written]
        return any(0.001 < size / max(sizes) < 0.9 for size in sizes) or bool(self._hint)

    def findings(self) -> Iterator[Finding]:
        """That the table is right but for a factor."""
        if (fit := self._fit) is None or self._table is None:
            return
        c, factor = self._c, fit.factor
        if fit.origin is self._origin and self.best is not None and abs(estimate(self.best / factor - 1)) < _SAME:
            factor = self.best
        digits = max(6, 3 - math.floor(math.log10(abs(estimate(factor - 1)) or 1)))
        what = "it" if fit.origin == 0 else "each distance from the mean"
        text = f"The table is right but for a factor: multiply {what} by {plain(factor, digits)}."
        text += f" It is {plain(ONE / factor, digits)} times what it should be"
        if (constraint := c.entry.constraint) is not None and constraint.grid is not None:
            own = exact(fitted_scale(self._table.given_levels or [], fit.origin, constraint.grid))
            name = "step" if constraint.uniform else "scale"
            text += f": its {name} is {plain(own, digits)}, and the best is {plain(own * factor, digits)}"
        if c.entry.mode in ("lloyd-max", "tied"):
            text += f", which costs {percent(estimate(self._table.mse / c.judge.optimum - 1))} excess error"
        yield "scale", f"{text}.{self._hint}"

    def unscaled(self) -> Iterator[Finding]:
        """That the table is the one for unit variance, or for location 0 and scale 1."""
        table = self._table
        if table is None or self._before <= self._c.entry.tol or (self._own and table.given_levels is None):
            return
        source = table.source
        _, location, scale = source.placement()
        sigma = deviation(source)
        for kind, factor, shift in (
            ("unit variance", sigma, source.mean),
            ("unit variance", sigma, ZERO),
            ("unit variance", sigma, location),
            ("location 0 and scale 1", scale, location),
        ):
            if self._misfit(table.moved(factor, shift)) <= EXPLAINED * min(self._before, 1):
                steps = [f"multiply by {plain(factor)}"] * (estimate(factor - 1) != 0)
                steps += [f"add {plain(shift)}"] * (estimate(shift / sigma) != 0)
                yield "unscaled", f"A table for {kind} was used unscaled: {', then '.join(steps)}."
                return
