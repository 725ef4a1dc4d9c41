import contextlib
import dataclasses
from typing import Annotated

import typer

from exactquant.cli import options as o
from exactquant.cli import tables as t
from exactquant.cli.output import check_outputs, print_json, print_summary
from exactquant.exact.errors import InputError
from exactquant.exact.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT
from exactquant.plots.canvas import save_picture
from exactquant.support.textfiles import replacing

Ties = Annotated[
    str,
    typer.Option(
        "--ties", metavar="split|keep", help="Part equal values to get the exact counts, or keep them together."
    ),
]
Out = Annotated[str | None, typer.Option("--out", metavar="FILE", help="Write the table with a label and a level.")]


def command(
    file: t.File,
    column: t.Column = None,
    p: o.P = None,
    weights: o.Weights = None,
    k: o.K = None,
    labels: o.Labels = None,
    ties: Ties = "split",
    out: Out = None,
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
    encoding: t.Encoding = None,
    missing: t.Missing = None,
) -> None:
    """Split a column of numbers into the best groups of given sizes.

    \b
    Example:
      seq 1 20 | exactquant fit - --p 0.1,0.2,0.3,0.4
      exactquant fit data.csv --column duration --k 4 --out labelled.csv --save q.json
    """
    from exactquant.files.tables import STANDARD, check_suffix, open_column, read_numbers, write_labelled
    from exactquant.samples.fitting import Request

    if out == STANDARD or (replace and out is None):
        raise InputError("give --out the name of a file to write the table to")
    check_outputs(out, save, plot=plot)
    t.protect(file, out, save, plot)
    request = Request(p, weights, k, labels, ties, time_limit, digits)
    with contextlib.ExitStack() as stack:
        reading = t.reading(column, header, skip, sheet, delimiter, decimal, encoding, missing)
        source = stack.enter_context(open_column(file, reading))
        check_suffix(source, out and t.suffix_of(out))
        q = request.fit(read_numbers(source))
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
