"""The exact decision among orders that doubles could not tell apart.

An order's gain is a quadratic form, with whole coefficients, in the values of g at its cells' ends. Orders
with equal forms tie; that covers the symmetries of the channel and of the source. Others are compared by
`decide.sign`. Where there are very many, a pass in whole numbers goes first, and is final if g is rational.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from exactquant.arrays import NumberArray, integers
from exactquant.channels.link import Link
from exactquant.channels.posterior import Posterior
from exactquant.exact.balls import arb
from exactquant.exact.decide import sign
from exactquant.exact.linear_combination import combination
from exactquant.exact.number import Exact
from exactquant.exact.precision import LEAST_CAP_DIGITS, bits_for, escalate, working
from exactquant.search.problem import Budget
from exactquant.search.ties import Order

Form = frozenset[tuple[tuple[int, int], int]]

_STAGE = "Deciding close calls exactly"
_FEW = 200
_BLOCK = 4096
_MOST_REMEMBERED = 50_000


def fixed_point(values: Sequence[Exact], bits: int, budget: Budget) -> NumberArray:
    """The values times one power of two, as whole numbers that are off by less than 2. The largest passes 2**bits."""

    def attempt(precision: int) -> NumberArray | None:
        balls = []
        for done, value in enumerate(values):
            budget.check("Tabulating the source", done, len(values))
            balls.append(value.ball(precision))
        with working(precision):
            if all(ball.is_finite() for ball in balls) and (top := max(ball.abs_lower() for ball in balls)) > 0:
                mantissa, exponent = top.man_exp()
                scale = arb((1, bits + 2 - mantissa.bit_length() - int(exponent)))
                if all(ball.rad() * scale < 0.5 for ball in balls):
                    whole = [int((ball.mid() * scale).mid().floor().unique_fmpz()) for ball in balls]
                    return np.array(whole, dtype=object)
        return None

    return escalate(attempt, max(bits * 3 // 10, 30), max(value.size for value in values))


class TieBreaker:
    def __init__(self, link: Link) -> None:
        self.link = link
        self._forms: dict[tuple[Order, bool], Form] = {}

    def _form(self, law: Posterior, order: Order) -> Form:
        """The coefficient of g(a) g(b) in the gain, for each pair of positions a <= b."""
        if (form := self._forms.get((order, law.symmetric))) is None:
            positions = [law.fold(position, self.link.total) for position in self.link.boundaries(order)]
            steps = np.diff(np.diff(self.link.kernel[np.ix_(order, order)], axis=0), axis=1)
            terms: Counter[tuple[int, int]] = Counter()
            for (a, b), coefficient in zip(itertools.product(positions, repeat=2), steps.flat, strict=True):
                terms[min(a, b), max(a, b)] += coefficient
            form = frozenset(term for term in terms.items() if term[1])
            if len(self._forms) < _MOST_REMEMBERED:
                self._forms[order, law.symmetric] = form
        return form

    def _compare(self, law: Posterior, first: Form, second: Form, digits: int) -> int | None:
        terms = Counter(dict(first))
        terms.subtract(dict(second))
        total = self.link.total
        products = ((int(c), law.centred(a, total) * law.centred(b, total)) for (a, b), c in sorted(terms.items()))
        return sign(combination(products, self.link.whole.bit_length()), digits)

    def _sieve(self, law: Posterior, orders: NumberArray, budget: Budget) -> tuple[NumberArray, bool]:
        """The orders that whole numbers cannot rule out, and whether those are known to tie."""
        link = self.link
        ends = np.insert(integers(link.weights, link.total)[orders].cumsum(axis=1), 0, 0, axis=1)
        positions = np.unique(ends)
        values = [law.centred(int(position), link.total) for position in positions]
        known = (value.as_fraction() for value in values)
        fractions: list[Any] = list(itertools.takewhile(lambda fraction: fraction is not None, known))
        if rational := len(fractions) == len(values):
            denominator = math.lcm(*(fraction.denominator for fraction in fractions))
            g, window = np.array([int(f * denominator) for f in fractions], dtype=object), 0
        else:
            g = fixed_point(values, min(128 + 2 * link.whole.bit_length(), bits_for(LEAST_CAP_DIGITS)), budget)
            # Each I_x is off by less than 4, and at most twice the largest g. Two gains are compared.
            window = 2 * abs(link.kernel).sum() * (16 * abs(g).max() + 48)
        best, kept = 0, []
        for start in range(0, len(orders), _BLOCK):
            budget.check(_STAGE, start, len(orders))
            block = slice(start, start + _BLOCK)
            cells = np.diff(g[np.searchsorted(positions, ends[block])], axis=1)
            by_code = np.take_along_axis(cells, orders[block].argsort(axis=1), axis=1)
            gains = (by_code @ link.kernel * by_code).sum(axis=1)
            best = max(best, gains.max())
            close = gains >= best - window
            kept.append((orders[block][close], gains[close]))
        return np.vstack([rivals[gains >= best - window] for rivals, gains in kept]), rational

    def winners(self, law: Posterior, orders: NumberArray, budget: Budget, digits: int) -> tuple[list[Order], bool]:
        """Those of `orders` that gain most, sorted, and whether the precision cap left a tie among them unproved."""
        tied = len(orders) == 1
        if len(orders) > _FEW:
            orders, tied = self._sieve(law, orders, budget)
        rivals: list[Order] = list(map(tuple, orders.tolist()))
        if tied:
            return sorted(rivals), False
        best: list[Order] = []
        leader, doubtful = None, False
        sides: dict[Form, int | None] = {}
        for done, order in enumerate(rivals):
            budget.check(_STAGE, done, len(rivals))
            if (form := self._form(law, order)) not in sides:
                sides[form] = 1 if leader is None else self._compare(law, form, leader, digits)
            if sides[form] == 1:
                best, leader, doubtful = [], form, False
                sides = {other: 0 if other == form else -1 for other in sides}
            if sides[form] != -1:
                best.append(order)
                doubtful |= sides[form] is None
        return sorted(best), doubtful
