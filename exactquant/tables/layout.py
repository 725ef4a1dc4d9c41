"""Where the header is, where the data starts, and which column is meant. All from a table's first rows.

A doubtful row counts as data, since text among the numbers is then an error, where a lost row would go unseen.
"""

from __future__ import annotations

import contextlib
import itertools
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.tables.cell_kinds import CellTest, is_amount, is_unit, is_value, mostly
from exactquant.tables.numerals import has_mark, is_missing, is_number, is_text, mark_shown
from exactquant.tables.rows import Cell, Row, cell_at, folded, is_blank, is_empty
from exactquant.tables.table import HEAD_ROWS, ReadOptions, Table

_MOST_NAMES_SHOWN = 12
_MOST_CELLS = 100_000
_DEEPEST_HEADER = 100


@dataclass(frozen=True)
class Layout:
    """Where a table's names and data are, and which column is meant."""

    header: Row | None
    #: The number of the first row that may hold data.
    first: int
    #: The first rows of data.
    body: list[Row]
    width: int
    #: The column, from 0.
    index: int
    #: The row of units under the header.
    units: Row | None = None

    @property
    def cells(self) -> list[Cell]:
        """The column's first cells."""
        return [cell_at(row, self.index) for row in self.body]

    @property
    def names(self) -> list[str]:
        """The header's cells; none if there is no header."""
        return [] if self.header is None else [str(cell).strip() for cell in self.header.cells]

    def marks_shown(self) -> set[str]:
        """The decimal marks that some cell in the first rows leaves no doubt about."""
        cells = {str(cell) for row in self.body for cell in row.cells if has_mark(cell)}
        return set(filter(None, map(mark_shown, cells)))

    def mark_elsewhere(self, delimiter: str | None) -> str:
        """The decimal mark to write with, if the column has none of its own.

        Parameters
        ----------
        delimiter : str or None
            The table's.
        """
        return "," if delimiter != "," and self.marks_shown() == {","} else "."

    def name(self, index: int) -> str:
        """A column's name or number, for messages.

        Parameters
        ----------
        index : int
            The column, from 0.
        """
        name = self.names[index] if index < len(self.names) else ""
        return excerpt(name) if name else str(index + 1)

    def listed(self, indices: Sequence[int]) -> str:
        """The names of the first few of some columns, for messages.

        Parameters
        ----------
        indices : sequence of int
            The columns, from 0.
        """
        more = ", ..." if len(indices) > _MOST_NAMES_SHOWN else ""
        return ", ".join(map(self.name, indices[:_MOST_NAMES_SHOWN])) + more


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


def _row_of_words(head: list[Row], test: CellTest) -> Row | None:
    """The row with the most words above the data; of equals the first, unless a blank row sets a later one apart."""

    def is_word(cell: Cell) -> bool:
        return not is_missing(cell) and not test(cell)

    rows = [row for row in head if not row.note and _filled(row)]
    numeric = [any(map(test, row.cells)) for row in rows]
    usual = statistics.mode([_filled(row) for row in itertools.compress(rows, numeric)] or [0])
    places = {index for row in rows[-_DEEPEST_HEADER:] for index, cell in enumerate(row.cells) if test(cell)}
    best, most, previous, past_numbers = None, 0, 0, False
    for row, has_number in zip(rows[:_DEEPEST_HEADER], numeric, strict=False):
        words, set_apart, previous = sum(map(is_word, row.cells)), row.number > previous + 1, row.number
        if has_number or (len(row.cells) == 1 and re.match(r"\s*[-+.$]?\d", str(row.cells[0]))):
            if _filled(row) >= usual:
                break
            past_numbers = True
        elif past_numbers and not any(is_word(cell_at(row, index)) for index in places):
            continue
        elif words > most or (words == most > 0 and set_apart and usual):
            best, most = row, words
    return best


def _row_with_name(head: list[Row], name: str, usual: Row | None, test: CellTest) -> Row | None:
    """A row in which `name` stands above numbers. A small number is a column's place, not its name."""
    if name.isdecimal() and float(name) <= max(len(row.cells) for row in head):
        return None
    wanted = folded(name)
    for row in filter(None, (usual, *head[:_DEEPEST_HEADER])):
        for index in (index for index, cell in enumerate(row.cells) if folded(cell) == wanted):
            if row is usual or any(test(cell_at(below, index)) for below in head if below.number > row.number):
                return row
    return None


def _header(table: Table, head: list[Row], reading: ReadOptions, test: CellTest) -> tuple[Row | None, int]:
    """The row of names, and the first row after the names or the title."""
    if head[0].number == 0:
        return head[0], 1
    if reading.header == 0:
        return None, 1
    if reading.header is not None:
        if head[0].number != reading.header:
            raise table.error("the row given by --header is empty", reading.header)
        return head[0], reading.header + 1
    words = _row_of_words(head, test)
    if named := reading.column and _row_with_name(head, reading.column, words, test):
        return named, named.number + 1
    if words is None:
        return None, 1
    is_title = len(words.cells) == 1 and len(head[-1].cells) > 1
    return (None if is_title else words), words.number + 1


def _columns_of(test: CellTest, rows: list[Row], width: int) -> list[int]:
    return [index for index in range(width) if mostly(test, (cell_at(row, index) for row in rows))]


