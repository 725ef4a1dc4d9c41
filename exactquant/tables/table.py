"""`Table`: a data file of any format as rows of cells, and the options for reading one."""

from __future__ import annotations

import itertools
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar

from exactquant.errors import InputError

T = TypeVar("T")

#: Text as it was typed, or a number that the file stores as a number.
Cell = str | Decimal | int | float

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


@dataclass(slots=True)
class Row:
    #: From 1, as a spreadsheet shows it.
    number: int
    cells: list[Cell]
    #: The row in the file's own form, to be written back unchanged.
    raw: Any = None
    #: A comment, or the like.
    note: bool = False


def is_empty(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_blank(row: Row) -> bool:
    """A row with nothing in it. A lone `""` is not one: that is how a single column's missing value is written."""
    return all(map(is_empty, row.cells)) and not (len(row.cells) == 1 and isinstance(row.raw, str) and '"' in row.raw)


def folded(name: Cell) -> str:
    """A name without what people get wrong in typing it: case, spaces, forms of accents, a comment's `#`."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().removeprefix("# ").split())


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(itertools.islice(iterator, size)):
        yield batch


class Table(ABC):
    #: What parts the cells, if the file is text with several columns.
    delimiter: str | None = None

    def __init__(self, path: Path, name: str) -> None:
        #: `name` is what messages call the file. `path` may be a copy, since a pipe can be read only once.
        self.path, self.name = path, name

    @abstractmethod
    def rows(self, stage: str | None = None) -> Iterator[Row]:
        """Every row, from the top. With a `stage`, progress is reported under that name."""

    def describe(self) -> list[str]:
        """What had to be worked out or chosen, for the user to check."""
        return []

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.name}{'' if row is None else f', row {row}'}: {message}")
