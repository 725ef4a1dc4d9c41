"""The columns that labelling adds to a data file: a label and a level for each row."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from decimal import Decimal

from exactquant.arrays import NumberArray
from exactquant.quantizer import Quantizer
from exactquant.tables.column import Column, RowBlock
from exactquant.tables.table import Row, folded

#: In place of a code, for the row of names.
HEADER = -2


def _levels(q: Quantizer) -> list[Decimal | str]:
    """To `q.digits` digits, or to more if it takes more to tell two levels apart."""
    for digits in (q.digits << doublings for doublings in range(6)):
        texts = [None if level is None else level.digits(digits) for level in q.levels]
        neighbours = itertools.pairwise(q.code_order)
        if all(texts[a] != texts[b] or q.levels[a] == q.levels[b] for a, b in neighbours):
            break
    return ["" if text is None else Decimal(text) for text in texts]


def _new_names(column: Column, wanted: tuple[str, ...]) -> list[str]:
    """`label` and `level`; or, if the table has those, `NAME_label` and `NAME_level`; or those with a number."""
    names, index = column.layout.names, column.layout.index
    taken, stem = set(map(folded, names)), (names[index : index + 1] or [""])[0] or "value"
    forms = itertools.chain([("", ""), (f"{stem}_", "")], ((f"{stem}_", f"_{n}") for n in itertools.count(2)))
    choices = ([f"{before}{name}{after}" for name in wanted] for before, after in forms)
    return next(choice for choice in choices if taken.isdisjoint(map(folded, choice)))


class AddedColumns:
    """With `replace`, the level takes the value's place and only the label is added."""

    def __init__(self, column: Column, q: Quantizer, replace: bool) -> None:
        self.column, self.q, self.replace = column, q, replace
        self.levels = _levels(q)
        self.names = _new_names(column, ("label",) if replace else ("label", "level"))
        #: The new cells for each code, then for HEADER and for MISSING, which count from the end.
        self.cells: list[list[Decimal | int | str]] = [
            *([label, level][: len(self.names)] for label, level in zip(q.labels, self.levels, strict=True)),
            list(self.names),
            [""] * len(self.names),
        ]

    def coded_rows(self, blocks: Iterable[tuple[RowBlock, NumberArray]]) -> Iterator[tuple[Row, int | None]]:
        """Every row with its code; None for a row that is not data."""
        header = self.column.layout.header
        for block, codes in blocks:
            code_of = dict(zip([row.number for row in block.data], codes.tolist(), strict=True))
            if header is not None:
                code_of[header.number] = HEADER
            yield from ((row, code_of.get(row.number)) for row in block.rows)
