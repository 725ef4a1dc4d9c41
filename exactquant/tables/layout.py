"""Where the header is, where the data starts, and which column is meant. All from a table's first rows.

A doubtful row counts as data, since text among the numbers is then an error, where a lost row would go unseen.
"""

from __future__ import annotations

import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from exactquant.exact.literals import excerpt
from exactquant.tables.numerals import is_number, is_text
from exactquant.tables.table import HEAD_ROWS, Cell, ReadOptions, Row, Table, folded, is_blank, is_empty

_MOST_NAMES_SHOWN = 12
_MOST_CELLS = 100_000
_DEEPEST_HEADER = 100


@dataclass(frozen=True)
class Layout:
    header: Row | None
    #: The number of the first row that may hold data.
    first: int
    #: The first rows of data.
    body: list[Row]
    width: int
    #: The column, from 0.
    index: int

    @property
    def names(self) -> list[str]:
        return [] if self.header is None else [str(cell).strip() for cell in self.header.cells]

    def name(self, index: int) -> str:
        """For messages."""
        name = self.names[index] if index < len(self.names) else ""
        return excerpt(name) if name else str(index + 1)

    def listed(self, indices: Sequence[int]) -> str:
        more = ", ..." if len(indices) > _MOST_NAMES_SHOWN else ""
        return ", ".join(map(self.name, indices[:_MOST_NAMES_SHOWN])) + more


def cell_at(row: Row, index: int) -> Cell:
    return row.cells[index] if index < len(row.cells) else ""


def _filled(row: Row) -> int:
    return sum(not is_empty(cell) for cell in row.cells)


def _head(table: Table, reading: ReadOptions) -> list[Row]:
    """The first rows that are not blank, and the header if the user has put it further down."""
    rows = (row for row in table.rows() if row.number not in reading.skip and not is_blank(row))
    head, cells = [], 0
    for row in itertools.islice(itertools.dropwhile(lambda row: row.number < (reading.header or 0), rows), HEAD_ROWS):
        head.append(row)
        if (cells := cells + len(row.cells)) > _MOST_CELLS and len(head) > _DEEPEST_HEADER:
            break
    return head


def _row_of_words(head: list[Row]) -> Row | None:
    """The row with the most words above the data; of equals the first, unless a blank row sets a later one apart."""
    rows = [row for row in head if not row.note and _filled(row)]
    numeric = [any(map(is_number, row.cells)) for row in rows]
    usual = statistics.mode([_filled(row) for row in itertools.compress(rows, numeric)] or [0])
    places = {index for row in rows[-_DEEPEST_HEADER:] for index, cell in enumerate(row.cells) if is_number(cell)}
    best, most, previous, past_numbers = None, 0, 0, False
    for row, has_number in zip(rows[:_DEEPEST_HEADER], numeric, strict=False):
        words, set_apart, previous = sum(map(is_text, row.cells)), row.number > previous + 1, row.number
        if has_number or (len(row.cells) == 1 and re.match(r"\s*[-+.$]?\d", str(row.cells[0]))):
            if _filled(row) >= usual:
                break
            past_numbers = True
        elif past_numbers and not any(is_text(cell_at(row, index)) for index in places):
            continue
        elif words > most or (words == most > 0 and set_apart and usual):
            best, most = row, words
    return best


def _row_with_name(head: list[Row], name: str, usual: Row | None) -> Row | None:
    """A row in which `name` stands above numbers. A small number is a column's place, not its name."""
    if name.isdecimal() and float(name) <= max(len(row.cells) for row in head):
        return None
    wanted = folded(name)
    for row in filter(None, (usual, *head[:_DEEPEST_HEADER])):
        for index in (index for index, cell in enumerate(row.cells) if folded(cell) == wanted):
            if row is usual or any(is_number(cell_at(below, index)) for below in head if below.number > row.number):
                return row
    return None


def _header(table: Table, head: list[Row], reading: ReadOptions) -> tuple[Row | None, int]:
    """The row of names, and the first row after the names or the title."""
    if head[0].number == 0:
        return head[0], 1
    if reading.header == 0:
        return None, 1
    if reading.header is not None:
        if head[0].number != reading.header:
            raise table.error("the row given by --header is empty", reading.header)
        return head[0], reading.header + 1
    words = _row_of_words(head)
    if named := reading.column and _row_with_name(head, reading.column, words):
        return named, named.number + 1
    if words is None:
        return None, 1
    is_title = len(words.cells) == 1 and len(head[-1].cells) > 1
    return (None if is_title else words), words.number + 1


def _numeric_columns(layout: Layout) -> list[int]:
    found = []
    for index in range(layout.width):
        cells = [cell_at(row, index) for row in layout.body]
        if (numbers := sum(map(is_number, cells))) and numbers >= sum(map(is_text, cells)):
            found.append(index)
    return found


def _index(table: Table, layout: Layout, column: str | None) -> int:
    if column is None:
        numeric = [0] if layout.width == 1 else _numeric_columns(layout)
        if len(numeric) == 1:
            return numeric[0]
        if numeric:
            raise table.error(f"the columns {layout.listed(numeric)} all hold numbers; choose one with --column")
        if not layout.body:
            raise table.error("there are no rows of data")
        sample = ", ".join(excerpt(str(cell), 20) for cell in layout.body[0].cells[:_MOST_NAMES_SHOWN])
        raise table.error(f"no column holds plain numbers; this row has {sample} (see --column)", layout.body[0].number)
    for same in (str.strip, folded):
        matches = [index for index, name in enumerate(layout.names) if same(name) == same(column)]
        if len(matches) > 1:
            places = " and ".join(str(index + 1) for index in matches)
            raise table.error(f"columns {places} are both called {excerpt(column)}; give --column the number of one")
        if matches:
            return matches[0]
    if column.isdecimal() and 1 <= float(column) <= layout.width:
        return int(column) - 1
    known = f"there are {layout.listed(range(layout.width))}" + ("" if layout.header else ", with no row of names")
    raise table.error(f"there is no column {excerpt(column)}; {known} (see --column, --header and --delimiter)")


def find_layout(table: Table, reading: ReadOptions) -> Layout:
    head = _head(table, reading)
    if not head:
        raise table.error("the file is empty" if not reading.header else "there are fewer rows than --header says")
    header, first = _header(table, head, reading)
    body = [row for row in head if row.number >= first and not row.note]
    widths = [len(row.cells) for row in ([header] if header else []) + body] or [1]
    # In text, a row that is longer than the header is a fault. In a sheet it only has a cell with no name.
    width = max(widths) if table.delimiter is None else widths[0] if header else max(statistics.multimode(widths))
    return Layout(header, first, body, width, _index(table, Layout(header, first, body, width, 0), reading.column))
