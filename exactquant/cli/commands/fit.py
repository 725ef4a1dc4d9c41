"""The `fit` command."""

import contextlib
import dataclasses
from typing import Annotated, Literal, cast

import typer

from exactquant.cli import options as o
from exactquant.cli import table_options as t
from exactquant.cli.output import check_outputs, print_json, print_summary
from exactquant.errors import InputError
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.plots.canvas import save_picture
from exactquant.reporting.atomic_files import replacing

TieRule = Annotated[
    str,
    typer.Option(
        "--ties", metavar="split|keep", help="Part equal values to get the exact counts, or keep them together."
    ),
]
LabelledFile = Annotated[
    str | None, typer.Option("--out", metavar="FILE", help="Write the table with a label and a level.")
]


def command(
    file: t.File,
    column: t.ColumnName = None,
    p: o.P = None,
    weights: o.Weights = None,
    k: o.K = None,
    bits: o.Bits = None,
    labels: o.Labels = None,
    ties: TieRule = "split",
    out: LabelledFile = None,
    replace: t.Replace = False,
    time_limit: o.TimeLimit = DEFAULT_TIME_LIMIT,
    digits: o.Digits = DEFAULT_DIGITS,
    as_json: o.Json = False,
    save: o.Save = None,
    plot: o.Plot = None,
    header: t.Header = None,
    skip: t.Skip = None,
    sheet: t.Sheet = None,
    delimiter: t.Delimiter = None,
    decimal: t.DecimalMark = None,
    encoding: t.EncodingName = None,
    missing: t.Missing = None,
) -> None:
    """Split a column of numbers into the best groups of given sizes.

    \b
    Example:
      seq 1 20 | exactquant fit - --p 0.1,0.2,0.3,0.4
      exactquant fit data.csv --column duration --k 4 --out labelled.csv --save q.json
    """
    from exactquant import fit
    from exactquant.samples.exact_column import UnreadColumn
    from exactquant.tables import STANDARD, check_suffix, open_column, read_column, write_labelled

    if out == STANDARD or (replace and out is None):
        raise InputError("give --out the name of a file to write the table to")
    check_outputs(out, save, plot=plot)
    t.protect(file, out, save, plot)
    with contextlib.ExitStack() as stack:
        reading = t.reading(column, header, skip, sheet, delimiter, decimal, encoding, missing)
        source = stack.enter_context(open_column(file, reading))
        check_suffix(source, out and t.suffix_of(out))
        values, rule = UnreadColumn(lambda: read_column(source)), cast(Literal["split", "keep"], ties)
        q = fit(
            values,
            p,
            weights=weights,
            k=k,
            bits=bits,
            labels=labels,
            ties=rule,
            missing="keep",
            time_limit=time_limit,
            digits=digits,
        )
        # The table takes its name last, so it is not left behind if another output fails.
        if out is not None:
            write_labelled(stack.enter_context(replacing(out)), t.suffix_of(out), source, q, replace, q.codes)
        if plot is not None:
            save_picture(plot, q.plot)
        if save is not None:
            q.save(save)
    if as_json:
        print_json(q.to_dict())
    else:
        summary = q.summary()
        print_summary(dataclasses.replace(summary, before=[("Data", source.describe()), *summary.before]))
