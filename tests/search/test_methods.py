"""Each large-k method forced onto problems small enough to enumerate, and the methods against each other."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exactquant as eq
import exactquant.search
from exactquant.search import interpolation as fine_table
from exactquant.search.cost_table import ERROR, HAS_LONG_DOUBLES, CostTable
from exactquant.search.greedy_bound import greedy_bound
from exactquant.search.organ_pipe import hull
from exactquant.search.organ_pipe import method as organ_pipe
from exactquant.search.organ_pipe.cost_to_go import PipeCostToGo
from exactquant.search.problem import Budget, OrderingProblem
from exactquant.search.subsets import method as general
from exactquant.search.subsets.relaxation import Relaxation
from exactquant.solve import quantile_function
from tests.oracle import BY_HAND, enumerate_orders, mp, proportions, real, reference
from tests.search.test_against_enumeration import TIE, assert_agrees

PIPED = ["normal", "laplace", "triangular(0, 1, 3)", "arcsine", "quantile(3*u + 3*u**2 - 3*u**3)"]
BLOCKS = "mixture([uniform(0, 1), uniform(1, 3), uniform(3, 4)], [0.4, 0.1, 0.5])"
GAP = "mixture([uniform(0, 1), uniform(5, 6)], [0.5, 0.5])"

unequal = st.sampled_from([8, 300, 10**15]).flatmap(
    lambda top: st.lists(st.integers(1, top), min_size=3, max_size=6).filter(lambda weights: len(set(weights)) > 1)
)
few = settings(max_examples=max(settings().max_examples // 3, 1))


def parts(source, weights):
    problem = OrderingProblem(quantile_function(eq.as_source(source)), proportions(weights))
    budget = Budget(math.inf, problem.ascending())
    return problem, CostTable(problem, budget), budget


def least_cost(source, weights):
    """By enumeration, in units of the variance."""
    integral, second_moment = BY_HAND[source]
    gain = enumerate_orders(integral, proportions(weights), TIE)[0]
    return (second_moment - gain) / (second_moment - integral(Fraction(1)) ** 2)


@pytest.mark.parametrize("source", PIPED)
@few
@given(weights=unequal, grid=st.sampled_from([64, 1024]))
def test_pruned_organ_pipes_agree_with_enumeration(source, weights, grid):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(organ_pipe, "_state_count", lambda problem: math.inf)
        patch.setattr(organ_pipe, "_FIRST_GRID", grid)
        patch.setattr(hull, "_FEW", 0)
        assert_agrees(source, weights)


@pytest.mark.parametrize("source", [BLOCKS, GAP])
@few
@given(weights=unequal)
def test_the_lagrangian_method_agrees_with_enumeration(source, weights):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exactquant.search, "fits_plainly", lambda *_: False)
        patch.setattr(general, "largest_grid", lambda problem: min(problem.total, 50))
        assert_agrees(source, weights)


@pytest.mark.parametrize("source", [*PIPED, BLOCKS, GAP])
@few
@given(weights=unequal, size=st.sampled_from([16, 100, 1000]), seed=st.integers(0, 99))
def test_no_lower_bound_exceeds_the_optimum(source, weights, size, seed):
    problem, table, budget = parts(source, weights)
    size = min(size, problem.total)
    greedy_bound(problem, table, budget)
    relaxation = Relaxation(problem, table, size, np.random.default_rng(seed).normal(0, 0.02, len(problem.weights)))
    relaxation.tighten(budget, 0.02)
    if source in PIPED:
        classes, turn = organ_pipe.outside_in(problem), organ_pipe.mode_range(problem)
        budget.bound(PipeCostToGo(problem, table, budget, classes, turn, size).value)
    assert budget.lower_bound <= least_cost(source, weights) <= budget.cost + table.slack()


@pytest.mark.parametrize("source", ["normal", "triangular(0, 1, 3)", "arcsine"])
def test_a_bucket_is_charged_no_more_than_any_cell_that_starts_in_it(source):
    problem, table, budget = parts(source, [1250, 2001, 3149])
    bounds = PipeCostToGo(problem, table, budget, organ_pipe.outside_in(problem), organ_pipe.mode_range(problem), 128)
    for cls, weight in enumerate(problem.weights):
        starts = np.arange(problem.total - weight + 1)
        costs = table.cost(table.at(starts), table.at(starts + weight), cls)
        charged = bounds._bucket_costs(cls, 0, 129)[starts * 128 // problem.total]
        assert (charged <= costs + table.slack()).all()
        assert np.median(charged / costs) > 0.9


def pipes_by_hand(source, weights, trough):
    """The greatest gain of any organ pipe, by a table over the mass on the left with nothing pruned."""
    integral = BY_HAND[source][0]
    p = sorted(proportions(weights), reverse=trough)
    values = {}

    def gain(start, mass):
        for u in (start, start + mass):
            if u not in values:
                values[u] = integral(u)
        return (values[start + mass] - values[start]) ** 2 / real(mass)

    best = {Fraction(0): mp.mpf(0)}
    for mass, placed in zip(p, itertools.accumulate(p), strict=True):
        before, best = best, {}
        for left, so_far in before.items():
            for after, start in ((left + mass, left), (left, left + 1 - placed)):
                best[after] = max(best.get(after, 0), so_far + gain(start, mass))
    return max(best.values())


@pytest.mark.parametrize(
    ("source", "trough"), [("laplace", False), ("triangular(0, 1, 3)", False), ("quantile(u**2*(3 - 2*u))", True)]
)
@pytest.mark.parametrize("long", [False, True])
def test_the_hull_keeps_the_best_of_thousands_of_pipes(source, trough, long, monkeypatch):
    weights = random.Random(3).choices(range(10**14, 10**15), k=12)
    monkeypatch.setattr(organ_pipe, "_state_count", lambda problem: math.inf)
    monkeypatch.setattr(organ_pipe, "_grid_sizes", lambda *_: [8, 16] if long else [8])
    monkeypatch.setattr(organ_pipe, "NARROW", 1)
    q = eq.design(source, weights=weights)
    assert (q.method, q.optimality) == ("organ-pipe", "proved")
    assert abs(q.mmse.to_mpf(40) - (BY_HAND[source][1] - pipes_by_hand(source, weights, trough))) < 1e-38


@pytest.mark.parametrize("source", ["normal", "arcsine"])
def test_the_cost_to_come_bends_less_than_the_hull_allows(source):
    """A state that is on the hull for some order of the remaining cells must survive."""
    problem, table, _ = parts(source, [10**6, 2 * 10**6, 3 * 10**6, 14 * 10**6 + 1])
    lefts = np.arange(10**6, 13 * 10**6, 50_000)
    ends = [table.at(lefts + offset * 10**6) for offset in (0, 1, 3, 6)]
    to_come = sum(table.cost(ends[cls], ends[cls + 1], cls) for cls in range(3))
    survivors = hull.Hull(problem).survivors(lefts, -to_come, 6 * 10**6, 0.15, table.slack())
    assert len(survivors) == len(lefts)
    raised = -to_come + 0.01 * (np.arange(len(lefts)) == 100)
    assert 100 not in hull.Hull(problem).survivors(lefts, raised, 6 * 10**6, 0.15, table.slack())


@pytest.mark.parametrize("source", ["normal", "triangular(0, 1, 3)", "arcsine", BLOCKS])
@pytest.mark.parametrize("long", [False, True])
def test_the_table_keeps_its_assumed_error(source, long):
    problem, _, budget = parts(source, [1, 10**6 - 1])
    long &= bool(HAS_LONG_DOUBLES)
    values = CostTable(problem, budget, long).at(np.arange(0, 10**6, 97))[0]
    integral, second_moment = BY_HAND[source]
    mean = integral(Fraction(1))
    for index in random.Random(1).sample(range(1, len(values)), 40):
        u = Fraction(97 * index, 10**6)
        right = (integral(u) - mean * real(u)) / mp.sqrt(second_moment - mean**2)
        assert abs(real(Fraction(*values[index].as_integer_ratio())) / right - 1) < ERROR / (2048 if long else 1)


def test_fine_interpolation_splits_at_a_kink():
    def at(x):
        return int(mp.nint(2**100 * mp.sqrt(1 + abs(real(x) - 700) / 5000)))

    values = fine_table.interpolated(at, range(2000), 101, 2**24)
    assert max(abs(value - at(Fraction(x))) for x, value in enumerate(values)) <= 2**24


@pytest.mark.parametrize("case", reference("large")["cases"], ids=lambda case: case["weights"])
def test_large_references_match_to_25_digits(case):
    q = eq.design(case["source"], weights=case["weights"], time_limit=600)
    assert (q.mmse.digits(25), q.optimality) == (case["mmse"], "proved")


def test_prices_prove_what_all_subsets_prove():
    problem, table, budget = parts(BLOCKS, range(1, 15))
    budget.extend(600)
    general.pruned_subsets(problem, table, budget)
    plain = eq.design(BLOCKS, weights=range(1, 15))
    assert plain.method == "subsets"
    assert budget.lower_bound <= plain.mmse / plain.variance < budget.lower_bound + 1e-10


@pytest.mark.parametrize("source", ["normal", BLOCKS])
def test_without_time_the_answer_is_bounded_and_says_so(source):
    weights = [3, 1, 4, 15, 9, 26]
    q = eq.design(eq.as_source(source) / 30, weights=weights, time_limit=0)
    assert (q.optimality, q.optimal_order_count) == ("bounded", None)
    assert 0 < float(q.mmse_lower_bound / q.variance) <= least_cost(source, weights)
    assert "NOT proved" in str(q)
    with pytest.raises(eq.ExactQuantError, match="not known"):
        q.optimal_orders()
