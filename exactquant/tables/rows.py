"""`Row`: one row of a table as Python's objects, for finding the layout and for rows that the engine cannot take."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeVar

T = TypeVar("T")

#: Text as it was typed, or a number that the file stores as a number.
Cell = str | Decimal | int | float


class TypedText(str):
    """The text of a cell that is stored as a time or a truth value, which is `value` if Python has such a type."""

    value: Any = None


@dataclass(slots=True)
class Row:
    """A row's cells, and its place in the file."""

    #: From 1, as a spreadsheet shows it.
    number: int
    cells: list[Cell]
    #: The row in the file's own form, to be written back unchanged.
    raw: Any = None
    #: A comment, or the like.
    note: bool = False


def typed_text(text: str, value: Any) -> TypedText:
    """A cell that is text in a text file, and keeps its type in a workbook.

    Parameters
    ----------
    text : str
    value : date, time, timedelta, bool or None
    """
    cell = TypedText(text)
    cell.value = value
    return cell


def cell_at(row: Row, index: int) -> Cell:
    """A row's cell, which is empty if the row stops short of it.

    Parameters
    ----------
    row : Row
    index : int
        The column, from 0.
    """
    return row.cells[index] if index < len(row.cells) else ""


def is_empty(cell: Cell) -> bool:
    """Whether a cell holds nothing but spaces.

    Parameters
    ----------
    cell : str or number
    """
    return isinstance(cell, str) and not cell.strip()


def is_blank(row: Row) -> bool:
    """Whether a row has nothing in it. A lone `""` is not blank: that is how a single column's gap is written.

    Parameters
    ----------
    row : Row
    """
    return all(map(is_empty, row.cells)) and not (len(row.cells) == 1 and isinstance(row.raw, str) and '"' in row.raw)


def folded(name: Cell) -> str:
    """A name without what people get wrong in typing it: case, spaces, forms of accents, a comment's `#`.

    Parameters
    ----------
    name : str or number
    """
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().removeprefix("# ").split())


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """The items in lists.

    Parameters
    ----------
    items : iterable
    size : int
        The length of each list but the last.
    """
    iterator = iter(items)
    while batch := list(itertools.islice(iterator, size)):
        yield batch
