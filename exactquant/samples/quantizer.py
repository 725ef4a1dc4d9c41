"""`SampleQuantizer`: a quantizer fitted to data, with its counts."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, NoReturn, Self

from exactquant.arrays import NumberArray
from exactquant.errors import InputError
from exactquant.exact.literals import excerpt, ratio_text
from exactquant.exact.number import Exact, exact
from exactquant.inputs.labels import read_order
from exactquant.quantizer import Optimality, Partition, Quantizer
from exactquant.quantizer.record import Record
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.summary import Fact
from exactquant.samples.saved_fields import exact_list, saved_count, saved_ratio

TIE_RULES = ("split", "keep")


def groups_of(
    counts: Sequence[int], thresholds: Sequence[Fraction], means: Sequence[Fraction], variance: Fraction
) -> Partition:
    """Groups of rows as cells, from left to right."""
    n = sum(counts)
    mean = sum((count * mean for count, mean in zip(counts, means, strict=True)), Fraction(0)) / n
    masses = [Fraction(count, n) for count in counts]
    return Partition.from_cells(map(exact, thresholds), masses, list(map(exact, means)), exact(mean), exact(variance))


def _ratio(value: Exact | None) -> str | None:
    fraction = None if value is None else value.as_fraction()
    return None if fraction is None else ratio_text(fraction)


def no_rows() -> NoReturn:
    """Stands where a loaded fit would search again."""
    raise InputError("a saved quantizer holds no rows, so its optimal orders cannot be listed; fit it again")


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
    codes: NumberArray | None = None
    #: The bars' edges and counts, for `plot`. None after `load`.
    histogram: tuple[NumberArray, NumberArray] | None = None

    @property
    def subject(self) -> str:
        return "data"

    @property
    def n(self) -> int:
        """The rows that were fitted."""
        return sum(self.counts)

    @property
    def smallest_group(self) -> int:
        """The fewest rows that share a label."""
        return min(filter(None, self.counts))

    def plot(self, ax: Any = None, view: str = "density") -> Any:
        """Draw the histogram with the groups on the Matplotlib axes `ax`, or on new ones, and return them."""
        from exactquant.plots.canvas import axes
        from exactquant.plots.histogram import draw_histogram
        from exactquant.plots.shading import set_title

        if view not in ("density", "histogram"):
            raise InputError(f"a fitted quantizer has one view, its histogram, and not {excerpt(view)}")
        ax, order = axes(ax), self.code_order
        levels, counts = self.decode(order).tolist(), [self.counts[code] for code in order]
        draw_histogram(ax, self.histogram, list(map(float, self.thresholds)), self.order, levels, counts)
        set_title(ax, rows_text(self.n), f"k = {self.k:,}, MMSE = {self.mmse.digits(6)}")
        return ax

    def _own_record(self, write: DigitWriter) -> dict[str, Any]:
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

    def _error_facts(self, record: dict[str, Any]) -> list[Fact]:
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
        return notes + super()._error_facts(record)

    def _opening_facts(self) -> list[Fact]:
        return [("Values", f"{self.n:,} used, {self.missing:,} missing"), self._order_fact()]

    def _size_column(self, record: dict[str, Any]) -> tuple[str, Sequence[object]]:
        return "count", self.counts

    def _unsaved(self) -> dict[str, Any]:
        return super()._unsaved() | {"codes": self.codes, "histogram": self.histogram}

    @classmethod
    def restore(cls, record: Record) -> Self:
        """The file holds the exact thresholds, levels and variance, and none of the rows."""
        counts = [saved_count(count, "counts") for count in record.get("counts", list)]
        if not any(counts):
            raise InputError("'counts' holds no rows")
        labels, digits = record.labels(len(counts)), record.digits(len(counts))
        order = tuple(read_order(record.get("order", list), list(map(Fraction, counts)), labels))
        thresholds = list(map(saved_ratio, exact_list(record, "thresholds", len(order) - 1)))
        levels = exact_list(record, "levels", len(counts))
        means = [saved_ratio(levels[code]) for code in order]
        for name, values in ("thresholds", thresholds), ("levels", means):
            if any(a > b for a, b in itertools.pairwise(values)):
                raise InputError(f"the {name} do not ascend from left to right")
        variance = saved_ratio(record.get("exact", dict).get("variance"))
        cells = groups_of([counts[code] for code in order], thresholds, means, variance)
        q = cls(
            cells=cells,
            labels=labels,
            code_order=order,
            claim=Optimality.restore(record, cells.mmse, no_rows),
            digits=digits,
            counts=tuple(counts),
            tie_rule=record.choice("ties", *TIE_RULES),
            missing=saved_count(record.get("missing", int), "missing"),
            split_ties=saved_count(record.get("split_ties", int), "split_ties"),
        )
        if q.mmse < 0 or record.get("n", int) != q.n or record.get("p", list) != list(map(ratio_text, q.p)):
            raise InputError("'n', 'p' or the variance does not agree with the counts and levels")
        record.confirm(q.to_dict())
        return q