def _holds_units(row: Row, below: list[Row], width: int, reading: ReadOptions) -> bool:
    """Whether a row has no value, and has units above the values, or words there and nothing above the other columns.

    Statistical tables number their columns (1), (2) and so on in such a row.
    """
    written = [str(cell).strip() for cell in row.cells if not is_empty(cell)]
    if len(written) > 1 and written == [f"({place})" for place in range(1, len(written) + 1)]:
        return True
    if any(map(is_value, row.cells)):
        return False
    places, missing = _columns_of(is_value, below, width), set(map(folded, reading.missing))
    words = [cell for index in places if is_text(cell := cell_at(row, index)) and folded(cell) not in missing]
    others = {folded(cell_at(row, index)).strip(":") for index in range(width) if index not in places}
    return mostly(is_unit, words) or bool(words and others and len(row.cells) > 1 and others <= {"", "unit", "units"})


def _only_column(table: Table, layout: Layout, weights: str | None) -> int:
    """The only one of plain numbers; failing that, of amounts; failing that, of times."""
    # pandas saves the numbers of a frame's rows under such a name.
    others = {index for index, name in enumerate(layout.names) if re.fullmatch(r"__index_level_\d+__", name)}
    others |= set() if weights is None else {column_index(table, layout, weights, "--sample-weight")}
    found = (set(_columns_of(test, layout.body, layout.width)) - others for test in (is_number, is_amount, is_value))
    numeric = [0] if layout.width == 1 else sorted(next(filter(None, found), ()))
    if len(numeric) == 1:
        return numeric[0]
    if numeric:
        is_matrix = len(numeric) == layout.width and not (layout.header and layout.header.number)
        flat = ", or take all as one with --flatten" if is_matrix else ""
        kind = "numbers" if any(is_amount(cell_at(row, numeric[0])) for row in layout.body) else "dates or times"
        raise table.error(f"the columns {layout.listed(numeric)} all hold {kind}; choose one with --column{flat}")
    if not layout.body:
        raise table.error("there are no rows of data")
    sample = ", ".join(excerpt(str(cell), 20) for cell in layout.body[0].cells[:_MOST_NAMES_SHOWN])
    raise table.error(f"no column holds numbers or times; this row has {sample} (see --column)", layout.body[0].number)


def column_index(table: Table, layout: Layout, column: str, flag: str = "--column") -> int:
    """The place of a column, from 0.

    Parameters
    ----------
    table : Table
    layout : Layout
    column : str
        Its name, or its number from 1.
    flag : str
        The flag that gave it, for messages.
    """
    for same in (str.strip, folded):
        matches = [index for index, name in enumerate(layout.names) if same(name) == same(column)]
        if len(matches) > 1:
            places = " and ".join(str(index + 1) for index in matches)
            raise table.error(f"columns {places} are both called {excerpt(column)}; give {flag} the number of one")
        if matches:
            return matches[0]
    if column.isdecimal() and 1 <= float(column) <= layout.width:
        return int(column) - 1
    known = f"there are {layout.listed(range(layout.width))}" + ("" if layout.header else ", with no row of names")
    raise table.error(f"there is no column {excerpt(column)}; {known} (see {flag}, --header and --delimiter)")


def _layout(table: Table, head: list[Row], reading: ReadOptions, test: CellTest) -> Layout:
    header, first = _header(table, head, reading, test)
    body = [row for row in head if row.number >= first and not row.note]
    widths = [len(row.cells) for row in ([header] if header else []) + body] or [1]
    # In text, a row that is longer than the header is a fault. In a sheet it only has a cell with no name.
    width = max(widths) if table.delimiter is None else widths[0] if header else max(statistics.multimode(widths))
    layout = Layout(header, first, body, width, 0)
    if header and header.number and body and _holds_units(body[0], body[1:], width, reading):
        layout = Layout(header, body[0].number + 1, body[1:], width, 0, body[0])
    if reading.column is None:
        return replace(layout, index=_only_column(table, layout, reading.weights))
    return replace(layout, index=column_index(table, layout, reading.column))


def _starts_with_amount(layout: Layout, reading: ReadOptions) -> bool:
    """Whether what was taken for the column's name is its first value, such as `(5)` or `$5`."""
    name = cell_at(layout.header, layout.index) if layout.header else ""
    if is_number(name) or not is_amount(name) or folded(name) == folded(reading.column or ""):
        return False
    return any(is_amount(cell) and not is_number(cell) for cell in layout.cells) or (
        layout.width == 1 and "%" not in str(name)
    )


def find_layout(table: Table, reading: ReadOptions) -> Layout:
    """Work out a table's layout from its first rows.

    Parameters
    ----------
    table : Table
    reading : ReadOptions
        What the user has said of it.
    """
    head = _head(table, reading)
    if not head:
        raise table.error("the file is empty" if not reading.header else "there are fewer rows than --header says")
    # Titles and names often hold a date or a price. Those count as data only if the column itself is of such cells.
    with contextlib.suppress(InputError):
        layout = _layout(table, head, reading, is_number)
        is_plain = mostly(is_number, layout.cells) or not any(map(is_value, layout.cells))
        if is_plain and not _starts_with_amount(layout, reading):
            return layout
    return _layout(table, head, reading, is_value)
