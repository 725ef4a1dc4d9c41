"""The shapes of density for which the structure theorem says where the optimal order is."""

from __future__ import annotations

import enum


class Shape(enum.Enum):
    """Meant strictly, and only ever proved: a density with a flat stretch or a gap is GENERAL."""

    FLAT = "flat"
    DECREASING = "decreasing"
    INCREASING = "increasing"
    PEAK = "one peak"
    TROUGH = "one trough"
    GENERAL = "general"

    @property
    def mirrored(self) -> Shape:
        """The shape of the density's mirror image."""
        return {Shape.DECREASING: Shape.INCREASING, Shape.INCREASING: Shape.DECREASING}.get(self, self)
