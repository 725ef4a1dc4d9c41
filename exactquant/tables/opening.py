"""Opening a table by what its first bytes say it is, whatever its name."""

from __future__ import annotations

import contextlib
import gc
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from exactquant.errors import InputError, file_error
from exactquant.tables.column import Column
from exactquant.tables.npy_table import NpyTable
from exactquant.tables.table import ReadOptions, Table
from exactquant.tables.text_table import TextTable

#: In place of a file's name: standard input, or standard output.
STANDARD = "-"

_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old xls workbook, or one with a password; save it as xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it, or pipe it in with `gzip -dc FILE | exactquant ... -`",
    b"PAR1\x15": "a Parquet file; save it as CSV, or give the column to `eq.fit` in Python",
    b"%PDF-": "a PDF file, not a table",
    b"SQLite format": "a database; export the table as CSV",
}


def _table(path: Path, name: str, reading: ReadOptions) -> Table:
    with path.open("rb") as file:
        head = file.read(4096)
    for magic, what in _UNREADABLE.items():
        if head.startswith(magic):
            raise InputError(f"{name} is {what}")
    if head.startswith(b"PK\x03\x04"):
        from exactquant.tables.xlsx_table import XlsxTable

        return XlsxTable(path, name, reading)
    if reading.sheet is not None:
        raise InputError(f"{name} is not an xlsx workbook, so it has no --sheet")
    return NpyTable(path, name) if head.startswith(b"\x93NUMPY") else TextTable(path, name, head, reading)


def _copy_of_stream(source: str, folder: str) -> Path:
    copy = Path(folder, "input")
    if source == STANDARD and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("nothing is piped to standard input; give a file's name in place of -")
    stream = contextlib.nullcontext(sys.stdin.buffer) if source == STANDARD else Path(source).expanduser().open("rb")
    with stream as given, copy.open("wb") as file:
        shutil.copyfileobj(given, file)
    return copy


@contextlib.contextmanager
def open_column(source: str, reading: ReadOptions) -> Iterator[Column]:
    """A column of the file `source`. A pipe is first copied to a temporary file, to be read more than once."""
    name = "standard input" if source == STANDARD else source
    with contextlib.ExitStack() as stack:
        try:
            path = Path(source).expanduser()
            if source == STANDARD or not path.is_file():
                path = _copy_of_stream(source, stack.enter_context(tempfile.TemporaryDirectory()))
            column = Column(_table(path, name, reading), reading)
        except OSError as error:
            raise file_error("read", name, error) from None
        except RuntimeError as error:
            raise InputError(f"cannot read {name}: {error}") from None
        # Each block of rows would otherwise make the collector walk all of SymPy again: 40% of the time.
        gc.freeze()
        stack.callback(gc.unfreeze)
        yield column
