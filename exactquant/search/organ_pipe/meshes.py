"""For the organ-pipe method: the meshes on which the cost-to-go is bounded. They affect speed, never soundness."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.search.organ_pipe.cell_costs import CellCosts
from exactquant.search.organ_pipe.layers import LATTICE, Layers, following, spread
from exactquant.search.problem import Budget

#: Away from the centre, the step doubles each time that it falls to this part of the distance. Many masses need more.
_STEPS = 24
#: The nodes in each octave of the distance from an end: for the outer _FINE_OCTAVES, and for those nearer the end.
_RUNGS, _FINE_OCTAVES = (16, 3), 5


class Trend(NamedTuple):
    """For each layer, a parabola that follows the cost-to-go where good orders run. Any would be sound."""

    centres: Floats
    curves: Floats


def trend_of(layers: Layers, costs: CellCosts, budget: Budget, trough: bool) -> Trend:
    """Good orders stay near the state where the next cell would cost the same at either end.

    There the two moves are nearly as good, so the slope of the cost-to-go is the difference in cost over the mass.
    """
    tops, lengths = layers.tops[:-1], np.maximum(layers.lengths, 1)

    def difference(lefts: NumberArray) -> Floats:
        budget.check("Bounding organ pipes")
        return costs.of(lefts + LATTICE - tops - lengths, lengths, LATTICE)[0] - costs.of(lefts, lengths, LATTICE)[0]

    low, high = np.zeros_like(tops), tops.copy()
    while (high - low > np.maximum(lengths // 64, tops >> 24) + 1).any():
        middle = (low + high) // 2
        further = (difference(middle) < 0) != trough
        low, high = np.where(further, middle, low), np.where(further, high, middle)
    room = np.minimum(low, tops - low)
    step = np.maximum(np.minimum(room // 8, lengths), 1)
    slopes = difference(np.minimum(low + step, tops)) - difference(np.maximum(low - step, 0))
    # A parabola is no help within a few cells of an end, and does harm if it towers over the whole cost.
    curves = np.clip(room / (4 * lengths) - 1, 0, 1) * slopes / (4.0 * step * lengths)
    steepest = 2 * costs.of(low, lengths, LATTICE)[0].sum() / (tops - room + 1.0) ** 2
    return Trend(np.append(low, tops[-1]).astype(float), np.append(np.clip(curves, -steepest, steepest), 0))


def first_meshes(layers: Layers, trend: Trend, budget: Budget) -> list[Floats]:
    """Meshes that are finest at the centres. A move that takes nodes to nodes loses nothing, so most of them do.

    Near the centre that is the move toward it. Near an end, where a cell can wait almost for free, it is the other.
    """
    meshes, count = [], max(_STEPS, math.isqrt(layers.k) // 2)
    fine, coarse = ((2.0 ** np.arange(52)[:, None] * (1 + np.arange(n) / n)).ravel() for n in _RUNGS)
    for depth, (centre, top, length) in enumerate(zip(trend.centres, layers.tops, layers.lengths, strict=False)):
        budget.check("Bounding organ pipes", depth, layers.k)
        # The outermost cells bend most.
        extra = (depth < 256) + 2 * (depth < 32)
        near, finest = np.arange(count << extra), max(int(min(length, top)).bit_length() - 5 - extra, 0)
        steps = 2.0 ** np.arange(finest, max(int(top // len(near)).bit_length(), finest + 1))[:, None]
        lowest, piles = max(layers.least[depth], length / 256), []
        for middle in (centre, top - centre):
            inner = top - (((top - middle) // steps + near) * steps).ravel()
            border = middle / 2 if depth >= 32 else min(middle / 2, length / 4)
            turn = max(middle / 2 ** (_FINE_OCTAVES + 1), length / 4)
            outer = fine[slice(*fine.searchsorted((turn, border)))]
            outermost = coarse[slice(*coarse.searchsorted((lowest, turn)))]
            piles.append(np.concatenate([inner[inner > border], outer, outermost]))
        meshes.append(layers.mesh(depth, np.concatenate([piles[0], top - piles[1]])))
    return [*meshes, layers.mesh(layers.k, np.zeros(0))]


def refined(layers: Layers, coarse: list[Floats], corridor: list[Indices], nodes: int, budget: Budget) -> list[Floats]:
    """The meshes, each with about `nodes` more nodes spread evenly over the corridor."""
    meshes = []
    for depth, (mesh, live) in enumerate(zip(coarse, corridor, strict=True)):
        budget.check("Narrowing the search", depth, len(coarse))
        widths, inside = following(mesh) - mesh, np.zeros(len(mesh), dtype=bool)
        inside[live] = True
        inside[0] = inside[-2:] = False
        if inside.any():
            # Sudden changes of step make corners that deepen from layer to layer, so the step grows by degrees.
            before = np.maximum.accumulate(np.where(inside, mesh + widths, -np.inf))
            beyond = np.minimum.accumulate(np.where(inside, mesh, np.inf)[::-1])[::-1]
            distances = np.maximum(np.minimum(mesh - before, beyond - mesh - widths), 0)
            steps = max(widths[inside].sum() / nodes, 1) + distances / 8
            counts = np.clip(2 ** np.round(np.log2(widths / steps + 0.5)), 1 + inside, 16).astype(np.intp)
            parts = spread(np.zeros(len(mesh), dtype=np.intp), counts) * (widths / counts).repeat(counts)
            mesh = layers.mesh(depth, mesh.repeat(counts) + parts)
        meshes.append(mesh)
    return meshes
