"""The theorem: the best cells are intervals, so only their order is left to find.

Source and masses -> search -> Quantizer.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from exactquant.exact.caching import cached
from exactquant.exact.errors import ExactQuantError, InputError
from exactquant.exact.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, check_digits
from exactquant.exact.literals import excerpt
from exactquant.exact.number import ZERO, Exact, total
from exactquant.exact.precision import serialized
from exactquant.quantizer import Quantizer
from exactquant.quantizer.record import Record, saved_number
from exactquant.search import Law, Outcome, Ties, best_order
from exactquant.sources import Source, as_source
from exactquant.support.masses import NumberList, probabilities, read_labels, read_masses, read_order
from exactquant.support.progress import track
from exactquant.support.shape import Shape

_NEED_NO_NUMBERS = ("equal-masses", "flat", "monotone", "useless-channel")


def numeric_source(source: Any) -> Source:
    """`source` as a `Source` with no symbols and a finite variance."""
    result = as_source(source)
    if symbols := result.free_symbols:
        raise InputError(f"the source holds the symbol {min(map(str, symbols))}; only `derive` works with symbols")
    _ = result.variance
    return result


def check_time_limit(seconds: Any) -> float:
    if isinstance(seconds, bool) or not isinstance(seconds, Real) or not float(seconds) >= 0:
        raise InputError(f"the time limit must be a number of seconds, zero or more, not {excerpt(seconds)}")
    return float(seconds)


def cells(p: Sequence[Fraction], order: Sequence[int]) -> list[tuple[int, Fraction, Fraction]]:
    """(code, start, stop) of each cell in [0, 1], from left to right."""
    ends = itertools.accumulate((p[code] for code in order), initial=Fraction(0))
    return [(code, start, stop) for code, (start, stop) in zip(order, itertools.pairwise(ends), strict=True)]


def cut(source: Source, p: Sequence[Fraction], order: Sequence[int]) -> dict[str, Any]:
    """The fields of a `Quantizer` that follow from cutting `source` into intervals in the given order of codes."""
    standard, location, scale = source.standard_form()
    flipped, mean = scale < 0, standard.mean
    thresholds, gains = [], []
    levels: list[Exact | None] = [None] * len(p)
    for code, start, stop in track(cells(p, order), "Cutting the source"):
        if start:
            thresholds.append(source.quantile(start))
        level = standard.cell_mean(*((1 - stop, 1 - start) if flipped else (start, stop)))
        levels[code] = location + scale * level
        gains.append(p[code] * (level - mean) ** 2)
    return {
        "source": source,
        "p": tuple(p),
        "code_order": tuple(order),
        "thresholds": tuple(thresholds),
        "levels": tuple(levels),
        "mmse": source.variance if len(order) == 1 else source.variance - scale**2 * total(gains),
        "variance": source.variance,
    }


def law_of(source: Source) -> Law:
    """What the search may know of a source. Shift and scale cannot change the best order, so it sees neither."""
    standard, _, scale = source.standard_form()
    oriented = -standard if scale < 0 else standard
    shape, turn, centre, _ = oriented.profile

    def least_density(start: Fraction, stop: Fraction) -> Exact:
        if shape is Shape.TROUGH:
            return ZERO if turn is None else oriented.pdf(turn)
        return min(oriented.pdf(oriented.quantile(u)) for u in {start, stop})

    turn_at = None if turn is None else oriented.cdf(turn)
    return Law(oriented.integral, shape, turn_at, centre is not None, least_density=least_density)


def search(
    source: Source, p: Sequence[Fraction], time_limit: float = DEFAULT_TIME_LIMIT, digits: int = DEFAULT_DIGITS
) -> Outcome:
    """The best order. Its bound, if it has one, is for scale 1."""
    return best_order(law_of(source), p, time_limit, digits)


def claims(source: Source, outcome: Outcome, error: Exact) -> dict[str, Any]:
    """The fields of a `Quantizer` that say how good it is, given what `search` found and the error of its order."""
    if not error.rigorous and outcome.method not in _NEED_NO_NUMBERS:
        # The search compared integrals whose tails are only estimated.
        return {"optimality": "local", "method": outcome.method, "mmse_lower_bound": None}
    bound = outcome.lower_bound
    return {
        "optimality": "proved" if bound is None else "bounded",
        "method": outcome.method,
        "mmse_lower_bound": error if bound is None else source.standard_form()[2] ** 2 * bound,
        "unresolved_ties": outcome.unresolved_ties,
        "ties": outcome.ties,
    }


@serialized
def design(
    source: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    labels: str | Iterable[Any] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> Quantizer:
    """The quantizer of least mean squared error whose output has the given masses.

    Give the masses as `p`, as `weights` in any proportions, or as `k` equal ones. If no proof fits in
    `time_limit` seconds, the best order found comes back as "bounded". `digits` is how many the
    result shows and saves by default; any number can be asked of it later.

    >>> q = design("normal", [0.1, 0.2, 0.3, 0.4])
    >>> q.order, q.mmse.digits(20), q.optimality
    ((1, 3, 4, 2), '0.12363362561627288985', 'proved')
    """
    masses = read_masses(p, weights, k)
    names, digits = read_labels(labels, len(masses)), check_digits(digits, len(masses))
    source = numeric_source(source)
    outcome = search(source, masses, check_time_limit(time_limit), digits)
    fields = cut(source, masses, outcome.order)
    return Quantizer(**fields, **claims(source, outcome, fields["mmse"]), labels=names, digits=digits)


@serialized
def mmse(
    source: Any,
    p: NumberList | None = None,
    order: str | Iterable[Any] | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    labels: str | Iterable[Any] | None = None,
) -> Exact:
    """The MMSE when the cells are in `order`, given in labels from left to right; by default, as listed.

    >>> mmse("uniform", [0.5, 0.25, 0.25], order=(2, 1, 3)).expr
    5/384
    """
    masses = read_masses(p, weights, k)
    names = read_labels(labels, len(masses))
    result: Exact = cut(numeric_source(source), masses, read_order(names if order is None else order, masses, names))[
        "mmse"
    ]
    return result


class SavedTies(Ties):
    """The ties of a loaded quantizer. A file holds only their number, so listing them searches again."""

    def __init__(self, again: functools.partial[Outcome], count: int | None) -> None:
        self._again, self._count = again, count

    @cached
    def _ties(self) -> Ties:
        if (ties := self._again().ties) is None:
            raise ExactQuantError("the optimal orders are not known: searching for them again ran out of time")
        return ties

    def orders(self) -> Iterator[tuple[int, ...]]:
        return self._ties.orders()

    @property
    def count(self) -> int | None:
        return self._ties.count if "_ties" in vars(self) else self._count


def saved_claims(record: Record, error: Exact, again: functools.partial[Outcome] | None = None) -> dict[str, Any]:
    """`claims` as a file makes them, which only a new search could confirm."""
    optimality = record.choice("optimality", "proved", "bounded", "local")
    bound = None if optimality == "local" else saved_number(record.get("mmse_lower_bound", str), "mmse_lower_bound")
    if bound is not None and not 0 <= bound <= error:
        raise InputError("'mmse_lower_bound' is not between zero and the MMSE")
    count = record.get("optimal_orders", int, type(None), default=None)
    if count is not None and count < 1:
        raise InputError("'optimal_orders' must be at least 1")
    if optimality == "proved" and bound != saved_number(error.rounded(record.digits(1), down=True).text, "mmse"):
        raise InputError("it is marked as proved, but 'mmse_lower_bound' is not its MMSE")
    return {
        "optimality": optimality,
        "method": record.get("method", str),
        "mmse_lower_bound": error if optimality == "proved" else bound,
        "unresolved_ties": record.get("unresolved_ties", bool, default=False),
        "ties": SavedTies(again, count) if optimality == "proved" and again is not None else None,
    }


def restore(record: Record) -> Quantizer:
    """A saved design, rebuilt from its source, masses and order without a search."""
    p = probabilities(record.get("p", list))
    labels, digits, source = record.labels(len(p)), record.digits(len(p)), numeric_source(record.source())
    fields = cut(source, p, read_order(record.get("order", list), p, labels))
    plain = Quantizer(**fields, labels=labels, digits=digits, optimality="local", method="", mmse_lower_bound=None)
    record.confirm(plain)
    claimed = saved_claims(record, fields["mmse"], functools.partial(search, source, p))
    return Quantizer(**fields, **claimed, labels=labels, digits=digits)
