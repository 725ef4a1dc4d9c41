"""The numerical methods that an exported script carries. They use only mpmath, the standard library and one another.

They are copied as they stand, so their docstrings are short. Throughout,
`below(n, x)` is E[Z**n; Z < x], and a result is (thresholds, levels, mean squared error).
"""

from __future__ import annotations

import decimal
import itertools
import json
import sys
from fractions import Fraction
from typing import Any

from exactquant.exact.precision import MP as mp


def real(text: Any) -> Any:
    """A fraction or a decimal, at the working precision."""
    return mp.mpf(Fraction(text).numerator) / Fraction(text).denominator


def root(f: Any, start: Any) -> Any:
    """Where f rises through zero, near `start`: secant steps inside a bracket, and bisection if they are slow."""
    a = b = mp.mpf(start)
    step = (abs(a) or mp.one) / 10**4
    while not f(a) < 0 <= f(b):
        a, b, step = (a - step, a, 4 * step) if f(a) >= 0 else (b, b + step, 4 * step)
        if step > (abs(mp.mpf(start)) + 1) / mp.eps:
            raise ArithmeticError("no change of sign")
    least = max(abs(a), abs(b)) * mp.eps**0.75
    x, fx, y, fy, moves = a, f(a), b, f(b), [mp.inf, mp.inf]
    while b - a > 3 * least:
        z = y - fy * (y - x) / (fy - fx) if fy != fx else mp.inf
        if not (a <= z <= b and abs(z - y) < moves[-2] / 2):
            z = (a + b) / 2
        z = min(max(z, a + least), b - least)
        moves.append(abs(z - y))
        x, fx, y, fy = y, fy, z, f(z)
        a, b = (z, b) if fy < 0 else (a, z)
    return b


def integral(f: Any, a: Any, b: Any, size: Any = None, depth: Any = 0) -> Any:
    """The integral of f from a to b. The range is halved while mpmath's estimate of the error is large."""

    def finite(x: Any) -> Any:
        try:
            return mp.re(value) if mp.isfinite(value := f(x)) else 0
        except ZeroDivisionError:  # a node was rounded onto a singular end
            return 0

    size = size or mp.quad(lambda x: abs(finite(x)), [a, b], maxdegree=2) or 1
    value, error = mp.quad(lambda x: finite(x) / size, [a, b], error=True)
    if error < mp.cbrt(mp.eps) or depth > mp.dps:
        return value * size
    middle = b - 1 - abs(b) if mp.isinf(a) else a + 1 + abs(a) if mp.isinf(b) else (a + b) / 2
    return integral(f, a, middle, size, depth + 1) + integral(f, middle, b, size, depth + 1)


def in_pieces(piece: Any, n: Any, cuts: Any, lower: Any, upper: Any) -> Any:
    """The sum of piece(n, a, b) over what lies from `lower` to `upper` of each stretch between `cuts`."""
    ends = [min(max(mp.mpf(cut), lower), upper) for cut in cuts]
    return mp.fsum(piece(n, a, b) for a, b in itertools.pairwise(ends) if a < b)


def by_masses(below: Any, quantile: Any, masses: Any, order: Any) -> Any:
    """Cut the source into intervals that have these masses, in this order. Each level is its interval's mean."""
    cuts = [real(u) for u in itertools.accumulate(Fraction(masses[code]) for code in order[:-1])]
    thresholds = [quantile(u, i) for i, u in enumerate(cuts)]
    # The integral of the quantile function up to each cut. Its second term makes up for the rounding of t.
    sums = [0, *(below(1, t) + (u - below(0, t)) * t for u, t in zip(cuts, thresholds, strict=True)), below(1, mp.inf)]
    levels = [None] * len(masses)
    for i, code in enumerate(order):
        levels[code] = (sums[i + 1] - sums[i]) / real(masses[code])
    return thresholds, levels, below(2, mp.inf) - mp.fsum(real(masses[c]) * mp.power(levels[c], 2) for c in order)


