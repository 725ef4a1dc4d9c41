"""`SampleQuantizer`: a quantizer fitted to data, with its counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar

from exactquant.exact.errors import InputError
from exactquant.exact.literals import excerpt, ratio_text
from exactquant.exact.number import Exact, exact
from exactquant.quantizer import Quantizer
from exactquant.quantizer.coding import Array
from exactquant.quantizer.record import Digits
from exactquant.support.text import Summary

TIE_RULES = ("split", "keep")


def figures(
    counts: Sequence[int],
    order: Sequence[int],
    thresholds: Sequence[Fraction],
    levels: Sequence[Fraction | None],
    variance: Fraction,
) -> dict[str, Any]:
    """The fields of a `SampleQuantizer`. Its error is the variance less the variance of the levels."""
    n = sum(counts)
    groups = [(count, level) for count, level in zip(counts, levels, strict=True) if level is not None]
    first, second = (sum((count * level**power for count, level in groups), Fraction(0)) / n for power in (1, 2))
    return {
        "source": None,
        "counts": tuple(counts),
        "p": tuple(Fraction(count, n) for count in counts),
        "code_order": tuple(order),
        "thresholds": tuple(map(exact, thresholds)),
        "levels": tuple(None if level is None else exact(level) for level in levels),
        "mmse": exact(variance - (second - first**2)),
        "variance": exact(variance),
    }


def _ratio(value: Exact | None) -> str | None:
    fraction = None if value is None else value.as_fraction()
    return None if fraction is None else ratio_text(fraction)


def rows_text(count: int) -> str:
    return f"{count:,} row{'' if count == 1 else 's'}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleQuantizer(Quantizer):
    """What `fit` returns. `p` is `counts / n`, and `mmse` is the mean squared error over the n values."""

    kind: ClassVar[str] = "fit"

    #: The rows of each code.
    counts: tuple[int, ...]
    #: The rows that had no value, and are not in `n`.
    missing: int
    #: The `ties` that `fit` was given.
    tie_rule: str
    #: The fitted rows whose code is not the one that `encode` gives to their value.
    split_ties: int
    #: The code of each fitted row, or -1 if it had no value. None after `load`: a file holds no rows.
    codes: Array | None = None
    #: The bars' edges and counts, for `plot`. None after `load`.
    histogram: tuple[Array, Array] | None = None

    @property
    def n(self) -> int:
        return sum(self.counts)

    @property
    def smallest_group(self) -> int:
        """The fewest rows that share a label."""
        return min(filter(None, self.counts))

    def plot(self, ax: Any = None, view: str = "density") -> Any:
        """Draw the histogram with the groups on the Matplotlib axes `ax`, or on new ones, and return them."""
        from exactquant.plots.canvas import axes
        from exactquant.plots.cells import set_title
        from exactquant.plots.histogram import draw_histogram

        if view not in ("density", "histogram"):
            raise InputError(f"a fitted quantizer has one view, its histogram, and not {excerpt(view)}")
        ax, order = axes(ax), self.code_order
        levels, counts = self.decode(order).tolist(), [self.counts[code] for code in order]
        draw_histogram(ax, self.histogram, list(map(float, self.thresholds)), self.order, levels, counts)
        set_title(ax, rows_text(self.n), f"k = {self.k:,}, MMSE = {self.mmse.digits(6)}")
        return ax

    def _more_record(self, digits: Digits) -> dict[str, Any]:
        return {
            "counts": list(self.counts),
            "n": self.n,
            "missing": self.missing,
            "ties": self.tie_rule,
            "split_ties": self.split_ties,
            "smallest_group": self.smallest_group,
            "exact": {
                "thresholds": list(map(_ratio, self.thresholds)),
                "levels": list(map(_ratio, self.levels)),
                "variance": _ratio(self.variance),
            },
        }

    def _notes(self) -> list[tuple[str, str]]:
        notes = [("Smallest group", rows_text(self.smallest_group))]
        if empty := [str(label) for label, count in zip(self.labels, self.counts, strict=True) if not count]:
            notes.append(("Labels with no rows", " ".join(empty)))
        if self.split_ties:
            rows = rows_text(self.split_ties)
            notes.append(
                ("Split ties", f"{rows} would get another label from `apply`, which keeps equal values together")
            )
        elif self.optimality == "local":
            notes.append(("Kept ties", "equal values stay together, so the counts are not those asked for"))
        return notes

    def summary(self, digits: int | None = None) -> Summary:
        plain = super().summary(digits)
        rows = [(row[0], self.counts[code], *row[2:]) for code, row in zip(self.code_order, plain.rows, strict=True)]
        return replace(
            plain,
            before=[("Values", f"{self.n:,} used, {self.missing:,} missing"), ("Order", dict(plain.before)["Order"])],
            header=("label", "count", *plain.header[2:]),
            rows=rows,
            after=[*self._notes(), *plain.after],
        )
