"""`ChannelQuantizer`: the best quantizer whose code is sent once over a noisy channel."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from exactquant import solve
from exactquant.applications.channels.channel import Channel
from exactquant.applications.channels.link import Link
from exactquant.applications.channels.matching import Capacity, capacity, matching_facts, matching_record
from exactquant.applications.channels.orders import search
from exactquant.applications.channels.parser import parse_channel
from exactquant.applications.channels.posterior import Posterior
from exactquant.exact.caching import cached
from exactquant.exact.errors import InputError
from exactquant.exact.number import Exact
from exactquant.quantizer import Quantizer
from exactquant.quantizer.coding import Array
from exactquant.quantizer.record import Digits, Record
from exactquant.quantizer.summary import summary_of
from exactquant.sources import Source
from exactquant.support.masses import Label, probabilities, read_order
from exactquant.support.text import Summary


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ChannelQuantizer(Quantizer):
    """What `design` returns when given a channel. `mmse` is that of W given the channel's output Y.

    `levels` and `decode` stay E[W | X], for a code that arrives unharmed; `decoder` and `estimate` give E[W | Y].

    >>> import exactquant as eq
    >>> q = eq.design("uniform", channel="bec(0.2)")
    >>> q.mmse.expr, q.estimate([0, 1, 2]).tolist()
    (1/30, [0.25, 0.75, 0.5])
    """

    kind: ClassVar[str] = "channel"

    channel: Channel
    #: E[W | Y = y] for each output; None where its probability is zero.
    decoder: tuple[Exact | None, ...]
    #: The MMSE of the same cells given X.
    noiseless_mmse: Exact
    #: I(X; Y), which is also I(W; Y).
    information_bits: Exact
    #: The capacity and the costs, if the masses were chosen to match the channel; None if they were given.
    matched: Capacity | None = None

    @cached
    def _link(self) -> Link:
        return Link(self.channel, self.p)

    @cached
    def _estimates(self) -> Array:
        return np.array([math.nan if value is None else float(value) for value in self.decoder])

    def estimate(self, outputs: Any) -> Any:
        """E[W | Y = y] for each of the channel's outputs, as the nearest double."""
        estimates = self._estimates[self._link.possible(outputs)]
        return estimates if estimates.ndim else float(estimates)

    def plot(self, ax: Any = None, view: str = "density") -> Any:
        """As `Quantizer.plot`, with the views "density" and "quantile"."""
        if view == "orders":
            raise InputError("the view 'orders' shows errors without a channel; use density or quantile")
        return super().plot(ax, view)

    def _more_record(self, digits: Digits) -> dict[str, Any]:
        return {
            "channel": self.channel.text,
            "decoder": digits.each(self.decoder, "Evaluating the decoder"),
            "noiseless_mmse": digits(self.noiseless_mmse),
            "information_bits": digits(self.information_bits),
        } | matching_record(self.matched, digits)

    def summary(self, digits: int | None = None) -> Summary:
        record = self.to_dict(digits)
        plain = summary_of(self, record)
        decoder = [
            (f"E[W | Y = {label}]", "never occurs" if value is None else value)
            for label, value in zip(self.channel.output_labels, record["decoder"], strict=True)
        ]
        (name, error), *rest = plain.after
        return dataclasses.replace(
            plain,
            before=[plain.before[0], ("Channel", self.channel.name), *plain.before[1:]],
            after=[
                *decoder,
                (f"{name} given Y", error),
                (f"{name} given X", record["noiseless_mmse"]),
                ("I(X; Y)", f"{record['information_bits']} bits"),
                *matching_facts(self.matched, record),
                *rest,
            ],
        )


def _fields(source: Source, link: Link, order: Sequence[int]) -> dict[str, Any]:
    """The fields of a `ChannelQuantizer` that follow from the order of the codes."""
    fields = solve.cut(source, link.p, order)
    law, scale = Posterior.prior(source), abs(source.standard_form()[2])
    shifts = link.shifts(law, tuple(map(link.codes.index, order)))
    decoder: list[Exact | None] = [None] * link.channel.outputs
    for y, shift in zip(link.outputs, shifts, strict=True):
        decoder[y] = source.mean + scale * shift
    return fields | {
        "channel": link.channel,
        "decoder": tuple(decoder),
        "mmse": fields["mmse"] if link.share == 1 else source.variance - scale**2 * link.gain(shifts),
        "noiseless_mmse": fields["mmse"],
        "information_bits": link.information,
    }


def design_for(
    source: Source, link: Link, matched: Capacity | None, labels: tuple[Label, ...], time_limit: float, digits: int
) -> ChannelQuantizer:
    outcome = search(source, link, time_limit, digits)
    fields = _fields(source, link, outcome.order)
    claims = solve.claims(source, outcome, fields["mmse"])
    return ChannelQuantizer(**fields, **claims, matched=matched, labels=labels, digits=digits)


def _saved_matching(record: Record, link: Link) -> Capacity | None:
    if record.get("capacity_bits", str, type(None)) is None:
        return None
    fresh = capacity(link.channel, record.get("cost", list, type(None)), record.get("budget", str, type(None)))
    if not fresh.is_reached_by(link.p):
        raise InputError("it gives a capacity, but its masses do not reach that within the budget")
    return fresh.with_masses(link.p)


def restore(record: Record) -> ChannelQuantizer:
    """A saved design for a channel, rebuilt from its source, channel, masses and order without a search."""
    link = Link(parse_channel(record.get("channel", str)), probabilities(record.get("p", list)))
    k, source = len(link.p), solve.numeric_source(record.source())
    labels = record.labels(k)
    fields = _fields(source, link, read_order(record.get("order", list), link.p, labels))
    fields |= {"matched": _saved_matching(record, link), "labels": labels, "digits": record.digits(k)}
    plain = ChannelQuantizer(**fields, optimality="local", method="", mmse_lower_bound=None)
    record.confirm(plain)
    record.confirm(plain, ("decoder", "noiseless_mmse", "information_bits", "capacity_bits"))
    claims = solve.saved_claims(record, fields["mmse"], functools.partial(search, source, link))
    return ChannelQuantizer(**fields, **claims)
