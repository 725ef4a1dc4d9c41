"""Writing a labelled array as an npy file of records: the old columns, then the new ones."""

from __future__ import annotations

from collections.abc import Callable
from typing import IO

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.tables.added_columns import AddedColumns
from exactquant.tables.npy_table import NpyTable


def write_npy(
    file: IO[bytes], additions: AddedColumns, table: NpyTable, code: Callable[[NumberArray], NumberArray]
) -> None:
    """`code` gives the codes for the next block of values. A missing value gets the label -1 or "", and NaN."""
    q, index = additions.q, additions.column.layout.index
    numbered = all(isinstance(label, int) and 0 <= label < 2**63 for label in q.labels)
    labels = np.array([*q.labels, -1] if numbered else [*map(str, q.labels), ""])
    for count, columns in enumerate(table.pieces("Labelling")):
        codes = code(additions.column.array_values(columns))
        if additions.replace:
            columns[index] = q.decode(codes)
        columns += [labels[codes], q.decode(codes)][: len(additions.names)]
        names = [*table.names, *additions.names]
        fields = [(name, column.dtype, column.shape[1:]) for name, column in zip(names, columns, strict=True)]
        records = np.rec.fromarrays(columns, dtype=fields)
        if not count:
            header = np.lib.format.header_data_from_array_1_0(records)
            np.lib.format.write_array_header_2_0(file, header | {"shape": (table.length,)})
        file.write(records.tobytes())
