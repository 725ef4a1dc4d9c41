"""Sums without rounding, at NumPy's speed."""

from __future__ import annotations

import itertools
from fractions import Fraction

import numpy as np

from exactquant.arrays import NumberArray

#: Three limbs hold an int64. A block's sum of products of two limbs is below 2**(42 + 14), so it cannot overflow.
_LIMB = 21
_BLOCK = 1 << 14
_FEW = 64
#: Every double is a whole multiple of 2**-_SHIFT, even with all 53 bits of its mantissa before the point.
_SHIFT = 1074 + 52


def _whole_sums(values: NumberArray) -> tuple[int, int]:
    if values.dtype == object or len(values) <= _FEW:
        items = values.tolist()
        return sum(items), sum(item * item for item in items)
    mask = (1 << _LIMB) - 1
    limbs = list(enumerate((values & mask, values >> _LIMB & mask, values >> 2 * _LIMB)))
    pairs = itertools.combinations_with_replacement(limbs, 2)
    return (
        sum(int(a.sum()) << _LIMB * i for i, a in limbs),
        sum(int(a @ b) * (1 if i == j else 2) << _LIMB * (i + j) for (i, a), (j, b) in pairs),
    )


def binary_parts(doubles: NumberArray) -> tuple[NumberArray, NumberArray]:
    """Whole mantissas and exponents, so that each double is mantissa * 2**exponent.

    Parameters
    ----------
    doubles : array
        Finite.
    """
    mantissas, exponents = np.frexp(doubles)
    return (mantissas * 2.0**53).astype(np.int64), exponents - 53


def _double_sums(values: NumberArray) -> tuple[int, int]:
    """In units of 2**-_SHIFT and its square. Doubles that share an exponent are whole numbers of one unit."""
    whole, exponents = binary_parts(values)
    if exponents.min() < exponents.max():
        by_exponent = np.argsort(exponents.astype(np.int16), kind="stable")
        whole, exponents = whole[by_exponent], exponents[by_exponent]
    starts = (np.flatnonzero(exponents[1:] != exponents[:-1]) + 1).tolist()
    first = second = 0
    for start, stop in itertools.pairwise([0, *starts, len(values)]):
        plain, squares = _whole_sums(whole[start:stop])
        shift = int(exponents[start]) + _SHIFT
        first, second = first + (plain << shift), second + (squares << 2 * shift)
    return first, second


def power_sums(values: NumberArray) -> tuple[Fraction, Fraction]:
    """The sum of the values and the sum of their squares, exactly.

    >>> power_sums(np.array([-1e300, 0.5, 1e300]))[0]
    Fraction(1, 2)
    """
    add, unit = (_double_sums, 1 << _SHIFT) if values.dtype == float else (_whole_sums, 1)
    blocks = [add(values[start : start + _BLOCK]) for start in range(0, len(values), _BLOCK)]
    return Fraction(sum(first for first, _ in blocks), unit), Fraction(sum(second for _, second in blocks), unit**2)


def running_sums(terms: NumberArray) -> NumberArray:
    """0 and the prefix sums of doubles of one sign, each with a relative error of 2**-53 + (n * 2**-53)**2 at most.

    The error of each addition is itself a double (Knuth's two-sum), and those are added back.
    """
    sums = np.zeros(len(terms) + 1)
    before, after = sums[:-1], np.cumsum(terms, out=sums[1:])
    added = after - before
    after += np.cumsum((before - (after - added)) + (terms - added))
    return sums
