"""`LocalSums`: the squared errors of the groups between two sets of cuts, in doubles."""

from __future__ import annotations

from typing import NamedTuple

from exactquant.arrays import Floats, Indices
from exactquant.samples.exact_sums import running_sums
from exactquant.samples.row_minima import Band, RunningSums, row_minima

ROUNDING = 2.0**-53
#: More than underflow can lose for one value.
UNDERFLOW = 2.0**-900
#: A group's error is off by under 200 roundings of weight * range**2, and `row_minima` by under 30 times that.
STEP_ROUNDINGS = 6000


class LocalSums(NamedTuple):
    """Sums about an origin among the values between the cuts, so that distant values cost them no digits."""

    starts: RunningSums
    ends: RunningSums
    squares_at_starts: Floats
    squares_at_ends: Floats
    #: Of all the values between the cuts.
    weight: float

    @classmethod
    def of(cls, values: Floats, weights: Floats, starts: Indices | slice, ends: Indices | slice) -> LocalSums:
        """Add up the values.

        Parameters
        ----------
        values, weights : array
            The values between the first cut and the last, less the origin, and their weights.
        starts, ends : array of int, or slice
            The cuts, with 0 before the first value.
        """
        terms = weights * values
        weight, first, second = running_sums(weights), running_sums(terms), running_sums(terms * values)
        table = RunningSums(weight, first)
        return cls(table.take(starts), table.take(ends), second[starts], second[ends], weight[-1])

    @property
    def _floor(self) -> float:
        return 16 * ROUNDING * self.weight + UNDERFLOW

    def onward(self, costs: Floats, band: Band) -> Floats:
        """The least cost at each end.

        Parameters
        ----------
        costs : array
            At each start.
        band : Band
            The starts that each end may have.
        """
        least = row_minima(costs - self.squares_at_starts, self.starts, self.ends, band, self._floor)[0]
        return least + self.squares_at_ends

    def back(self, costs: Floats, band: Band) -> tuple[Floats, Indices]:
        """The least cost-to-go at each start, and the end that gives it.

        Parameters
        ----------
        costs : array
            The cost-to-go at each end.
        band : Band
            The starts that each end may have.
        """
        band = band.transposed(len(self.squares_at_starts))
        least, ends = row_minima(costs + self.squares_at_ends, self.ends, self.starts, band, self._floor)
        return least - self.squares_at_starts, ends
