"""The search for the best order. It sees masses, a shape and segment integrals, and knows no family."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from exactquant.exact.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.exact.number import ZERO, Exact
from exactquant.search.general import all_subsets, fits_plainly, pruned_subsets
from exactquant.search.organ_pipe import PipeTies, organ_pipes, outside_in
from exactquant.search.problem import Budget, Law, OutOfBudget, Problem
from exactquant.search.settle import settle
from exactquant.search.shortcuts import shortcut
from exactquant.search.sketch import sketch
from exactquant.search.subsets import SubsetTies
from exactquant.search.table import Table
from exactquant.search.ties import OneSequence, Order, Ties
from exactquant.support.shape import Shape

__all__ = ["Law", "Outcome", "Ties", "best_order"]

#: The most that is spent past the time limit, so that even a limit of zero gives a fair order and a bound.
_GRACE_SECONDS = 4.0


@dataclass(frozen=True)
class Outcome:
    #: Codes from left to right, without those of zero mass.
    order: Order
    method: str
    #: All the optimal orders if the search proved its answer, and None otherwise.
    ties: Ties | None
    #: Without a proof: a lower bound on the law's least MMSE.
    lower_bound: Exact | None = None
    unresolved_ties: bool = False


def best_order(
    law: Law, p: Sequence[Fraction], time_limit: float = DEFAULT_TIME_LIMIT, digits: int = DEFAULT_DIGITS
) -> Outcome:
    """The lexicographically first optimal order, or the best found in `time_limit` seconds with a bound."""
    problem = Problem(law, p)
    if (known := shortcut(problem)) is not None:
        return Outcome(next(known[1].orders()), *known)
    layers = outside_in(problem)
    budget = Budget(time_limit, layers[::2] + layers[1::2][::-1])
    table = Table(problem, budget)
    piped = law.shape in (Shape.PEAK, Shape.TROUGH)
    method = "organ-pipe" if piped else "subsets" if fits_plainly(problem, budget) else "lagrangian"
    run = {"organ-pipe": organ_pipes, "subsets": all_subsets, "lagrangian": pruned_subsets}[method]
    try:
        graph, unresolved = settle(problem, run(problem, table, budget), budget, digits)
        ties = (PipeTies if piped else SubsetTies)(problem, graph)
        return Outcome(next(ties.orders()), method, ties, unresolved_ties=unresolved)
    except (OutOfBudget, MemoryError):
        pass
    if budget.lower_bound < 0.9 * budget.cost:
        budget.extend(_GRACE_SECONDS)
        with contextlib.suppress(OutOfBudget):
            sketch(problem, table, budget)
    order = next(OneSequence(problem.codes, budget.sequence).orders())
    return Outcome(order, method, None, problem.variance * budget.lower_bound if budget.lower_bound else ZERO)
