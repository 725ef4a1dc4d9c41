"""Writing a labelled table as text. A text file keeps its encoding, delimiter, quotes and line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import IO

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.reporting.spreadsheet import as_text
from exactquant.tables.added_columns import AddedColumns
from exactquant.tables.delimiters import SPACE
from exactquant.tables.numerals import is_text
from exactquant.tables.table import Cell, Row, Table, batches
from exactquant.tables.text_table import SEP_LINE, TextTable

_LINES_AT_ONCE = 2000


def _delimiter(table: Table, suffix: str, mark: str) -> str:
    """The table's own, unless the new file's name asks for another. Spaces could not show an empty cell."""
    own = None if table.delimiter == SPACE else table.delimiter
    if own and suffix == Path(table.name).suffix.lower():
        return own
    if suffix == ".tsv":
        return "\t"
    return own if own and (own, suffix) != ("\t", ".csv") else ";" if mark == "," else ","


class _Lines:
    def __init__(self, additions: AddedColumns, suffix: str) -> None:
        column = additions.column
        self.replace, self.layout, table = additions.replace, column.layout, column.table
        self.from_text = isinstance(table, TextTable)
        self.mark = column.mark if self.from_text else column.reading.decimal or "."
        self.delimiter = _delimiter(table, suffix, self.mark)
        self.verbatim = self.delimiter == table.delimiter
        self._special = re.compile(f'[\r\n"{re.escape(self.delimiter)}]')
        self._levels = [self._field(level) for level in additions.levels]
        self._tails = ["".join(self.delimiter + self._new_field(cell) for cell in cells) for cells in additions.cells]

    def _field(self, cell: Cell, quoted: bool = False) -> str:
        text = cell if isinstance(cell, str) else str(cell).replace(".", self.mark).replace("E", "e")
        return '"' + text.replace('"', '""') + '"' if quoted or self._special.search(text) else text

    def _new_field(self, cell: Cell) -> str:
        if isinstance(cell, Decimal):
            return self._field(cell)
        # A spreadsheet may split at any of these, whichever one the file uses.
        return self._field(as_text(cell), quoted=any(sign in str(cell) for sign in ",;\t"))

    def _old_field(self, cell: Cell) -> str:
        """Text in a workbook cannot run, so it must not start to in a CSV file."""
        return self._field(as_text(cell) if not self.from_text and is_text(cell) else cell)

    def _raw_fields(self, row: Row, body: str) -> list[str]:
        """The cells as they are written, with their quotes and spaces."""
        pieces = body.split(self.delimiter)
        if len(pieces) == len(row.cells):
            return pieces
        rest = iter(pieces)
        sizes = (str(cell).count(self.delimiter) + 1 for cell in row.cells)
        return [self.delimiter.join(next(rest) for _ in range(size)) for size in sizes]

    def line(self, row: Row, code: int | None) -> str:
        width, replacing = self.layout.width, self.replace and code is not None and code >= 0
        body = row.raw.rstrip("\r\n") if self.from_text else ""
        end = row.raw[len(body) :] if self.from_text else "\n"
        if code is None and (self.verbatim or row.note):
            return "" if not self.verbatim and SEP_LINE.fullmatch(body) else row.raw
        if code is not None and self.verbatim and not replacing and len(row.cells) == width:
            return body + self._tails[code] + end
        fields = self._raw_fields(row, body) if self.verbatim else list(map(self._old_field, row.cells))
        if code is not None:
            fields += [""] * (width - len(fields))
            if replacing:
                fields[self.layout.index] = self._levels[code]
            fields[width - 1] += self._tails[code]
        return self.delimiter.join(fields) + end


def write_delimited(
    file: IO[bytes], additions: AddedColumns, rows: Iterable[tuple[Row, int | None]], suffix: str | None
) -> None:
    """`suffix` is that of the file's name, or None for standard output, which always gets UTF-8."""
    table = additions.column.table
    encoding = table.encoding if isinstance(table, TextTable) and suffix is not None else "utf-8"
    for label in additions.q.labels:
        try:
            str(label).encode(encoding, "surrogateescape")
        except UnicodeError:
            raise InputError(
                f"the label {excerpt(label)} cannot be written in {encoding}, the encoding of {table.name}; "
                "use other labels, or save the table as UTF-8"
            ) from None
    line, encoder = _Lines(additions, suffix or "").line, codecs.getincrementalencoder(encoding)("surrogateescape")
    for batch in batches(rows, _LINES_AT_ONCE):
        file.write(encoder.encode("".join([line(row, code) for row, code in batch])))
    file.write(encoder.encode("", final=True))
