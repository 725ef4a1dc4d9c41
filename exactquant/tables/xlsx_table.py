"""xlsx workbooks, read a row at a time. Formulas count as the values that were saved with them."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.read_only import EMPTY_CELL

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.reporting.progress import report
from exactquant.tables.numerals import is_number
from exactquant.tables.table import Cell, ReadOptions, Row, Table, batches, folded

_ROWS_AT_ONCE = 500
_ROWS_TO_JUDGE = 100


def _cell(value: Any) -> Cell:
    """A workbook stores doubles. The shortest decimal that gives the double is the one that was typed."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Decimal(repr(value))
    return "" if value is None else str(value).removesuffix(" 00:00:00") if hasattr(value, "year") else str(value)


class XlsxTable(Table):
    """One sheet. A row's `raw` is openpyxl's cells."""

    def __init__(self, path: Path, name: str, reading: ReadOptions) -> None:
        super().__init__(path, name)
        with self._book() as book:
            #: Each sheet's title, and whether it is "visible" or hidden.
            self.sheets: dict[str, str] = {each.title: each.sheet_state for each in book.worksheets}
        visible = [title for title, state in self.sheets.items() if state == "visible"]
        self.sheet = self._named(reading.sheet) if reading.sheet else self._only_candidate(visible, reading.column)

    def _named(self, wanted: str) -> str:
        names = {str(place): title for place, title in enumerate(self.sheets, 1)}
        names |= {folded(title): title for title in self.sheets}
        if (title := names.get(folded(wanted))) is None:
            raise self.error(f"there is no sheet {excerpt(wanted)}; there are {', '.join(map(excerpt, self.sheets))}")
        return title

    def _only_candidate(self, titles: list[str], column: str | None) -> str:
        """The one sheet that has the column or, failing that, has numbers."""
        if not titles:
            raise self.error("it has no visible sheet; name one with --sheet")
        if len(titles) == 1:
            return titles[0]
        heads = {
            title: [cell for row in itertools.islice(self.sheet_rows(title), _ROWS_TO_JUDGE) for cell in row.cells]
            for title in titles
        }
        numeric = [title for title in titles if any(map(is_number, heads[title]))]
        named = [
            title
            for title in numeric
            if column and not column.isdigit() and folded(column) in map(folded, heads[title])
        ]
        if len(found := named or numeric) > 1:
            raise self.error(f"the sheets {', '.join(map(excerpt, found))} all hold data; choose one with --sheet")
        return (found or titles)[0]

    def describe(self) -> list[str]:
        return [f"sheet {excerpt(self.sheet)}"]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        """openpyxl warns of the features it ignores, and has no one kind of error for a damaged file."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                yield
            except (InputError, MemoryError):
                raise
            except Exception:
                raise self.error("it is damaged, or is an archive that is not an xlsx workbook") from None

    @contextlib.contextmanager
    def _book(self, values: bool = True) -> Iterator[Any]:
        with self.path.open("rb") as file:
            with self._reading():
                book = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            yield book

    def _stored_rows(self, title: str, stage: str | None, values: bool = True) -> Iterator[tuple[Any, ...]]:
        with self._book(values) as book:
            sheet = book[title]
            # Some programs write a false size, which would cut the table short.
            claimed, done = sheet.max_row, 0
            sheet.reset_dimensions()
            blocks = batches(sheet.iter_rows(), _ROWS_AT_ONCE)
            while True:
                with self._reading():
                    block = next(blocks, None)
                if block is None:
                    return
                if stage:
                    report(stage, done := done + len(block), claimed)
                yield from block

    def sheet_rows(self, title: str, stage: str | None = None) -> Iterator[Row]:
        # A formula that was never calculated has no value, and must not pass for an empty cell.
        formulas = enumerate(self._stored_rows(title, None, values=False), 1)
        for number, stored in enumerate(self._stored_rows(title, stage), 1):
            if any(_lacks_value(cell) for cell in stored):
                written = next(row for place, row in formulas if place == number)
                stored = tuple(b if _lacks_value(a) else a for a, b in zip(stored, written, strict=True))
            yield Row(number, [_cell(cell.value) for cell in stored], stored)

    def rows(self, stage: str | None = None) -> Iterator[Row]:
        return self.sheet_rows(self.sheet, stage)


def _lacks_value(cell: Any) -> bool:
    return cell.value is None and cell is not EMPTY_CELL and cell.data_type == "n"
