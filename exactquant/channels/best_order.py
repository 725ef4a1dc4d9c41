"""The best order of the cells over a noisy channel.

The gain is convex in the cells' integrals, so intervals in some order are still best, as
proofs_checks/test_noisy_channel.py shows. But it no longer splits by cell, so the ordinary searches do not apply.
"""

from __future__ import annotations

import contextlib
import dataclasses
import math
from fractions import Fraction

import numpy as np

from exactquant import solve
from exactquant.channels.enumeration import MOST_CELLS, Enumeration
from exactquant.channels.link import Link
from exactquant.channels.local_search import climb_orders
from exactquant.channels.posterior import Posterior
from exactquant.exact.caching import cached
from exactquant.exact.number import Exact
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.quantizer import Partition
from exactquant.search import SearchResult
from exactquant.search.problem import Budget, OutOfBudget
from exactquant.search.ties import AnyOrder, ListedTies, Order
from exactquant.sources import Source

_DESIGN_STEPS = 6000
_QUICK_STEPS = 100
#: Past this many cells the enumeration may run out of time, so a short descent goes first.
_INSTANT_CELLS = 9
#: The part of the time limit that is kept for the lower bound, and the most seconds that it may take.
_BOUND_SHARE, _BOUND_SECONDS = 0.1, 5.0
_MARGIN = 2.0**-30
_COMPARING_BITS = 256


class OrderChooser:
    """Chooses orders for one link, under any law. Orders here are in the link's own numbering."""

    def __init__(self, link: Link) -> None:
        self.link, self.plain = link, tuple(range(link.k))
        self.all_tie = link.share == 0 or (link.share is not None and link.total == link.k)

    @cached
    def _enumeration(self) -> Enumeration:
        return Enumeration(self.link)

    def choose(
        self, law: Posterior, budget: Budget, digits: int, thorough: bool = True
    ) -> tuple[list[Order], bool | None]:
        """The optimal orders and whether their tie is in doubt; or, with no proof, the best found and None."""
        if self.all_tie:
            return [self.plain], False
        climbed: list[Order] = []
        tried: list[Order] = []
        with contextlib.suppress(OutOfBudget):
            if self.link.k > MOST_CELLS:
                climb_orders(self.link, law, budget, _DESIGN_STEPS if thorough else _QUICK_STEPS, climbed)
            else:
                if self.link.k > _INSTANT_CELLS and math.isfinite(budget.deadline):
                    climb_orders(self.link, law, budget, _QUICK_STEPS, climbed)
                return self._enumeration.winners(law, budget, digits, tried)
        return [self.surely_best(law, [self.plain, *climbed, *tried])], None

    def surely_best(self, law: Posterior, orders: list[Order]) -> Order:
        """An order displaces an earlier one only if intervals prove that it gains more."""
        best, most = orders[0], None
        for order in dict.fromkeys(orders) if len(set(orders)) > 1 else ():
            gain = self.link.gain(self.link.shifts(law, order))
            ball = gain.ball(_COMPARING_BITS + 2 * gain.size)
            if most is None or ball > most:
                best, most = order, ball
        return best


def most_share(link: Link) -> Fraction:
    """A bound on the share of its noiseless gain that any order keeps: the squared maximal correlation of X and Y.

    That is the top eigenvalue of s F F^T. It is raised by a margin, and a Cholesky factorization confirms it; the
    rounding of that and of F F^T is below 2**-31 of it at the largest size of channel.
    """
    factor, scale = link.correlations
    matrix = factor @ factor.T if link.k <= len(link.outputs) else factor.T @ factor
    top = np.linalg.eigvalsh(matrix)[-1] * (1 + _MARGIN)
    try:
        np.linalg.cholesky(top * np.eye(len(matrix)) - matrix)
    except np.linalg.LinAlgError:
        return Fraction(1)
    return min(scale * Fraction(top * (1 + 2 * _MARGIN)), Fraction(1))


def _through(share: Fraction, law: Posterior, noiseless: Exact) -> Exact:
    """The MMSE that is left if a channel keeps `share` of the gain."""
    return (1 - share) * law.source.variance + share * noiseless


def _with_twins(link: Link, orders: list[Order]) -> ListedTies:
    """`orders`, and all that come from permuting twins in them."""
    class_of = {code: cls for cls, members in enumerate(link.twins) for code in members}
    codes = [[link.codes[code] for code in members] for members in link.twins]
    return ListedTies(codes, ([class_of[code] for code in order] for order in orders))


def best_channel_order(
    source: Source, link: Link, time_limit: float = DEFAULT_TIME_LIMIT, digits: int = DEFAULT_DIGITS
) -> SearchResult:
    """As `solve.search`, for the MMSE given the channel's output."""
    law, chooser = Posterior.prior(source), OrderChooser(link)
    if link.share == 0:
        return SearchResult(tuple(link.codes), "useless-channel", AnyOrder(link.codes))
    if link.share is not None:
        outcome = solve.search(source, link.p, time_limit, digits)
        if outcome.lower_bound is None:
            return outcome
        order = chooser.surely_best(law, [chooser.plain, tuple(map(link.codes.index, outcome.order))])
        bound = _through(link.share, law, outcome.lower_bound)
        return dataclasses.replace(outcome, order=tuple(link.codes[x] for x in order), lower_bound=bound)
    spare = min(_BOUND_SHARE * time_limit, _BOUND_SECONDS)
    orders, doubtful = chooser.choose(law, Budget(time_limit - spare, []), digits)
    if doubtful is not None:
        ties = _with_twins(link, orders)
        return SearchResult(next(ties.orders()), "enumeration", ties, unresolved_ties=doubtful)
    ordinary = solve.search(source, link.p, spare, digits)
    least = ordinary.lower_bound
    if least is None:
        least = Partition.by_masses(law.source, (link.p[code] for code in ordinary.order)).mmse
    order = tuple(link.codes[x] for x in orders[0])
    bound = _through(most_share(link), law, least)
    return SearchResult(order, "local-search", None, bound, False, ordinary.assumed_error_bound)
