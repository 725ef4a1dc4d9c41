"""The figure of a page: the cells under the density. For a few cells it carries the numbers of every order.

The markup shows one order whole, so it needs no script to be read. `figure.js` only looks up another order, and moves
the same elements to the places given here. Places are percentages of the width.
"""

from __future__ import annotations

import html
import itertools
import json
from collections import Counter
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np

from exactquant.derivation.page.arrangements import Arrangement, all_arrangements, own_arrangement
from exactquant.derivation.page.subject import FigureSubject
from exactquant.exact.number import Exact
from exactquant.plots.axis_range import AxisRange
from exactquant.plots.density import density_curve
from exactquant.plots.shading import band_size
from exactquant.reporting.summary import printable

T = TypeVar("T")

#: The most cells that the reader can reorder.
MOST_LIVE = 6

_LEAST_DIGITS = 6
_COLOURS = 6
_MOST_TICKS = 6
#: In a still figure, a cell gets a label if it is this wide; and the levels are marked if they are this few.
_NARROWEST_LABELLED, _MOST_MARKED = 4.0, 64
_INFINITY = "\N{INFINITY}"


def _text(item: object) -> str:
    return f"<bdi>{html.escape(printable(item))}</bdi>"


def _signed(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


def _once_each(function: Callable[[Exact], T]) -> Callable[[Exact], T]:
    """`function`, remembered. The orders share a few hundred numbers, which are too costly to hash or compare."""
    known: dict[int, T] = {}
    return lambda point: known[id(point)] if id(point) in known else known.setdefault(id(point), function(point))


def _digits_to_part(rows: Sequence[Sequence[Exact]], most: int) -> int:
    """The fewest digits that tell apart the neighbours in each row, as far as `most` do."""
    pairs = {(id(a), id(b)): (a, b) for row in rows for a, b in itertools.pairwise(row)}.values()
    count = _LEAST_DIGITS
    for a, b in pairs:
        while count < most and a.digits(count) == b.digits(count):
            count += 3
    return count


class LiveFigure:
    """The markup for `subject`."""

    def __init__(self, subject: FigureSubject) -> None:
        self.subject, self.q = subject, subject.quantizer()
        self.live = subject.masses is not None and 1 < len(self.q.code_order) <= MOST_LIVE
        self.arrangements = all_arrangements(self.q) if self.live else [own_arrangement(self.q)]
        #: The reader starts from the order as listed, and looks for a better one.
        self.shown = min(self.arrangements, key=lambda each: each.order)
        marks = self.shown.levels
        if self.live:
            # The least mass at either end has the outermost level.
            least = min(self.q.code_order, key=self.q.p.__getitem__)
            first, last = (next(e.levels[end] for e in self.arrangements if e.order[end] == least) for end in (0, -1))
            marks = (first, *marks[1:-1], last)
        self.window = AxisRange(self.q.source, marks)
        self._place = _once_each(lambda point: float(self._percent(self.window.coordinates([point])[0])))

    def _percent(self, w: Any) -> Any:
        low, high = self.window.warp(np.array([self.window.low, self.window.high]))
        return np.clip((self.window.warp(w) - low) / (high - low) * 100, 0, 100).round(2)

    def _places(self, points: Sequence[Exact]) -> list[float]:
        return list(map(self._place, points))

    def _plot(self) -> str:
        order, k = self.shown.order, len(self.shown.order)
        x, y, height = density_curve(self.window)
        heights = 100 - np.clip(y / height * 92, 0, 101)
        curve = " ".join(f"{a:g},{b:.1f}" for a, b in zip(self._percent(x), heights, strict=True))
        band = band_size(k)
        edges = [0.0, *self._places(self.shown.thresholds[band - 1 :: band]), 100.0]
        cells = []
        for place, (left, right) in enumerate(itertools.pairwise(edges)):
            code = order[place * band]
            label = (
                _text(self.q.labels[code]) if self.live or (band == 1 and right - left >= _NARROWEST_LABELLED) else ""
            )
            cells.append(
                f'<div class="cell {self._colour(code if self.live else place)}" data-code="{code}" '
                f'style="left:{left:g}%;width:{right - left:.2f}%"><span>{label}</span></div>'
            )
        levels = zip(order, self._places(self.shown.levels), strict=True) if k <= _MOST_MARKED else ()
        dots = "".join(f'<i class="level" data-code="{code}" style="left:{at:g}%"></i>' for code, at in levels)
        ticks = "".join(
            f'<span style="left:{self._percent(w):g}%">{_signed(f"{w + 0:.12g}")}</span>'
            for w in self.window.ticks(_MOST_TICKS)
        )
        return (
            f'<div class="plot{" crowded" * (k > 16)}" role="img" aria-label="The density, cut into {k:,} cells">'
            f'{"".join(cells)}<svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">'
            f'<polygon class="sky" points="0,0 {curve} 100,0"/><polyline class="curve" points="{curve}"/></svg>'
            f'{dots}</div><div class="axis" aria-hidden="true">{ticks}</div>'
            f'<div class="axis-name">{html.escape(self.window.label(self.subject.variable))}</div>'
        )

    def _colour(self, code: int) -> str:
        return f"c{(sorted(self.q.code_order).index(code) if self.live else code) % _COLOURS}"

    def _records(self) -> dict[str, dict[str, Any]]:
        """What the script shows for each order, the best first."""
        every, most = self.arrangements, self.q.digits + 60
        digits = _digits_to_part([each.levels for each in every], most)
        errors = list({each.rank: each.mmse for each in every}.values())
        error_digits = _digits_to_part([errors[:2]], most)
        ties, best = Counter(each.rank for each in every), "the best" if self.q.ties else "the best found"
        least, worst = (Decimal(error.digits(error_digits + 6)) for error in (errors[0], errors[-1]))
        write = _once_each(lambda point: _signed(point.digits(digits)))

        def record(each: Arrangement) -> dict[str, Any]:
            others, excess = ties[each.rank] - 1, Decimal(each.mmse.digits(error_digits + 6)) - least
            remarks = [best] * (each.rank == 1) + [f"tied with {others} other{'s' * (others > 1)}"] * (others > 0)
            return {
                "edges": [0, *self._places(each.thresholds), 100],
                "dots": self._places(each.levels),
                "thresholds": list(map(write, each.thresholds)),
                "levels": list(map(write, each.levels)),
                "mmse": _signed(each.mmse.digits(error_digits)),
                "rank": each.rank,
                "remark": ", ".join(remarks),
                "standing": round(float(excess / (worst - least)) * 100, 1) if worst > least else 0,
            }

        return {",".join(map(str, each.order)): record(each) for each in every}

    def _controls(self) -> str:
        records, masses = self._records(), self.subject.masses or ()
        now, order = records[",".join(map(str, self.shown.order))], self.shown.order
        chips = "".join(
            f'<button type="button" class="chip {self._colour(code)}" data-code="{code}" aria-describedby="how">'
            f"{_text(self.q.labels[code])}<small>{html.escape(masses[code])}</small></button>"
            for code in order
        )
        ends = [_signed("-") + _INFINITY, *now["thresholds"], _INFINITY]
        rows = "".join(
            f'<tr data-code="{code}"><td><i class="key {self._colour(code)}"></i>{_text(self.q.labels[code])}</td>'
            f'<td class="lower">{ends[place]}</td><td class="upper">{ends[place + 1]}</td>'
            f'<td class="value">{now["levels"][place]}</td></tr>'
            for place, code in enumerate(order)
        )
        marks = "".join(
            f'<i style="left:{at:g}%"></i>' for at in sorted({each["standing"] for each in records.values()})
        )
        data = json.dumps({"ends": [ends[0], ends[-1]], "orders": records}, separators=(",", ":"))
        return f"""
<div class="chips" role="group" aria-label="The cells from left to right, with their masses">{chips}</div>
<p id="how" class="scripted">Drag a cell to another place;
or select its button, and press the left or right arrow key.</p>
<div class="score"><p role="status"><span id="spoken" class="unseen"></span>MMSE <b id="mmse">{now["mmse"]}</b>
<span>Rank <b id="rank">{now["rank"]}</b> of {len(records)}</span> <span id="remark">{now["remark"]}</span></p>
<button type="button" id="best" class="scripted">Show the best order</button></div>
<div class="standings" aria-hidden="true"><span>best</span>
<div>{marks}<b id="standing" style="left:{now["standing"]:g}%"></b></div>
<span>worst</span></div>
<div class="wide"><table><thead><tr><th>label</th><th>from</th><th>to</th><th>level</th></tr></thead>
<tbody>{rows}</tbody></table></div>
<script type="application/json" id="orders">{data}</script>"""

    def _caption(self) -> str:
        k = len(self.shown.order)
        words = "The area of each cell under the density is its mass." if self.window.linear_width is None else ""
        if k <= _MOST_MARKED:
            words += " A dot marks each level."
        elif band_size(k) > 1:
            words += f" One colour stands for {band_size(k)} cells."
        if self.live:
            words += " The best cells are intervals, so all that is left to choose is their order."
        elif self.subject.masses is not None and k > 1:
            found = "" if self.q.optimality == "proved" else " found"
            words += f" This is the best order{found}; cells can be reordered here only up to {MOST_LIVE}."
        return f"<figcaption><p>{words.strip()}</p>{self.subject.note.html() if self.subject.note else ''}</figcaption>"

    def html(self) -> str:
        """The `figure` element."""
        return f'<figure id="cells">{self._plot()}{self._controls() if self.live else ""}{self._caption()}</figure>'
