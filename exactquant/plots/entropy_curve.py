"""Error against entropy, beside Shannon's lower bound."""

from __future__ import annotations

from typing import Any

import numpy as np

from exactquant.arrays import Floats
from exactquant.plots.canvas import axes
from exactquant.plots.shading import MUTED, set_title


def draw_curve(ax: Any, source: str, k: int, entropies: Floats, errors: Floats, bounds: Floats) -> Any:
    """Draw the MMSE against the entropy, beside the bound, and return the axes."""
    ax, order = axes(ax), np.argsort(entropies)
    ax.semilogy(entropies[order], errors[order], marker="o", label=f"best found, at most {k:,} cells")
    ax.semilogy(entropies[order], bounds[order], linestyle="--", color=MUTED, label="Shannon lower bound")
    ax.set(xlabel="entropy (bits)", ylabel="MMSE")
    ax.grid(alpha=0.3, which="both")
    ax.legend(frameon=False)
    set_title(ax, source, "error against entropy")
    return ax
