"""`design`, as users call it: with a channel or without."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from exactquant import solve
from exactquant.exact.errors import InputError
from exactquant.exact.limits import DEFAULT_DIGITS, DEFAULT_TIME_LIMIT, check_digits
from exactquant.exact.precision import serialized
from exactquant.quantizer import Quantizer
from exactquant.support.masses import NumberList, read_labels


@serialized
def design(
    source: Any,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    labels: str | Iterable[Any] | None = None,
    channel: Any = None,
    cost: NumberList | None = None,
    budget: Any = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    digits: int = DEFAULT_DIGITS,
) -> Quantizer:
    """The quantizer of least mean squared error whose output has the given masses.

    `source` is a `Source`, its text, or a frozen SciPy distribution. Give the masses as `p`, as `weights` in any
    proportions, or as `k` equal ones; `labels` name them, by default 1..k. If no proof fits in `time_limit`
    seconds, the best order found comes back as "bounded". `digits` is how many the result shows and saves by
    default; any number can be asked of it later.

    >>> q = design("normal", [0.1, 0.2, 0.3, 0.4])
    >>> q.order, q.mmse.digits(20), q.optimality
    ((1, 3, 4, 2), '0.12363362561627288985', 'proved')

    With a `channel` (text such as "bsc(0.1, bits=2)", or a matrix with one row for each code), the error is that
    of estimating the source from the channel's output, and the result is a `ChannelQuantizer`. The masses may
    then be left out, and become those that reach the channel's capacity. If `cost` gives a number for each code,
    they keep its average at `budget` or below.

    >>> q = design("normal", [0.1, 0.2, 0.3, 0.4], channel="bsc(0.05, bits=2)")
    >>> q.order, q.mmse.digits(10)
    ((2, 4, 1, 3), '0.3225060350')
    >>> design("normal", channel="bsc(0.1)", cost=[0, 1], budget=0.2).p
    (Fraction(4, 5), Fraction(1, 5))
    """
    if channel is None:
        if cost is not None or budget is not None:
            raise InputError("--cost and --budget limit the input of a channel, so they need --channel")
        return solve.design(source, p, weights=weights, k=k, labels=labels, time_limit=time_limit, digits=digits)
    from exactquant.applications.channels.matching import link_for
    from exactquant.applications.channels.noisy import design_for

    source, seconds = solve.numeric_source(source), solve.check_time_limit(time_limit)
    link, matched = link_for(channel, p, weights, k, cost, budget)
    cells = len(link.p)
    digits = check_digits(digits, max(cells, link.channel.outputs))
    return design_for(source, link, matched, read_labels(labels, cells), seconds, digits)
