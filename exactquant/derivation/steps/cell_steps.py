"""The steps that concern the masses: the order, the thresholds, the conditional means and the MMSE."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import sympy

from exactquant.derivation.steps.step import Step
from exactquant.derivation.symbolic.algebra import put, size, tidy
from exactquant.derivation.symbolic.cell_formulas import FEW, CellFormulas, flat_share
from exactquant.derivation.symbolic.source_formulas import SourceFormulas
from exactquant.derivation.typesetting.blocks import Block, Span, Tabular, equation, say
from exactquant.derivation.typesetting.notation import Math, affine, decimal, listed, math, spelled
from exactquant.exact.number import Exact
from exactquant.exact.special_functions import Expr
from exactquant.reporting.digits import DigitWriter
from exactquant.reporting.progress import track

#: The table of all orders has at most 5! rows of numbers, or 4! of formulas.
_MOST_ORDERED = {True: 5, False: 4}
#: The paper's table runs across the page up to this many cells, and down it beyond.
_MOST_ACROSS = 10
_LARGEST_SHOWN = 250

_THEOREM = (
    "The best cells are intervals (the paper's Theorem 1), so only their order is free. An order $\\sigma$ puts "
    "label $\\sigma(i)$ in place $i$ from the left, on $[q_{i-1}, q_i)$, where $q_0 = 0$ and "
    "$q_i = q_{i-1} + p_{\\sigma(i)}$."
)
_MMSE = math(r"\mathrm{mmse}")
_DECOMPOSITION = math(r"E[W^2] - \sum_i p_i \, m_i^2"), math(r"\mathrm{Var}(W) - \sum_i p_i \, (m_i - E[W])^2")


def _if_readable(expr: Expr) -> list[Expr]:
    """A formula that is long, or in cases, is left to the reader's substitution, and to `Step.expr`."""
    return [] if expr.has(sympy.Piecewise) or size(expr) > _LARGEST_SHOWN else [expr]


def general_steps(formulas: SourceFormulas) -> list[Step]:
    """With no masses: the formulas for any, numbered from left to right."""
    setting, u = formulas.setting, formulas.setting.u
    i, k = (sympy.Symbol(setting.variable(name).name, integer=True) for name in "ik")
    p, q = (sympy.IndexedBase(setting.variable(name).name) for name in "pq")
    a, b = sympy.Dummy(positive=True), sympy.Dummy(positive=True)
    offset = formulas.centred.difference(a, b).xreplace({a: q[i - 1], b: q[i]})
    level, threshold = formulas.mean + offset / p[i], formulas.quantile(u).xreplace({u: q[i]})
    mmse = formulas.variance - sympy.Sum(offset**2 / p[i], (i, 1, k))
    closing = "Each order of the masses gives its own $@$, and the best is the one whose sum is greatest."
    if (share := flat_share(formulas)) is not None:
        mmse = formulas.variance * sympy.Sum(put(share, {u: p[i]}), (i, 1, k))
        closing = "SymPy finds that the $@$ cancel: every order has the same error."
    means: list[Block] = [
        say(
            "The best cells are intervals (the paper's Theorem 1). Number them from left to right, with masses @.", p[i]
        ),
        say(
            "Cell @ is $[@, @)$ in @, where $@ = 0$ and $@ = @$. It ends at the threshold",
            i,
            q[i - 1],
            q[i],
            u,
            q[0],
            q[i],
            q[i - 1] + p[i],
        ),
        equation(math("w_{@}", i), math("Q(@)", q[i]), *_if_readable(threshold)),
        say("and its conditional mean is"),
        equation(math("m_{@}", i), math(r"(G(@) - G(@))/@", q[i], q[i - 1], p[i]), *_if_readable(level)),
    ]
    error: list[Block] = [equation(_MMSE, *_DECOMPOSITION, *_if_readable(mmse)), say(closing, q[i])]
    return [
        Step("levels", "The conditional means", means, setting, level),
        Step("mmse", "The MMSE", error, setting, mmse),
    ]


