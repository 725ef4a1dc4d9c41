"""The subset search for a source of any shape: all subsets if they fit, else those that a lower bound leaves."""

from __future__ import annotations

from exactquant.search.cost_table import CostTable
from exactquant.search.graph import Graph
from exactquant.search.greedy_bound import greedy_bound
from exactquant.search.problem import Budget, OrderingProblem, OutOfBudget
from exactquant.search.subsets.local_search import improve_order
from exactquant.search.subsets.moves import SubsetMoves
from exactquant.search.subsets.relaxation import Relaxation, largest_grid, starting_multipliers
from exactquant.search.sweep import sweep

_MOST_EDGES_IN_A_LAYER = 8_000_000
_MOST_PLAIN_EDGES = 45_000_000
_SECONDS_PER_EDGE = 2e-7
_COARSE_GRID = 4096
_MOST_BEAM_CLASSES = 2000


def fits_plainly(problem: OrderingProblem, budget: Budget) -> bool:
    edges = problem.subset_count() * len(problem.weights)
    return edges <= 10_000 or (edges <= _MOST_PLAIN_EDGES and edges * _SECONDS_PER_EDGE < budget.seconds_left)


def all_subsets(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    graph = sweep(SubsetMoves(problem, table), budget, problem.subset_count())
    assert graph is not None
    return graph


def _beam(
    problem: OrderingProblem, table: CostTable, budget: Budget, relaxation: Relaxation, width: int
) -> Graph | None:
    if len(problem.weights) > _MOST_BEAM_CLASSES:
        return None
    graph = sweep(SubsetMoves(problem, table, relaxation), budget, width)
    if graph is None:
        improve_order(problem, table, budget, budget.seconds_left / 10)
    return graph


def pruned_subsets(problem: OrderingProblem, table: CostTable, budget: Budget) -> Graph:
    """Multipliers and beams take turns, each sharpening the other, until a beam is wide enough to miss nothing."""
    greedy_bound(problem, table, budget)
    improve_order(problem, table, budget, budget.seconds_left / 5)
    multipliers = first_multipliers = starting_multipliers(problem, table)
    finest, width = largest_grid(problem), 64
    widest = _MOST_EDGES_IN_A_LAYER // len(problem.weights) // (1 if problem.subset_count() < 2**62 else 8)
    for size in (min(_COARSE_GRID, finest), min(4 * _COARSE_GRID, finest), finest):
        relaxation = Relaxation(problem, table, size, multipliers, first_multipliers)
        relaxation.tighten(budget, budget.seconds_left / 8)
        multipliers = relaxation.multipliers
        if (graph := _beam(problem, table, budget, relaxation, min(width, widest))) is not None:
            return graph
        width *= 4
    while width < 4 * widest:
        if (graph := _beam(problem, table, budget, relaxation, min(width, widest))) is not None:
            return graph
        width *= 4
    raise OutOfBudget
