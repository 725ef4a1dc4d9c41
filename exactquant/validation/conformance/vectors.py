"""The suite of reference cases, `exactquant-vectors/1`: what is in it, and its JSON form."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from exactquant.api import design
from exactquant.errors import InputError
from exactquant.exact.formula import from_expr
from exactquant.exact.literals import ratio_text
from exactquant.exact.number import Exact, exact
from exactquant.limits import check_digits
from exactquant.quantizer import Partition, Quantizer
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.progress import track
from exactquant.sources import Source
from exactquant.sources.families.family import Family
from exactquant.validation.checking.codebook import deviation
from exactquant.version import __version__

FORMAT = "exactquant-vectors/1"
SUITE_DIGITS = 40
_LEAST_DIGITS = 20

JsonObject = dict[str, Any]

_FAMILIES = (
    *("uniform(2, 5)", "normal", "exponential(2)", "laplace(1, 2)", "logistic", "lognormal(0, 0.5)", "gamma(3, 2)"),
    *("beta(2, 5)", "weibull(2.5)", "rayleigh", "halfnormal(3)", "pareto(5)", "student_t(5)", "triangular(0, 1, 4)"),
    *("gumbel", "gennormal(3)", "arcsine", "kumaraswamy(2, 3)", "chi2(5)", "sphere(8)"),
)
_UNEQUAL = (1, 2, 3, 4)

#: For each group, its sources and weights. Ids count along these lists, so a new case goes at the end of one.
#: No case needs more than doubles, if they are used with care.
_DESIGNS: dict[str, list[tuple[str, tuple[int, ...]]]] = {
    "families": [(source, _UNEQUAL) for source in _FAMILIES],
    "built": [
        ("mixture([normal(-2, 0.5), normal(2, 1)], [0.4, 0.6])", _UNEQUAL),
        ("mixture([uniform(0, 1), uniform(3, 4)], [0.4, 0.6])", (5, 2, 3)),
        ("truncated(normal(), -1, 2)", _UNEQUAL),
        ("-2*gamma(3) + 1", _UNEQUAL),
    ],
    "scales": [("normal(1e9, 0.001)", _UNEQUAL), ("normal(0, 1e-100)", _UNEQUAL), ("laplace(-7, 1e100)", (3, 1, 2))],
    "ties": [
        ("normal", (1, 1)),
        ("normal", (1,) * 16),
        ("uniform(-1, 1)", (1, 1, 2)),
        ("logistic", (1, 2, 2, 1)),
        ("normal", (1, 1, 2, 3, 4)),
        ("exponential", (2, 1, 2, 1, 3)),
        ("normal", (1, 1, 2, 10, 11, 11, 11, 13)),  # the inner block can flip by itself
    ],
    "near-ties": [
        ("normal", (10**6, 10**6 + 1, 2 * 10**6, 3 * 10**6)),
        ("normal", (10**8, 10**8 + 1, 10**8 + 2)),
        ("logistic", (10**9 + 7, 10**9, 10**9 + 3)),
        ("exponential", (10**9, 10**9 + 1, 10**9 + 2)),
        ("gamma(3)", (10**8 + 2, 10**8, 10**8 + 1)),
    ],
    "tails": [
        ("normal", (1, 10**30 - 1)),
        ("normal", (1, 1000, 10**12 - 1001)),
        ("logistic", (10**100 - 1, 1)),
        ("exponential", (1, 10**20 - 1)),
        ("beta(2, 50)", (10**40 - 1, 1)),
        ("pareto(3)", (1, 10**15 - 1)),
    ],
    "zero-masses": [("normal", (1,)), ("normal", (0, 1, 0)), ("normal", (3, 0, 2, 5)), ("exponential", (0, 1, 3, 0))],
}
_ENCODINGS = [
    ("normal", _UNEQUAL),
    ("uniform(-1, 1)", (1,) * 8),
    ("normal(1e9, 0.001)", (1,) * 5),
    ("gamma(3, 2)", (3, 0, 2, 5)),
    ("laplace", (1,) * 40),
    ("normal", (1,)),
]


class _Writer:
    def __init__(self, digits: int) -> None:
        self.digits, self.confirmed = digits, True
        self._write = DigitWriter(digits)

    def end_case(self) -> None:
        """Have mpmath evaluate the figures of one case."""
        self.confirmed &= self._write.evaluated_by == ["mpmath", "arb"]
        self._write = DigitWriter(self.digits)

    def number(self, value: Exact | None) -> JsonObject | None:
        return None if value is None else {"decimal": self._write(value), "double": float(value)}

    def numbers(self, values: Any) -> list[JsonObject | None]:
        return [self.number(value) for value in values]

    def problem(self, source: Source, p: tuple[Fraction, ...]) -> JsonObject:
        family, parameters = (source.name, source.parameters) if isinstance(source, Family) else (None, {})
        return {
            "source": source.text,
            "family": family,
            "parameters": {name: self.number(from_expr(value)) for name, value in parameters.items()},
            "p": [{"ratio": ratio_text(mass), **(self.number(exact(mass)) or {})} for mass in p],
        }

    def design(self, source: Source, q: Quantizer) -> JsonObject:
        optima = []
        for order in _distinct_orders(q):
            cells = Partition.by_masses(source, (q.p[code] for code in order))
            centroids = dict(zip(order, cells.centroids, strict=True))
            thresholds, levels = self.numbers(cells.thresholds), self.numbers(map(centroids.get, range(q.k)))
            optima.append({"order": [code + 1 for code in order], "thresholds": thresholds, "levels": levels})
        return {"deviation": self.number(deviation(source)), "mmse": self.number(q.mmse), "optima": optima}

    def encoding(self, q: Quantizer) -> JsonObject:
        nearest = [float(threshold) for threshold in q.thresholds]
        beside = [(math.nextafter(x, -math.inf), x, math.nextafter(x, math.inf)) for x in nearest]
        x = [-1e300, *itertools.chain(*beside), 1e300]
        return {
            "order": list(q.order),
            "thresholds": self.numbers(q.thresholds),
            "cutoffs": self.numbers(map(exact, q.cutoffs.tolist())),
            "x": self.numbers(map(exact, x)),
            "labels": [q.labels[code] for code in q.encode(x)],
        }


def _distinct_orders(q: Quantizer) -> Iterator[tuple[int, ...]]:
    """The optimal orders of codes, but only one of those that differ by swapping equal masses."""
    assert q.ties is not None
    seen: set[tuple[Fraction, ...]] = set()
    for order in [q.code_order] if q.method == "equal-masses" else q.ties.orders():
        if (masses := tuple(q.p[code] for code in order)) not in seen:
            seen.add(masses)
            yield order


def vectors(digits: int = SUITE_DIGITS) -> JsonObject:
    """The suite of reference cases, worked out afresh.

    Parameters
    ----------
    digits : int
        Each real number is a decimal of this many digits, and the nearest double.

    Returns
    -------
    dict
        The JSON form, `exactquant-vectors/1`.
    """
    if check_digits(digits) < _LEAST_DIGITS:
        raise InputError(f"the suite needs at least {_LEAST_DIGITS} digits, to say more than its doubles do")
    groups = {**_DESIGNS, "encoding": _ENCODINGS}
    listed = [(group, place, *case) for group, cases in groups.items() for place, case in enumerate(cases, 1)]
    write, cases = _Writer(digits), []
    for group, place, text, weights in track(listed, "Working out the cases"):
        q = design(text, weights=weights)
        task, body = ("encode", write.encoding(q)) if group == "encoding" else ("design", write.design(q.source, q))
        cases.append({"id": f"{group}/{place}", "group": group, "task": task, **write.problem(q.source, q.p), **body})
        write.end_case()
    return {
        "format": FORMAT,
        "written_by": f"exactquant {__version__}",
        "digits": digits,
        "evaluated_by": ["mpmath", "arb"] if write.confirmed else ["arb"],
        "cases": cases,
    }
