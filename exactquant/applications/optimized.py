"""Choosing the masses: the Lloyd-Max quantizer, and the best one found under a limit on the entropy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, ClassVar

from exactquant.applications.lloyd.equations import Problem
from exactquant.applications.lloyd.law import Law
from exactquant.applications.lloyd.plan import Plan, as_given, root_near
from exactquant.applications.lloyd.search import MOST_SEARCHED_CELLS, Search, has_room_for
from exactquant.exact.balls import arb, ball_of
from exactquant.exact.caching import cached
from exactquant.exact.errors import InputError, LimitError
from exactquant.exact.limits import DEFAULT_DIGITS, MAX_CELLS, check_count, check_digits
from exactquant.exact.literals import excerpt, fraction_text, ratio_text, to_fraction
from exactquant.exact.number import Exact, exact
from exactquant.exact.precision import serialized, working
from exactquant.quantizer import Quantizer
from exactquant.quantizer.record import Digits, Record
from exactquant.solve import numeric_source
from exactquant.sources import Source
from exactquant.support.text import Summary

_MEANINGS = {
    "one-cell": "only one cell is allowed",
    "log-concave": "the density is log-concave, so the Lloyd-Max conditions have one solution, and this is it",
    "lloyd-max": "NOT proved the best; it meets the Lloyd-Max conditions exactly, but so may others",
    "entropy-constrained": "NOT proved the best; it meets the conditions for an optimum exactly, but so may others",
    "approximate": "NOT proved; the best found. The digits are this quantizer's, and an optimum's may differ",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OptimizedQuantizer(Quantizer):
    """A quantizer whose masses were chosen too. Its cells are numbered from left to right, and `p` holds `Exact`s."""

    kind: ClassVar[str] = "optimize"

    #: The k asked for. Under a limit on the entropy, fewer cells may be used.
    max_cells: int
    #: In bits; None if there is none.
    entropy_limit: Fraction | None
    plan: Plan

    @cached
    def entropy(self) -> Exact:
        """H(X), in bits."""
        prescribed = self.plan.problem.entropy
        return super().entropy if prescribed is None else exact(prescribed)

    def _more_record(self, digits: Digits) -> dict[str, Any]:
        return {
            "max_cells": self.max_cells,
            "entropy_limit_bits": None if self.entropy_limit is None else fraction_text(self.entropy_limit),
            "symmetric": self.plan.problem.symmetric,
            "start": [ratio_text(t) for t in self.plan.start],
        }

    def summary(self, digits: int | None = None) -> Summary:
        plain = super().summary(digits)
        cells = str(self.k)
        if self.entropy_limit is not None:
            cells += f" of at most {self.max_cells}, for an entropy of at most {fraction_text(self.entropy_limit)} bits"
        claim = f"{self.optimality} ({self.method}): {_MEANINGS[self.method]}"
        return replace(
            plain,
            before=[("Cells", cells) if name == "Order" else (name, text) for name, text in plain.before],
            after=[(name, claim if name == "Optimality" else text) for name, text in plain.after],
        )


def read_entropy(entropy: Any) -> Fraction:
    bits = to_fraction(entropy, "the entropy")
    if bits < 0:
        raise InputError(f"the entropy must be zero or more bits, not the negative {excerpt(fraction_text(bits))}")
    return bits


def _method(plan: Plan, k: int, entropy: Fraction | None) -> str:
    if k == 1 or entropy == 0:
        return "one-cell"
    if not plan.stationary:
        return "approximate"
    if plan.problem.entropy is not None:
        return "entropy-constrained"
    unique = plan.problem.k == k and plan.problem.law.source.profile.log_concave
    return "log-concave" if unique and plan.mmse.rigorous else "lloyd-max"


def _placed(source: Source, plan: Plan, k: int, entropy: Fraction | None, digits: int) -> OptimizedQuantizer:
    """The quantizer of `source` that `plan` gives for its standard form."""
    _, location, scale = source.standard_form()
    direction, method = -1 if scale < 0 else 1, _method(plan, k, entropy)
    cells, mmse, proved = plan.cells[::direction], scale**2 * plan.mmse, method in ("one-cell", "log-concave")
    return OptimizedQuantizer(
        source=source,
        p=tuple(mass for mass, _ in cells),
        labels=tuple(range(1, len(cells) + 1)),
        code_order=tuple(range(len(cells))),
        thresholds=tuple(location + scale * t for t in plan.thresholds[::direction]),
        levels=tuple(location + scale * level for _, level in cells),
        mmse=mmse,
        variance=source.variance if len(cells) > 1 else mmse,
        optimality="proved" if proved else "local",
        method=method,
        mmse_lower_bound=mmse if proved else None,
        digits=digits,
        max_cells=k,
        entropy_limit=entropy,
        plan=plan,
    )


class Optimizer:
    """The best quantizers of one source with at most k cells, at any limits on the entropy."""

    def __init__(self, source: Any, k: int, digits: int) -> None:
        self.k = check_count(k, "k", MAX_CELLS)
        self.digits, self.source = check_digits(digits, self.k), numeric_source(source)
        self._search = Search(self.source.standard_form()[0])

    def check_searchable(self) -> None:
        if self.k > MOST_SEARCHED_CELLS:
            raise LimitError(f"when the entropy is restricted, k is past the limit of {MOST_SEARCHED_CELLS:,}")

    def best(self, entropy: Fraction | None = None) -> OptimizedQuantizer:
        if entropy is None or has_room_for(self.k, entropy):
            plan = self._search.least_error(self.k)
        else:
            self.check_searchable()
            plan = self._search.within_entropy(self.k, entropy)
        return _placed(self.source, plan, self.k, entropy, self.digits)


@serialized
def optimize(source: Any, k: int, *, entropy: Any = None, digits: int = DEFAULT_DIGITS) -> OptimizedQuantizer:
    """The quantizer of least mean squared error with k cells of any masses: the Lloyd-Max quantizer.

    With `entropy`, the best found that has at most k cells and at most that many bits of entropy.
    `digits` is how many the result shows and saves by default; any number can be asked of it later.

    >>> q = optimize("normal", k=4)
    >>> q.thresholds[2].digits(20), q.optimality
    ('0.98159882156779370590', 'proved')
    >>> q = optimize("normal", k=9, entropy=2)
    >>> q.mmse.digits(3), q.entropy == 2, q.optimality
    ('0.0889', True, 'local')
    """
    limit = None if entropy is None else read_entropy(entropy)
    return Optimizer(source, k, digits).best(limit)


def restore(record: Record) -> OptimizedQuantizer:
    """A saved quantizer, from the root next to its `start`. The root is proved anew, and so are the claims."""
    k, cells = check_count(record.get("max_cells", int), "max_cells", MAX_CELLS), len(record.get("labels", list))
    limit = record.get("entropy_limit_bits", str, type(None))
    entropy, method = None if limit is None else read_entropy(limit), record.choice("method", *_MEANINGS)
    source, symmetric = numeric_source(record.source()), record.get("symmetric", bool)
    standard = source.standard_form()[0]
    problem = Problem(Law(standard), cells, entropy if method == "entropy-constrained" else None, symmetric)
    start = [to_fraction(item, "an item of 'start'") for item in record.get("start", list)]
    if not (0 < cells <= k and len(start) == problem.unknowns) or (symmetric and standard.profile.centre is None):
        raise InputError("'start', 'labels', 'max_cells' and 'symmetric' do not fit together")
    with working(problem.bits(start)):
        if not problem.cells(list(map(ball_of, start)), arb(0)).valid:
            raise InputError("'start' leaves a cell empty")
    plan = as_given(problem, start) if method == "approximate" else root_near(problem, start)
    if plan is None:
        raise InputError("'start' is not next to a solution of the conditions for an optimum")
    if entropy is not None and not plan.is_within(entropy):
        raise InputError("its entropy is above 'entropy_limit_bits'")
    q = _placed(source, plan, k, entropy, record.digits(cells))
    record.confirm(q, ("p", "thresholds", "levels", "mmse", "entropy_bits"))
    claims = {"labels": list(q.labels), "order": list(q.order), "optimality": q.optimality, "method": q.method}
    for key, right in claims.items():
        if record.get(key, type(right)) != right:
            raise InputError(f"'{key}' is {excerpt(record.data[key])}, but the rest of the file gives {excerpt(right)}")
    return q
