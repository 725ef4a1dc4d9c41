"""The thresholds, the conditional means and the MMSE in formulas; and their values, from `design`."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from fractions import Fraction

import sympy

from exactquant.api import design
from exactquant.derivation.symbolic.algebra import put, tidy
from exactquant.derivation.symbolic.source_formulas import SourceFormulas
from exactquant.derivation.symbolic.symbols import SymbolTable
from exactquant.exact.caching import cached
from exactquant.exact.formula import from_expr
from exactquant.exact.number import Exact
from exactquant.exact.special_functions import Expr
from exactquant.inputs.labels import Label
from exactquant.quantizer import Partition, SourceQuantizer
from exactquant.sources import Affine, Family, Source
from exactquant.sources.families.closed_forms import z

#: Up to this many cells, formulas are tidied and shown one by one.
FEW = 8


def placement(source: Source, setting: SymbolTable) -> tuple[Expr, Expr] | None:
    """(location, scale) if the source is location + scale * Y, the scale is positive, and Y has no symbols."""
    if not source.free_symbols:
        return sympy.S.Zero, sympy.S.One
    if isinstance(source, Affine) and (inner := placement(source.source, setting)) is not None:
        location, scale = (setting.inward(source.scale) * part for part in inner)
        return setting.inward(source.shift) + location, scale if setting.less(sympy.S.Zero, scale) else -scale
    if isinstance(source, Family):
        forms, values = source.formulas, {symbol: setting.inward(value) for symbol, value in source.values.items()}
        shapes = [forms.split] if forms.split.free_symbols else forms.branches[0].density.free_symbols - {z}
        if not any(tidy(put(shape, values)).free_symbols for shape in shapes):
            return put(forms.location, values), put(forms.scale, values)
    return None


class CellFormulas:
    """The cells for given masses: in the best order if that can be known, and otherwise as listed."""

    def __init__(self, source: Source, formulas: SourceFormulas, p: Sequence[Expr], labels: Sequence[Label]) -> None:
        self.formulas, self.p, self.labels, setting = formulas, p, labels, formulas.setting
        self.numeric_masses = all(mass.is_Rational for mass in p)
        place = placement(source, setting)
        self.location, self.scale = place or (sympy.S.Zero, sympy.S.One)
        #: (W - location) / scale, if that and the masses hold no symbol; and its design, once `find_order` has run.
        self._fixed: Source | None = None
        self.quantizer: SourceQuantizer | None = None
        if place is not None and self.numeric_masses:
            self._fixed = (setting.instance - setting.sampled(self.location)) / setting.sampled(self.scale)
        #: Codes from left to right.
        self.order = tuple(code for code, mass in enumerate(p) if mass != 0)

    def find_order(self, digits: int, seconds: float) -> None:
        """Search for the best order. It is a step of its own, so that it can run outside the precision lock."""
        if self._fixed is not None:
            masses = list(map(Fraction, self.p))
            self.quantizer = design(self._fixed, masses, labels=self.labels, digits=digits, time_limit=seconds)
            self.order = self.quantizer.code_order

    def bounds(self, order: Sequence[int]) -> list[Expr]:
        """q_0 = 0, q_1, ..., q_k = 1."""
        inner = itertools.accumulate(self.p[code] for code in order[:-1])
        return [sympy.S.Zero, *(q if q.is_Rational or len(order) > FEW else tidy(q) for q in inner), sympy.S.One]

    def _tidy(self, expr: Expr) -> Expr:
        return tidy(expr) if len(self.order) <= FEW and not expr.has(sympy.Piecewise) else expr

    @cached
    def thresholds(self) -> tuple[Expr, ...]:
        return tuple(self._tidy(self.formulas.quantile(q)) for q in self.bounds(self.order)[1:-1])

    def _offsets(self, order: Sequence[int]) -> dict[int, Expr]:
        """p_i (m_i - E[W]), by code."""
        values = [self.formulas.centred_at(q) for q in self.bounds(order)]
        return {code: self._tidy(b - a) for code, (a, b) in zip(order, itertools.pairwise(values), strict=True)}

    @cached
    def levels(self) -> tuple[Expr | None, ...]:
        """By code; None where the mass is zero."""
        if flat_share(self.formulas) is not None:
            # The mean of a straight line is its value in the middle, and then no mass is left in a denominator.
            starts = dict(zip(self.order, self.bounds(self.order), strict=False))
            return tuple(
                self.formulas.quantile(starts[i] + p / 2) if i in starts else None for i, p in enumerate(self.p)
            )
        mean, offsets = self.formulas.mean, self._offsets(self.order)
        return tuple(self._tidy(mean + offsets[i] / p) if i in offsets else None for i, p in enumerate(self.p))

    def _formula_of(self, order: Sequence[int]) -> Expr:
        variance, unit = self.formulas.variance, self.scale**2
        if (share := flat_share(self.formulas)) is not None:
            return variance * sympy.factor_terms(sympy.Add(*(put(share, {self.formulas.setting.u: p}) for p in self.p)))
        # Only the scale is taken out: multiplying out the squares would hide which cell a term belongs to.
        gains = (self._tidy(offset / self.scale) ** 2 / self.p[code] for code, offset in self._offsets(order).items())
        return unit * (tidy(variance / unit) - sympy.Add(*gains))

    @cached
    def mmse(self) -> Expr:
        return self._formula_of(self.order)

    @cached
    def orders(self) -> tuple[tuple[tuple[int, ...], Expr], ...]:
        """(order, MMSE) for every order, lexicographically, with the masses numbered from 1."""
        orders = itertools.permutations(sorted(self.order))
        return tuple((tuple(code + 1 for code in order), self._formula_of(order)) for order in orders)

    def error_of(self, order: Sequence[int]) -> Exact:
        """The MMSE of any order, over scale**2."""
        assert self.quantizer is not None
        return Partition.by_masses(self.quantizer.source, (self.quantizer.p[code] for code in order)).mmse

    def confirmed(self) -> bool:
        """Whether the formula for the MMSE agrees with the value from `design`."""
        setting = self.formulas.setting
        assert self.quantizer is not None
        return setting.agrees(self.mmse, self.quantizer.mmse * from_expr(setting.sampled(self.scale**2)))


def flat_share(formulas: SourceFormulas) -> Expr | None:
    """A cell's error over the variance, in its mass u, if SymPy finds that it does not depend on where the cell is."""
    (quantile, _, _), *others = formulas.quantile.pieces
    u, start = formulas.setting.u, sympy.Dummy()
    if others or quantile.diff(u, 2) != 0 or quantile.has(formulas.unknown):
        return None
    first, second = (sympy.Poly(quantile**n, u).integrate().as_expr() for n in (1, 2))
    first, second = (put(f, {u: start + u}) - put(f, {u: start}) for f in (first, second))
    share = sympy.cancel((second - first**2 / u) / formulas.variance)
    return share if share.free_symbols == {u} else None
