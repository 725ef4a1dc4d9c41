"""mpmath's evaluation of figures, each held against Arb's enclosure of it.

The two libraries share the formulas and no arithmetic. Arb's digits are proved, so they are the ones kept; mpmath's
value must lie in the enclosure, or there is a warning. mpmath is far slower, so on a large job its time is bounded.
"""

from __future__ import annotations

import functools
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from exactquant.errors import warn
from exactquant.exact.balls import Ball, arb, ball_of, ball_of_mpf, mpf_of
from exactquant.exact.node import Node
from exactquant.exact.precision import MP, bits_for, ladder, working
from exactquant.exact.timebox import attempt

#: mpmath must be right to this many digits more than are shown.
SPARE_DIGITS = 6

#: The bounds of a small job. A quantizer of 256 cells has at most four figures a cell, and a few more.
SMALL_DIGITS, SMALL_FIGURES, SMALL_NODES = 200, 1100, 100_000

#: Seconds of processor time: for a small job, only a guard against a hang; for one with quadrature; for any other.
SMALL_SECONDS, QUADRATURE_SECONDS, LARGE_SECONDS = 600.0, 2.0, 0.2
#: To each is added this share of the time that Arb took.
SHARE = 0.3

#: Figures between two releases of the precision lock.
_BATCH = 64


class Figure(NamedTuple):
    """A number, what a warning calls it, and the digits that Arb gave."""

    number: Node
    name: str
    text: str


def widened(ball: Ball, digits: int) -> Ball:
    """`ball`, with 10**-digits of its size added to the radius.

    Parameters
    ----------
    ball : Ball
        An enclosure.
    digits : int
        The relative accuracy that is left.
    """
    with working(bits_for(digits) + 64):
        return ball + arb(0, ball.abs_upper() * _tenth_power(digits))


@functools.lru_cache(maxsize=16)
def _tenth_power(digits: int) -> Ball:
    return (arb(10) ** -digits).upper()


def _nodes(figures: Sequence[Figure]) -> Iterator[Node]:
    waiting = {id(figure.number): figure.number for figure in figures}
    seen = set(waiting)
    while waiting:
        node = waiting.popitem()[1]
        yield node
        waiting.update((id(part), part) for part in node.parts if id(part) not in seen)
        seen.update(map(id, node.parts))


def _allowance(figures: Sequence[Figure], digits: int) -> tuple[float, float]:
    """The seconds that mpmath gets before its share of Arb's, and those that Arb took before it wrote the figures."""
    if len(figures) > SMALL_FIGURES:
        return LARGE_SECONDS, 0.0
    seconds, earlier, count = SMALL_SECONDS, 0.0, 0
    for node in _nodes(figures):
        earlier = max(earlier, node.arb_seconds)
        if (count := count + node.weight) > SMALL_NODES:
            return LARGE_SECONDS, earlier
        if node.by_quadrature:
            seconds = QUADRATURE_SECONDS
    return LARGE_SECONDS if digits > SMALL_DIGITS else seconds, earlier


def _enclosure(figure: Figure, digits: int, bits: int) -> Ball:
    """The ball that decided the digits. If it did not, the number is a fraction, or is on the edge of a rounding."""
    ball = figure.number.ball(bits)
    if ball.rel_accuracy_bits() < bits_for(digits) and (value := figure.number.as_fraction()) is not None:
        with working(bits):
            ball = ball_of(value)
    return widened(ball, digits + SPARE_DIGITS)


def _evaluate(figure: Figure, digits: int) -> tuple[Any, bool]:
    """mpmath's value, and whether it is in the enclosure. A value outside it is one that more precision leaves there.

    Raises an `ArithmeticError` if mpmath settles on no value.
    """
    x, rungs = figure.number, list(ladder(digits, figure.number.size))
    ball, before = _enclosure(figure, digits, rungs[0]), None
    # Up to twice what Arb needed, a steady value may be no more than the same cancellation twice. Arb needed
    # nothing for a fraction, so the length of the inputs counts too.
    enough = min(2 * max(x.bits, rungs[0] + x.size), rungs[-1])
    for bits in rungs:
        try:
            value = x.by_mpmath(bits)
        except (ArithmeticError, ValueError, TypeError):  # cancellation led to a pole, or off the real line
            value = None
        if not hasattr(value := MP.mpf(value) if isinstance(value, int) else value, "_mpf_") or not MP.isfinite(value):
            before = None
            continue
        if ball.contains(ball_of_mpf(value)):
            return value, True
        if before is not None:
            # What is left of a zero is rounding error, which falls as the precision rises.
            if figure.text == "0" and abs(value) < MP.ldexp(abs(before), -bits // 4):
                return MP.zero, True
            if bits >= enough and MP.ldexp(abs(value - before), 16) < abs(value - mpf_of(ball)):
                return value, False
        before = value
    if value is not None and MP.isnan(value):
        return value, False
    raise ArithmeticError


def _evaluate_all(figures: Sequence[Figure], digits: int, values: list[Any]) -> tuple[Figure, Any] | None:
    """Add to `values` up to the first figure on which mpmath disagrees. Return that, with mpmath's value."""
    for figure in figures:
        value, agrees = _evaluate(figure, digits)
        if not agrees:
            return figure, value
        values.append(value)
    return None


def evaluate(
    figures: Sequence[Figure], digits: int, arb_seconds: float = 0.0, *, warn_of_failure: bool = False
) -> list[Any] | None:
    """mpmath's value of each figure, right to more than `digits` digits, unless it cannot confirm them all.

    Parameters
    ----------
    figures : sequence of Figure
        Numbers that Arb has enclosed already.
    digits : int
        The digits that are shown of each.
    arb_seconds : float
        The processor time that Arb took over them.
    warn_of_failure : bool
        Warn too if mpmath fails with time to spare, for a caller that has no other way to say so.

    Returns
    -------
    list or None
        None if mpmath did not finish; or if it disagreed with Arb, and then there is a warning.
    """
    allowance, earlier = _allowance(figures, digits)
    if any(figure.number.outlasted(digits, allowance) for figure in figures):
        return None
    deadline, values = time.thread_time() + allowance + SHARE * (earlier + arb_seconds), list[Any]()
    for start in range(0, len(figures), _BATCH):
        batch, seconds = figures[start : start + _BATCH], deadline - time.thread_time()
        began = time.process_time()
        if seconds > 0 and (found := attempt(seconds, functools.partial(_evaluate_all, batch, digits, values))):
            figure, value = found
            warn(
                f"mpmath and Arb disagree on {figure.name}: mpmath gives {MP.nstr(value, digits + SPARE_DIGITS)}, and "
                f"Arb {figure.text}. Arb's digits are kept, as they are proved; please report this"
            )
            return None
        if len(values) < start + len(batch):
            if time.thread_time() > deadline:
                figures[len(values)].number.record_timeout(digits, allowance)
            elif warn_of_failure and time.process_time() - began < seconds:
                figure = figures[len(values)]
                warn(f"mpmath could not evaluate {figure.name}, so the result is Arb's: {figure.text}")
            return None
    return values
