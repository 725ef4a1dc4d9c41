"""A fine partition of the source, on which the search runs in doubles.

The cell with the most error is split at its mean, again and again. That needs no scale, puts points where
a quantizer wants them, and finds every peak, gap and far tail that matters to the error.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats
from exactquant.exact.balls import Ball, arb, ball_of
from exactquant.exact.number import Point
from exactquant.exact.precision import escalate, let_others_evaluate, working
from exactquant.lloyd_max.ball_source import BallSource, Edge
from exactquant.lloyd_max.conditions import NO_PINS, Pins
from exactquant.reporting.progress import report

_ACCURATE_BITS = 80
_MOST_TAIL_SPLITS = 60
_SPLITS_IN_A_TURN = 64
#: Log of the share of the variance below which doubles cannot see a cell's error.
_LOG_INVISIBLE = -37.0
#: A pin is a piece with no error, so heavy that it is the mean of any cell that holds it.
_LOG_PIN_MASS, _LOG_NO_ERROR = 40.0, -1e9


class _Piece(NamedTuple):
    left: Edge
    right: Edge
    mass: Ball
    mean: Ball
    #: Of its squared error, as a share of the variance.
    log_error: float


class _Cancelled(Exception):
    pass


class Grid(NamedTuple):
    """Logarithms, because a heavy tail takes masses and distances far past the range of doubles."""

    #: The places between the pieces, ascending.
    points: list[Ball]
    log_masses: Floats
    log_errors: Floats
    #: From each piece's mean to the next one's, in standard deviations.
    log_strides: Floats

    def mirrored(self) -> Grid:
        """The same pieces from right to left."""
        return Grid(self.points[::-1], self.log_masses[::-1], self.log_errors[::-1], self.log_strides[::-1])

    def companded(self, k: int, pins: Pins = NO_PINS) -> list[Ball]:
        """Thresholds spaced as density**(-1/3), which is best as k grows (Panter and Dite). A pin has half a cell."""
        first, last = (0 if pin is None else 0.5 for pin in pins)
        shares = np.cumsum(np.exp((self.log_errors - self.log_errors.max()) / 3))
        ranks, middles = np.arange(k - 1), (shares[:-2] + shares[1:-1]) / 2
        nearest = np.searchsorted(middles, (ranks + 1 - first) * shares[-1] / (k - first - last))
        distinct = np.maximum.accumulate(nearest - ranks).clip(0, len(self.points) - k + 1) + ranks
        return [self.points[index] for index in distinct]


def _piece(law: BallSource, left: Edge, right: Edge) -> _Piece:
    mass, first, second = law.between(left, right)
    error = second - first * first / mass
    if not (error > 0 and error.rel_accuracy_bits() > _ACCURATE_BITS):
        raise _Cancelled
    return _Piece(left, right, mass, (first / mass).mid(), float((error / law.variance).log()))


def _halves(law: BallSource, piece: _Piece) -> list[_Piece]:
    edge = law.edge(Point(piece.mean), 3)
    return [_piece(law, piece.left, edge), _piece(law, edge, piece.right)]


def _refined(law: BallSource, pieces: list[_Piece], size: int, need: Callable[[_Piece], float]) -> list[_Piece]:
    """`pieces`, with the neediest split until there are `size`."""
    ticket = itertools.count()
    heap = sorted((-need(piece), next(ticket), piece) for piece in pieces)
    while len(heap) < size:
        report("Laying a grid", len(heap), size)
        if not len(heap) % _SPLITS_IN_A_TURN:
            let_others_evaluate()
        for half in _halves(law, heapq.heappop(heap)[2]):
            heapq.heappush(heap, (-need(half), next(ticket), half))
    return sorted((piece for _, _, piece in heap), key=lambda piece: piece.mean)


def _visible_width(piece: _Piece) -> float:
    """Nearly the log of the piece's own variance, with a little weight left on its mass."""
    return piece.log_error - 0.8 * float(piece.mass.log()) if piece.log_error > _LOG_INVISIBLE else -math.inf


def _split(law: BallSource, size: int, tails: bool, pins: Pins) -> Grid:
    pieces = _refined(law, [_piece(law, *law.ends(3))], size, lambda piece: piece.log_error)
    if tails:
        pieces = _refined(law, pieces, size + size // 2, _visible_width)
    for _ in range(_MOST_TAIL_SPLITS if tails else 0):
        if pieces[0].log_error > _LOG_INVISIBLE:
            pieces[:1] = _halves(law, pieces[0])
        if pieces[-1].log_error > _LOG_INVISIBLE:
            pieces[-1:] = _halves(law, pieces[-1])
    deviation, points = law.variance.sqrt(), [piece.left.x for piece in pieces[1:]]
    for side, (pin, end) in enumerate(zip(pins, law.support, strict=True)):
        if pin is not None and end is not None:
            heavy = pieces[0]._replace(mass=arb(_LOG_PIN_MASS).exp(), mean=ball_of(pin), log_error=_LOG_NO_ERROR)
            pieces.insert(side * len(pieces), heavy)
            points.insert(side * len(points), end.mid())
    return Grid(
        points,
        np.array([float(piece.mass.log()) for piece in pieces]),
        np.array([piece.log_error for piece in pieces]),
        np.array([float(((b.mean - a.mean) / deviation).log()) for a, b in itertools.pairwise(pieces)]),
    )


def lay_grid(law: BallSource, size: int, *, tails: bool = False, pins: Pins = NO_PINS) -> Grid:
    """`size` pieces; with `tails`, more where the density is thin, where a limit on the entropy keeps cells narrow.

    Each of `pins` is one more piece. It raises `law.bits` until every piece's error is accurate.
    """

    def attempt(bits: int) -> Grid | None:
        if 2 * bits > law.bits:
            law.bits = max(bits, law.bits)
            with contextlib.suppress(_Cancelled), working(law.bits):
                return _split(law, size, tails, pins)
        return None

    return escalate(attempt, 1, law.source.variance.size + law.bits)