def over_channel(below: Any, masses: Any, levels: Any, rows: Any) -> Any:
    """The error of E[Z | Y], where rows[x][y] is the chance that code x arrives as y."""
    error = below(2, mp.inf)
    for column in zip(*rows, strict=True):
        joint = [real(mass) * real(chance) for mass, chance in zip(masses, column, strict=True)]
        if any(joint):
            error -= mp.fdot(joint, [level or 0 for level in levels]) ** 2 / mp.fsum(joint)
    return error


def cells(below: Any, n: Any, thresholds: Any) -> Any:
    """E[Z**n; the cell], for each cell."""
    return [below(n, b) - below(n, a) for a, b in itertools.pairwise([-mp.inf, *thresholds, mp.inf])]


def means(below: Any, thresholds: Any, pins: Any) -> Any:
    """The mean of each cell, but for those whose level is in `pins`."""
    moments = enumerate(zip(cells(below, 0, thresholds), cells(below, 1, thresholds), strict=True))
    return [pins[i] if i in pins else moment / mass for i, (mass, moment) in moments]


def with_error(below: Any, thresholds: Any, levels: Any) -> Any:
    """The result for these thresholds and levels."""
    terms = zip(levels, cells(below, 0, thresholds), cells(below, 1, thresholds), strict=True)
    return thresholds, levels, below(2, mp.inf) + mp.fsum(y * (y * mass - 2 * moment) for y, mass, moment in terms)


def scaled_grid(below: Any, origin: Any, grid: Any, start: Any) -> Any:
    """The levels are origin + scale * grid, where the slope of the error in the scale is zero."""

    def table(scale: Any) -> Any:
        levels = [origin + scale * real(g) for g in grid]
        return [(a + b) / 2 for a, b in itertools.pairwise(levels)], levels

    def slope(scale: Any) -> Any:
        thresholds, levels = table(scale)
        terms = zip(grid, levels, cells(below, 0, thresholds), cells(below, 1, thresholds), strict=True)
        return mp.fsum(real(g) * (y * mass - moment) for g, y, mass, moment in terms)

    return with_error(below, *table(root(slope, start)))


def newton_move(f: Any, x: Any, h: Any, values: Any) -> Any:
    """The move of x that takes `values` off f(x), if f[i] depends only on x[i - 1], x[i] and x[i + 1].

    Three differences, with every third x[i] nudged by h[i], then give all of the tridiagonal Jacobian.
    """
    k, base = len(x), f(x)
    nudged = [f([t + h[i] * (i % 3 == third) for i, t in enumerate(x)]) for third in range(3)]
    ratios, move = [mp.zero], [mp.zero]
    for i in range(k):
        left, own, right = ((nudged[j % 3][i] - base[i]) / h[j] if 0 <= j < k else 0 for j in (i - 1, i, i + 1))
        pivot = own - left * ratios[-1]
        ratios.append(right / pivot)
        move.append((-values[i] - left * move[-1]) / pivot)
    for i in range(k - 1, 0, -1):
        move[i] -= ratios[i] * move[i + 1]
    return move[1:]


def newton(step: Any, x: Any, room: Any) -> Any:
    """Add step(x) to x until it is lost in rounding. Each x[i] is measured against room[i]."""
    last = mp.inf
    for _ in range(50):
        move = step(x)
        x = [t + d for t, d in zip(x, move, strict=True)]
        size = max((abs(d / r) for d, r in zip(move, room, strict=True)), default=0)
        if size < mp.eps**0.75 or last / 2 < size < mp.cbrt(mp.eps):
            return x
        last = size
    raise ArithmeticError("Newton's method did not converge")


def mirrored(below: Any, x: Any, k: Any) -> Any:
    """All k - 1 thresholds. If `x` is fewer, it is those left of the mean, and the rest are their mirror images."""
    mean = below(1, mp.inf)
    return x if len(x) == k - 1 else [*x, *[mean] * (1 - k % 2), *(2 * mean - t for t in reversed(x))]


