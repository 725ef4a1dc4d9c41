"""`Quantizer`: cells, levels and what is known of their optimality."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, ClassVar, Literal

from exactquant.exact.caching import cached
from exactquant.exact.errors import ExactQuantError
from exactquant.exact.formula import log, log1p
from exactquant.exact.limits import DEFAULT_DIGITS, check_digits
from exactquant.exact.number import Exact, exact, total
from exactquant.quantizer.coding import Array, Coder
from exactquant.quantizer.record import Digits, check_reloadable, record_of
from exactquant.quantizer.summary import summary_of
from exactquant.search.ties import Ties
from exactquant.sources.base import Source
from exactquant.support.masses import Label
from exactquant.support.text import Summary
from exactquant.support.textfiles import PathLike, write_text

Optimality = Literal["proved", "bounded", "local"]


def _information(mass: Fraction | Exact) -> Exact:
    """-log2(mass); a whole number for a power of two, so that dyadic entropies are exact."""
    if isinstance(mass, Fraction) and mass.numerator == 1 and mass.denominator.bit_count() == 1:
        return exact(mass.denominator.bit_length() - 1)
    return -log(mass, 2)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Quantizer:
    """A scalar quantizer with exact thresholds and levels. `design`, `fit`, `optimize` and `load` make one.

    A code is an index into `p`, from 0. Labels name the codes, by default 1..k.
    """

    #: Names the function that restores a saved quantizer of this class.
    kind: ClassVar[str] = "design"

    #: None for a quantizer fitted to data.
    source: Source | None
    #: The mass of each code.
    p: tuple[Any, ...]
    labels: tuple[Label, ...]
    #: The codes from left to right, without those of zero mass.
    code_order: tuple[int, ...]
    #: Ascending. Cells are [lower, upper), so a value on a threshold goes right.
    thresholds: tuple[Exact, ...]
    #: E[W | X] for each code; None where the mass is zero.
    levels: tuple[Exact | None, ...]
    mmse: Exact
    #: The source's.
    variance: Exact
    optimality: Optimality
    method: str
    #: At most the least possible MMSE; None if `optimality` is "local".
    mmse_lower_bound: Exact | None
    #: Whether some orders count as tied only because the precision cap could not part them.
    unresolved_ties: bool = False
    #: The digits shown and saved unless others are asked for.
    digits: int = DEFAULT_DIGITS
    ties: Ties | None = None

    @property
    def k(self) -> int:
        return len(self.p)

    @cached
    def order(self) -> tuple[Label, ...]:
        """The labels from left to right: the paper's sigma*."""
        return tuple(self.labels[code] for code in self.code_order)

    @cached
    def entropy(self) -> Exact:
        """H(X), in bits."""
        repeats = Counter(mass for mass in self.p if isinstance(mass, Fraction))
        others = [(mass, 1) for mass in self.p if not isinstance(mass, Fraction)]
        return total(times * mass * _information(mass) for mass, times in (*repeats.items(), *others) if mass)

    @cached
    def snr_db(self) -> Exact | None:
        """10 log10(variance / mmse); None if there is no error at all, as can happen with data."""
        if self.mmse.as_fraction() == 0:
            return None
        return 10 * log1p((self.variance - self.mmse) / self.mmse) / log(10)

    def optimal_orders(self) -> Iterator[tuple[Label, ...]]:
        """Every order that ties with `order`, lazily and lexicographically by code, starting with `order`."""
        if self.ties is None:
            raise ExactQuantError(
                f"the optimal orders are not known: this quantizer's optimality is '{self.optimality}'"
            )
        return (tuple(self.labels[code] for code in order) for order in self.ties.orders())

    @property
    def optimal_order_count(self) -> int | None:
        """How many `optimal_orders` there are, without listing them; None if that is not known."""
        return None if self.ties is None else self.ties.count

    @cached
    def _coder(self) -> Coder:
        return Coder(self.thresholds, self.code_order, self.levels)

    @property
    def cutoffs(self) -> Array:
        """The thresholds rounded up to doubles, so that for a double x, x >= cutoff just when x >= threshold."""
        return self._coder.cutoffs.copy()

    def encode(self, x: Any, missing: Literal["error", "keep"] = "error") -> Any:
        """The code of each value, decided against the true thresholds. NaN is an error, or -1 with "keep"."""
        return self._coder.encode(x, missing)

    def decode(self, codes: Any) -> Any:
        """The level of each code as the nearest double. Code -1 gives NaN."""
        return self._coder.decode(codes)

    def quantize(self, x: Any, missing: Literal["error", "keep"] = "error") -> Any:
        """`decode(encode(x))`."""
        return self.decode(self.encode(x, missing))

    def plot(self, ax: Any = None, view: str = "density") -> Any:
        """Draw on the Matplotlib axes `ax`, or on new ones, and return them.

        `view` is "density" (shaded cells and their levels), "quantile", or "orders" (the MMSE of each order).
        """
        from exactquant.quantizer.pictures import draw

        return draw(self, ax, view)

    def _more_record(self, digits: Digits) -> dict[str, Any]:
        """The keys that a subclass adds to the saved form, or replaces in it."""
        return {}

    def to_dict(self, digits: int | None = None) -> dict[str, Any]:
        """The JSON form, with real numbers as decimal strings."""
        writer = Digits(check_digits(self.digits if digits is None else digits, self.k))
        record = record_of(self, writer) | self._more_record(writer)
        return record | {"certified": writer.certified}

    def save(self, path: PathLike, digits: int | None = None) -> None:
        """Write `to_dict` as JSON, whole or not at all. `load` gets back all the digits, however few are written."""
        check_reloadable(self.source)
        write_text(path, json.dumps(self.to_dict(digits), indent=1) + "\n")

    def summary(self, digits: int | None = None) -> Summary:
        """What the command line prints."""
        return summary_of(self, self.to_dict(digits))

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()

    def __repr__(self) -> str:
        source = "data" if self.source is None else self.source.text
        name = source if len(source) <= 50 else source[:47] + "..."
        return f"<{type(self).__name__} for {name}, k={self.k}, mmse={self.mmse.digits(6)}, {self.optimality}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Quantizer) and self.to_dict(20) == other.to_dict(20)

    def __hash__(self) -> int:
        return hash((self.source, self.order))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}
