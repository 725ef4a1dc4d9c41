"""`Source`, the base of every distribution, and `Affine`, which its arithmetic returns."""

from __future__ import annotations

import html
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.formula import from_expr
from exactquant.exact.number import ONE, ZERO, Exact
from exactquant.exact.precision import serialized
from exactquant.exact.special_functions import Expr
from exactquant.sources.definition import Number
from exactquant.sources.expressions import expr_text, to_expr
from exactquant.sources.location_scale import LocationScale
from exactquant.sources.quantiles import Quantiles


class Source(Quantiles):
    """A continuous distribution on the real line. `a * source + b` shifts and scales it.

    Arguments and results are exact numbers. Equal text means equal sources.
    """

    __array_ufunc__ = None  # lets `numpy.float64(2) * source` reach __rmul__

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._arguments()

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(self.text)}</code>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    @property
    def free_symbols(self) -> set[Expr]:
        """The symbols among the parameters. A source that has any serves only for derivations."""

        def symbols(item: Any) -> set[Expr]:
            return set().union(*map(symbols, item)) if isinstance(item, tuple) else getattr(item, "free_symbols", set())

        return symbols(self._arguments())

    @property
    def by_quadrature(self) -> bool:
        """Whether some integral has no closed form here, and is done by quadrature."""
        items = (part for item in self._arguments() for part in (item if isinstance(item, tuple) else (item,)))
        return any(item.by_quadrature for item in items if isinstance(item, Source))

    def placement(self) -> tuple[Source, Exact, Exact]:
        """(Z, location, scale) with this source equal to location + scale * Z, as it was built: of either sign."""
        return self, ZERO, ONE

    @cached
    def _standard_form(self) -> tuple[Source, Exact, Exact]:
        z, location, scale = self.placement()
        return (-z, location, -scale) if scale < 0 else (z, location, scale)

    def standard_form(self) -> tuple[Source, Exact, Exact]:
        """`placement` with a positive scale, so that Z has the same best order. Z is reflected if need be."""
        return self._standard_form

    def form(self, location: Exact, scale: Exact) -> tuple[Any, ...]:
        """Nested names and numbers that describe location + scale * W. Equal forms prove equal laws.

        Parameters
        ----------
        location, scale : Exact
            The shift, and the factor of either sign.
        """
        return self._form((self.text,), location, scale)

    def _form(self, identity: tuple[Any, ...], location: Exact, scale: Exact) -> tuple[Any, ...]:
        centre = self.profile.centre
        return (identity, location, scale) if centre is None else (identity, location + scale * centre, abs(scale))

    def __mul__(self, scale: Number) -> Source:
        return _affine(self, scale, 0, False)

    def __truediv__(self, divisor: Number) -> Source:
        return _affine(self, divisor, 0, True)

    def __add__(self, shift: Number) -> Source:
        return _affine(self, 1, shift, False)

    def __neg__(self) -> Source:
        return self * -1

    def __sub__(self, shift: Number) -> Source:
        return -(-self + shift)

    def __rsub__(self, shift: Number) -> Source:
        return -self + shift

    __rmul__ = __mul__
    __radd__ = __add__


class Affine(LocationScale, Source):
    """`scale * source + shift`, which is also how it is usually written.

    Parameters
    ----------
    source : Source
        What is moved.
    scale : number or str
        The factor, of either sign but not zero.
    shift : number or str
        What is then added.
    """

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
        z, location, scale = self.source.placement()
        return z, from_expr(self.shift) + from_expr(self.scale) * location, from_expr(self.scale) * scale


@serialized
def _affine(source: Source, scale: Number, shift: Number, divide: bool) -> Source:
    if divide and not isinstance(scale, Source):
        scale = to_expr(1 / to_expr(scale, "a divisor"), "a source's scale")
    result = Affine(source, scale, shift)
    return result.source if (result.scale, result.shift) == (1, 0) else result
