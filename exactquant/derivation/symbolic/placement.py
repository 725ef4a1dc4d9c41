"""A source with symbols as location + scale * Y, where Y has none. The numbers for Y then serve for every value."""

from __future__ import annotations

from typing import NamedTuple

import sympy

from exactquant.derivation.symbolic.algebra import put, tidy
from exactquant.derivation.symbolic.symbols import SymbolTable
from exactquant.exact.special_functions import Expr
from exactquant.sources import Affine, Family, Source
from exactquant.sources.families.closed_forms import z


class Placement(NamedTuple):
    """The scale is positive. A source with no symbols is its own `standard`."""

    location: Expr
    scale: Expr
    #: None if a symbol changes the shape of the density; the location is then 0, and the scale 1.
    standard: Source | None


def _location_and_scale(source: Source, setting: SymbolTable) -> tuple[Expr, Expr] | None:
    if not source.free_symbols:
        return sympy.S.Zero, sympy.S.One
    if isinstance(source, Affine) and (inner := _location_and_scale(source.source, setting)) is not None:
        location, scale = (setting.inward(source.scale) * part for part in inner)
        return setting.inward(source.shift) + location, scale if setting.less(sympy.S.Zero, scale) else -scale
    if isinstance(source, Family):
        forms, values = source.formulas, {symbol: setting.inward(value) for symbol, value in source.values.items()}
        shapes = [forms.split] if forms.split.free_symbols else forms.branches[0].density.free_symbols - {z}
        if not any(tidy(put(shape, values)).free_symbols for shape in shapes):
            return put(forms.location, values), put(forms.scale, values)
    return None


def placement(source: Source, setting: SymbolTable) -> Placement:
    """Take the symbols of `source`, which `setting` holds, out as a location and a scale if that can be done."""
    if (found := _location_and_scale(source, setting)) is None:
        return Placement(sympy.S.Zero, sympy.S.One, None)
    location, scale = found
    return Placement(location, scale, (setting.instance - setting.sampled(location)) / setting.sampled(scale))
