"""A table written again, with a label and a level for each row of data. Memory does not grow with the rows."""

from __future__ import annotations

from typing import IO, Any

import numpy as np

from exactquant.exact.errors import InputError
from exactquant.files.tables.additions import Additions
from exactquant.files.tables.arrays import ArrayTable
from exactquant.files.tables.column import Column
from exactquant.files.tables.write_array import write_array
from exactquant.files.tables.write_text import write_text
from exactquant.quantizer import Quantizer
from exactquant.quantizer.coding import MISSING, Array

_UNWRITABLE = (".xls", ".xlsm", ".ods", ".parquet", ".npz", ".json", ".gz", ".zip")


def check_suffix(column: Column, suffix: str | None) -> None:
    if suffix in _UNWRITABLE or (suffix == ".npy" and not isinstance(column.table, ArrayTable)):
        raise InputError(f"{column.table.name} cannot be written as {suffix}; use .csv, .tsv, .txt or .xlsx")


class _Codes:
    """Gives out the codes for one block of values after another, and counts them."""

    def __init__(self, q: Quantizer, fitted: Array | None) -> None:
        self._q, self._fitted = q, fitted
        #: By code, with the missing values last.
        self.counts = np.zeros(q.k + 1, dtype=np.int64)

    def take(self, size: int, values: Any) -> Array:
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
    file: IO[bytes], suffix: str | None, column: Column, q: Quantizer, replace: bool, fitted: Array | None = None
) -> tuple[list[int], int]:
    """Write the table in the format that `suffix` names. Returns the rows of each code, and those with no value.

    The codes are `fitted` if that is given, and otherwise come from the thresholds. No suffix means UTF-8 text.
    """
    check_suffix(column, suffix)
    additions, codes, table = Additions(column, q, replace), _Codes(q, fitted), column.table
    rows = additions.coded_rows(
        (block, codes.take(len(block.data), lambda block=block: np.fromiter(column.values(block), dtype=object)))
        for block in column.blocks("Labelling")
    )
    if suffix == ".npy" and isinstance(table, ArrayTable):
        write_array(file, additions, table, lambda values: codes.take(len(values), lambda: values))
    elif suffix == ".xlsx":
        from exactquant.files.tables.write_workbook import write_workbook

        write_workbook(file, additions, rows)
    else:
        write_text(file, additions, rows, suffix)
    *counts, missing = codes.counts.tolist()
    return counts, missing
