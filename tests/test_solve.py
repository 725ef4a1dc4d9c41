import pickle
import threading
from decimal import Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import pytest
import scipy.stats
import sympy

import exactquant as eq
from tests.oracle import mp, reference

PAPER = [0.1, 0.2, 0.3, 0.4]


def numbers(texts):
    return [None if text is None else Decimal(text) for text in texts]


@pytest.mark.parametrize("case", reference("designs")["cases"], ids=lambda case: case["source"])
def test_reference_designs_match_to_40_digits(case):
    record = eq.design(case["source"], case["p"]).to_dict(40)
    assert (record["order"], record["optimal_orders"]) == (case["order"], case["optimal_orders"])
    assert (record["certified"], record["optimality"], record["unresolved_ties"]) == (True, "proved", False)
    for key in ("thresholds", "levels"):
        assert numbers(record[key]) == numbers(case[key])
    assert Decimal(record["mmse"]) == Decimal(case["mmse"])


@pytest.mark.parametrize("k", range(3, 13))
def test_equal_masses_give_the_sax_breakpoints(k):
    published = reference("published")["sax_breakpoints"]["thresholds"][str(k)]
    ours = [float(threshold) for threshold in eq.design("normal", k=k).thresholds]
    assert ours == pytest.approx(list(map(float, published)), rel=0, abs=5e-8 if k < 5 else 5e-15)


@pytest.mark.parametrize(
    ("source", "p", "figure", "expected"),
    [
        ("normal", [Fraction(1, 10**30), 1 - Fraction(1, 10**30)], "threshold", "-11.46402468844361572698226"),
        ("truncated(normal(), 1000, inf)", [1], "mmse", "9.9999400004999948201e-7"),
        ("truncated(normal(), 1, 1.000001)", [1], "mmse", "8.3333333333326388885e-14"),
        ("gamma(2)", [0.5, 0.5], "threshold", "1.678346990016660653412885"),
        ("gamma(1000.5)", [0.5, 0.5], "threshold", "1000.166686417086367638172"),
        ("beta(2, 50)", [1 - Fraction(1, 10**40), Fraction(1, 10**40)], "threshold", "0.8530397372803259255389634"),
    ],
)
def test_inputs_that_trip_other_tools(source, p, figure, expected):
    """The figures were computed without exactquant."""
    q = eq.design(source, p)
    value = q.mmse if figure == "mmse" else q.thresholds[0]
    text, certified = value.rounded(len(Decimal(expected).as_tuple().digits))
    assert (Decimal(text), certified, q.order) == (Decimal(expected), True, tuple(range(1, len(p) + 1)))


@pytest.mark.parametrize("law", [scipy.stats.norm(3, 2), scipy.stats.gamma(2.5, scale=3), scipy.stats.beta(0.5, 0.75)])
def test_a_million_samples_show_the_masses_and_the_error(law):
    n = 10**6
    x = law.rvs(n, random_state=np.random.default_rng(0))
    q = eq.design(law, PAPER)
    p = np.array(PAPER)
    assert (np.abs(np.bincount(q.encode(x)) / n - p) < 4 * np.sqrt(p * (1 - p) / n)).all()
    errors = (x - q.quantize(x)) ** 2
    assert abs(errors.mean() - float(q.mmse)) < 4 * errors.std() / np.sqrt(n)


def test_mmse_of_a_given_order():
    """For the unit exponential cut at u, the cells' integrals of Q are G = u + (1 - u) log(1 - u) and 1 - G."""
    for order, u in (((1, 2), 0.25), ((2, 1), 0.75)):
        g = u + (1 - u) * np.log(1 - u)
        expected = 2 - g**2 / u - (1 - g) ** 2 / (1 - u)
        assert float(eq.mmse("exponential", [0.25, 0.75], order=order)) == pytest.approx(expected, rel=1e-14)


def test_a_zero_mass_has_no_cell_and_no_level():
    q = eq.design("uniform", [0.5, 0, 0.5], labels=["a", "b", "c"])
    assert (q.order, q.to_dict(2)["levels"]) == (("a", "c"), ["0.25", None, "0.75"])


def test_a_tiny_snr_keeps_its_digits():
    """The upper cell holds all but 1e-800 of the mean m, so it gains m**2 (1/p - 1) of a variance of m**4."""
    snr = eq.design("lognormal(0, 62)", [0.3, 0.7]).snr_db
    assert snr.rounded(10) == (mp.nstr(10 / mp.log(10) * 7 / 3 * mp.exp(-(62**2)), 10, strip_zeros=False), True)


def test_a_huge_offset_costs_no_digits():
    assert eq.design("normal(1e60, 1)", PAPER).mmse.digits(40) == reference("designs")["cases"][0]["mmse"][:42]


def test_a_threshold_in_a_gap_is_its_lower_end():
    assert eq.design("mixture([uniform(0, 1), uniform(5, 6)], [0.5, 0.5])", k=2).thresholds[0].as_fraction() == 1


@pytest.mark.parametrize("source", ["normal", "gamma(2.5)", "mixture([normal(-2, 0.5), normal(2, 1)], [0.4, 0.6])"])
def test_formula_mpmath_and_arb_agree(source):
    q = eq.design(source, PAPER)
    for value in (q.mmse, q.thresholds[0], q.levels[1]):
        assert not value.expr.atoms(sympy.Float)
        assert abs(sympy.N(value.expr, 30) / sympy.Float(value.digits(40), 40) - 1) < 1e-28
        sign, mantissa, exponent, _ = value.to_mpf(30)._mpf_
        assert value.enclosure(30).contains(flint.arb(((-1) ** sign * int(mantissa), exponent)))


def test_results_pickle():
    q = eq.design("gamma(2.5)", PAPER)
    copy = pickle.loads(pickle.dumps(q))
    assert (copy.to_dict(60), list(copy.optimal_orders())) == (q.to_dict(60), list(q.optimal_orders()))


def test_threads_get_the_same_digits_and_leave_precision_alone():
    before = mpmath.mp.prec, flint.ctx.prec
    jobs = [(source, digits) for source in ("normal", "gamma(2.5)") for digits in (10, 80, 400)]
    results = {}

    def work(source, digits):
        results[source, digits] = eq.design(source, PAPER).to_dict(digits)

    threads = [threading.Thread(target=work, args=job) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert results == {(source, digits): eq.design(source, PAPER).to_dict(digits) for source, digits in jobs}
    assert (mpmath.mp.prec, flint.ctx.prec) == before
