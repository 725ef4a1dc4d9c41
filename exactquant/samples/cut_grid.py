"""`CutGrid`: some of a tally's cuts, with the values between each two summed up in doubles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exactquant.arrays import Floats, Indices
from exactquant.exact.caching import cached
from exactquant.samples.cut_graph import CutGraph, Spans
from exactquant.samples.local_sums import UNDERFLOW
from exactquant.samples.row_minima import ranges
from exactquant.samples.tally import Tally

_BLOCK = 1 << 16


@dataclass(frozen=True, eq=False)
class CutGrid:
    """A *step* is the values between two neighbouring points. A *wall* is a cut that every best path makes."""

    tally: Tally
    #: Ascending cuts.
    points: Indices
    #: Some of the points, with the two ends.
    walls: Indices

    @classmethod
    def over(cls, tally: Tally, graph: CutGraph, resolution: float, walls: Indices, also: Indices) -> CutGrid:
        """A grid that has the ends of all the graph's spans, and inside them steps of little weight and sag.

        Parameters
        ----------
        tally : Tally
            The sample.
        graph : CutGraph
            The cuts that matter.
        resolution : float
            About how many steps all the values would get.
        walls : array of int
            Those that are known.
        also : array of int
            More cuts to include.
        """
        firsts, lasts = (np.sort(np.concatenate(ends)) for ends in zip(*graph.nodes, strict=True))
        grid = cls(tally, np.unique(np.concatenate([firsts, lasts, walls, also])), walls)
        most_sag = grid.room_widths.max() / (4 * resolution**2)
        while True:
            starts = grid.points[:-1]
            covered = firsts.searchsorted(starts, "right") > lasts.searchsorted(starts, "right")
            coarse = (grid.weights > 2 / resolution) | (grid.sags > most_sag)
            if not len(halved := np.flatnonzero(covered & coarse & (np.diff(grid.points) > 1))):
                return grid
            middles = (grid.points[halved] + grid.points[halved + 1]) // 2
            grid = cls(tally, np.insert(grid.points, halved + 1, middles), walls)

    def _widths(self, cuts: Indices) -> Floats:
        return self.tally.distances(self.tally.values[cuts[1:] - 1], self.tally.values[cuts[:-1]])

    @cached
    def room_widths(self) -> Floats:
        """The range of the values in each *room*, which lies between two walls."""
        return self._widths(self.walls)

    @cached
    def weights(self) -> Floats:
        """Of each step, as shares."""
        return self.tally.shares(np.diff(self.tally.below[self.points]))

    @cached
    def widths(self) -> Floats:
        """The range of each step's values."""
        return self._widths(self.points)

    @cached
    def sags(self) -> Floats:
        """A quarter of each step's weight times its width."""
        return self.weights * self.widths / 4

    @cached
    def offsets(self) -> Floats:
        """From each step's least value to its mean. Each errs by at most `terms` roundings."""
        tally, sums = self.tally, np.zeros(len(self.points) - 1)
        for start in range(0, len(tally), _BLOCK):
            stop = min(start + _BLOCK, len(tally))
            steps = slice(self.points.searchsorted(start, "right") - 1, self.points.searchsorted(stop, "left"))
            starts = np.maximum(self.points[steps], start)
            origins = tally.values[self.points[steps]].repeat(np.diff(starts, append=stop))
            terms = tally.distances(tally.values[start:stop], origins) * tally.weights[start:stop]
            sums[steps] += np.add.reduceat(terms, starts - start)
        return sums / np.maximum(self.weights, UNDERFLOW)

    @property
    def terms(self) -> int:
        """The most additions that one of `offsets` takes."""
        return min(int(np.diff(self.points).max()), _BLOCK + len(self.tally) // _BLOCK)

    @cached
    def _rooms(self) -> Indices:
        return self.walls.searchsorted(self.points[:-1], "right") - 1

    def means(self, steps: slice) -> tuple[Floats, float]:
        """The means of some steps, less an origin in the same room; and a bound on their range in any one room.

        Parameters
        ----------
        steps : slice
            Which steps.
        """
        rooms, starts = self._rooms[steps], self.points[:-1][steps]
        if not len(starts):
            return np.zeros(0), 0.0
        origins = starts[:1] if rooms[0] == rooms[-1] else np.maximum(self.walls[rooms], starts[0])
        least = self.tally.distances(self.tally.values[starts], self.tally.values[origins])
        return least + self.offsets[steps], float((least + self.widths[steps]).max())

    def count_in(self, spans: Spans) -> int:
        """How many points some spans hold.

        Parameters
        ----------
        spans : Spans
            Their ends must be points.
        """
        return int((self.points.searchsorted(spans.last) - self.points.searchsorted(spans.first) + 1).sum())

    def points_in(self, spans: Spans) -> tuple[Indices, Spans]:
        """The numbers of the points in some spans; and for each, the cuts of its span short of the next points.

        Parameters
        ----------
        spans : Spans
            Their ends must be points.
        """
        first = self.points.searchsorted(spans.first)
        counts = self.points.searchsorted(spans.last) - first + 1
        numbers = ranges(first, counts)
        lower = np.minimum(self.points.take(numbers - 1, mode="clip") + 1, self.points[numbers])
        upper = np.maximum(self.points.take(numbers + 1, mode="clip") - 1, self.points[numbers])
        return numbers, Spans(
            np.maximum(lower, spans.first.repeat(counts)), np.minimum(upper, spans.last.repeat(counts))
        )
