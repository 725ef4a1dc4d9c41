"""The theorem: the best cells are intervals, so only their order is left to find.

Source and masses -> search -> Quantizer.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Self

from exactquant.exact.formula import from_expr
from exactquant.exact.number import Exact
from exactquant.inputs.labels import Label, read_order
from exactquant.inputs.masses import probabilities
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.quantizer import Optimality, Partition, SourceQuantizer
from exactquant.quantizer.optimality import UNCLAIMED
from exactquant.quantizer.record import Record
from exactquant.reporting.summary import Fact
from exactquant.search import QuantileFunction, SearchResult, best_order
from exactquant.search.problem import Kink
from exactquant.sources import Mixture, Pdf, Source, Truncated
from exactquant.sources.families.family import StandardForm


def _kinks(source: Source) -> list[Exact] | None:
    """Every point where the density's formula may change; None for a kind of source that does not show them."""
    z, location, scale = source.placement()
    if z is not source:
        return None if (inner := _kinks(z)) is None else [location + scale * x for x in inner]
    ends = [end for end in source.support if end is not None]
    if isinstance(source, StandardForm):
        return ends + [source.family.number(source.forms.split)] * (len(source.forms.branches) > 1)
    if isinstance(source, Pdf):
        return [from_expr(end) for piece in source.pieces for end in (piece.lower, piece.upper) if not end.is_infinite]
    if isinstance(source, Truncated | Mixture):
        parts = [_kinks(part) for part in (source.components if isinstance(source, Mixture) else [source.source])]
        return None if any(part is None for part in parts) else ends + [x for part in parts for x in part or ()]
    return None


def quantile_function(source: Source) -> QuantileFunction:
    """What the search may know of a source. Shift and scale cannot change the best order, so it sees neither."""
    standard = source.standard_form()[0]
    profile = standard.profile

    def kinks() -> list[Kink] | None:
        points = _kinks(standard)
        return None if points is None else [Kink(x, standard.cdf(x), standard.sf(x)) for x in points]

    return QuantileFunction(
        standard.integral,
        profile.shape,
        None if profile.mode is None else standard.cdf(profile.mode),
        profile.centre is not None,
        quantile=standard.quantile,
        density=standard.pdf,
        kinks=kinks,
    )


def search(
    source: Source, p: Sequence[Fraction], time_limit: float = DEFAULT_TIME_LIMIT, digits: int = DEFAULT_DIGITS
) -> SearchResult:
    """The best order. Its bound, if it has one, is for scale 1."""
    return best_order(quantile_function(source), p, time_limit, digits)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignedQuantizer(SourceQuantizer):
    """What `design` returns: the best intervals that have the prescribed masses."""

    kind: ClassVar[str] = "design"

    @property
    def _mirror_ties(self) -> bool:
        return self.source.profile.centre is not None

    def _opening_facts(self) -> list[Fact]:
        return [("Source", self.source.text), self._order_fact(), *self._unused_facts()]

    @classmethod
    def restore(cls, record: Record) -> Self:
        p = probabilities(record.get("p", list))
        labels, digits, source = record.labels(len(p)), record.digits(len(p)), record.source()
        order = tuple(read_order(record.get("order", list), p, labels))
        cells = Partition.by_masses(source, (p[code] for code in order))
        q = cls(source=source, cells=cells, labels=labels, code_order=order, claim=UNCLAIMED, digits=digits)
        record.confirm(q.to_dict())
        return replace(q, claim=Optimality.restore(record, q.mmse, functools.partial(search, source, p)))


def best_quantizer(
    source: Source, p: Sequence[Fraction], labels: tuple[Label, ...], time_limit: float, digits: int
) -> DesignedQuantizer:
    """The quantizer of least error with masses `p`. The arguments are taken as already read and checked."""
    found = search(source, p, time_limit, digits)
    cells = Partition.by_masses(source, (p[code] for code in found.order))
    return DesignedQuantizer(
        source=source,
        cells=cells,
        labels=labels,
        code_order=tuple(found.order),
        claim=Optimality.of_search(found, cells.mmse, source.standard_form()[2]),
        digits=digits,
    )
