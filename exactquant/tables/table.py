"""`Table`: a data file of any format, and the options for reading one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from exactquant.errors import InputError
from exactquant.tables.blocks import Block, Request, RowBlock, row_blocks
from exactquant.tables.rows import Row

#: How many rows are looked at to find the delimiter, the header and the numeric columns.
HEAD_ROWS = 1000


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. Whatever is None is worked out from the file."""

    column: str | None = None
    #: The row of names, from 1; or 0 if there is none.
    header: int | None = None
    #: Rows that hold no data.
    skip: frozenset[int] = frozenset()
    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    #: More ways of writing a missing value.
    missing: tuple[str, ...] = ()
    #: Whether 01/02/2024 is in February.
    day_first: bool | None = None
    #: Take every cell of an array or a table as one column, row after row.
    flatten: bool = False
    #: The column of row weights, which is not a candidate for `column`.
    weights: str | None = None


class Table(ABC):
    """A file that can be read from the top any number of times.

    Parameters
    ----------
    path : Path
        The file, or a copy of it if it was piped or compressed.
    name : str
        What messages call it.
    """

    #: What parts the cells, if the file is text with several columns.
    delimiter: str | None = None
    #: How the file was compressed, if it was.
    compression: str | None = None
    #: What a message counts in.
    row_word = "row"
    #: Whether the names, if there are any, stand in a row like the others; and whether this is an `XlsxTable`.
    has_header_row, is_workbook = True, False

    def __init__(self, path: Path, name: str) -> None:
        self.path, self.name = path, name

    @abstractmethod
    def rows(self, stage: str | None = None) -> Iterator[Row]:
        """Every row, one by one. If the format stores the names apart from the data, they are row 0.

        Parameters
        ----------
        stage : str, optional
            The name under which to report progress.
        """

    def blocks(self, request: Request, stage: str | None = None) -> Iterator[Block]:
        """Every row, a block at a time, in the fastest way that the format has.

        Parameters
        ----------
        request : Request
            Where the data is, and which columns are wanted.
        stage : str, optional
            The name under which to report progress.
        """
        return row_blocks(self.rows(stage), request.width)

    def describe(self) -> list[str]:
        """What had to be worked out or chosen, for the user to check."""
        return []

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error that names the file.

        Parameters
        ----------
        message : str
            What is wrong.
        row : int, optional
            Where.
        """
        return InputError(f"{self.name}{'' if row is None else f', {self.row_word} {row}'}: {message}")


class StoredTable(Table):
    """A file that stores its columns' names and types. Row 0 holds the names, so that its own rows count from 1."""

    names: list[str]
    has_header_row = False

    @abstractmethod
    def data_blocks(self, request: Request | None, stage: str | None) -> Iterator[Block]:
        """The rows after the names.

        Parameters
        ----------
        request : Request or None
            None asks for every column, to be taken row by row.
        stage : str or None
            The name under which to report progress.
        """

    def rows(self, stage: str | None = None) -> Iterator[Row]:
        yield Row(0, list(self.names))
        for block in self.data_blocks(None, stage):
            yield from block.rows()

    def blocks(self, request: Request, stage: str | None = None) -> Iterator[Block]:
        yield RowBlock([Row(0, list(self.names))])
        yield from self.data_blocks(request, stage)
