"""`Summary`: the facts and the table that a result shows a person, as terminal text or as HTML."""

from __future__ import annotations

import html
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

#: A name, and what is said of it.
Fact = tuple[str, str]

_MOST_HTML_ROWS = 40


def printable(text: object) -> str:
    """`text` with whatever could steer a terminal written as an escape."""
    plain = str(text)
    if plain.isprintable():
        return plain
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in plain)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def _pad(text: str, width: int) -> str:
    return text + " " * (width - _width(text))


def _pairs(pairs: Sequence[Fact], indent: str = "") -> list[str]:
    width = max((_width(name) for name, _ in pairs), default=0)
    return [f"{indent}{_pad(printable(name), width)}  {printable(value)}" for name, value in pairs]


def table_lines(header: Sequence[str], rows: Sequence[Sequence[object]], width: int = 120) -> list[str]:
    """Aligned columns; or a block for each row if they would pass `width`, since digits are never cut or folded."""
    cells = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    if sum(widths) + 2 * (len(widths) - 1) <= width:
        cells.insert(1, ["-" * size for size in widths])
        return ["  ".join(map(_pad, row, widths)).rstrip() for row in cells]
    names, lines = cells[0], []
    for row in cells[1:]:
        lines += [f"{names[0]} {row[0]}", *_pairs(list(zip(names[1:], row[1:], strict=True)), "  ")]
    return lines


@dataclass(frozen=True)
class Summary:
    """What a result shows a person: named facts, a table, and more facts."""

    before: Sequence[Fact] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[object]] = ()
    after: Sequence[Fact] = ()

    def text(self, width: int = 120) -> str:
        facts = _pairs([*self.before, *self.after])
        table = table_lines(self.header, self.rows, width) if self.rows else []
        blocks = facts[: len(self.before)], table, facts[len(self.before) :]
        return "\n\n".join("\n".join(block) for block in blocks if block)

    def html(self) -> str:
        def cell(tag: str, value: object) -> str:
            # The span keeps MathJax from reading a label's dollar signs as mathematics.
            escaped = html.escape(printable(value)).replace("$", "<span>$</span>")
            return f'<{tag} style="text-align:left">{escaped}</{tag}>'

        def facts(pairs: Sequence[Fact]) -> list[str]:
            return [cell("th", name) + cell("td", value) for name, value in pairs]

        rows = list(self.rows)
        if len(rows) > _MOST_HTML_ROWS:
            rows[_MOST_HTML_ROWS // 2 : -_MOST_HTML_ROWS // 2] = [["..."] * len(self.header)]
        table = ["".join(cell("th", name) for name in self.header)] if rows else []
        table += ["".join(cell("td", value) for value in row) for row in rows]
        blocks = facts(self.before), table, facts(self.after)
        return "".join(
            "<table>" + "".join(f"<tr>{row}</tr>" for row in block) + "</table>" for block in blocks if block
        )
