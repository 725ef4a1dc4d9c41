"""`check`: read a table, choose its judge, compare, and report."""

from __future__ import annotations

import dataclasses
import itertools
import os
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from exactquant.api import design
from exactquant.arrays import usual_errstate
from exactquant.errors import InputError
from exactquant.exact.number import exact
from exactquant.inputs.masses import NumberList, cell_count, read_masses
from exactquant.inputs.text_files import names_a_file
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, MAX_CELLS, check_count, check_digits, check_time_limit
from exactquant.lloyd_max.constraint import Constraint, read_constraint
from exactquant.lloyd_max.quantizer import OptimizedQuantizer, optimize
from exactquant.lloyd_max.tied_levels import best_tied
from exactquant.quantizer import Quantizer
from exactquant.sources import Source
from exactquant.sources.conversion import numeric_source
from exactquant.validation.checking import judges
from exactquant.validation.checking.codebook import Codebook, deviation, estimate
from exactquant.validation.checking.comparison import Comparison, Submission
from exactquant.validation.checking.findings import findings, notes
from exactquant.validation.checking.patterns import implied_levels
from exactquant.validation.checking.report import CheckReport
from exactquant.validation.checking.saved_claim import check_claim
from exactquant.validation.checking.scaling import Scaling
from exactquant.validation.checking.written_table import WrittenNumbers, is_auto, read_table, read_tolerance

#: A table's own masses have no common denominator, so with many of them more time seldom brings a proof.
_OWN_MASSES_SECONDS = 5.0
DEFAULT_TOL, _LEAST_TOL = 1e-6, 1e-50


def _by_code(table: Codebook, p: Sequence[Fraction]) -> Codebook:
    """`table`, with its levels put in order if they were listed by code, as a `Quantizer` lists them."""
    if table.given_levels is None or table.empty:
        return table
    listed = dict(zip((code for code, mass in enumerate(p) if mass), table.given_levels, strict=True))
    levels = [listed[code] for code in judges.matched_order(table, p)]
    ascending = all(left < right for left, right in itertools.pairwise(levels))
    return Codebook(table.source, table.thresholds, levels) if ascending else table


def _against_masses(entry: Submission, p: Sequence[Fraction], seconds: float, source: Source) -> Comparison:
    table, wanted = entry.table, sum(map(bool, p))
    if table is not None:
        spare = table.empty[: max(table.k - wanted, 0)]
        if table.k - len(spare) != wanted:
            raise InputError(f"the table has {table.k} cells, but the count of positive masses is {wanted}")
        table = _by_code(table.without(spare), p)
        if not table.empty and len(spare) <= p.count(Fraction(0)):  # a zero mass may have an empty cell
            entry = dataclasses.replace(entry, wasted=())
    return Comparison(entry, judges.for_masses(table, design(source, p, time_limit=seconds), entry.tol), table)


def _against_lloyd_max(entry: Submission, k: int | None, source: Source) -> Comparison:
    table = entry.table
    if table is None and k is None:
        raise InputError("a bare MSE needs the number of cells: give k (--k)")
    count = check_count(table.k if table is not None and k is None else k, "k", MAX_CELLS)
    if table is not None and count != table.k:
        raise InputError(f"the table has {table.k} cells, but k is {count}")
    return Comparison(entry, judges.for_lloyd_max(table, optimize(source, k=count), entry.tol), table)


def _against_tied_levels(entry: Submission, constraint: Constraint, source: Source) -> Comparison:
    table = entry.table
    if table is not None and table.k > constraint.k and entry.thresholds is None and entry.levels is not None:
        table = Codebook(source, None, sorted(set(entry.levels.values)))  # as where a format has both 0 and -0
    if table is not None and table.k != constraint.k:
        raise InputError(f"the table has {table.k} cells, but {constraint} would make {constraint.k}")
    q = OptimizedQuantizer.of_tied(best_tied(source, constraint), DEFAULT_DIGITS)
    if table is not None and table.given_levels is None:
        table = Codebook(source, table.thresholds, implied_levels(table, constraint, q))
    # The optimum may have empty cells too, so they are no fault in themselves.
    entry = dataclasses.replace(entry, table=table, wasted=())
    return Comparison(entry, judges.for_tied_levels(table, q, constraint, entry.tol), table)