class CellSteps:
    def __init__(self, cells: CellFormulas) -> None:
        self.cells, self.q, self.setting = cells, cells.quantizer, cells.formulas.setting
        self.k, self.bounds = len(cells.order), cells.bounds(cells.order)
        self.flat = flat_share(cells.formulas) is not None
        self.equal = len({cells.p[code] for code in cells.order}) == 1
        self.digits = DigitWriter(self.q.digits if self.q else 0)

    def steps(self) -> list[Step]:
        cells, setting = self.cells, self.setting

        def step(name: str, title: str, blocks: Iterator[Block]) -> Step:
            return Step(name, title, tuple(blocks), setting, functools.partial(getattr, cells, name))

        places = tuple(sympy.Integer(code + 1) for code in cells.order)
        steps = [
            Step("order", "The order", tuple(self._order()), setting, places),
            step("thresholds", "The thresholds", self._thresholds()),
            step("levels", "The conditional means", self._levels()),
            step("mmse", "The MMSE", self._mmse()),
        ]
        if 1 < self.k <= _MOST_ORDERED[self.q is not None and not self.equal]:
            steps.append(step("orders", "All orders", self._all_orders()))
        return steps

    def _label(self, code: int) -> str:
        return str(self.cells.labels[code])

    def _labels(self, order: Sequence[int]) -> str:
        return f"({', '.join(map(self._label, order))})"

    def _mass(self, mass: Expr) -> Math:
        return spelled(Fraction(mass) if mass.is_Rational else mass)

    def _divisor(self, code: int) -> Math:
        mass = self._mass(self.cells.p[code])
        return mass if re.fullmatch(r"[\w.]+", mass.text) else math("(@)", mass)

    def _change(self, start: Expr, stop: Expr) -> Math:
        return math("(G(@) - G(@))", self._mass(stop), self._mass(start))

    def _value(self, value: Exact, location: Expr = sympy.S.Zero, unit: Expr = sympy.S.One) -> Math:
        """location + unit * value, with the value rounded."""
        return affine(location, unit, decimal(str(self.digits(value))))

    def _point(self, value: Exact | None) -> Math | None:
        return None if value is None else self._value(value, self.cells.location, self.cells.scale)

    def _why(self) -> Iterator[Block]:
        cells, q = self.cells, self.q
        if q is not None:
            if cells.location.free_symbols or cells.scale.free_symbols:
                yield say("A shift and a positive scale do not change which order is best.")
            best = "best order" if q.optimality == "proved" else "best order found"
            ties, claim = q.tie_remark(), q.claim.in_full(q.mmse, q.digits)
            yield say(r"The @ is $\sigma^*$ = @@. Optimality: @.", best, self._labels(cells.order), ties, claim)
        elif self.flat or self.equal:
            reason = "The masses are equal" if self.equal else "The density is flat"
            yield say(r"@, so every order has the same error, and $\sigma^*$ may be the order as listed.", reason)
        else:
            yield say("Which order is best depends on the symbols. What follows is for the order as listed.")

    def _order(self) -> Iterator[Block]:
        cells = self.cells
        yield say(_THEOREM)
        if not cells.numeric_masses:
            whole = sympy.Add(*cells.p)
            automatic = tidy(whole) == 1 or sympy.cancel(whole) == 1
            yield say("Assume that the masses are positive@.", "" if automatic else say(" and that $@ = 1$", whole))
        yield from self._why()
        if unused := [self._label(code) for code, mass in enumerate(cells.p) if mass == 0]:
            yield say("A label of mass zero has no cell: @.", ", ".join(unused))
        sigma = math(r"\sigma^*" if self.q or self.flat or self.equal else r"\sigma")
        inverse = math(r"\sigma^{*-1}" if self.q or self.flat or self.equal else r"\sigma^{-1}")
        places = {code: place for place, code in enumerate(cells.order, 1)}
        blank: list[Span] = ["-"] * len(unused)
        rows: list[list[Span]] = [
            [math("x"), *map(str, range(1, len(cells.p) + 1))],
            [math("P_X(x)"), *map(self._mass, cells.p)],
            [math("@(x)", sigma), *(str(code + 1) for code in cells.order), *blank],
            [math("@(x)", inverse), *(str(places.get(code, "-")) for code in range(len(cells.p)))],
            [math("P_{@(X)}(x)", inverse), *(self._mass(cells.p[code]) for code in cells.order), *blank],
        ]
        if list(cells.labels) != list(range(1, len(cells.p) + 1)):
            rows.insert(1, ["label", *map(str, cells.labels)])
        header, *body = rows if len(cells.p) <= _MOST_ACROSS else [list(row) for row in zip(*rows, strict=True)]
        yield Tabular(header, body)

    def _listing(self, name: Math, entries: list[tuple[Span, Math, Math | None]], formulas: str) -> Iterator[Block]:
        """An equation for each of a few entries (subscript, definition, value), and a table for many."""
        if self.k <= FEW:
            exprs = getattr(self.cells, formulas)
            exprs = exprs if formulas == "thresholds" else [exprs[code] for code in self.cells.order]
            for (index, definition, value), expr in zip(entries, exprs, strict=True):
                yield equation(
                    math("@_{@}", name, index),
                    definition,
                    *_if_readable(expr),
                    value=None if expr.is_Integer else value,
                )
        else:
            rows: list[list[Span]] = [
                [index, definition, *filter(None, [value])] for index, definition, value in entries
            ]
            header: list[Span] = [math("i"), math("@_i", name), "value"]
            yield Tabular(header[: len(rows[0])], rows)

    def _thresholds(self) -> Iterator[Block]:
        if self.k == 1:
            yield say("There is one cell, and so no threshold.")
            return
        values = self.q.thresholds if self.q else [None] * (self.k - 1)
        yield say("The threshold between places $i$ and $i + 1$ is $w_i = Q(q_i)$.")
        entries: list[tuple[Span, Math, Math | None]] = [
            (spelled(i), math("Q(@)", self._mass(self.bounds[i])), self._point(values[i - 1]))
            for i in track(range(1, self.k), "Evaluating thresholds")
        ]
        yield from self._listing(math("w"), entries, "thresholds")

    def _levels(self) -> Iterator[Block]:
        yield say("The mean of $Q$ over the cell of mass $p_i$ is $m_i = E[W | X = i]$. From left to right:")
        entries: list[tuple[Span, Math, Math | None]] = []
        for code, (start, stop) in zip(self.cells.order, itertools.pairwise(self.bounds), strict=True):
            definition = math("@/@", self._change(start, stop), self._divisor(code))
            entries.append((spelled(code + 1), definition, self._point(self.q.levels[code] if self.q else None)))
        yield from self._listing(math("m"), entries, "levels")

    def _mmse(self) -> Iterator[Block]:
        cells, q = self.cells, self.q
        yield say("The error is what the conditional means leave unexplained:")
        formula = [cells.mmse] if self.flat else _if_readable(cells.mmse) if self.k <= FEW else []
        if formula and not self.flat and size(cells.mmse) > _LARGEST_SHOWN / 5:
            # As a sum it can break across lines.
            *units, last = sorted(sympy.Mul.make_args(cells.mmse), key=size)
            formula = [sympy.Add(*(sympy.Mul(*units, term) for term in sympy.Add.make_args(last)))]
        value = None if q is None else self._value(q.mmse, unit=cells.scale**2)
        yield equation(_MMSE, *_DECOMPOSITION, *formula, value=value)
        if q is None and len(cells.formulas.integral.pieces) > 1 and not formula:
            yield say("$Q$ and $G$ come in cases; take each value from the case that holds its argument.")
        if self.flat:
            share, u = flat_share(cells.formulas), self.setting.u
            each = cells.formulas.variance * put(share, {u: sympy.Symbol(self.setting.variable("p").name)})
            yield say(
                "SymPy finds that a cell of mass @ adds @ to the error, wherever it lies.",
                self.setting.variable("p"),
                each,
            )
        if q is not None:
            proof = "certified by interval arithmetic" if self.digits.certified else "NOT certified"
            yield say("Decimals are rounded to @ significant digits, and @.", str(q.digits), proof)

    def _all_orders(self) -> Iterator[Block]:
        cells, q = self.cells, self.q
        orders = list(itertools.permutations(sorted(cells.order)))
        if q is not None:
            best = set(q.ties.orders()) if q.ties else set()
            errors = {order: cells.error_of(order) for order in track(orders, "Evaluating the orders")}
            orders.sort(key=lambda order: (order not in best, Decimal(errors[order].digits(q.digits))))
            yield say("The MMSE of each of the @ orders, the best first:", str(len(orders)))
            rows: list[list[Span]] = [
                [self._labels(order), self._value(errors[order], unit=cells.scale**2), "optimal" * (order in best)]
                for order in orders
            ]
            yield Tabular([math(r"\sigma"), _MMSE, ""], rows)
        elif self.flat or self.equal:
            yield say("All @ orders have the MMSE above.", str(len(orders)))
        else:
            yield say(r"The MMSE is $E[W^2]$ less the order's gain, so the best order has the greatest gain:")
            yield Tabular([math(r"\sigma"), "gain"], [[self._labels(order), self._gain(order)] for order in orders])

    def _gain(self, order: Sequence[int]) -> Math:
        cells = zip(order, itertools.pairwise(self.cells.bounds(order)), strict=True)
        return listed([math("@^2/@", self._change(*ends), self._divisor(code)) for code, ends in cells], " + ")
