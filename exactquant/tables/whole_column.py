"""A whole column in memory, for `fit`."""

from __future__ import annotations

import re

import numpy as np

from exactquant.samples.exact_column import BadValue, ExactColumn, from_objects, joined, read_values
from exactquant.tables.column import Column
from exactquant.tables.npy_table import NpyTable
from exactquant.tables.table import Row

_TOTAL = re.compile(r"(?:grand )?totals?|sum|summe|gesamt|totale|totaal|итого|合计|合計", re.IGNORECASE)


def _refuse_total(column: Column, last: Row, numbers: ExactColumn) -> None:
    """A last row that is called a total, and is about the sum of the others, would pass for a huge value."""
    called_total = any(_TOTAL.fullmatch(str(cell).strip(" :")) for cell in last.cells)
    if called_total and len(numbers.values) > 2 and numbers.present[-1]:
        *others, total = numbers.values.tolist()
        if 100 * abs(sum(others) - total) <= abs(total):
            message = f"this row is the total of the others, not data; leave it out with --skip {last.number}"
            raise column.table.error(message, last.number)


def _array_numbers(column: Column, table: NpyTable) -> ExactColumn:
    pieces = [column.array_values(columns) for columns in table.pieces("Reading")]
    try:
        return read_values((np.ma if column.reading.missing else np).concatenate(pieces))
    except BadValue as error:
        raise table.error(f"the value {error.reason}", error.index + 1) from None


def _cell_numbers(column: Column) -> ExactColumn:
    parts, last = [from_objects([])], None
    for block in column.blocks("Reading"):
        try:
            parts.append(from_objects(column.values(block)))
        except BadValue as error:
            raise column.table.error(f"the value {error.reason}", block.data[error.index].number) from None
        last = block.data[-1] if block.data else last
    numbers = joined(parts)
    if last is not None:
        _refuse_total(column, last, numbers)
    return numbers


def read_column(column: Column) -> ExactColumn:
    table = column.table
    numbers = _array_numbers(column, table) if isinstance(table, NpyTable) else _cell_numbers(column)
    if not len(numbers.values):
        cause = "all its cells are missing" if len(numbers.present) else "there are no rows of data"
        raise table.error(f"column {column.layout.name(column.layout.index)} has no values to fit: {cause}")
    return numbers
