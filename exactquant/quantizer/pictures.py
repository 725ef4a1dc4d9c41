"""The three views of a quantizer that has a source."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes

from exactquant.exact.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.exact.precision import serialized
from exactquant.plots.canvas import axes
from exactquant.plots.cells import set_title
from exactquant.plots.density import draw_density
from exactquant.plots.orders import check_size, draw_orders
from exactquant.plots.quantile import draw_quantile

if TYPE_CHECKING:
    from exactquant.quantizer.result import Quantizer

_VIEWS = ("density", "quantile", "orders")


def _rational_masses(q: Quantizer) -> list[Fraction]:
    """The masses, or fractions very near them if they are irrational."""
    near = [mass if isinstance(mass, Fraction) else Fraction(mass.digits(17)) for mass in q.p]
    whole = sum(near)
    return [mass / whole for mass in near]


def _optimal_codes(q: Quantizer) -> Iterator[tuple[int, ...]]:
    """Lazy, since a loaded quantizer must search again for its ties."""
    assert q.ties is not None
    yield from q.ties.orders()


@serialized
def draw(q: Quantizer, ax: Any = None, view: str = "density") -> Any:
    """See `Quantizer.plot`."""
    if not isinstance(view, str) or view not in _VIEWS:
        raise InputError(f"the view must be density, quantile or orders, not {excerpt(view)}")
    if ax is not None and not isinstance(ax, Axes):
        raise InputError(f"ax must be Matplotlib axes, not {excerpt(ax)}; a view is chosen with view=")
    if q.source is None:
        raise InputError("this quantizer has no source to draw")
    if view == "orders":
        check_size(len(q.code_order))
    ax = axes(ax)
    labels, levels = q.order, [level for code in q.code_order if (level := q.levels[code]) is not None]
    if view == "density":
        draw_density(ax, q.source, q.thresholds, labels, levels)
    elif view == "quantile":
        draw_quantile(ax, q.source, [float(q.p[code]) for code in q.code_order], labels, levels)
    else:
        optimal = None if q.ties is None else _optimal_codes(q)
        draw_orders(ax, q.source, _rational_masses(q), q.labels, q.code_order, q.mmse, optimal)
    set_title(ax, q.source.text, f"k = {q.k:,}, MMSE = {q.mmse.digits(6)}")
    return ax
