"""The one place that touches working precision.

Precision is process-wide in flint and in mpmath, and SymPy changes mpmath's as it works. One
re-entrant lock therefore guards all three; `serialized` puts a whole function under it.
"""

from __future__ import annotations

import functools
import math
import threading
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import flint
import mpmath

P = ParamSpec("P")
T = TypeVar("T")

GUARD_BITS = 64
LEAST_CAP_DIGITS = 1000

_LOCK = threading.RLock()

#: A context of our own, so that a caller's `mpmath.mp.dps` neither matters nor changes.
MP: Any = mpmath.MPContext()


class working:
    """Context manager: flint computes with `bits` bits inside, and as before afterwards."""

    __slots__ = ("_before", "_bits")

    def __init__(self, bits: int) -> None:
        self._bits = bits

    def __enter__(self) -> None:
        _LOCK.acquire()
        self._before = flint.ctx.prec
        flint.ctx.prec = self._bits

    def __exit__(self, *_: object) -> None:
        flint.ctx.prec = self._before
        _LOCK.release()


def serialized(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` under the precision lock. Every public entry point that calls SymPy needs it."""

    @functools.wraps(function)
    def locked(*args: P.args, **kwargs: P.kwargs) -> T:
        with _LOCK:
            return function(*args, **kwargs)

    return locked


def current_bits() -> int:
    return int(flint.ctx.prec)


def bits_for(digits: int) -> int:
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
