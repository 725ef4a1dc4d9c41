"""G to about 24 digits at many points, from polynomials through Arb's values at a few.

It thins out close calls before each is given its own enclosure, which takes a root for most sources.
Assumed: a polynomial that agrees with Arb at three further points, to a sixteenth of the error
allowed, is within that error everywhere between them.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import flint

from exactquant.exact.balls import arb, fraction_of
from exactquant.exact.precision import working

_NODES = 28
_SCALE = 1 << 40
_POINTS = [round(math.cos(math.pi * (j + 0.5) / _NODES) * _SCALE) for j in range(_NODES)]
_CHECKS = [-_SCALE, _SCALE * 113 // 355, _SCALE]
_GUARD_BITS = 200


def interpolated(at: Callable[[Fraction], int], positions: Sequence[int], bits: int, error: int) -> list[int]:
    """`at` for each of the ascending positions, to within `error`. It must be smooth, and at most 2**bits."""
    if len(positions) <= 3 * _NODES:
        return [at(Fraction(position)) for position in positions]
    twice_middle, width = positions[0] + positions[-1], positions[-1] - positions[0]
    values = [at(Fraction(twice_middle * _SCALE + width * x, 2 * _SCALE)) for x in _POINTS + _CHECKS]
    with working(bits + _GUARD_BITS):
        curve = flint.arb_poly.interpolate([arb(x) / _SCALE for x in _POINTS], [arb(y) for y in values[:_NODES]])
        if all(16 * abs(curve(arb(x) / _SCALE) - y) < error for x, y in zip(_CHECKS, values[_NODES:], strict=True)):
            return [round(fraction_of(curve(arb(2 * x - twice_middle) / width))) for x in positions]
    half = len(positions) // 2
    return interpolated(at, positions[:half], bits, error) + interpolated(at, positions[half:], bits, error)