def _against_own_masses(entry: Submission, seconds: float, digits: int) -> Comparison:
    if entry.table is None:
        raise InputError("a bare MSE needs masses (--p, --weights or --k), or --lloyd-max with --k")
    table = entry.table.without(entry.wasted)
    rounding = entry.threshold_slack(table)
    tried: list[Comparison] = []
    for judge in judges.for_own_masses(table, entry.tol, rounding, seconds, digits):
        tried.append(Comparison(entry, judge, table))
        if not tried[-1].table_is_off:
            return tried[-1]
    return next((comparison for comparison in tried if comparison.table_is_rounded), tried[0])


def _report(c: Comparison, source: Source, digits: int) -> CheckReport:
    entry, judge, scaling = c.entry, c.judge, Scaling(c)
    found = findings(c, scaling)
    mse = entry.claim if c.table is None else c.table.mse
    assert mse is not None
    claim, excess = judge.best.claim, mse / judge.optimum - 1
    return CheckReport(
        ok=c.ok,
        source=source,
        judge=judge.title,
        tol="auto" if entry.auto else entry.tol,
        p=None if entry.table is None else tuple(entry.table.masses),
        mse=mse,
        optimum=judge.optimum,
        excess=excess if (ratio := excess.as_fraction()) is None else exact(ratio),
        claim=dataclasses.replace(
            claim, ties=None, lower_bound=judge.optimum if claim.status == "proved" else claim.lower_bound
        ),
        errors=c.errors,
        passing_tol=c.passing_tol,
        findings=tuple(found.values()),
        faults=tuple(found),
        notes=tuple(notes(c)),
        optimal_thresholds=None if c.nearest is None else tuple(c.nearest.thresholds),
        optimal_levels=None if c.nearest is None else tuple(c.nearest.levels),
        digits=digits,
        best_scale=scaling.best,
        optimal_entropy=judge.best.entropy,
    )


def _finest(source: Source, written: Sequence[WrittenNumbers | None], claim: WrittenNumbers | None) -> float:
    """A tolerance that excuses nothing which the written digits do not."""
    shares = [estimate(numbers.finest / deviation(source)) for numbers in written if numbers and numbers.values]
    shares += [float(claim.finest / claim.values[0] / 2)] if claim is not None and claim.values[0] else []
    return max(min([DEFAULT_TOL, *shares]), _LEAST_TOL)


def _source_to_check(source: Any) -> Source:
    try:
        return numeric_source(source)
    except InputError:
        if not (isinstance(source, os.PathLike) or (isinstance(source, str) and names_a_file(source))):
            raise
    raise InputError(
        "check takes a source or a quantizer, not a file's name; for a saved quantizer, use check(load(path))"
    )


