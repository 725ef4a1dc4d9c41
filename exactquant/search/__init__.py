"""The search for the best order. It sees masses, a shape and segment integrals, and knows no family."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from exactquant.exact.number import ZERO, Exact
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.search.cost_table import CostTable
from exactquant.search.greedy_bound import greedy_bound
from exactquant.search.organ_pipe.method import organ_pipes, outside_in
from exactquant.search.organ_pipe.ties import PipeTies
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget, QuantileFunction
from exactquant.search.shortcuts import shortcut
from exactquant.search.subsets.method import all_subsets, fits_plainly, pruned_subsets
from exactquant.search.subsets.moves import SubsetTies
from exactquant.search.tie_break import break_ties
from exactquant.search.ties import OneSequence, Order, Ties
from exactquant.shape import Shape

__all__ = ["QuantileFunction", "SearchResult", "Ties", "best_order"]

#: The most that is spent past the time limit, so that even a limit of zero gives a fair order and a bound.
_GRACE_SECONDS = 0.7


@dataclass(frozen=True)
class SearchResult:
    """An order, with what is proved about it."""

    #: Codes from left to right, without those of zero mass.
    order: Order
    method: str
    #: All the optimal orders if the search proved its answer, and None otherwise.
    ties: Ties | None
    #: Without a proof: a lower bound on the source's least MMSE.
    lower_bound: Exact | None = None
    unresolved_ties: bool = False
    #: Whether the proof or the bound rests on a bound on rounding that is assumed, not proved.
    assumed_error_bound: bool = False


def best_order(
    source: QuantileFunction,
    p: Sequence[Fraction],
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> SearchResult:
    """The lexicographically first optimal order, or the best found in `time_limit` seconds with a bound.

    Parameters
    ----------
    source : QuantileFunction
        What is known of the source.
    p : sequence of Fraction
        The mass of each code. They sum to 1.
    time_limit : float
        The seconds that the search may take. It ends within a second of that.
    digits : int
        The digits that will be shown, which set how far a close call is pursued.

    Returns
    -------
    SearchResult
    """
    problem = OrderingProblem(source, p)
    if (known := shortcut(problem)) is not None:
        return SearchResult(next(known[1].orders()), *known)
    layers = outside_in(problem)
    budget = Budget(time_limit, layers[::2] + layers[1::2][::-1])
    table = CostTable(problem, budget)
    piped = source.shape in (Shape.PEAK, Shape.TROUGH)
    method = "organ-pipe" if piped else "subsets" if fits_plainly(problem, budget) else "lagrangian"
    run = {"organ-pipe": organ_pipes, "subsets": all_subsets, "lagrangian": pruned_subsets}[method]
    try:
        graph, unresolved = break_ties(problem, run(problem, table, budget), budget, digits)
        ties = (PipeTies if piped else SubsetTies)(problem, graph)
        return SearchResult(next(ties.orders()), method, ties, None, unresolved, table.polynomials.assumed)
    except (OutOfBudget, MemoryError):
        pass
    if budget.lower_bound < 0.9 * budget.cost:
        budget.extend(_GRACE_SECONDS)
        with contextlib.suppress(OutOfBudget):
            greedy_bound(problem, table, budget)
    order = next(OneSequence(problem.codes, budget.incumbent).orders())
    bound = problem.variance * budget.lower_bound if budget.lower_bound else ZERO
    return SearchResult(order, method, None, bound, False, table.polynomials.assumed)
