"""The paper's objects in exact fractions, sharing no code with exactquant.

A law is a piecewise polynomial Q on [0, 1]. A partition is a list of labelled slices of [0, 1], and
a cell is all the slices with one label. Labels are 0, ..., k - 1.
"""

import itertools
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from tests.oracle import enumerate_orders


class Slice(NamedTuple):
    start: Fraction
    stop: Fraction
    label: int


class Piece(NamedTuple):
    """Q(start + t) is the sum of coefficients[j] * t**j, for t in (0, stop - start]."""

    start: Fraction
    stop: Fraction
    coefficients: tuple

    def at(self, u):
        return sum(c * (u - self.start) ** j for j, c in enumerate(self.coefficients))


@dataclass(frozen=True)
class Law:
    pieces: tuple

    def quantile(self, u):
        return next(piece for piece in self.pieces if u <= piece.stop).at(u)

    def integral(self, start, stop, power=1, about=0):
        """The integral of (Q - about)**power from start to stop."""
        total = Fraction(0)
        for left, right, (constant, *rest) in self.pieces:
            a, b = max(start, left) - left, min(stop, right) - left
            if a < b:
                terms = [(1, 0)]
                for _ in range(power):
                    terms = [(c * d, i + j) for c, i in terms for j, d in enumerate((constant - about, *rest))]
                total += sum(c * (b ** (j + 1) - a ** (j + 1)) / (j + 1) for c, j in terms)
        return total

    @property
    def blocks(self):
        """For a piecewise linear Q: (mass, low, high) of each uniform block of the density."""
        return [(piece.stop - piece.start, piece.at(piece.start), piece.at(piece.stop)) for piece in self.pieces]

    def moment_below(self, w, power):
        """E[W**power; W < w], from the blocks and not from Q. A block of no width is an atom."""
        total = Fraction(0)
        for mass, low, high in self.blocks:
            if low == high < w:
                total += mass * low**power
            elif low < w:
                total += mass / (high - low) * (min(w, high) ** (power + 1) - low ** (power + 1)) / (power + 1)
        return total

    def cdf(self, w):
        return self.moment_below(w, 0)

    @property
    def text(self):
        """The same law for exactquant."""
        uniforms = ", ".join(f"uniform({low}, {high})" for _, low, high in self.blocks)
        return f"mixture([{uniforms}], [{', '.join(str(mass) for mass, _, _ in self.blocks)}])"


def ends(lengths):
    """(start, stop) of intervals with the given lengths, laid side by side from 0."""
    return list(itertools.pairwise(itertools.accumulate(lengths, initial=Fraction(0))))


def slices(lengths, labels):
    return [Slice(*interval, label) for interval, label in zip(ends(lengths), labels, strict=True)]


def intervals(p, order):
    """The paper's contiguous partition S* for the permutation `order`."""
    return slices([p[label] for label in order], order)


def by_cell(partition, measure):
    """For each label, the sum of measure(start, stop) over its slices."""
    k = 1 + max(label for *_, label in partition)
    return [sum(measure(start, stop) for start, stop, label in partition if label == cell) for cell in range(k)]


def masses(partition):
    return by_cell(partition, lambda start, stop: stop - start)


def means(law, partition):
    """m_i = E[Q(U) | U in S_i]."""
    return [area / mass for area, mass in zip(by_cell(partition, law.integral), masses(partition), strict=True)]


def gain(law, partition):
    """The sum of p_i * m_i**2, which the paper maximizes."""
    return sum(p * m**2 for p, m in zip(masses(partition), means(law, partition), strict=True))


def squared_error(law, partition, decoder):
    """E[(W - decoder[X])**2], integrated as it stands."""
    return sum(law.integral(start, stop, 2, about=decoder[label]) for start, stop, label in partition)


def mmse(law, partition):
    return squared_error(law, partition, means(law, partition))


def category(law, partition):
    """The permutation that sorts the cells by their means."""
    m = means(law, partition)
    return sorted(range(len(m)), key=m.__getitem__)


def best_orders(law, p):
    """All the orders of intervals that reach the greatest gain, by trying every one."""
    return enumerate_orders(lambda u: law.integral(0, u), p)[1]


def prefix_sums(p, m):
    return list(itertools.accumulate(weight * value for weight, value in zip(p, m, strict=True)))


def labellings(counts):
    """Every partition of sum(counts) equal slices that gives counts[i] of them to label i."""
    n = sum(counts)
    labels = [label for label, count in enumerate(counts) for _ in range(count)]
    return [slices([Fraction(1, n)] * n, row) for row in sorted(set(itertools.permutations(labels)))]
