"""A table and a claimed MSE, measured against the nearest of a judge's optima."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from exactquant.exact.caching import cached
from exactquant.exact.number import Exact, Real, exact
from exactquant.lloyd_max.constraint import Constraint
from exactquant.validation.checking.codebook import Codebook, deviation, distances, estimate, threshold_distances
from exactquant.validation.checking.judges import Judge
from exactquant.validation.checking.written_table import WrittenNumbers, rounded_up

#: Without masses to go by, a table that is further off than this is not called right, however short its figures.
_COARSEST = 0.02


@dataclass(frozen=True)
class Submission:
    """What was handed in."""

    mode: Literal["masses", "lloyd-max", "own-masses", "tied"]
    tol: float
    #: None for a bare figure.
    table: Codebook | None
    thresholds: WrittenNumbers | None
    levels: WrittenNumbers | None
    mse: WrittenNumbers | None
    #: The empty cells that no zero mass accounts for.
    wasted: tuple[int, ...] = ()
    #: Whether a number passes if it is right to its digits. `tol` is then no more than the finest of those.
    auto: bool = False
    #: How the levels must be tied down, in the mode "tied".
    constraint: Constraint | None = None

    @property
    def claim(self) -> Exact | None:
        """The claimed MSE, if there is one."""
        return None if self.mse is None else exact(self.mse.values[0])

    def rounding(self, written: WrittenNumbers | None, points: list[Exact], *, own: bool = False) -> list[float]:
        """How far rounding can have moved each point, in standard deviations. Derived points take the table's most.

        With `own`, each number goes by its own digits, and not by the longest in its list.
        """
        assert self.table is not None
        unit = deviation(self.table.source)
        if written is not None:
            return [estimate(written.rounding(x.as_fraction() or Fraction(0), own=own) / unit) for x in points]
        other = self.thresholds or self.levels
        assert other is not None
        return [estimate(max((other.rounding(x, own=own) for x in other.values), default=0) / unit)] * len(points)

    def rounding_of(self, table: Codebook) -> float:
        """The most that rounding can have moved a number of `table`, in standard deviations."""
        return max(self.rounding(self.levels, table.given_levels or []) + self.threshold_slack(table), default=0.0)

    def threshold_slack(self, table: Codebook) -> list[float]:
        """How far a correctly rounded threshold may be from its judge's. Own masses carry the rounding too."""
        factor = 2 if self.mode == "own-masses" else 1
        return [factor * room for room in self.rounding(self.thresholds, table.thresholds)]


def apart(table: Codebook, optimum: Codebook) -> tuple[list[float], list[float]]:
    """The distance of each threshold, and of each level, from the optimum's."""
    thresholds = threshold_distances(table.source, table.thresholds, optimum.thresholds)
    return thresholds, distances(table.source, table.levels, optimum.levels)


def worst(table: Codebook, optimum: Codebook) -> float:
    """The largest distance of a threshold or a level of `table` from that of `optimum`."""
    thresholds, levels = apart(table, optimum)
    return max(thresholds + levels)


class Comparison:
    """The errors of a submission against one judge."""

    def __init__(self, entry: Submission, judge: Judge, table: Codebook | None) -> None:
        """`table` is the entry's, less any cells that the judge leaves out."""
        self.entry, self.judge, self.table = entry, judge, table
        self.nearest: Codebook | None = None
        self.threshold_errors: list[float] = []
        self.level_errors: list[float] = []
        if table is not None:
            self.nearest = min(judge.ties, key=lambda tie: worst(table, tie))
            self.threshold_errors, self.level_errors = apart(table, self.nearest)

    @property
    def optimum_name(self) -> str:
        """What a finding calls the judge's quantizer."""
        return "the optimum" if self.judge.best.optimality == "proved" else "the best found"

    @cached
    def mass_errors(self) -> list[float]:
        """How far each cell's mass is from the one wanted."""
        if self.table is None or self.nearest is None:
            return []
        wanted: Sequence[Real] = self.judge.masses or self.nearest.masses
        return [abs(estimate(mass - want)) for mass, want in zip(self.table.masses, wanted, strict=True)]

    @cached
    def errors(self) -> dict[str, float]:
        """The largest error of each kind, in the tolerance's units."""
        lists = {"masses": self.mass_errors, "thresholds": self.threshold_errors, "levels": self.level_errors}
        errors = {} if self.table is None else {kind: max(values, default=0.0) for kind, values in lists.items()}
        if self.entry.claim is not None:
            errors["mse"] = abs(estimate(self.entry.claim / self.judge.optimum - 1))
        return errors

    def off(self, *kinds: str) -> bool:
        """Whether an error of any of these `kinds` is past the tolerance."""
        return any(self.errors.get(kind, 0.0) > self.entry.tol for kind in kinds)

    @property
    def table_is_off(self) -> bool:
        """Whether the table fails."""
        if self.entry.auto and self.table_is_rounded:
            return False
        return bool(self.entry.wasted) or self.off("masses", "thresholds", "levels")

    @property
    def claim_is_off(self) -> bool:
        """Whether the claimed MSE fails."""
        return self.off("mse") and not (self.entry.auto and self.claim_is_rounded)

    @property
    def ok(self) -> bool:
        """Whether all that was handed in passes."""
        return not self.table_is_off and not self.claim_is_off

    @cached
    def table_is_rounded(self) -> bool:
        """Whether the table is the optimum, as far as its figures go."""
        entry, table = self.entry, self.table
        if table is None or entry.wasted:
            return False
        if entry.mode == "own-masses":
            one_digit = all(written is None or written.digits < 2 for written in (entry.thresholds, entry.levels))
            if one_digit or max(self.threshold_errors + self.level_errors) > _COARSEST:
                return False  # the allowances below would pass it by chance too often
        known, level_errors = entry.mode != "own-masses", self.level_errors
        allowed = (
            entry.rounding(entry.thresholds, table.thresholds, own=True) if known else entry.threshold_slack(table)
        )
        if table.given_levels is not None and entry.levels is not None:
            levels = entry.rounding(entry.levels, table.given_levels, own=known)
            if not known:  # the cells' means have moved with the rounded thresholds
                levels, level_errors = [3 * max(levels)] * table.k, table.level_faults
            allowed += levels
        errors = zip(self.threshold_errors + level_errors, allowed, strict=False)
        return all(error <= room * (1 + 1e-9) for error, room in errors)

    @cached
    def claim_is_rounded(self) -> bool:
        """Whether the claimed MSE is the optimum, as far as its digits go."""
        mse = self.entry.mse
        return mse is not None and abs(self.judge.optimum - mse.values[0]) <= mse.rounding(mse.values[0])

    @property
    def passing_tol(self) -> float | None:
        """The tolerance at which it would pass, if its only fault is to be short."""
        table = self.table_is_rounded or not self.table_is_off
        claim = self.claim_is_rounded or not self.claim_is_off
        return rounded_up(max(self.errors.values())) if table and claim and not self.ok else None
