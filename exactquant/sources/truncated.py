"""A source restricted to an interval."""

from __future__ import annotations

from typing import Any

from exactquant.exact.caching import cached
from exactquant.exact.decide import sign
from exactquant.exact.errors import InputError
from exactquant.exact.formula import from_expr
from exactquant.exact.functions import Expr
from exactquant.exact.number import Exact
from exactquant.exact.precision import serialized
from exactquant.sources.base import End, Number, Profile, Source
from exactquant.sources.convert import as_source
from exactquant.sources.expressions import expr_text, to_expr
from exactquant.support.shape import Shape


def read_range(lower: Number, upper: Number, what: str) -> tuple[Expr, Expr]:
    """Two limits, either of which may be infinite, in the right order."""
    a, b = to_expr(lower, f"{what}: lower", infinite=True), to_expr(upper, f"{what}: upper", infinite=True)
    if a.is_infinite or b.is_infinite:
        ordered = not (a.is_infinite and a > 0) and not (b.is_infinite and b < 0)
    else:
        ordered = not (a.is_number and b.is_number) or from_expr(a) < from_expr(b)
    if not ordered:
        raise InputError(f"{what} needs lower < upper, but was given {expr_text(a)[:60]} and {expr_text(b)[:60]}")
    return a, b


def end_of(limit: Expr) -> End:
    return None if limit.is_infinite else from_expr(limit)


class Truncated(Source):
    """`source`, given that it lies between `lower` and `upper`. Either may be infinite."""

    @serialized
    def __init__(self, source: Any, lower: Number = "-inf", upper: Number = "inf") -> None:
        self.source = as_source(source)
        self.lower, self.upper = read_range(lower, upper, "truncated")
        if not self.free_symbols:
            a, b = self.support
            if a is not None and b is not None and a >= b:
                raise InputError(f"{self.text[:200]} holds no probability: the range misses the source's support")

    def _arguments(self) -> tuple[Any, ...]:
        return self.source, self.lower, self.upper

    def _text(self) -> str:
        return f"truncated({self.source}, {expr_text(self.lower)}, {expr_text(self.upper)})"

    def _support(self) -> tuple[End, End]:
        own_a, own_b = self.source.support
        a = max((end for end in (own_a, end_of(self.lower)) if end is not None), default=None)
        b = min((end for end in (own_b, end_of(self.upper)) if end is not None), default=None)
        for start, stop in self.source.gaps:
            a = stop if a is not None and start <= a < stop else a
            b = start if b is not None and start < b <= stop else b
        return a, b

    def _gaps(self) -> list[tuple[Exact, Exact]]:
        a, b = self.support
        return [gap for gap in self.source.gaps if (a is None or a < gap[0]) and (b is None or gap[1] < b)]

    def form(self, location: Exact, scale: Exact) -> tuple[Any, ...]:
        ends = [None if end is None else location + scale * end for end in self.support]
        return "truncated", self.source.form(location, scale), *(ends if scale > 0 else ends[::-1])

    def _profile(self) -> Profile:
        shape, turn, centre, log_concave = self.source.profile
        a, b = self.support
        if shape is Shape.FLAT:
            assert a is not None and b is not None
            return Profile(shape, None, (a + b) / 2, True)
        if centre is not None and not (a is b if a is None or b is None else sign(a + b - 2 * centre) == 0):
            centre = None
        if turn is not None and ((right_of_it := a is not None and turn <= a) or (b is not None and turn >= b)):
            shape, turn = Shape.DECREASING if right_of_it == (shape is Shape.PEAK) else Shape.INCREASING, None
        return Profile(shape, turn, centre, log_concave)

    @cached
    def _mass(self) -> Exact:
        return self.source.partial_moment(0, *self.support)

    def _between(self, n: int, a: End, b: End) -> Exact:
        lower, upper = self.support
        return self.source.partial_moment(n, lower if a is None else a, upper if b is None else b) / self._mass

    def _pdf(self, x: Exact) -> Exact:
        return self.source.pdf(x) / self._mass
