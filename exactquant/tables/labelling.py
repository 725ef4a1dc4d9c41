"""A table written again, with a label and a level for each row of data. Memory does not grow with the rows."""

from __future__ import annotations

from typing import IO, Any

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.errors import InputError
from exactquant.quantizer import Quantizer
from exactquant.quantizer.coding import MISSING
from exactquant.tables.added_columns import AddedColumns
from exactquant.tables.column import Column
from exactquant.tables.npy_table import NpyTable
from exactquant.tables.write_delimited import write_delimited
from exactquant.tables.write_npy import write_npy

_UNWRITABLE = (".xls", ".xlsm", ".ods", ".parquet", ".npz", ".json", ".gz", ".zip")


def check_suffix(column: Column, suffix: str | None) -> None:
    if suffix in _UNWRITABLE or (suffix == ".npy" and not isinstance(column.table, NpyTable)):
        raise InputError(f"{column.table.name} cannot be written as {suffix}; use .csv, .tsv, .txt or .xlsx")


class _Codes:
    """Gives out the codes for one block of values after another, and counts them."""

    def __init__(self, q: Quantizer, fitted: NumberArray | None) -> None:
        self._q, self._fitted = q, fitted
        #: By code, with the missing values last.
        self.counts = np.zeros(q.k + 1, dtype=np.int64)

    def take(self, size: int, values: Any) -> NumberArray:
        """`values()` is called only if the codes are not known."""
        if self._fitted is None:
            codes = self._q.encode(values(), missing="keep")
        else:
            codes, self._fitted = self._fitted[:size], self._fitted[size:]
            if len(codes) < size:
                raise InputError("the file changed while it was being read")
        self.counts += np.bincount(np.where(codes == MISSING, self._q.k, codes), minlength=self._q.k + 1)
        return codes


def write_labelled(
    file: IO[bytes], suffix: str | None, column: Column, q: Quantizer, replace: bool, fitted: NumberArray | None = None
) -> tuple[list[int], int]:
    """Write the table in the format that `suffix` names. Returns the rows of each code, and those with no value.

    The codes are `fitted` if that is given, and otherwise come from the thresholds. No suffix means UTF-8 text.
    """
    check_suffix(column, suffix)
    additions, codes, table = AddedColumns(column, q, replace), _Codes(q, fitted), column.table
    rows = additions.coded_rows(
        (block, codes.take(len(block.data), lambda block=block: np.fromiter(column.values(block), dtype=object)))
        for block in column.blocks("Labelling")
    )
    if suffix == ".npy" and isinstance(table, NpyTable):
        write_npy(file, additions, table, lambda values: codes.take(len(values), lambda: values))
    elif suffix == ".xlsx":
        from exactquant.tables.write_xlsx import write_xlsx

        write_xlsx(file, additions, rows)
    else:
        write_delimited(file, additions, rows, suffix)
    *counts, missing = codes.counts.tolist()
    return counts, missing
