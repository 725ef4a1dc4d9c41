"""For the organ-pipe method: ruling a state out by its neighbours.

Were a state on an optimal order, the cells still to come could be moved over to follow its neighbours instead. Their
cost is a function f of the mass on the left, with f'' at most some bend. So a state that lies further above the chord
between two others than such an f can sag loses to one of them.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exactquant.arrays import Floats, Indices, NumberArray
from exactquant.search.cost_table import ROUNDING
from exactquant.search.problem import shares

_STRIDES = (1, 1, 2, 1, 4, 1, 16)

#: The bend for each triple, from the indices of its outer states and the wider of its two gaps.
Bend = Callable[[Indices, Indices, Floats], Floats]


def survivors(lefts: NumberArray, total: int, costs: Floats, error: float, bend: Bend) -> Indices:
    """Indices of the states that may still win. `lefts` ascends, out of `total`, and each cost is within `error`."""
    alive, doubt = np.arange(len(lefts)), 2 * error + 32 * ROUNDING * np.abs(costs).max()
    for stride in _STRIDES:
        if len(alive) <= 2 * stride:
            break
        a, b, c = alive[: -2 * stride], alive[stride:-stride], alive[2 * stride :]
        gaps = shares(lefts[alive[stride:]] - lefts[alive[:-stride]], total)
        before, after = gaps[:-stride], gaps[stride:]
        with np.errstate(invalid="ignore", over="ignore"):
            above = costs[b] - costs[a] - (costs[c] - costs[a]) * (before / (before + after))
            beaten = above > bend(a, c, np.maximum(before, after)) * before * after / 2 + doubt
        alive = np.concatenate([alive[:stride], b[~beaten], alive[-stride:]])
    return alive
