"""What the `fit` and `cluster` commands share: read a column and its weights, group it, and write the results."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from exactquant.cli import table_options as t
from exactquant.cli.output import check_outputs, print_json, print_summary
from exactquant.errors import InputError
from exactquant.plots.canvas import save_picture
from exactquant.reporting.atomic_files import replacing

if TYPE_CHECKING:
    from exactquant.samples import SampleQuantizer
    from exactquant.tables import Column, ReadOptions

TieRule = Annotated[
    str,
    typer.Option(
        "--ties", metavar="split|keep", help="Part equal values to get the exact counts, or keep them together."
    ),
]
SampleWeight = Annotated[
    str | None, typer.Option("--sample-weight", metavar="COLUMN", help="The column that holds each row's weight.")
]
LabelledFile = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Write the table with a label and a level.")
]


class Outputs(NamedTuple):
    """The flags that say what to write."""

    out: str | None
    replace: bool
    save: str | None
    plot: str | None
    as_json: bool


def _row_number(column: Column, index: int) -> int:
    """In the file, of the row of data that has this index."""
    for block in column.blocks():
        if index < len(block.data):
            return int(block.numbers[index])
        index -= len(block.data)
    raise InputError("the file changed while it was being read")


def _grouped(
    group: Callable[..., SampleQuantizer], source: Column, weights: Column | None, ties: str
) -> SampleQuantizer:
    from exactquant.samples.exact_column import UnreadColumn
    from exactquant.samples.rows import BadWeight
    from exactquant.tables import read_columns

    columns = functools.cache(lambda: read_columns(source, *filter(None, [weights])))
    values = UnreadColumn(lambda: columns()[0])
    if weights is None:
        return group(values, ties=ties, missing="keep")
    try:
        return group(values, sample_weight=UnreadColumn(lambda: columns()[1]), ties=ties, missing="keep")
    except BadWeight as error:
        message = f"the weight in column {weights.name} {error.reason}"
        raise weights.table.error(message, _row_number(weights, error.index)) from None


def run(
    group: Callable[..., SampleQuantizer],
    file: str,
    reading: ReadOptions,
    sample_weight: str | None,
    ties: str,
    outputs: Outputs,
) -> None:
    """Group a file's column, and write and print the result.

    Parameters
    ----------
    group : callable
        `fit` or `cluster`, with the arguments that do not come from the file.
    file : str
        The table.
    reading : ReadOptions
        How to read it, and which column.
    sample_weight : str or None
        The column of row weights.
    ties : str
        As typed.
    outputs : Outputs
        What to write.
    """
    from exactquant.tables import STANDARD, check_suffix, open_column, write_labelled

    out, replace, save, plot, as_json = outputs
    if out == STANDARD or (replace and out is None):
        raise InputError("give --out the name of a file to write the table to")
    check_outputs(out, save, plot=plot)
    t.protect(file, out, save, plot)
    with contextlib.ExitStack() as stack:
        source = stack.enter_context(open_column(file, dataclasses.replace(reading, weights=sample_weight)))
        check_suffix(source, out and t.suffix_of(out))
        weights = None if sample_weight is None else source.beside(sample_weight, "--sample-weight")
        q = _grouped(group, source, weights, ties)
        report = q.to_dict() if as_json else q.summary()
        # The table takes its name last, so it is not left behind if another output fails.
        if out is not None:
            write_labelled(stack.enter_context(replacing(out)), t.suffix_of(out), source, q, replace, q.codes)
        if plot is not None:
            save_picture(plot, q.plot)
        if save is not None:
            q.save(save)
    if isinstance(report, dict):
        print_json(report)
        return
    data = [("Data", source.describe())]
    if weights is not None:
        data.append(("Row weights", f"column {weights.name}; counts are sums of weights"))
    print_summary(dataclasses.replace(report, before=[*data, *report.before]))
