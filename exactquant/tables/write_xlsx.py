"""Writing a labelled table as an xlsx workbook, a row at a time. Values and number formats carry over."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import IO, Any

import openpyxl
from openpyxl.cell import WriteOnlyCell

from exactquant.errors import LimitError
from exactquant.tables import numerals
from exactquant.tables.added_columns import AddedColumns
from exactquant.tables.table import Row
from exactquant.tables.xlsx_table import XlsxTable

_MOST_ROWS = 1_048_576
_NOT_IN_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: Text that a spreadsheet holds as a number with nothing lost: no leading zero, and at most 15 digits.
_SAFE_NUMBER = re.compile(r"-?(?!0[0-9])(?=(?:[.,]?[0-9]){1,15}$)[0-9]+(?:[.,][0-9]+)?")


def _new_cell(sheet: Any, value: Any) -> Any:
    """The type is set by hand: openpyxl would take `=...` for a formula, and round a double to 16 digits."""
    if value == "" or value != value:
        return None
    is_number = not isinstance(value, str) and abs(value) < math.inf
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", str(value)))
    cell.data_type = "n" if is_number else "s"
    return cell


def _copied_cell(sheet: Any, old: Any) -> Any:
    if old.value is None:
        return None
    plain = old.data_type in "sn" and not isinstance(old.value, bool)
    cell = _new_cell(sheet, old.value) if plain else WriteOnlyCell(sheet, old.value)
    if cell is not None and old.number_format != "General":
        cell.number_format = old.number_format
    return cell


def _typed(additions: AddedColumns, row: Row, code: int | None) -> list[Any]:
    """The cells of a text file or an array, with numbers as numbers."""
    cells, column = list(row.cells), additions.column
    if code is not None and code >= -1:
        for index, cell in enumerate(cells):
            is_value = index == column.layout.index and code >= 0
            if isinstance(cell, str) and (is_value or _SAFE_NUMBER.fullmatch(cell)):
                value = numerals.number(cell, column.mark)
                is_plain = is_value or numerals.PLAIN[column.mark].fullmatch(cell)
                cells[index] = value if isinstance(value, Decimal) and is_plain else cell
    return cells


def _fill(sheet: Any, additions: AddedColumns, rows: Iterable[tuple[Row, int | None]]) -> None:
    table, layout = additions.column.table, additions.column.layout
    for count, (row, code) in enumerate(rows, 1):
        if count > _MOST_ROWS:
            raise LimitError(f"the table is past the limit of {_MOST_ROWS:,} rows in a sheet; write a .csv file")
        if isinstance(table, XlsxTable):
            cells = [_copied_cell(sheet, old) for old in row.raw]
        else:
            cells = [_new_cell(sheet, value) for value in _typed(additions, row, code)]
        if code is not None:
            cells += [None] * (layout.width - len(cells))
            if additions.replace and code >= 0:
                cells[layout.index] = _new_cell(sheet, additions.levels[code])
            cells[layout.width : layout.width] = [_new_cell(sheet, value) for value in additions.cells[code]]
        sheet.append(cells)


def write_xlsx(file: IO[bytes], additions: AddedColumns, rows: Iterable[tuple[Row, int | None]]) -> None:
    """A workbook's other sheets are copied too, except for a release, where they might give the values away."""
    book, table = openpyxl.Workbook(write_only=True), additions.column.table
    try:
        if not isinstance(table, XlsxTable):
            _fill(book.create_sheet("Sheet1"), additions, rows)
        else:
            for title in [table.sheet] if additions.replace else table.sheets:
                sheet = book.create_sheet(title)
                if title == table.sheet:
                    _fill(sheet, additions, rows)
                    book.active = len(book.worksheets) - 1
                else:
                    sheet.sheet_state = table.sheets[title]
                    for row in table.sheet_rows(title):
                        sheet.append([_copied_cell(sheet, old) for old in row.raw])
    finally:
        # Saving is also what removes openpyxl's temporary files. After a failure, the caller discards `file`.
        book.save(file)
