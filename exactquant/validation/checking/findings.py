"""What is wrong, in plain words. Each finding has a name for programs and a sentence for people."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from exactquant.exact.number import ZERO, Exact, exact
from exactquant.validation.checking.codebook import Codebook, deviation, distances, estimate
from exactquant.validation.checking.comparison import Comparison, worst

Finding = tuple[str, str]

_MOST_LISTED = 32
#: Another reading of a table explains it if it leaves no more than this share of the error.
_EXPLAINED = 0.02
#: Thresholds that are doubles can cause this much excess in an order of equal masses.
_NOISE = 1e-14


def percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if 1 <= abs(share) < 1e9 else f"{100 * share:.3g}%"


def _listed(items: Iterable[object], most: int = _MOST_LISTED) -> str:
    words = list(map(str, items))
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def _plain(x: Exact) -> str:
    """Fifteen digits, less any trailing zeros."""
    return re.sub(r"(\.\d*?[1-9])0+\b|\.0+\b", r"\1", x.digits(15))


def _largest(errors: Sequence[float]) -> tuple[int, float]:
    return max(enumerate(errors), key=lambda item: item[1])


def _beside(these: Exact | None, those: Exact | None, name: str) -> str:
    """`1.234, where NAME is 1.239`, with digits enough to show the difference."""
    assert these is not None and those is not None
    digits = next((n for n in range(4, 70) if these.digits(n) != those.digits(n)), 70) + 2
    return f"{these.digits(digits)}, where {name} is {those.digits(digits)}"


def _optimum(c: Comparison) -> str:
    return "the optimum" if c.judge.best.optimality == "proved" else "the best found"


def _unscaled(c: Comparison, table: Codebook) -> Iterator[Finding]:
    def misfit(cells: Codebook) -> float:
        if c.entry.mode != "own-masses":
            return min(worst(cells, tie) for tie in c.judge.ties)
        return float("inf") if cells.empty else max(cells.level_faults)

    source, before = table.source, misfit(table)
    if before <= c.entry.tol or (c.entry.mode == "own-masses" and table.given_levels is None):
        return
    _, location, scale = source.placement()
    sigma = deviation(source)
    for kind, factor, shift in (
        ("unit variance", sigma, source.mean),
        ("unit variance", sigma, ZERO),
        ("unit variance", sigma, location),
        ("location 0 and scale 1", scale, location),
    ):
        if misfit(table.moved(factor, shift)) <= _EXPLAINED * min(before, 1):
            steps = [f"multiply by {_plain(factor)}"] * (estimate(factor - 1) != 0)
            steps += [f"add {_plain(shift)}"] * (estimate(shift / sigma) != 0)
            yield "unscaled", f"A table for {kind} was used unscaled: {', then '.join(steps)}."
            return


def _empty(c: Comparison) -> Iterator[Finding]:
    assert c.entry.table is not None
    if wasted := c.entry.wasted:
        edges = c.entry.table.thresholds
        repeated = any(0 < place < len(edges) and edges[place - 1] == edges[place] for place in wasted)
        cause = "two thresholds are equal" if repeated else "the table reaches where the source has no probability"
        cells = f"Cell {wasted[0] + 1} is" if len(wasted) == 1 else f"Cells {_listed((n + 1 for n in wasted), 8)} are"
        yield "empty", f"{cells} empty: {cause}."


def _levels(c: Comparison, table: Codebook) -> Iterator[Finding]:
    place, error = _largest(table.level_faults)
    if table.given_levels is None or error <= c.entry.tol:
        return
    pairs = list(itertools.pairwise(table.given_levels))
    if any(right < left for left, right in pairs):
        yield "unsorted", "The levels do not ascend. List them from left to right, or give the masses they belong to."
    elif repeated := [place for place, (left, right) in enumerate(pairs, 1) if left == right]:
        yield "repeated", f"Levels {repeated[0]} and {repeated[0] + 1} are equal, so a cell is wasted."
    detail = _beside(table.levels[place], table.means[place], "its cell's mean")
    yield "levels", f"The levels are not the conditional means: level {place + 1} is {detail}."


def _masses(c: Comparison, table: Codebook) -> Iterator[Finding]:
    if c.judge.masses is None or not c.off("masses"):
        return
    place, _ = _largest(c.mass_errors)
    detail = _beside(table.masses[place], exact(c.judge.masses[place]), "the mass wanted")
    text = f"The masses are off: cell {place + 1} gets {detail}."
    away = min(max(distances(table.source, table.levels, tie.levels)) for tie in c.judge.ties)
    if c.entry.thresholds is None and away < c.errors["thresholds"] * _EXPLAINED:
        text += " The levels are the optimum's, but its cells are not the nearest-level cells: give thresholds too."
    yield "masses", text


def _order(c: Comparison) -> Iterator[Finding]:
    judge, q = c.judge, c.judge.best
    # Masses that are far off belong to no order.
    pairs = zip(c.mass_errors, map(float, judge.masses or ()), strict=False)
    if judge.order_ties or any(error > max(c.entry.tol, mass / 10) for error, mass in pairs):
        return
    names = "labels" if c.entry.mode == "masses" else "the table's cells"
    masses = _listed(f"{float(q.p[code]):.4g}" for code in q.code_order)
    text = f"The order is not the best: it costs {percent(judge.order_excess)} more error. "
    text += "The best" if q.optimality == "proved" else "A better one"
    yield "order", f"{text}, from left to right, has {names} {_listed(q.order)}, with masses {masses}."


def _convergence(c: Comparison, table: Codebook) -> Iterator[Finding]:
    if table.empty:
        return
    tol, away = c.entry.tol, max(c.threshold_errors + c.level_errors)
    step = max(table.level_faults + table.threshold_faults)
    if max(table.threshold_faults, default=0) > tol:
        place, _ = _largest(table.threshold_faults)
        middle = (table.levels[place] + table.levels[place + 1]) / 2  # type: ignore[operator]
        detail = _beside(table.thresholds[place], middle, "the midpoint")
        yield "midpoints", f"The thresholds are not midway between the levels: threshold {place + 1} is {detail}."
    excess = f"with {percent(estimate(table.mse / c.judge.optimum - 1))} excess error"
    if step <= tol and away > 1e4 * step and away > 0.01 and not table.source.profile.log_concave:
        yield "local", f"The iteration has stopped at a stationary point that is not the best, {excess}."
    elif away > tol:
        yield (
            "not-converged",
            f"The iteration has not converged: one more step would move the table by {step:.2g} standard "
            f"deviations, and it is {away:.2g} from {_optimum(c)}, {excess}.",
        )


def _distance(c: Comparison, table: Codebook) -> Finding:
    """For a table that no one fault explains."""
    assert c.nearest is not None
    kind = max(("masses", "thresholds", "levels"), key=c.errors.__getitem__)
    errors, name = {
        "masses": (c.mass_errors, "mass"),
        "thresholds": (c.threshold_errors, "threshold"),
        "levels": (c.level_errors, "level"),
    }[kind]
    place, _ = _largest(errors)
    detail = _beside(getattr(table, kind)[place], getattr(c.nearest, kind)[place], "the optimum's")
    return kind, f"The {kind} are off: {name} {place + 1} is {detail}."


def _table(c: Comparison, table: Codebook) -> list[Finding]:
    assert c.entry.table is not None
    if c.table_is_rounded:
        # Without masses, the exact table that it was rounded from is not known.
        verb = "seems" if c.entry.mode == "own-masses" else "is"
        return [("short", f"The table {verb} correctly rounded, but too short for the tolerance{_advice(c)}.")]
    if unscaled := list(_unscaled(c, c.entry.table if c.entry.mode == "own-masses" else table)):
        return unscaled
    if c.entry.mode == "lloyd-max":
        found = [*_empty(c), *_levels(c, table), *_convergence(c, table)]
    else:
        found = [*_empty(c), *_masses(c, table), *_order(c), *_levels(c, table)]
        if not c.entry.wasted and c.off("thresholds") and not {"masses", "order"} & dict(found).keys():
            found.insert(0, _distance(c, table))
    return list(dict(found).items()) or [_distance(c, table)]


def _advice(c: Comparison) -> str:
    return "" if c.passing_tol is None else f"; it passes with --tol {c.passing_tol:.0e}".replace("e-0", "e-")


def _claim(c: Comparison, claim: Exact) -> Finding:
    assert c.entry.mse is not None
    optimum, digits = c.judge.optimum, c.entry.mse.digits
    if c.claim_is_rounded:
        return "short-mse", f"The MSE is correctly rounded, but too short for the tolerance{_advice(c)}."
    excess = estimate(claim / optimum - 1)
    text = f"The MSE is off: it is {percent(abs(excess))} {'above' if excess > 0 else 'below'} {_optimum(c)}"
    text += f", {optimum.digits(min(max(digits, 4), 60) + 3)}."
    if digits > 1 and Fraction(optimum.rounded(digits, down=True).text) == claim:
        text += f" It was cut, not rounded: to {digits} digits the optimum is {optimum.digits(digits)}."
    elif c.table is not None and abs(estimate(claim / c.table.mse - 1)) <= c.entry.tol:
        text += " It is the table's true error."
    return "mse", text


def findings(c: Comparison) -> dict[str, str]:
    """Empty just when the comparison is ok."""
    found = _table(c, c.table) if c.table is not None and c.table_is_off else []
    if c.entry.claim is not None and c.off("mse"):
        found.append(_claim(c, c.entry.claim))
    return dict(found)


def notes(c: Comparison) -> Iterator[str]:
    """What a reader should know, though it is no fault."""
    judge = c.judge
    if c.ok and judge.order_excess > _NOISE:
        yield f"The order is a near-tie: its error is above the best order's by a share of {judge.order_excess:.2g}."
    if judge.optimum is not judge.best.mmse and judge.best.optimality != "proved":
        yield "The search found no cells better than the table's own."
    if c.entry.mode == "own-masses" and c.entry.thresholds is None:
        yield "To judge these levels against the best for any masses, add --lloyd-max."
    if c.entry.mode == "own-masses" and c.entry.levels is None and c.ok:
        yield "With no masses and no levels given, only the order of the cells is put to the test."
