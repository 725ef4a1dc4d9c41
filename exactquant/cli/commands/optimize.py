"""The `optimize` command."""

from typing import Annotated

import typer

from exactquant.cli import options as o
from exactquant.cli.output import check_outputs, show_quantizer
from exactquant.limits import DEFAULT_DIGITS


def command(
    source: o.SourceText,
    k: Annotated[int | None, typer.Option("--k", "-k", metavar="N", help="N cells; with --entropy, at most N.")] = None,
    bits: o.Bits = None,
    entropy: Annotated[
        str | None, typer.Option("--entropy", metavar="BITS", help="The most entropy that the output may have.")
    ] = None,
    digits: o.Digits = DEFAULT_DIGITS,
    as_json: o.Json = False,
    save: o.Save = None,
    plot: o.Plot = None,
    view: o.View = o.Views.density,
) -> None:
    """Choose the masses too: Lloyd-Max, or under a limit on the entropy.

    \b
    Example:
      exactquant optimize normal --k 8 --digits 30
      exactquant optimize normal --k 9 --entropy 2
    """
    from exactquant import optimize

    check_outputs(save, plot=plot)
    show_quantizer(optimize(source, k, bits=bits, entropy=entropy, digits=digits), as_json, save, plot, view)
