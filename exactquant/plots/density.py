"""The density, with the cells shaded under it.

The curve is the mass in each of a few hundred steps, divided by the step. So no peak is missed,
however narrow, and an infinite density needs no special case.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from exactquant.arrays import Floats
from exactquant.exact.number import Exact
from exactquant.plots.axis_range import AxisRange
from exactquant.plots.shading import INK, shade_cells, size_in_points
from exactquant.sources.source import Source

#: A spike is cut off at this many times the height that half of the mass lies under.
_TALLEST = 4
#: Thresholds get their values if they are this few, and this far apart.
_MOST_VALUES, _LEAST_POINTS = 8, 16


def _write_thresholds(ax: Any, window: AxisRange, thresholds: Sequence[Exact], cuts: Floats) -> None:
    """Each threshold's value at the foot of its line, if there is room and five digits tell them apart."""
    ends = window.warp(np.array([window.low, *cuts, window.high]))
    room = np.diff(ends).min() / np.ptp(ends) * size_in_points(ax)[0]
    if len(cuts) > _MOST_VALUES or room < _LEAST_POINTS or window.name != "w":
        return
    texts = [threshold.digits(5).replace("-", "\N{MINUS SIGN}") for threshold in thresholds]
    if len(set(texts)) == len(texts):
        box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none"}
        style = {"ha": "center", "va": "bottom", "fontsize": 8, "color": INK, "bbox": box}
        style["rotation"] = 0 if room > 6 * max(map(len, texts), default=0) else 90
        for text, cut in zip(texts, cuts, strict=True):
            ax.annotate(text, (cut, 0), (0, 8), textcoords="offset points", **style)


def draw_density(
    ax: Any, source: Source, thresholds: Sequence[Exact], labels: Sequence[object], levels: Sequence[Exact]
) -> None:
    """`labels` and `levels` go from left to right."""
    window = AxisRange(source, levels)
    w, cdf = window.table()
    masses = np.diff(cdf)
    heights = masses / np.diff(w)
    typical = np.quantile(heights, 0.5, weights=np.maximum(masses, 0), method="inverted_cdf")
    height = min(heights.max(), _TALLEST * typical)
    x, y = np.array([w[0], *(w[:-1] + w[1:]) / 2, w[-1]]), np.array([heights[0], *heights, heights[-1]])
    window.set_axis(ax.xaxis, ax.set_xscale)
    ax.set_ylabel("density")
    name = "density" if heights.max() <= 1.05 * height else "density, cut off at the top"
    cuts = window.coordinates(thresholds)
    shade_cells(ax, x, y, cuts, labels, window.coordinates(levels), height=height, name=name)
    _write_thresholds(ax, window, thresholds, cuts)
