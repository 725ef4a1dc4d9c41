"""`CheckReport`: the verdict on a table, for people and for programs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

from exactquant.exact.caching import cached
from exactquant.exact.number import Exact
from exactquant.limits import check_digits
from exactquant.quantizer.optimality import Optimality, Status
from exactquant.quantizer.partition import entropy_of, snr_of
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.result import Result
from exactquant.reporting.summary import Summary
from exactquant.sources import Source
from exactquant.validation.checking.codebook import MOST_CORRECT_DIGITS, correct_digits, estimate
from exactquant.validation.checking.wording import percent

FORMAT = "exactquant-check/1"

_MOST_ROWS = 32
_NAMES = {"masses": "masses", "thresholds": "thresholds", "levels": "levels", "mse": "claimed MSE"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CheckReport(Result):
    """What `check` found. It is true if the table passed. Lists run from left to right.

    Attributes
    ----------
    ok : bool
        Whether the table passed.
    source : Source
        The distribution of W.
    judge : str
        What the table was held against, in words.
    tol : float or Literal['auto'] or None
        The tolerance; None if a saved quantizer's claim was checked, which is done exactly.
    p : tuple[Exact, ...] or None
        The masses really obtained; None for a bare figure.
    mse : Exact
        The table's error with its own levels, or the bare figure.
    optimum : Exact
        The judge's error.
    excess : Exact
        mse / optimum - 1. It can be negative if the masses are off.
    claim : Optimality
        What is proved about `optimum`.
    errors : dict[str, float]
        The largest error in "masses", "thresholds", "levels" and a claimed "mse", in the tolerance's units.
    passing_tol : float or None
        The tolerance at which a correctly rounded table would pass; None for any other.
    findings : tuple[str, ...]
        Each fault in plain words.
    faults : tuple[str, ...]
        The name of each finding, for programs.
    notes : tuple[str, ...]
        Remarks that are not faults.
    optimal_thresholds : tuple[Exact, ...] or None
        The thresholds of the nearest optimum.
    optimal_levels : tuple[Exact or None, ...] or None
        The levels of the nearest optimum.
    digits : int
        The digits shown and saved unless others are asked for.
    best_scale : Exact or None
        The factor that would make the table best; None if there is no table, or no such factor.
    optimal_entropy : Exact or None
        The entropy of the judge's quantizer, in bits.
    """

    ok: bool
    source: Source
    judge: str
    tol: float | Literal["auto"] | None
    p: tuple[Exact, ...] | None
    mse: Exact
    optimum: Exact
    excess: Exact
    claim: Optimality
    errors: dict[str, float]
    passing_tol: float | None
    findings: tuple[str, ...]
    faults: tuple[str, ...]
    notes: tuple[str, ...]
    optimal_thresholds: tuple[Exact, ...] | None
    optimal_levels: tuple[Exact | None, ...] | None
    digits: int
    best_scale: Exact | None = None
    optimal_entropy: Exact | None = None

    @cached
    def snr_db(self) -> Exact | None:
        """10 log10(variance / mse); None for a claimed error of zero."""
        return snr_of(self.source.variance, self.mse)

    @cached
    def entropy_bits(self) -> Exact | None:
        """The entropy of the masses obtained; for a bare figure, the optimum's."""
        return self.optimal_entropy if self.p is None else entropy_of(self.p)

    @property
    def optimality(self) -> Status:
        """Unless this is "proved", `optimum` is only the best found."""
        return self.claim.status

    @property
    def optimum_lower_bound(self) -> Exact | None:
        """At most the least possible error; None if `optimality` is "local"."""
        return self.claim.lower_bound

    @property
    def correct_digits(self) -> int:
        """The greatest n, up to 50, for which every error is within half of 10**-n."""
        return 0 if "empty" in self.faults else correct_digits(max(self.errors.values()))

    def to_dict(self, digits: int | None = None) -> dict[str, Any]:
        """The JSON form, with real numbers as decimal strings.

        Parameters
        ----------
        digits : int, optional
            Significant digits; by default, the report's own.
        """
        write = DigitWriter(check_digits(self.digits if digits is None else digits, len(self.p or [0])))

        def each(values: tuple[Any, ...] | None) -> list[str | None] | None:
            return None if values is None else write.each(values, "Evaluating the table")

        return {
            "format": FORMAT,
            "ok": self.ok,
            "source": self.source.text,
            "judge": self.judge,
            "verdict": self.verdict,
            "tol": None if self.tol is None else str(self.tol),
            "p": each(self.p),
            "mse": write(self.mse, "mse"),
            "snr_db": write(self.snr_db, "snr_db"),
            "entropy_bits": write(self.entropy_bits, "entropy_bits"),
            "best_scale": write(self.best_scale, "best_scale"),
            "optimum": write(self.optimum, "optimum"),
            "excess": write(self.excess, "excess"),
            "optimality": self.optimality,
            "assumed_error_bound": self.claim.assumed_error_bound,
            "optimum_lower_bound": write(self.optimum_lower_bound, down=True),
            "errors": {kind: f"{error:.3g}" for kind, error in self.errors.items()},
            "correct_digits": self.correct_digits,
            "passing_tol": self.passing_tol and repr(self.passing_tol),
            "findings": list(self.findings),
            "faults": list(self.faults),
            "notes": list(self.notes),
            "optimal_thresholds": each(self.optimal_thresholds),
            "optimal_levels": each(self.optimal_levels),
            "digits": write.count,
            "certified": write.certified,
            "evaluated_by": write.evaluated_by,
        }

    @property
    def verdict(self) -> str:
        """The outcome, in a line."""
        if self.tol is None:
            proved = "PASS: a new search proves it optimal" if self.optimality == "proved" and not self.excess else ""
            return (
                (proved or "PASS, but NOT proved optimal, and the file does not say that it is") if self.ok else "FAIL"
            )
        how = "to the digits it is written with" if self.tol == "auto" else f"at tolerance {self.tol:g}"
        if self.passing_tol is not None:
            right = "Right" if self.optimality == "proved" else "Right, as far as the best found shows,"
            return f"{right} to the digits it is written with, which --tol auto accepts; FAIL {how}"
        if not self.ok:
            return f"FAIL {how}"
        if self.optimality == "proved":
            return f"PASS {how}: it matches a proved optimum"
        return f"PASS {how}, but NOT proved optimal: it matches the best found"

    def summary(self, digits: int | None = None) -> Summary:
        """What the command line prints.

        Parameters
        ----------
        digits : int, optional
            Significant digits; by default, the report's own.
        """
        record = self.to_dict(digits)
        rows: list[tuple[object, str]] = list(enumerate(record["p"] or [], 1))
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS // 4 : -_MOST_ROWS // 4] = [("...", "(--json lists them all)")]
        entropy = f"{record['entropy_bits']} bits" + ("" if self.p else " (the optimum's)")
        after = [
            ("MSE" if self.p else "Claimed MSE", record["mse"]),
            ("Optimum", f"{record['optimum']} ({self.claim.in_brief(record['digits'])})"),
            ("Excess", percent(estimate(self.excess))),
            ("SNR", "infinite" if record["snr_db"] is None else f"{record['snr_db']} dB"),
            *([("Entropy", entropy)] if record["entropy_bits"] else []),
            *([("Best scale", record["best_scale"])] if record["best_scale"] else []),
            ("Largest errors", ", ".join(f"{_NAMES[kind]} {error:.2g}" for kind, error in self.errors.items())),
            ("Digits right", f"{self.correct_digits}" + " or more" * (self.correct_digits == MOST_CORRECT_DIGITS)),
            ("Verdict", self.verdict),
            *(("Finding", text) for text in self.findings),
            *(("Note", text) for text in self.notes),
        ]
        return Summary([("Source", record["source"]), ("Judge", self.judge)], ("cell", "mass obtained"), rows, after)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        verdict = "ok" if self.ok else f"failed ({', '.join(self.faults)})"
        return f"<CheckReport {verdict}, excess={estimate(self.excess):.3g}, optimum {self.optimality}>"
