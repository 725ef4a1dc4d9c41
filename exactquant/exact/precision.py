"""The one place that touches working precision.

Precision is process-wide in flint and in mpmath, and SymPy changes mpmath's as it works. One
re-entrant lock therefore guards all three; `serialized` puts a whole function under it.
"""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar, cast

import flint
import mpmath

from exactquant.errors import PrecisionError

P = ParamSpec("P")
T = TypeVar("T")

GUARD_BITS = 64
LEAST_CAP_DIGITS = 1000

_LOCK = threading.RLock()
_TURNS = threading.Condition(_LOCK)
_TURN_SECONDS = 1e-4
#: For each `working` block that the lock's holder is in, outermost first, flint's precision before it.
#: None marks a `locked` block.
_ENTERED: list[int | None] = []

#: A context of our own, so that a caller's `mpmath.mp.dps` neither matters nor changes.
MP: Any = mpmath.MPContext()


class working:
    """Context manager: flint computes with `bits` bits inside, and as before afterwards."""

    __slots__ = ("_before", "_bits", "_depth")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._before, self._depth = flint.ctx.prec, len(_ENTERED)
        _ENTERED.append(self._before)
        flint.ctx.prec = self._bits

    def __exit__(self, *_: object) -> None:
        del _ENTERED[self._depth :]
        flint.ctx.prec = self._before
        _LOCK.release()


class locked:
    """Context manager: hold the precision lock. Work in SymPy needs it; a search must not have it."""

    __slots__ = ("_depth",)

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._depth = len(_ENTERED)
        _ENTERED.append(None)

    def __exit__(self, *_: object) -> None:
        del _ENTERED[self._depth :]
        _LOCK.release()


def serialized(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` inside `locked`."""

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        with locked():
            return function(*args, **kwargs)

    return guarded


def let_others_evaluate() -> None:
    """Between the steps of a long iteration inside `working`: hand the lock to any thread that waits for it."""
    if threading.active_count() == 1:
        return
    with _TURNS:
        if not _ENTERED or None in _ENTERED:  # SymPy's state cannot be put aside
            return
        entered, bits = _ENTERED[:], flint.ctx.prec
        try:
            flint.ctx.prec = cast(int, entered[0])
            _ENTERED.clear()
            _TURNS.wait(_TURN_SECONDS)
        finally:
            _ENTERED[:], flint.ctx.prec = entered, bits


def current_bits() -> int:
    """flint's working precision."""
    return int(flint.ctx.prec)


def bits_for(digits: int) -> int:
    """The bits that hold as much as `digits` decimal digits."""
    return math.ceil(digits * math.log2(10))


def ladder(digits: int, input_bits: int = 0) -> Iterator[int]:
    """The precisions to try in turn for `digits` digits, doubling up to the cap.

    The cap is four times the digits, at least 1,000, plus an allowance for long inputs: the
    variance of a cell of width 1e-2000 is a difference that cancels 6,000 digits.
    """
    cap = bits_for(max(4 * digits, LEAST_CAP_DIGITS)) + GUARD_BITS + 6 * input_bits
    bits = -(-(bits_for(digits) + GUARD_BITS) // 32) * 32
    while bits < cap:
        yield bits
        bits *= 2
    yield cap


def unreachable(bits: int) -> PrecisionError:
    """The error for a number that `bits` bits of working precision did not settle."""
    return PrecisionError(
        f"a number could not be evaluated, even with {bits * 3 // 10:,} digits of working precision; "
        "the source's parameters or formula are past what Arb can follow"
    )


def escalate(attempt: Callable[[int], T | None], digits: int, input_bits: int = 0) -> T:
    """The first result of `attempt(bits)` that is not None, up the `ladder` of precisions."""
    for bits in ladder(digits, input_bits):
        if (result := attempt(bits)) is not None:
            return result
    raise unreachable(bits)
