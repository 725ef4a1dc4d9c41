"""The flags that `design` and `feedback` share for a channel."""

from typing import Annotated

import typer

_CHANNEL = typer.Option(
    "--channel",
    metavar="CHANNEL",
    help="bsc(e, bits=1), bec(e), symmetric(k, e), a matrix with one row for each code such as '1,0;0.2,0.8', "
    "or @FILE. With no masses, those that reach its capacity are used.",
)
ChannelText = Annotated[str, _CHANNEL]
OptionalChannel = Annotated[str | None, _CHANNEL]
Cost = Annotated[str | None, typer.Option("--cost", metavar="LIST", help="The cost of each of the channel's inputs.")]
CostBudget = Annotated[
    str | None, typer.Option("--budget", metavar="X", help="The most that the masses may cost on average.")
]
