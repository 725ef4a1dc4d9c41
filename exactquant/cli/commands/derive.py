"""The `derive` command."""

from typing import Annotated

import typer

from exactquant.cli import options as o
from exactquant.cli.output import check_outputs, print_json, print_text
from exactquant.errors import InputError
from exactquant.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT

Format = Annotated[
    str | None,
    typer.Option("--format", metavar="NAME", help="text (the default), latex (a whole document) or markdown."),
]


def command(
    source: o.SourceText,
    p: o.P = None,
    weights: o.Weights = None,
    k: o.K = None,
    bits: o.Bits = None,
    labels: o.Labels = None,
    format: Format = None,
    time_limit: o.TimeLimit = DEFAULT_TIME_LIMIT,
    digits: o.Digits = DEFAULT_DIGITS,
    as_json: o.Json = False,
    out: o.Out = None,
    save: o.Save = None,
) -> None:
    """Show the way from the density to the MMSE, step by step.

    Parameters and masses may be symbols, and the masses may be left out.

    \b
    Example:
      exactquant derive normal --p 0.1,0.2,0.3,0.4
      exactquant derive 'uniform(a, b)' --p p1,p2,p3 --format latex --out uniform.tex
    """
    from pathlib import Path

    from exactquant import derive
    from exactquant.derivation.derivation import check_format
    from exactquant.reporting.atomic_files import write_text

    check_outputs(out, save)
    if as_json and format is not None and out is None:
        raise InputError(
            "--json and --format both say what to print; give one, or send the second to a file with --out"
        )
    by_suffix = {".tex": "latex", ".md": "markdown"}.get(Path(out or "").suffix.lower(), "text")
    form = check_format(by_suffix if format is None else format)
    derivation = derive(source, p, weights=weights, k=k, bits=bits, labels=labels, time_limit=time_limit, digits=digits)
    if out is not None:
        write_text(out, derivation.render(form) + "\n")
    if save is not None:
        derivation.save(save)
    if as_json:
        print_json(derivation.to_dict())
    elif out is None:
        print_text(derivation.render(form))
