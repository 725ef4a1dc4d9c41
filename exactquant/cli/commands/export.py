"""The `export` command."""

from typing import Annotated

import typer

from exactquant.cli import options as o
from exactquant.cli.output import check_outputs, print_file
from exactquant.reporting.atomic_files import write_text


def command(
    quantizer: o.SavedQuantizer,
    to: Annotated[str, typer.Option("--to", metavar="FORMAT", help="csv, python, c, sql, latex or mpmath.")],
    column: Annotated[
        str | None, typer.Option("--column", metavar="NAME", help="For sql: the column to read; x if not given.")
    ] = None,
    prefix: Annotated[
        str | None, typer.Option("--prefix", metavar="NAME", help="For python and c: put NAME_ before every name.")
    ] = None,
    digits: Annotated[
        int | None, typer.Option("--digits", metavar="N", help="For csv, latex and mpmath: significant digits.")
    ] = None,
    value_type: Annotated[
        str | None,
        typer.Option(
            "--type", metavar="TYPE", help="The type of the values: double (the default), float, decimal or integer."
        ),
    ] = None,
    dialect: Annotated[
        str | None,
        typer.Option(
            "--dialect", metavar="ENGINE", help="For sql: standard (the default), postgres, mysql, spark or bigquery."
        ),
    ] = None,
    out: o.Out = None,
) -> None:
    """Write a saved quantizer as a table, a function, an SQL expression or an mpmath script.

    \b
    Example:
      exactquant export q.json --to sql --column price --type decimal --dialect postgres
    """
    from exactquant import export, load

    check_outputs(out)
    text = export(load(quantizer), to, column=column, prefix=prefix, digits=digits, type=value_type, dialect=dialect)
    if out is not None:
        write_text(out, text)
    else:
        print_file(text)