@usual_errstate
def check(
    source: Any,
    p: NumberList | None = None,
    *,
    thresholds: NumberList | None = None,
    levels: NumberList | None = None,
    weights: NumberList | None = None,
    k: int | None = None,
    bits: int | None = None,
    lloyd_max: bool = False,
    uniform: bool = False,
    grid: NumberList | None = None,
    pin: NumberList | None = None,
    mse: Any = None,
    tol: Any = DEFAULT_TOL,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> CheckReport:
    """Judge a table of thresholds, levels or both, a claimed `mse`, or a table and its claim.

    The judge is the optimum for the masses, in any order; the best for any masses with `lloyd_max`; the best
    with levels tied down by `uniform`, `grid` or `pin`; or else the optimum for the table's own masses. Any tied
    optimum passes.

    Parameters
    ----------
    source : Source, str, frozen SciPy distribution or Quantizer
        The distribution of W, such as "normal(0, 1)". Or a quantizer from `load`, with no table: a new search then
        puts its claim to the test.
    p : list or str, optional
        The mass of each code. They sum to 1.
    thresholds : list or str, optional
        Ascending. Alone, they get conditional-mean levels.
    levels : list or str, optional
        From left to right. Alone, they get nearest-level cells.
    weights : list or str, optional
        Instead of `p`: masses in any proportions.
    k : int, optional
        Instead of `p`: that many equal masses.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    lloyd_max : bool
        Judge by the best quantizer of any masses. `k` is then the number of cells.
    uniform : bool
        Judge by the best levels in equal steps about the mean. `k` is then the number of levels.
    grid : list or str, optional
        Judge by these values, or those of "fp4" or "fp8", at their best scale.
    pin : list or str, optional
        Judge by the best levels that include these. `k` is then the number of levels.
    mse : number or str, optional
        A claimed mean squared error.
    tol : number or str
        Absolute for masses, in standard deviations for thresholds and levels, and relative for the MSE.
        With "auto", each number must be right to the digits that it is written with.
    time_limit : float, optional
        Seconds for the judge's search: 60, or 5 for a table's own masses.
    digits : int
        How many digits the result shows and saves by default. Any number can be asked of it later.

    Returns
    -------
    CheckReport
        True if the table passes.

    Examples
    --------
    >>> check("normal", thresholds=[-0.6744898, 0, 0.6744898], k=4).ok
    True
    >>> check("normal", thresholds=[-0.6745, 0, 0.6745], k=4).faults
    ('short',)
    >>> check("normal", thresholds=[-0.6745, 0, 0.6745], k=4, tol="auto").ok
    True
    """
    k = cell_count(k, bits)
    if isinstance(source, Quantizer):
        if lloyd_max or uniform or any(x is not None for x in (p, thresholds, levels, weights, k, grid, pin, mse)):
            raise InputError("a saved quantizer is checked against its own claim; to judge a table, give its source")
        seconds = DEFAULT_TIME_LIMIT if time_limit is None else check_time_limit(time_limit)
        return check_claim(source, seconds, check_digits(digits, source.k))
    source, auto = _source_to_check(source), is_auto(tol)
    tol = None if auto else read_tolerance(tol)
    edges, points = read_table(source, thresholds, levels)
    claim = None if mse is None else WrittenNumbers([mse], "mse")
    if claim is not None and claim.values[0] < 0:
        raise InputError("the MSE must not be negative")
    table = None
    if edges is not None:
        table = Codebook(source, edges.values, None if points is None else points.values)
    elif points is not None:
        table = Codebook(source, None, sorted(points.values))
    elif claim is None:
        raise InputError("there is nothing to check: give thresholds, levels or an MSE (--thresholds, --levels, --mse)")
    digits = check_digits(digits, 1 if table is None else table.k)
    free_count = table.k if table is not None and k is None and grid is None else k
    constraint = read_constraint(free_count, uniform, grid, pin)
    if (lloyd_max or constraint) and not (p is None and weights is None):
        raise InputError(
            "each of --lloyd-max, --uniform, --grid and --pin chooses its own masses, so give no masses with it"
        )
    if lloyd_max and constraint is not None and constraint.pins is None:
        raise InputError("--lloyd-max leaves the levels free, so give either it or one of --uniform and --grid")
    own = p is None and weights is None and k is None
    mode: Any = "tied" if constraint else "lloyd-max" if lloyd_max else "own-masses" if own else "masses"
    default = _OWN_MASSES_SECONDS if mode == "own-masses" else DEFAULT_TIME_LIMIT
    seconds = default if time_limit is None else check_time_limit(time_limit)
    tol, wasted = tol or _finest(source, (edges, points), claim), () if table is None else tuple(table.empty)
    entry = Submission(mode, tol, table, edges, points, claim, wasted, auto, constraint)
    if constraint is not None:
        comparison = _against_tied_levels(entry, constraint, source)
    elif lloyd_max:
        comparison = _against_lloyd_max(entry, k, source)
    elif own:
        comparison = _against_own_masses(entry, seconds, digits)
    else:
        comparison = _against_masses(entry, read_masses(p, weights, k), seconds, source)
    return _report(comparison, source, digits)
