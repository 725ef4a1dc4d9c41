"""Shift and scale."""

from __future__ import annotations

from abc import abstractmethod
from fractions import Fraction
from typing import Any

from exactquant.exact.caching import cached
from exactquant.exact.errors import InputError
from exactquant.exact.formula import from_expr
from exactquant.exact.number import Exact
from exactquant.exact.precision import serialized
from exactquant.sources.base import End, Number, Profile, Source, shifted_power
from exactquant.sources.expressions import expr_text, to_expr


class Placed(Source):
    """location + scale * Z. All the work is done on Z, so that a huge offset costs no digits."""

    @abstractmethod
    def _placement(self) -> tuple[Source, Exact, Exact]:
        """(Z, location, scale), with Z in standard form."""

    @cached
    def _placed(self) -> tuple[Source, Exact, Exact]:
        return self._placement()

    def standard_form(self) -> tuple[Source, Exact, Exact]:
        return self._placed

    @cached
    def _flipped(self) -> bool:
        return self._placed[2] < 0

    def _outward(self, z: Any) -> Any:
        _, location, scale = self._placed
        return None if z is None else location + scale * z

    def _inward(self, x: Any) -> Any:
        _, location, scale = self._placed
        return None if x is None else (x - location) / scale

    def _ordered(self, first: Any, second: Any) -> tuple[Any, Any]:
        return (second, first) if self._flipped else (first, second)

    def form(self, location: Exact, scale: Exact) -> tuple[Any, ...]:
        z, own_location, own_scale = self._placed
        return z.form(location + scale * own_location, scale * own_scale)

    def _support(self) -> tuple[End, End]:
        return self._ordered(*map(self._outward, self._placed[0].support))

    def _gaps(self) -> list[tuple[Exact, Exact]]:
        gaps = [self._ordered(*map(self._outward, gap)) for gap in self._placed[0].gaps]
        return gaps[::-1] if self._flipped else gaps

    def _profile(self) -> Profile:
        shape, turn, centre, log_concave = self._placed[0].profile
        return Profile(
            shape.mirrored if self._flipped else shape, self._outward(turn), self._outward(centre), log_concave
        )

    def _between(self, n: int, a: End, b: End) -> Exact:
        z, location, scale = self._placed
        ends = self._ordered(self._inward(a), self._inward(b))
        return shifted_power(n, location, scale, lambda j: z.partial_moment(j, *ends))

    def _pdf(self, x: Exact) -> Exact:
        z, _, scale = self._placed
        return z.pdf(self._inward(x)) / abs(scale)

    def balance(self, u: Fraction, x: Exact) -> tuple[Exact, Exact]:
        return self._ordered(*self._placed[0].balance(1 - u if self._flipped else u, self._inward(x)))

    def _quantile(self, u: Fraction) -> Exact:
        return self._outward(self._placed[0].quantile(1 - u if self._flipped else u))

    def _integral(self, u: Fraction, n: int) -> Exact:
        z, location, scale = self._placed
        start, stop = (1 - u, Fraction(1)) if self._flipped else (Fraction(0), u)
        return shifted_power(n, location, scale, lambda j: z.integral(stop, j) - z.integral(start, j))

    def cell_mean(self, start: Fraction, stop: Fraction) -> Exact:
        ends = (1 - stop, 1 - start) if self._flipped else (start, stop)
        return self._outward(self._placed[0].cell_mean(*ends))


class Affine(Placed):
    """`scale * source + shift`, which is also how it is usually written."""

    @serialized
    def __init__(self, source: Source, scale: Number = 1, shift: Number = 0) -> None:
        if isinstance(scale, Source) or isinstance(shift, Source):
            raise InputError("two sources cannot be added or multiplied; to mix them use mixture([...], [...])")
        factor, offset = to_expr(scale, "a source's scale"), to_expr(shift, "a source's shift")
        if factor.is_number and from_expr(factor) == 0:
            raise InputError("a source's scale must not be zero")
        if isinstance(source, Affine):
            source, factor, offset = source.source, factor * source.scale, factor * source.shift + offset
        self.source: Source = source
        self.scale: Any = to_expr(factor, "a source's scale")
        self.shift: Any = to_expr(offset, "a source's shift")

    def _arguments(self) -> tuple[Any, ...]:
        return self.source, self.scale, self.shift

    def _text(self) -> str:
        scale, shift = expr_text(self.scale), expr_text(self.shift)
        front = {"1": "", "-1": "-"}.get(scale, f"({scale})*" if self.scale.is_Add else f"{scale}*")
        if self.shift.is_Add:
            return f"{front}{self.source} + ({shift})"
        return (
            front + self.source.text + ("" if shift == "0" else f" - {shift[1:]}" if shift[0] == "-" else f" + {shift}")
        )

    def _placement(self) -> tuple[Source, Exact, Exact]:
        z, location, scale = self.source.standard_form()
        return z, from_expr(self.shift) + from_expr(self.scale) * location, from_expr(self.scale) * scale


@serialized
def _affine(source: Source, scale: Number, shift: Number, divide: bool) -> Source:
    if divide and not isinstance(scale, Source):
        scale = to_expr(1 / to_expr(scale, "a divisor"), "a source's scale")
    result = Affine(source, scale, shift)
    return result.source if (result.scale, result.shift) == (1, 0) else result


Source._affine = staticmethod(_affine)
