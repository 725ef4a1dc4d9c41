"""Parquet files, read by Arrow. It is handed an open file, so a name is never taken for a URL or a pattern."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from exactquant.columns.arrow import decoded, from_texts, stored_values, time_scale, to_texts
from exactquant.columns.decimals import Decimals
from exactquant.columns.time_arrays import time_texts
from exactquant.columns.time_scale import TimeScale
from exactquant.reporting.progress import report
from exactquant.tables.blocks import Block, Request
from exactquant.tables.rows import Cell, Row, typed_text
from exactquant.tables.table import HEAD_ROWS, StoredTable

_CELLS_AT_ONCE = 1 << 18
_BUFFER_BYTES = 1 << 20
_ALL = 1 << 29


def _is_text(kind: pa.DataType) -> bool:
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def _object_text(item: object) -> str:
    if isinstance(item, bytes):
        return item.hex()
    return json.dumps(item, ensure_ascii=False, default=_object_text) if isinstance(item, list | dict) else str(item)


def _texts(column: pa.Array) -> pa.Array:
    """A column as it is written in a text file. Lists and records become JSON, and bytes hexadecimal."""
    kind, scale = column.type, time_scale(column.type)
    if scale is TimeScale.DURATION:
        times = stored_values(column)
        assert isinstance(times, Decimals)
        return from_texts(time_texts(times))
    if scale is TimeScale.UTC:
        # Any other zone would need the system's table of zones.
        in_utc = column.cast(pa.timestamp(kind.unit)).cast(pa.string())
        column = pc.binary_join_element_wise(in_utc, *from_texts(["+00:00", ""]))
    elif not (scale or _is_text(kind) or pa.types.is_primitive(kind) or pa.types.is_decimal(kind)):
        try:
            return from_texts(["" if item is None else _object_text(item) for item in column.to_pylist()])
        except (ValueError, OverflowError):
            # A list or a record holds a time that Python has no type for. Arrow can still print it.
            shown = (column[at : at + 1].to_string(window=_ALL, container_window=_ALL) for at in range(len(column)))
            return from_texts([" ".join(text.split()) for text in shown])
    return pc.fill_null(column.cast(pa.string()), from_texts([""])[0])


def _cells(column: pa.Array) -> list[Cell]:
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return ["" if item is None else item for item in column.to_pylist()]
    texts, scale = to_texts(_texts(column)), time_scale(kind)
    if pa.types.is_boolean(kind) or scale not in (None, TimeScale.UTC):
        # Python's times stop at the microsecond, and at the year 9999.
        with contextlib.suppress(ValueError, OverflowError):
            coarse = {TimeScale.DATETIME: pa.timestamp, TimeScale.TIME: pa.time64, TimeScale.DURATION: pa.duration}
            values = (column.cast(coarse[scale]("us")) if scale in coarse else column).to_pylist()
            return list(map(typed_text, texts, values))
    return list(texts)


class ArrowBlock(Block):
    """Rows of a Parquet file.

    Parameters
    ----------
    columns : dict
        The arrays that were read, by their places in the file.
    start : int
        The number of the first row.
    """

    def __init__(self, columns: dict[int, pa.Array], start: int) -> None:
        self.columns, self.start, self.size = columns, start, len(next(iter(columns.values())))

    def cells(self, index: int) -> pa.Array:
        column = decoded(self.columns[index])
        return _texts(column) if _is_text(column.type) else column

    def rows(self, skipped: int = 0) -> Iterator[Row]:
        rows = zip(*(_cells(decoded(column[skipped:])) for column in self.columns.values()), strict=True)
        return map(Row, itertools.count(self.start + skipped), map(list, rows))

    def fields(self) -> list[pa.Array]:
        return [_texts(decoded(column)) for column in self.columns.values()]


class ParquetTable(StoredTable):
    """One Parquet file. Only the columns that are asked for are read.

    Parameters
    ----------
    path : Path
    name : str
        What messages call the file.
    """

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(path, name)
        with self._opened() as file:
            self.schema, self.length = file.schema_arrow, file.metadata.num_rows
        self.names = list(self.schema.names)

    def describe(self) -> list[str]:
        return ["Parquet"]

    @contextlib.contextmanager
    def _opened(self) -> Iterator[pyarrow.parquet.ParquetFile]:
        with self.path.open("rb") as file:
            try:
                # Spark's old timestamps reach the year 9999, which nanoseconds would wrap round.
                yield pyarrow.parquet.ParquetFile(
                    file, buffer_size=_BUFFER_BYTES, pre_buffer=False, coerce_int96_timestamp_unit="us"
                )
            except MemoryError:
                raise
            except (pa.ArrowException, OSError, UnicodeError) as error:
                cause = " ".join(str(error).split())[:200]
                raise self.error(f"this Parquet file is damaged, cut short or encrypted ({cause})") from None

    def data_blocks(self, request: Request | None, stage: str | None) -> Iterator[Block]:
        places = list(range(len(self.names)))
        # Arrow picks columns by name, and takes a point in one for a path into a record.
        by_name = len(set(self.names)) == len(self.names) and not any("." in name for name in self.names)
        if request and not request.whole and by_name:
            places = sorted(set(request.columns))
        names = [self.names[place] for place in places] if by_name else None
        size, start = max(_CELLS_AT_ONCE // max(len(places), 1), 1), 1
        with self._opened() as file:
            for batch in file.iter_batches(size if request else HEAD_ROWS, columns=names, use_threads=False):
                if stage:
                    report(stage, start - 1 + len(batch), self.length)
                yield ArrowBlock(dict(zip(places, batch.columns, strict=True)), start)
                start += len(batch)
