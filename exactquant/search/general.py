"""The plan for a source with no known structure: all subsets if they fit, else bounds that prune them."""

from __future__ import annotations

from exactquant.search.descent import descend
from exactquant.search.graph import Graph
from exactquant.search.problem import Budget, OutOfBudget, Problem
from exactquant.search.relaxation import Relaxation, largest_grid, starting_prices
from exactquant.search.sketch import sketch
from exactquant.search.subsets import SubsetMoves
from exactquant.search.sweep import sweep
from exactquant.search.table import Table

_MOST_EDGES_IN_A_LAYER = 8_000_000
_MOST_PLAIN_EDGES = 45_000_000
_SECONDS_PER_EDGE = 2e-7
_COARSE_GRID = 4096
_MOST_BEAM_CLASSES = 2000


def fits_plainly(problem: Problem, budget: Budget) -> bool:
    edges = problem.subset_count() * len(problem.weights)
    return edges <= 10_000 or (edges <= _MOST_PLAIN_EDGES and edges * _SECONDS_PER_EDGE < budget.seconds_left)


def all_subsets(problem: Problem, table: Table, budget: Budget) -> Graph:
    graph = sweep(SubsetMoves(problem, table), budget, problem.subset_count())
    assert graph is not None
    return graph


def _beam(problem: Problem, table: Table, budget: Budget, relaxation: Relaxation, width: int) -> Graph | None:
    if len(problem.weights) > _MOST_BEAM_CLASSES:
        return None
    graph = sweep(SubsetMoves(problem, table, relaxation), budget, width)
    if graph is None:
        descend(problem, table, budget, budget.seconds_left / 10)
    return graph


def pruned_subsets(problem: Problem, table: Table, budget: Budget) -> Graph:
    """Prices and beams take turns, each sharpening the other, until a beam is wide enough to miss nothing."""
    sketch(problem, table, budget)
    descend(problem, table, budget, budget.seconds_left / 5)
    prices = first_prices = starting_prices(problem, table)
    finest, width = largest_grid(problem), 64
    widest = _MOST_EDGES_IN_A_LAYER // len(problem.weights) // (1 if problem.subset_count() < 2**62 else 8)
    for size in (min(_COARSE_GRID, finest), min(4 * _COARSE_GRID, finest), finest):
        relaxation = Relaxation(problem, table, size, prices, first_prices)
        relaxation.tighten(budget, budget.seconds_left / 8)
        prices = relaxation.prices
        if (graph := _beam(problem, table, budget, relaxation, min(width, widest))) is not None:
            return graph
        width *= 4
    while width < 4 * widest:
        if (graph := _beam(problem, table, budget, relaxation, min(width, widest))) is not None:
            return graph
        width *= 4
    raise OutOfBudget