def lloyd_max(below: Any, k: Any, start: Any, pins: Any) -> Any:
    """Solve Lloyd and Max's conditions: a level is its cell's mean, and a threshold is halfway between levels."""

    def conditions(x: Any) -> Any:
        y = means(below, mirrored(below, x, k), pins)
        return [2 * t - y[i] - y[i + 1] for i, t in enumerate(x)]

    x = [mp.mpf(t) for t in start]
    y = means(below, mirrored(below, x, k), pins)
    room = [min(t - y[i], y[i + 1] - t) for i, t in enumerate(x)]
    h = [r * mp.eps**0.25 for r in room]
    thresholds = mirrored(below, newton(lambda x: newton_move(conditions, x, h, conditions(x)), x, room), k)
    return with_error(below, thresholds, means(below, thresholds, pins))


def at_entropy(below: Any, k: Any, start: Any, bits: Any) -> Any:
    """Make error + multiplier * entropy stationary, with the multiplier that gives an entropy of `bits`."""

    def conditions(x: Any, multiplier: Any) -> Any:
        y, p = means(below, mirrored(below, x, k), {}), cells(below, 0, mirrored(below, x, k))
        pulls = (mp.log(p[i] / p[i + 1]) / (y[i + 1] - y[i]) for i in range(len(x)))
        return [2 * x[i] - y[i] - y[i + 1] - multiplier * pull for i, pull in enumerate(pulls)]

    def excess(x: Any) -> Any:
        return -mp.fsum(p * mp.log(p, 2) for p in cells(below, 0, mirrored(below, x, k))) - real(bits)

    def along(x: Any, move: Any) -> Any:
        size = max(abs(d / nudge) for d, nudge in zip(move, h, strict=True))
        return size and size * (excess([t + d / size for t, d in zip(x, move, strict=True)]) - excess(x))

    def pull(x: Any) -> Any:
        return [b - a for a, b in zip(conditions(x, 0), conditions(x, 1), strict=True)]

    def step(x: Any) -> Any:
        multiplier = -mp.fdot(pull(x), conditions(x, 0)) / mp.fdot(pull(x), pull(x))  # the best fit so far
        first, second = (
            newton_move(lambda x: conditions(x, multiplier), x, h, values)
            for values in (conditions(x, multiplier), pull(x))
        )
        change = -(excess(x) + along(x, first)) / along(x, second)
        return [a + change * b for a, b in zip(first, second, strict=True)]

    x = [mp.mpf(t) for t in start]
    y = means(below, mirrored(below, x, k), {})
    room = [min(abs(t - y[i]), abs(y[i + 1] - t)) for i, t in enumerate(x)]
    h = [r * mp.eps**0.25 for r in room]
    thresholds = mirrored(below, newton(step, x, room), k)
    return with_error(below, thresholds, means(below, thresholds, {}))


def settled(old: Any, new: Any, digits: Any) -> Any:
    """The digits on which two precisions agree, halves to even; "0" for what only shrinks; or else None."""
    if abs(new - old) <= abs(new) / mp.mpf(10) ** (digits + 10) and new:
        return str(decimal.Decimal(f"{decimal.Decimal(mp.nstr(new, digits + 9)):.{digits - 1}e}")).lower()
    return "0" if abs(new) <= abs(old) / 10**10 or (not old and abs(new) < mp.sqrt(mp.eps)) else None


def main(solve: Any, digits: Any, guard: Any) -> Any:
    """Print the result as JSON, doubling the precision until two runs agree."""
    if sys.argv[1:] and not (len(sys.argv) == 2 and sys.argv[1].isdecimal() and (digits := int(sys.argv[1]))):
        sys.exit(f"usage: python {sys.argv[0]} [DIGITS]")
    before = None
    for doublings in range(7):
        mp.dps = (digits * 4 // 3 + guard) << doublings
        try:
            thresholds, levels, error = solve()
        except (ArithmeticError, TypeError):  # too few digits were left, so a divisor was zero or a root complex
            continue
        figures, k = [*thresholds, *levels, error], len(thresholds)
        if before:
            pairs = list(zip(before, figures, strict=True))
            texts = [None if new is None else settled(old, mp.mpf(new), digits) for old, new in pairs]
            if texts.count(None) == figures.count(None) and texts[-1] != "0":
                return print(json.dumps({"thresholds": texts[:k], "levels": texts[k:-1], "mmse": texts[-1]}, indent=1))
        before = figures
    sys.exit(f"the figures did not settle, even with {mp.dps} digits of working precision")
