"""Decimals that are too long for a machine integer over one denominator, yet sort and add at its speed.

A double printed in full has 17 digits, and a column of them spans many powers of ten. Each such number is packed, as a
float is, into a *key*: its decade in the high digits and its mantissa in the low ones. Keys are in the order of the
numbers, and within a decade the number is the mantissa times a constant. Python's integers are made only if asked for.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from exactquant.arrays import Indices, NumberArray
from exactquant.columns.decimals import Decimals
from exactquant.exact.caching import cached
from exactquant.samples.exact_column import POWERS_OF_TEN, ExactColumn
from exactquant.samples.prefix_sums import PrefixSums
from exactquant.samples.tally import Tally

_BLOCK = 1 << 16


@dataclass(frozen=True)
class Packing:
    """The key ±(d * 10**digits + m), where m has all its digits, is the number ±m * 10**(d + exponent). 0 is 0."""

    digits: int
    exponent: int

    @property
    def denominator(self) -> int:
        """A power of ten that makes every number whole."""
        return 10 ** max(-self.exponent, 0)

    def factor(self, decade: int) -> int:
        """What a mantissa is multiplied by, to give its number times `denominator`.

        Parameters
        ----------
        decade : int
            The d of its key.
        """
        return 10 ** (decade + max(self.exponent, 0))

    def parts(self, keys: NumberArray) -> tuple[NumberArray, NumberArray]:
        """The decade and the signed mantissa of each key.

        Parameters
        ----------
        keys : array of int64
        """
        decades = np.abs(keys) // 10**self.digits
        return decades, keys - np.sign(keys) * decades * 10**self.digits

    def whole(self, keys: NumberArray) -> NumberArray:
        """Each number times `denominator`, as Python's integers.

        Parameters
        ----------
        keys : array of int64
        """
        whole = np.empty(len(keys), dtype=object)
        for at in range(0, len(keys), _BLOCK):
            decades, mantissas = self.parts(keys[at : at + _BLOCK])
            factors = np.array([self.factor(decade) for decade in range(decades.max() + 1)], dtype=object)
            whole[at : at + _BLOCK] = mantissas.astype(object) * factors[decades]
        return whole


class PackedColumn(ExactColumn):
    """An `ExactColumn` that holds keys, and works out its `values` if they are asked for.

    Parameters
    ----------
    keys : ExactColumn
        The keys, as if they were the values.
    packing : Packing
    """

    keys: ExactColumn
    packing: Packing

    def __init__(self, keys: ExactColumn, packing: Packing) -> None:
        vars(self).update(keys=keys, packing=packing, denominator=packing.denominator, present=keys.present)

    @cached
    def values(self) -> NumberArray:  # type: ignore[override]
        return self.packing.whole(self.keys.values)


def packed(decimals: Decimals) -> PackedColumn | None:
    """Some numbers as keys; None if they have too many digits or decades, or are times.

    Parameters
    ----------
    decimals : Decimals
        Not all zero.
    """
    if decimals.mantissas.dtype == object or decimals.scale:
        return None
    present = decimals.present
    found = decimals if present.all() else decimals[present]
    blocks = [slice(at, at + _BLOCK) for at in range(0, len(found), _BLOCK)]
    lengths = np.concatenate(
        [np.searchsorted(POWERS_OF_TEN, np.abs(found.mantissas[b]), "right").astype("i1") for b in blocks]
    )
    magnitudes, nonzero = found.exponents + lengths, lengths > 0
    low, high = (
        int(magnitudes.min(initial=2**31 - 1, where=nonzero)),
        int(magnitudes.max(initial=-(2**31), where=nonzero)),
    )
    digits = int(lengths.max())
    if (high - low + 1) * 10**digits >= 2**63:
        return None
    keys = np.empty(len(found), dtype=np.int64)
    for block in blocks:
        mantissas = found.mantissas[block]
        decades = np.sign(mantissas) * (magnitudes[block] - low)
        keys[block] = decades * 10**digits + mantissas * POWERS_OF_TEN.take(digits - lengths[block], mode="clip")
    return PackedColumn(ExactColumn(keys, 1, present), Packing(digits, low - digits))


class _PackedSums(PrefixSums):
    """The sums of each decade's mantissas, scaled and added up."""

    def __init__(self, keys: NumberArray, below: NumberArray, packing: Packing) -> None:
        self._keys, self._packing, self.shift = keys, packing, 0
        span = 10**packing.digits
        edges = [decade * span for decade in range(int(keys[0]) // span + 1, int(keys[-1]) // span + 1)]
        self._starts = np.unique([0, *np.searchsorted(keys, edges), len(keys)])
        self._runs: list[tuple[PrefixSums, int]] = []
        for start, stop in itertools.pairwise(self._starts.tolist()):
            decade = abs(int(keys[start])) // span
            mantissas = keys[start:stop] - (span if keys[start] > 0 else -span) * decade
            self._runs.append((PrefixSums(mantissas, below[start : stop + 1]), packing.factor(decade)))
        self._before: dict[int, NumberArray] = {}

    def whole(self, indices: Indices) -> NumberArray:
        return self._packing.whole(self._keys[indices])

    def _in_run(self, run: int, indices: Indices, power: int) -> NumberArray:
        sums, factor = self._runs[run]
        return sums.at(indices - self._starts[run], power) * factor**power

    def at(self, indices: Indices, power: int = 1) -> NumberArray:
        if power not in self._before:
            totals = [self._in_run(run, self._starts[[run + 1]], power)[0] for run in range(len(self._runs))]
            self._before[power] = np.array([0, *totals], dtype=object).cumsum()
        runs = np.searchsorted(self._starts, indices, "right") - 1
        sums = self._before[power][runs]
        for run in np.unique(runs[runs < len(self._runs)]).tolist():
            sums[runs == run] += self._in_run(run, indices[runs == run], power)
        return sums


class PackedTally(Tally):
    """A `Tally` whose sums come from keys, and which works out its `values` if they are asked for.

    Parameters
    ----------
    keys : Tally
        The tally of the keys.
    packing : Packing
    """

    keys: Tally
    packing: Packing

    def __init__(self, keys: Tally, packing: Packing) -> None:
        vars(self).update(keys=keys, packing=packing, denominator=packing.denominator, below=keys.below)

    def __len__(self) -> int:
        return len(self.keys)

    @cached
    def values(self) -> NumberArray:  # type: ignore[override]
        return self.packing.whole(self.keys.values)

    @cached
    def sums(self) -> PrefixSums:
        return _PackedSums(self.keys.values, self.below, self.packing)

    def cut_at(self, ranks: NumberArray) -> Tally:
        return PackedTally(self.keys.cut_at(ranks), self.packing)

    def in_doubles(self) -> Tally:
        """The same sample to a few roundings, for a picture."""
        doubles = np.empty(len(self))
        for at in range(0, len(self), _BLOCK):
            decades, mantissas = self.packing.parts(self.keys.values[at : at + _BLOCK])
            powers = [float(f"1e{self.packing.exponent + decade}") for decade in range(decades.max() + 1)]
            with np.errstate(over="ignore", invalid="ignore"):
                doubles[at : at + _BLOCK] = np.nan_to_num(mantissas * np.take(powers, decades))
        return Tally(doubles, self.below, 1)
