"""The `feedback` command."""

from typing import Annotated

import typer

from exactquant.cli import channel_options as c
from exactquant.cli import options as o
from exactquant.cli.output import check_outputs, print_json, print_summary
from exactquant.limits import DEFAULT_DIGITS
from exactquant.plots.canvas import save_picture


def command(
    source: o.SourceText,
    channel: c.ChannelText,
    steps: Annotated[int, typer.Option("--steps", metavar="N", help="How many times the channel is used.")],
    p: o.P = None,
    weights: o.Weights = None,
    k: o.K = None,
    bits: o.Bits = None,
    cost: c.Cost = None,
    budget: c.CostBudget = None,
    digits: o.Digits = DEFAULT_DIGITS,
    as_json: o.Json = False,
    save: o.Save = None,
    plot: o.Plot = None,
) -> None:
    """The exact error after each use of a channel with feedback.

    \b
    Example:
      exactquant feedback normal --channel 'bsc(0.1)' --steps 6
    """
    from exactquant import feedback

    check_outputs(save, plot=plot)
    scheme = feedback(
        source, channel, steps, p, weights=weights, k=k, bits=bits, cost=cost, budget=budget, digits=digits
    )
    if save is not None:
        scheme.save(save)
    if plot is not None:
        save_picture(plot, scheme.plot)
    if as_json:
        print_json(scheme.to_dict())
    else:
        print_summary(scheme.summary())
