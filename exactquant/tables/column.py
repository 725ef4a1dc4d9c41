"""`Column`: one column of a table, as exact values, a block of rows at a time."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from exactquant.arrays import Indices, NumberArray
from exactquant.columns.arrow import distinct, stored_values, taken
from exactquant.columns.decimals import Decimals
from exactquant.columns.time_arrays import numpy_times
from exactquant.columns.time_scale import TimeScale
from exactquant.errors import InputError
from exactquant.exact.caching import cached
from exactquant.exact.literals import excerpt
from exactquant.tables.blocks import Block, Request
from exactquant.tables.cell_kinds import is_amount, is_value
from exactquant.tables.cell_reader import CellReader
from exactquant.tables.layout import Layout, column_index, find_layout
from exactquant.tables.number_reader import NumberReader
from exactquant.tables.numerals import is_missing
from exactquant.tables.rows import Cell, cell_at
from exactquant.tables.table import HEAD_ROWS, ReadOptions, Table
from exactquant.tables.time_reader import TimeReader

#: Floats as the file stores them, with NaN for a missing value; or else decimals.
Values = NumberArray | Decimals

_NARROW_FLOATS = {pa.float16(): np.float16, pa.float32(): np.float32}


class DataBlock(NamedTuple):
    """A block of rows, and which of them hold data."""

    block: Block
    #: Their places in the block. The others are titles, names, comments, blank or skipped.
    data: Indices

    @property
    def numbers(self) -> Indices:
        """The numbers of the rows of data."""
        return self.data + self.block.start


def _is_text(cells: pa.Array | NumberArray) -> bool:
    return isinstance(cells, pa.Array) and pa.types.is_string(cells.type)


class Column:
    """A column that can be read any number of times.

    Parameters
    ----------
    table : Table
    reading : ReadOptions
        What the user has said of the file.
    layout : Layout, optional
        By default it is worked out.
    """

    def __init__(self, table: Table, reading: ReadOptions, layout: Layout | None = None) -> None:
        self.table, self.reading, self.layout = table, reading, layout or find_layout(table, reading)
        #: The kind of times that have been read so far; None for numbers.
        self.scale: TimeScale | None = None

    def beside(self, name: str, flag: str) -> Column:
        """Another column of the same rows.

        Parameters
        ----------
        name : str
            Its name, or its number from 1.
        flag : str
            The flag that gave the name, for messages.
        """
        index = column_index(self.table, self.layout, name, flag)
        return Column(self.table, self.reading, replace(self.layout, index=index))

    @property
    def name(self) -> str:
        """The column's name or number, for messages."""
        return self.layout.name(self.layout.index)

    def describe(self) -> str:
        """How the file and the cells so far were read, for the user to check."""
        header, units = self.layout.header, self.layout.units
        what = "every value" if self.reading.flatten else f"column {self.name}"
        parts = [f"{what} of {self.table.name}", *filter(None, [self.table.compression]), *self.table.describe()]
        if header is None or header.number > 1:
            parts.append(f"header in row {header.number}" if header else "no header")
        if units is not None:
            unit = str(cell_at(units, self.layout.index)).strip()
            parts.append(f"units in row {units.number}" + (f" ({excerpt(unit)})" if unit else ""))
        return ", ".join([*parts, *([str(self.scale)] if self.scale else []), *self._reader.describe()])

    def blocks(self, stage: str | None = None, *others: Column, whole: bool = False) -> Iterator[DataBlock]:
        """One pass over the file.

        Parameters
        ----------
        stage : str, optional
            The name under which to report progress.
        *others : Column
            Columns `beside` this one whose values will be asked for too.
        whole : bool
            Whether the rows will be written out.
        """
        layout, skipped = self.layout, np.array([row for row in self.reading.skip if row < 2**62], dtype=np.int64)
        request = Request(layout.first, layout.width, tuple(each.layout.index for each in (self, *others)), whole)
        for block in self.table.blocks(request, stage):
            is_data = block.filled()
            is_data[: max(layout.first - block.start, 0)] = False
            is_data[skipped[(skipped >= block.start) & (skipped < block.start + block.size)] - block.start] = False
            if self.table.delimiter and (long := block.first_longer(layout.width, is_data)):
                raise self.table.error(
                    f"there are {len(long.cells)} cells where the table has {layout.width}; a cell that holds "
                    f"{self.table.delimiter!r} needs quotes (see also --delimiter, --header and --skip)",
                    long.number,
                )
            yield DataBlock(block, np.flatnonzero(is_data))

    def _cells(self, rows: DataBlock) -> pa.Array | NumberArray:
        cells = rows.block.cells(self.layout.index)
        if len(rows.data) == len(cells):
            return cells
        return cells[rows.data] if isinstance(cells, np.ndarray) else taken(cells, rows.data)

    def _texts(self, stage: str) -> Iterator[tuple[pa.Array, Indices]]:
        for rows in self.blocks(stage):
            if len(rows.data):
                if not _is_text(cells := self._cells(rows)):
                    return
                yield cells, rows.numbers

    def _first_values(self) -> list[Cell]:
        """The first cells that are not missing, however far down they are."""
        if found := [cell for cell in self.layout.cells if not is_missing(cell)]:
            return found
        for cells, _ in self._texts("Looking for a value"):
            if found := [text for text in distinct(cells)[0][:HEAD_ROWS] if not is_missing(text)]:
                break
        return found

    @cached
    def _reader(self) -> CellReader:
        cells = [cell for cell in self._first_values() if is_value(cell)]
        kind = TimeReader if 2 * sum(map(is_amount, cells)) < len(cells) else NumberReader
        return kind(self.table, self.layout, self.reading, self._texts)

    @property
    def mark(self) -> str:
        """The decimal mark."""
        return self._reader.mark

    def values(self, rows: DataBlock) -> Values:
        """The value in each row of data.

        Parameters
        ----------
        rows : DataBlock
            From `blocks`.
        """
        if not len(rows.data):
            return Decimals.absent(0)
        cells = self._cells(rows)
        values = self._reader.read(cells, rows.numbers) if _is_text(cells) else self._stored(cells)
        if isinstance(values, Decimals):
            self.scale = values.scale
        return values

    def _stored(self, cells: pa.Array | NumberArray) -> Values:
        values: Values | None = cells
        if isinstance(cells, pa.Array):
            values = stored_values(cells)
        elif cells.ndim > 1 or cells.dtype.kind not in "fiuMm":
            values = None
        elif cells.dtype.kind in "iu":
            values = Decimals.of_ticks(cells, 0, np.ones(len(cells), dtype=bool))
        elif cells.dtype.kind in "Mm":
            try:
                values = numpy_times(cells)
            except InputError as error:
                raise self.table.error(str(error)) from None
        if values is None:
            kind = cells.type if isinstance(cells, pa.Array) else cells.dtype.name if cells.ndim == 1 else "array"
            raise self.table.error(f"column {self.name} holds {kind} values, not real numbers or times")
        if isinstance(values, Decimals):
            return self._reader.without_missing(values)
        # A stored float is the missing value if it is what that decimal would be stored as.
        stored = cells.dtype if isinstance(cells, np.ndarray) else _NARROW_FLOATS.get(cells.type, float)
        with np.errstate(over="ignore"):
            gone = np.array(list(map(float, self._reader.missing_values))).astype(stored)
        return np.where(np.isin(values, gone), np.nan, values) if len(gone) else values
