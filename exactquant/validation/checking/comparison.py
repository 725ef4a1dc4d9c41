"""A table and a claimed MSE, measured against the nearest of a judge's optima."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from exactquant.exact.caching import cached
from exactquant.exact.number import Exact, Real, exact
from exactquant.validation.checking.codebook import Codebook, deviation, distances, estimate, threshold_distances
from exactquant.validation.checking.judges import Judge
from exactquant.validation.checking.written_table import WrittenNumbers, rounded_up

#: A table that is further off than this is not called right, however short its figures.
_COARSEST = 0.02


@dataclass(frozen=True)
class Submission:
    """What was handed in."""

    mode: Literal["masses", "lloyd-max", "own-masses"]
    tol: float
    #: None for a bare figure.
    table: Codebook | None
    thresholds: WrittenNumbers | None
    levels: WrittenNumbers | None
    mse: WrittenNumbers | None
    #: The empty cells that no zero mass accounts for.
    wasted: tuple[int, ...] = ()

    @property
    def claim(self) -> Exact | None:
        return None if self.mse is None else exact(self.mse.values[0])

    def rounding(self, written: WrittenNumbers | None, points: list[Exact]) -> list[float]:
        """How far rounding can have moved each point, in standard deviations. Derived points take the table's most."""
        assert self.table is not None
        unit = deviation(self.table.source)
        if written is not None:
            return [estimate(written.rounding(x.as_fraction() or Fraction(0)) / unit) for x in points]
        other = self.thresholds or self.levels
        assert other is not None
        return [estimate(max(map(other.rounding, other.values), default=0) / unit)] * len(points)

    def threshold_slack(self, table: Codebook) -> list[float]:
        """How far a correctly rounded threshold may be from its judge's. Own masses carry the rounding too."""
        factor = 2 if self.mode == "own-masses" else 1
        return [factor * room for room in self.rounding(self.thresholds, table.thresholds)]


def apart(table: Codebook, optimum: Codebook) -> tuple[list[float], list[float]]:
    """The distance of each threshold, and of each level, from the optimum's."""
    thresholds = threshold_distances(table.source, table.thresholds, optimum.thresholds)
    return thresholds, distances(table.source, table.levels, optimum.levels)


def worst(table: Codebook, optimum: Codebook) -> float:
    thresholds, levels = apart(table, optimum)
    return max(thresholds + levels)


class Comparison:
    def __init__(self, entry: Submission, judge: Judge, table: Codebook | None) -> None:
        """`table` is the entry's, less any cells that the judge leaves out."""
        self.entry, self.judge, self.table = entry, judge, table
        self.nearest: Codebook | None = None
        self.threshold_errors: list[float] = []
        self.level_errors: list[float] = []
        if table is not None:
            self.nearest = min(judge.ties, key=lambda tie: worst(table, tie))
            self.threshold_errors, self.level_errors = apart(table, self.nearest)

    @cached
    def mass_errors(self) -> list[float]:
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
        return any(self.errors.get(kind, 0.0) > self.entry.tol for kind in kinds)

    @property
    def table_is_off(self) -> bool:
        return bool(self.entry.wasted) or self.off("masses", "thresholds", "levels")

    @property
    def ok(self) -> bool:
        return not self.table_is_off and not self.off("mse")

    @cached
    def table_is_rounded(self) -> bool:
        """Whether the table is the optimum, as far as its figures go."""
        entry, table = self.entry, self.table
        if table is None or entry.wasted or max(self.threshold_errors + self.level_errors) > _COARSEST:
            return False
        if all(written is None or written.digits < 2 for written in (entry.thresholds, entry.levels)):
            return False  # one digit is right by chance too often
        allowed, level_errors = entry.threshold_slack(table), self.level_errors
        if table.given_levels is not None:
            levels = entry.rounding(entry.levels, table.given_levels)
            if entry.mode == "own-masses":  # the cells' means have moved with the rounded thresholds
                levels, level_errors = [3 * max(levels)] * table.k, table.level_faults
            allowed += levels
        errors = zip(self.threshold_errors + level_errors, allowed, strict=False)
        return all(error <= room * (1 + 1e-9) for error, room in errors)

    @cached
    def claim_is_rounded(self) -> bool:
        mse = self.entry.mse
        if mse is None or self.errors["mse"] > _COARSEST:
            return False
        return abs(self.judge.optimum - mse.values[0]) <= mse.rounding(mse.values[0])

    @property
    def passing_tol(self) -> float | None:
        """The tolerance at which it would pass, if its only fault is to be short."""
        table = self.table_is_rounded or not self.table_is_off
        claim = self.claim_is_rounded or not self.off("mse")
        return rounded_up(max(self.errors.values())) if table and claim and not self.ok else None
