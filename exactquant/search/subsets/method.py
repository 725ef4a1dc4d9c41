"""The subset search for a source of any shape: all subsets if they fit, else those that a lower bound leaves."""

from __future__ import annotations

from exactquant.search.cost_table import CostTable
from exactquant.search.graph import Graph
from exactquant.search.greedy_bound import greedy_bound
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget
from exactquant.search.subsets.local_search import improve_orders
from exactquant.search.subsets.moves import SubsetMoves
from exactquant.search.subsets.multipliers import good_multipliers
from exactquant.search.subsets.neighbours import Neighbours
from exactquant.search.subsets.relaxation import Relaxation, largest_grid
from exactquant.search.sweep import sweep

_MOST_EDGES_IN_A_LAYER = 3_000_000
_MOST_PLAIN_EDGES = 45_000_000
_SECONDS_PER_EDGE = 2e-7
_GUESSES = 12
_MOST_BOUND_SECONDS = 3.0
#: The widest beam is tried only if the one before it cut the gap to this share of itself, or of the cost.
_PROGRESS, _NEAR = 0.7, 1e-4
_MOST_BEAM_CLASSES = 2000


def fits_plainly(problem: OrderingProblem, budget: Budget) -> bool:
    edges = problem.subset_count() * len(problem.weights)
    return edges <= 10_000 or (edges <= _MOST_PLAIN_EDGES and edges * _SECONDS_PER_EDGE < budget.seconds_left)


def all_subsets(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    graph = sweep(SubsetMoves(problem, table), budget, problem.subset_count())
    assert graph is not None
    return graph


def pruned_subsets(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    """Find an order and multipliers, and then widen a beam until it misses nothing, or until that gains little."""
    greedy_bound(problem, table, budget)
    improve_orders(table, budget, [budget.incumbent], budget.seconds_left / 5)
    neighbours = Neighbours(problem, table, budget) if Neighbours.fit(problem) else None
    classes = len(problem.weights)
    multipliers, guesses = good_multipliers(problem, table, budget, neighbours, budget.seconds_left / 2)
    grid = neighbours or largest_grid(problem, min(budget.seconds_left / 4, _MOST_BOUND_SECONDS))
    moves = SubsetMoves(problem, table, Relaxation(table, budget, grid, multipliers))
    improve_orders(table, budget, guesses[:_GUESSES], budget.seconds_left / 3)
    widest = _MOST_EDGES_IN_A_LAYER // classes // (1 if problem.subset_count() < 2**62 else 3)
    for width in (widest >> 9, widest >> 6, widest >> 3, widest) if classes <= _MOST_BEAM_CLASSES else ():
        gap = budget.cost - budget.lower_bound
        if (graph := sweep(moves, budget, max(width, 1))) is not None:
            return graph
        improve_orders(table, budget, [budget.incumbent], budget.seconds_left / 10)
        if width == widest >> 3 and budget.cost - budget.lower_bound > max(_PROGRESS * gap, _NEAR * budget.cost):
            break
    raise OutOfBudget
