"""npy files: one column, a matrix, or records with named fields. They are mapped, and never unpickled."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from exactquant.arrays import NumberArray
from exactquant.reporting.progress import report
from exactquant.tables.table import Cell, Row, Table

_ITEMS_AT_ONCE = 1 << 16


def _cell(value: Any) -> Cell:
    if isinstance(value, bytes):
        return value.decode("utf-8", "surrogateescape")
    return value if type(value) in (int, float) else str(value)


class NpyTable(Table):
    """Row 0 holds the names, so that the array's own rows count from 1."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        array = self._mapped()
        fields = array.dtype.names
        if array.ndim not in ((1,) if fields else (1, 2)):
            raise self.error(f"an array of shape {array.shape} is not a column or a table")
        self.length, width = len(array), len(self.columns(array))
        self.names = list(fields or (["value"] if width == 1 else (f"column {i + 1}" for i in range(width))))

    def _mapped(self) -> NumberArray:
        try:
            return np.load(self.path, mmap_mode="r", allow_pickle=False)
        except Exception:  # NumPy lets through whatever its header parser raises.
            raise self.error("it is damaged, or holds Python objects and not plain numbers") from None

    @staticmethod
    def columns(array: NumberArray) -> list[NumberArray]:
        if array.dtype.names:
            return [array[name] for name in array.dtype.names]
        return [array] if array.ndim == 1 else list(array.T)

    def pieces(self, stage: str | None = None) -> Iterator[list[NumberArray]]:
        """The columns, a block of rows at a time. Each block has its own mapping, so that memory stays flat."""
        step = max(_ITEMS_AT_ONCE // max(len(self.names), 1), 1)
        for start in range(0, self.length or 1, step):
            if stage:
                report(stage, start, self.length)
            yield self.columns(np.array(self._mapped()[start : start + step]))

    def rows(self, stage: str | None = None) -> Iterator[Row]:
        yield Row(0, list(self.names))
        items = (row for piece in self.pieces(stage) for row in zip(*(c.tolist() for c in piece), strict=True))
        for number, row in enumerate(items, 1):
            yield Row(number, list(map(_cell, row)))
