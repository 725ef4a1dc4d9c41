"""The `check` command."""

from typing import Annotated, Any

import typer

from exactquant.cli import options as o
from exactquant.cli.output import print_json, print_summary
from exactquant.errors import InputError
from exactquant.inputs.text_files import names_a_file
from exactquant.limits import DEFAULT_DIGITS


def _source_or_saved(text: str) -> Any:
    from exactquant import as_source, load

    try:
        return as_source(text)
    except InputError:
        if not names_a_file(text):
            raise
    return load(text)


def command(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="Such as normal. Or QUANTIZER.json, to prove a saved file's claim again."
        ),
    ],
    thresholds: Annotated[
        str | None,
        typer.Option("--thresholds", metavar="LIST", help="Ascending. Alone, they get conditional-mean levels."),
    ] = None,
    levels: Annotated[
        str | None,
        typer.Option("--levels", metavar="LIST", help="From left to right. Alone, they get nearest-level cells."),
    ] = None,
    p: o.P = None,
    weights: o.Weights = None,
    k: Annotated[
        int | None, typer.Option("--k", "-k", metavar="N", help="N equal masses; with --lloyd-max, N cells.")
    ] = None,
    bits: o.Bits = None,
    lloyd_max: Annotated[bool, typer.Option("--lloyd-max", help="Judge by the best quantizer of any masses.")] = False,
    uniform: Annotated[bool, typer.Option("--uniform", help="Judge by the best levels in equal steps.")] = False,
    grid: Annotated[
        str | None,
        typer.Option("--grid", metavar="LIST", help="Judge by these levels at their best scale: -8..7, fp4, fp8."),
    ] = None,
    pin: Annotated[
        str | None, typer.Option("--pin", metavar="LIST", help="Judge by the best levels that include these.")
    ] = None,
    mse: Annotated[str | None, typer.Option("--mse", metavar="VALUE", help="A claimed mean squared error.")] = None,
    tol: Annotated[
        str,
        typer.Option(
            "--tol",
            metavar="VALUE",
            help="Absolute for masses, in standard deviations for thresholds and levels, and relative for the MSE. "
            "With auto, each number must be right to the digits that it is written with.",
        ),
    ] = "1e-6",
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit", metavar="SECONDS", help="For the judge's search: 60, or 5 for a table's own masses."
        ),
    ] = None,
    digits: o.Digits = DEFAULT_DIGITS,
    as_json: o.Json = False,
) -> None:
    """Judge a table of thresholds or levels, and say what is wrong with it.

    The judge is the optimum for the masses given, the Lloyd-Max optimum, the optimum with levels
    tied down, or else the optimum for the table's own masses. The exit status is 1 if the table fails.
    A LIST may be pasted from code, JSON or CSV; @FILE reads a file, and @- standard input.

    \b
    Example:
      exactquant check normal --thresholds -0.6744898,0,0.6744898 --k 4
      exactquant check normal --levels -1.510,-0.4528,0.4528,1.510 --lloyd-max --tol auto
    """
    from exactquant import check

    report = check(
        _source_or_saved(source),
        p,
        thresholds=thresholds,
        levels=levels,
        weights=weights,
        k=k,
        bits=bits,
        lloyd_max=lloyd_max,
        uniform=uniform,
        grid=grid,
        pin=pin,
        mse=mse,
        tol=tol,
        time_limit=time_limit,
        digits=digits,
    )
    if as_json:
        print_json(report.to_dict())
    else:
        print_summary(report.summary())
    raise typer.Exit(0 if report.ok else 1)
