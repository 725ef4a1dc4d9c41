"""One column of a table, as exact numbers, a block of rows at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.literals import excerpt
from exactquant.tables import numerals
from exactquant.tables.layout import cell_at, find_layout
from exactquant.tables.numerals import MARKS, PLAIN, has_mark, is_missing, mark_shown
from exactquant.tables.table import Cell, ReadOptions, Row, Table, batches, folded, is_blank, is_empty

_CELLS_AT_ONCE = 20_000
_ROWS_NEAR_THE_TOP = 3


class RowBlock(NamedTuple):
    #: Every row, with titles and blank ones; then those that are data; and the column's cell in each of these.
    rows: list[Row]
    data: list[Row]
    cells: list[Cell]


class Column:
    def __init__(self, table: Table, reading: ReadOptions) -> None:
        self.table, self.reading, self.layout = table, reading, find_layout(table, reading)
        self._missing_words = {folded(word) for word in reading.missing}
        spelled = (numerals.number(word, reading.decimal or ".") for word in reading.missing)
        self._missing_numbers = {value for value in spelled if value is not None}

    def describe(self) -> str:
        parts = [f"column {self.layout.name(self.layout.index)} of {self.table.name}", *self.table.describe()]
        if self.layout.header is None or self.layout.header.number > 1:
            parts.append(f"header in row {self.layout.header.number}" if self.layout.header else "no header")
        if "mark" in vars(self) and (self.mark == "," or any("," in str(cell) for cell in self._first_cells())):
            parts.append("decimal comma" if self.mark == "," else "commas part thousands")
        return ", ".join(parts)

    def _first_cells(self) -> list[Cell]:
        return [cell_at(row, self.layout.index) for row in self.layout.body]

    def blocks(self, stage: str | None = None) -> Iterator[RowBlock]:
        first, width, index, skip = self.layout.first, self.layout.width, self.layout.index, self.reading.skip
        for rows in batches(self.table.rows(stage), max(_CELLS_AT_ONCE // width, 1)):
            data = [row for row in rows if row.number >= first and not row.note and row.number not in skip]
            cells = [row.cells[index] if len(row.cells) == width else self._cell_of_ragged(row) for row in data]
            if not all(map(str.strip, map(str, cells))):
                kept = [not (is_empty(cell) and is_blank(row)) for cell, row in zip(cells, data, strict=True)]
                data, cells = list(compress(data, kept)), list(compress(cells, kept))
            yield RowBlock(rows, data, cells)

    def _cell_of_ragged(self, row: Row) -> Cell:
        if self.table.delimiter and not all(map(is_empty, row.cells[self.layout.width :])):
            raise self.table.error(
                f"there are {len(row.cells)} cells where the table has {self.layout.width}; a cell that holds "
                f"{self.table.delimiter!r} needs quotes (see also --delimiter, --header and --skip)",
                row.number,
            )
        return cell_at(row, self.layout.index)

    @cached
    def mark(self) -> str:
        """The decimal mark. One cell such as `3,6` or `1,234.5` settles it, wherever in the column it is."""
        if self.reading.decimal:
            return self.reading.decimal
        doubtful = None
        for block in self.blocks("Looking for the decimal mark"):
            marked = {str(cell) for cell in set(block.cells) if has_mark(cell)}
            if shown := Counter(filter(None, map(mark_shown, sorted(marked)))):
                return shown.most_common(1)[0][0]
            if doubtful is None and (both := set(filter(numerals.is_number, marked))):
                doubtful = next(pair for pair in zip(block.cells, block.data, strict=True) if pair[0] in both)
        return self._mark_from_context(doubtful)

    def _mark_from_context(self, doubtful: tuple[Cell, Row] | None) -> str:
        """Every mark in the column, if it has any, is like that of `1,234`: the delimiter or other columns must say."""
        cells = {str(cell) for row in self.layout.body for cell in row.cells if has_mark(cell)}
        others = set(filter(None, map(mark_shown, cells)))
        if doubtful is None:
            return "," if others == {","} and self.table.delimiter != "," else "."
        text = numerals.clean(str(doubtful[0]))
        usual = self.table.delimiter == "," or ("." in text and self.table.delimiter != ";")
        if len(marks := others | ({"."} if usual else set())) == 1:
            return marks.pop()
        if usual and "." in text and "." in others:
            return "."
        raise self.table.error(
            f"{excerpt(text)} is ambiguous: its {MARKS['.' if '.' in text else ',']} may be the decimal mark or a "
            "thousands separator; give the decimal mark with --decimal point or --decimal comma",
            doubtful[1].number,
        )

    def values(self, block: RowBlock) -> list[Any]:
        """A number for each row of data, or None if it is missing."""
        mark = self.mark if any(map(has_mark, block.cells)) else "."
        # Nearly every cell is plain, and takes the short way.
        plain = PLAIN[mark].fullmatch
        values = [
            Decimal(cell.replace(",", ".")) if isinstance(cell, str) and plain(cell) else self._value(cell, row, mark)
            for cell, row in zip(block.cells, block.data, strict=True)
        ]
        return [None if v in self._missing_numbers else v for v in values] if self._missing_numbers else values

    def array_values(self, columns: list[NumberArray]) -> NumberArray:
        """The same for a block of an npy file, with no pass through Python's objects unless some are missing."""
        values = columns[self.layout.index]
        if values.dtype.kind not in "fiu" or values.ndim != 1:
            raise self.table.error(f"the column holds {values.dtype.name} values, not real numbers")
        gone = [int(v) if abs(v) < 2**64 and v == int(v) else float(v) for v in self._missing_numbers]
        return np.ma.masked_where(np.logical_or.reduce([values == v for v in gone]), values) if gone else values

    def _value(self, cell: Cell, row: Row, mark: str) -> Any:
        if is_missing(cell):
            return None
        value = numerals.number(cell, mark) if isinstance(cell, str) else cell
        if value is None and folded(cell) not in self._missing_words:
            raise self._not_a_number(str(cell), row, mark)
        return value

    def _not_a_number(self, text: str, row: Row, mark: str) -> InputError:
        if numerals.is_number(text):
            advice = f" with a decimal {MARKS[mark]}, which the column is read with (see --decimal)"
        elif text.startswith("=") and not isinstance(row.raw, str):
            advice = " but a formula with no saved result; open the workbook in a spreadsheet and save it"
        else:
            advice = f"; if it marks a missing value use --missing, and to leave the row out use --skip {row.number}"
            if row.number < self.layout.first + _ROWS_NEAR_THE_TOP:
                advice += f" (or --header {row.number}, if it holds the names)"
        where = f"{excerpt(text.strip())} in column {self.layout.name(self.layout.index)}"
        return self.table.error(f"{where} is not a number{advice}", row.number)
