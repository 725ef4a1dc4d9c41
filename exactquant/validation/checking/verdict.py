"""`check`: read a table, choose its judge, compare, and report."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from exactquant.api import design
from exactquant.errors import InputError
from exactquant.inputs.masses import NumberList, cell_count, read_masses
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, MAX_CELLS, check_count, check_digits, check_time_limit
from exactquant.quantizer import Optimality
from exactquant.sources import Source
from exactquant.sources.conversion import numeric_source
from exactquant.validation.checking import judges
from exactquant.validation.checking.codebook import Codebook
from exactquant.validation.checking.comparison import Comparison, Submission
from exactquant.validation.checking.findings import findings, notes
from exactquant.validation.checking.report import CheckReport
from exactquant.validation.checking.written_table import WrittenNumbers, read_table, read_tolerance

#: A table's own masses have no common denominator, so with many of them more time seldom brings a proof.
_OWN_MASSES_SECONDS = 5.0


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
    from exactquant.lloyd_max.quantizer import optimize

    table = entry.table
    if table is None and k is None:
        raise InputError("a bare MSE needs the number of cells: give k (--k)")
    count = check_count(table.k if table is not None and k is None else k, "k", MAX_CELLS)
    if table is not None and count != table.k:
        raise InputError(f"the table has {table.k} cells, but k is {count}")
    return Comparison(entry, judges.for_lloyd_max(table, optimize(source, k=count), entry.tol), table)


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
    entry, judge, found = c.entry, c.judge, findings(c)
    mse = entry.claim if c.table is None else c.table.mse
    assert mse is not None
    claim = judge.best.claim
    return CheckReport(
        ok=c.ok,
        source=source,
        judge=judge.title,
        tol=entry.tol,
        p=None if entry.table is None else tuple(entry.table.masses),
        mse=mse,
        optimum=judge.optimum,
        excess=mse / judge.optimum - 1,
        claim=Optimality(claim.status, claim.method, judge.optimum if claim.status == "proved" else claim.lower_bound),
        errors=c.errors,
        passing_tol=c.passing_tol,
        findings=tuple(found.values()),
        faults=tuple(found),
        notes=tuple(notes(c)),
        optimal_thresholds=None if c.nearest is None else tuple(c.nearest.thresholds),
        optimal_levels=None if c.nearest is None else tuple(c.nearest.levels),
        digits=digits,
    )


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
    mse: Any = None,
    tol: Any = 1e-6,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> CheckReport:
    """Judge a table of thresholds, levels or both, a claimed `mse`, or a table and its claim.

    The judge is the optimum for the masses, in any order; the best for any masses with `lloyd_max`; or else
    the optimum for the table's own masses. Any tied optimum passes.

    Parameters
    ----------
    source : Source, str or frozen SciPy distribution
        The distribution of W, such as "normal(0, 1)".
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
    mse : number or str, optional
        A claimed mean squared error.
    tol : number or str
        Absolute for masses, in standard deviations for thresholds and levels, and relative for the MSE.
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
    >>> check("normal", thresholds=[-0.6745, 0, 0.6745], k=4).findings
    ('The table is correctly rounded, but too short for the tolerance; it passes with --tol 2e-5.',)
    """
    k = cell_count(k, bits)
    source, tol = numeric_source(source), read_tolerance(tol)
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
    own = not lloyd_max and p is None and weights is None and k is None
    default = _OWN_MASSES_SECONDS if own else DEFAULT_TIME_LIMIT
    seconds = default if time_limit is None else check_time_limit(time_limit)
    mode: Any = "own-masses" if own else "lloyd-max" if lloyd_max else "masses"
    entry = Submission(mode, tol, table, edges, points, claim, () if table is None else tuple(table.empty))
    if own:
        comparison = _against_own_masses(entry, seconds, digits)
    elif not lloyd_max:
        comparison = _against_masses(entry, read_masses(p, weights, k), seconds, source)
    elif p is None and weights is None:
        comparison = _against_lloyd_max(entry, k, source)
    else:
        raise InputError("Lloyd-Max chooses its own masses, so give either the masses or --lloyd-max")
    return _report(comparison, source, digits)
