"""Putting a saved quantizer's claim to the test, by searching again. `load` has already confirmed its figures."""

from __future__ import annotations

from collections.abc import Iterator

from exactquant.api import design
from exactquant.channels.quantizer import ChannelQuantizer
from exactquant.errors import InputError
from exactquant.exact.decide import sign
from exactquant.exact.number import ZERO, exact
from exactquant.lloyd_max.quantizer import OptimizedQuantizer, optimize
from exactquant.quantizer import Quantizer
from exactquant.validation.checking.codebook import estimate
from exactquant.validation.checking.report import CheckReport
from exactquant.validation.checking.wording import Finding, listed, percent


def _search_again(q: Quantizer, seconds: float) -> Quantizer:
    if isinstance(q, OptimizedQuantizer):
        grid = None if q.uniform else q.grid
        return optimize(q.source, q.max_cells, entropy=q.entropy_limit, uniform=q.uniform, grid=grid, pin=q.pins)
    channel = q.channel if isinstance(q, ChannelQuantizer) else None
    return design(q.source, q.p, labels=q.labels, channel=channel, time_limit=seconds)


def _is_the_same(q: Quantizer, fresh: Quantizer) -> bool:
    """Whether the two are defined alike, which spares comparing equal errors up to the precision cap."""
    if isinstance(q, OptimizedQuantizer) and isinstance(fresh, OptimizedQuantizer):
        return q.solution.record == fresh.solution.record and q.method == fresh.method
    return q.code_order == fresh.code_order


def _faults(q: Quantizer, fresh: Quantizer, better: str) -> Iterator[Finding]:
    """`better` describes `fresh` if that has less error, and is otherwise empty."""
    if q.optimality == "proved" and better:
        yield "not-optimal", f"The file says that it is proved optimal, but it is not: {better}."
    elif q.optimality == "proved" and fresh.optimality != "proved":
        advice = "" if isinstance(q, OptimizedQuantizer) else "; a longer --time-limit may"
        yield "unconfirmed", f"The new search found nothing better, but did not prove the file's claim{advice}."
    elif q.optimality == "proved":
        saved, right = q.optimal_order_count, fresh.optimal_order_count
        if saved is not None and right is not None and saved != right:
            yield "ties", f"The file says that {saved:,} orders are optimal, but the count is {right:,}."
    elif q.mmse_lower_bound is not None and better and q.mmse_lower_bound > fresh.mmse:
        yield "bound", f"The file's lower bound, {q.mmse_lower_bound}, is false: {better}."


def _notes(q: Quantizer, fresh: Quantizer, better: str) -> Iterator[str]:
    if better:
        yield f"The file does not claim to be optimal, and it is not: {better}."
    if q.optimality == "bounded" and q.mmse_lower_bound is not None:
        reached = fresh.mmse_lower_bound is not None and fresh.mmse_lower_bound >= q.mmse_lower_bound
        yield "The file's lower bound is " + ("proved again." if reached else "NOT proved again: the new one is lower.")


def check_claim(q: Quantizer, seconds: float, digits: int) -> CheckReport:
    """Search for `seconds` on the problem that `q` solves, and report on its claim with `digits` digits."""
    if q.source is None:
        raise InputError("a quantizer fitted to data holds no rows, so its claim cannot be proved again; fit it again")
    fresh = _search_again(q, seconds)
    side = 0 if _is_the_same(q, fresh) else sign(q.mmse - fresh.mmse)
    excess, better = q.mmse / fresh.mmse - 1 if side else ZERO, ""
    if side == 1:
        rival = "another" if isinstance(q, OptimizedQuantizer) else f"the order {listed(fresh.order)}"
        better = f"its error is {percent(float(excess))} above that of {rival}"
    found = dict(_faults(q, fresh, better))
    best = q if side == -1 else fresh
    return CheckReport(
        ok=not found,
        source=q.source,
        judge=f"a new search, for a saved quantizer that is marked as {q.optimality}",
        tol=None,
        p=tuple(map(exact, q.cells.masses)),
        mse=q.mmse,
        optimum=best.mmse,
        excess=excess if side == 1 else ZERO,
        claim=fresh.claim,
        errors={"mse": abs(estimate(excess)) if side == 1 else 0.0},
        passing_tol=None,
        findings=tuple(found.values()),
        faults=tuple(found),
        notes=() if found else tuple(_notes(q, fresh, better)),
        optimal_thresholds=best.thresholds,
        optimal_levels=tuple(best.levels[code] for code in best.code_order),
        digits=digits,
    )
