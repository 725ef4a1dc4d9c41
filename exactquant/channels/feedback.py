"""`feedback`: one value of the source, sent over many uses of a channel whose outputs the encoder sees."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

import numpy as np

from exactquant.arrays import NumberArray, usual_errstate
from exactquant.channels.capacity import Capacity, link_for, matching_facts, matching_record
from exactquant.channels.channel import Channel
from exactquant.channels.feedback_tree import FeedbackTree, History, MmseReduction
from exactquant.channels.parser import as_channel
from exactquant.errors import InputError, LimitError
from exactquant.exact.caching import cached
from exactquant.exact.linear_combination import as_fraction
from exactquant.exact.literals import fraction_text, ratio_text
from exactquant.exact.number import Exact
from exactquant.inputs.lists import as_list
from exactquant.inputs.masses import NumberList, cell_count
from exactquant.limits import DEFAULT_DIGITS, MAX_FEEDBACK_OUTCOMES, check_count, check_digits
from exactquant.quantizer.coding import Coder, as_array
from exactquant.quantizer.optimality import UNRESOLVED_TIES
from exactquant.quantizer.record import FORMAT
from exactquant.reporting.digits import DigitWriter, digits_fact
from exactquant.reporting.result import Result
from exactquant.reporting.summary import Summary
from exactquant.sources import Source
from exactquant.sources.conversion import numeric_source

#: Only a channel with one output gets this far within the limit on outcomes.
_MOST_STEPS = 100
_REMEMBERED_NODES = 4096

_CLAIMS = {
    "proved": "each step is optimal given the earlier ones; the scheme as a whole is not claimed to be",
    "local": "each step is the best found given the earlier ones, NOT proved",
}


class FeedbackState(NamedTuple):
    """Where the scheme stands after some outputs."""

    #: The probability of those outputs.
    probability: Fraction
    #: E[W | those outputs].
    estimate: Exact
    #: The next step's codes from left to right, and its thresholds. Both are empty after the last step.
    code_order: tuple[int, ...]
    thresholds: tuple[Exact, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Feedback(Result):
    """What `feedback` returns: the exact figures, and the encoder and the decoder that reach them.

    Attributes
    ----------
    source : Source
        The distribution of W.
    channel : Channel
        The channel that the code crosses.
    p : tuple[Fraction, ...]
        The law of the channel's input, at every step and whatever came before.
    mmse : tuple[Exact, ...]
        The MMSE of W given Y_1..Y_t, for t = 1, 2, ...
    information_bits : tuple[Exact, ...]
        I(W; Y_1..Y_t), for each step.
    step_optimality : Literal['proved', 'local']
        "proved" if each step is optimal given the earlier ones; "local" for too many cells, or estimated integrals.
    unresolved_ties : bool
        Whether some orders count as tied only because the precision cap could not part them.
    matched : Capacity or None
        The capacity and the costs, if the masses were chosen to match the channel; None if they were given.
    digits : int
        The digits shown and saved unless others are asked for.

    Examples
    --------
    >>> scheme, outputs = feedback("uniform", "bsc(0)", steps=3), []
    >>> for _ in range(scheme.steps):
    ...     outputs.append(scheme.channel.transmit(scheme.encode(0.7, outputs)))
    >>> outputs, scheme.decode(outputs)
    ([1, 0, 1], 0.6875)
    """

    source: Source
    channel: Channel
    p: tuple[Fraction, ...]
    mmse: tuple[Exact, ...]
    information_bits: tuple[Exact, ...]
    step_optimality: Literal["proved", "local"]
    unresolved_ties: bool
    matched: Capacity | None
    digits: int
    _tree: FeedbackTree

    @property
    def steps(self) -> int:
        """How many times the channel is used."""
        return len(self.mmse)

    @cached
    def _node(self) -> Callable[[int], History]:
        @functools.lru_cache(maxsize=_REMEMBERED_NODES)
        def node(number: int) -> History:
            parent, y = divmod(number - 1, len(self._tree.link.outputs))
            return self._tree.child(node(parent), y) if number else self._tree.root()

        return node

    def _state(self, number: int) -> FeedbackState:
        node, tree = self._node(int(number)), self._tree
        estimate = self.source.mean + self.source.standard_form()[2] * node.law.shift
        if node.depth == self.steps:
            return FeedbackState(as_fraction(node.chance), estimate, (), ())
        codes = tuple(tree.link.codes[x] for x in tree.orders[node.number])
        thresholds = tuple(self.source.quantile(as_fraction(u)) for u in tree.points(node))
        return FeedbackState(as_fraction(node.chance), estimate, codes, thresholds)

    def _numbers(self, outputs: Iterable[Any], most: int, shape: tuple[int, ...] = ()) -> NumberArray:
        """The node that each sequence of outputs leads to, as an array that is broadcast with `shape`."""
        history = as_list(list(outputs) if isinstance(outputs, np.ndarray) and outputs.ndim else outputs, "the outputs")
        if len(history) > most:
            raise InputError(f"the scheme has {self.steps} steps, so this takes {most} outputs at most, one a step")
        link, numbers = self._tree.link, np.zeros(shape, dtype=np.intp)
        for received in map(link.possible, history):
            try:
                numbers = numbers * len(link.outputs) + 1 + np.searchsorted(link.outputs, received)
            except ValueError:
                raise InputError(f"outputs of shape {received.shape} do not go with shape {numbers.shape}") from None
        return np.asarray(numbers)

    def after(self, outputs: Iterable[int] = ()) -> FeedbackState:
        """The exact estimate and the next step's cells, after one sequence of outputs.

        Parameters
        ----------
        outputs : Iterable[int]
            What the channel has delivered so far, oldest first.
        """
        if (numbers := self._numbers(outputs, self.steps)).ndim:
            raise InputError("`after` takes one sequence of outputs; for arrays use `encode` and `decode`")
        return self._state(int(numbers))

    def encode(self, w: Any, outputs: Iterable[Any] = ()) -> Any:
        """The code to send next for the value `w`, given the outputs so far, oldest first.

        `w` and each output may be arrays of one shape, to run many values at once.

        Parameters
        ----------
        w
            The source's value.
        outputs : Iterable[Any]
            What the channel has delivered so far, oldest first.
        """
        values = as_array(w, "the values to encode")
        numbers = self._numbers(outputs, self.steps - 1, values.shape)
        flat, codes = np.broadcast_to(values, numbers.shape).reshape(-1), np.empty(numbers.size, dtype=np.intp)
        by_node = numbers.reshape(-1).argsort()
        nodes, starts = np.unique(numbers.flat[by_node], return_index=True)
        for number, group in zip(nodes, np.split(by_node, starts[1:]), strict=False):
            state = self._state(number)
            codes[group] = Coder(state.thresholds, state.code_order, ()).encode(flat[group], "keep")
        if (codes < 0).any():
            raise InputError("a value to encode is NaN")
        return codes.reshape(numbers.shape) if numbers.ndim else int(codes[0])

    def decode(self, outputs: Iterable[Any]) -> Any:
        """E[W | the outputs so far] as the nearest double. Each output may be an array.

        Parameters
        ----------
        outputs : Iterable[Any]
            What the channel has delivered so far, oldest first.
        """
        numbers = self._numbers(outputs, self.steps)
        nodes, back = np.unique(numbers, return_inverse=True)
        estimates = np.array([float(self._state(number).estimate) for number in nodes])[back].reshape(numbers.shape)
        return estimates if numbers.ndim else float(estimates)

    def plot(self, ax: Any = None) -> Any:
        """Draw the MMSE after each step on the Matplotlib axes `ax`, or on new ones, and return them.

        Parameters
        ----------
        ax
            Where to draw; by default, on new axes.
        """
        from exactquant.plots.feedback import draw_feedback

        errors = [float(error / self.source.variance) for error in self.mmse]
        return draw_feedback(ax, errors, self.source.text, self.channel.name)

    def to_dict(self, digits: int | None = None) -> dict[str, Any]:
        """The JSON form, with real numbers as decimal strings.

        Parameters
        ----------
        digits : int or None
            Significant digits; by default, the scheme's own.
        """
        writer = DigitWriter(check_digits(self.digits if digits is None else digits, self.steps))
        record = {
            "format": FORMAT,
            "kind": "feedback",
            "source": self.source.text,
            "channel": self.channel.text,
            "p": list(map(ratio_text, self.p)),
            "steps": self.steps,
            # The last step first, as its walk of the tree serves for the others.
            "mmse": [writer(self.mmse[step], f"mmse[{step}]") for step in reversed(range(self.steps))][::-1],
            "information_bits": writer.each(self.information_bits, "Evaluating information"),
        } | matching_record(self.matched, writer)
        return record | {
            "digits": writer.count,
            "certified": writer.certified,
            "evaluated_by": writer.evaluated_by,
            "step_optimality": self.step_optimality,
            "claim": _CLAIMS[self.step_optimality],
            "unresolved_ties": self.unresolved_ties,
            "quadrature": self.source.by_quadrature,
        }

    def summary(self, digits: int | None = None) -> Summary:
        """What the command line prints.

        Parameters
        ----------
        digits : int or None
            Significant digits; by default, the scheme's own.
        """
        record = self.to_dict(digits)
        before = [("Source", self.source.text), ("Channel", self.channel.name)]
        before += [("Masses", " ".join(map(fraction_text, self.p))), *matching_facts(self.matched, record)]
        rows = list(zip(range(1, self.steps + 1), record["mmse"], record["information_bits"], strict=True))
        after = [("Optimality", record["claim"] + UNRESOLVED_TIES * self.unresolved_ties), digits_fact(record)]
        return Summary(before, ("step", "mmse", "information (bits)"), rows, after)

    def __repr__(self) -> str:
        return f"<Feedback over {self.channel.name}, steps={self.steps}, mmse={self.mmse[-1].digits(6)}>"


def _check_steps(steps: Any, outputs: int) -> int:
    most = next(n for n in range(_MOST_STEPS, 0, -1) if outputs**n <= MAX_FEEDBACK_OUTCOMES)
    try:
        return check_count(steps, "steps", most)
    except LimitError:
        if outputs == 1:
            raise
        raise LimitError(
            f"that many steps are past the limit of a million ({MAX_FEEDBACK_OUTCOMES:,}) feedback outcomes; "
            f"with {outputs:,} outputs a step, ask for {most} at most"
        ) from None


@usual_errstate
def feedback(
    source: Any,
    channel: Any,
    steps: int,
    p: NumberList | None = None,
    *,
    weights: NumberList | None = None,
    k: int | None = None,
    bits: int | None = None,
    cost: NumberList | None = None,
    budget: Any = None,
    digits: int = DEFAULT_DIGITS,
) -> Feedback:
    """The exact MMSE and mutual information after each of `steps` uses of a channel with feedback.

    Each step is `design` over the channel for the posterior given the outputs so far, so it is optimal given
    the earlier steps. If no masses are given, they are those that reach the channel's capacity.

    Parameters
    ----------
    source : Source, str or frozen SciPy distribution
        The distribution of W, such as "normal(0, 1)".
    channel : Channel, str or matrix
        Text such as "bsc(0.1, bits=2)", or transition probabilities with one row for each code.
    steps : int
        How many times the channel is used.
    p : list or str, optional
        The mass of each code. They sum to 1.
    weights : list or str, optional
        Instead of `p`: masses in any proportions.
    k : int, optional
        Instead of `p`: that many equal masses.
    bits : int, optional
        Instead of `k`: k is 2**bits.
    cost : list or str, optional
        A cost for each input of the channel.
    budget : number, optional
        The most that the average cost may be.
    digits : int
        How many digits the result shows and saves by default. Any number can be asked of it later.

    Returns
    -------
    Feedback

    Examples
    --------
    >>> [error.digits(6) for error in feedback("normal", "bsc(0.1)", steps=3).mmse]
    ['0.592563', '0.385468', '0.272863']
    """
    k = cell_count(k, bits)
    channel = as_channel(channel)
    if p is None and weights is None and k is None:
        # Before the capacity, which can take long. Its input reaches every output that any input does.
        _check_steps(steps, int(channel.numerators.any(axis=0).sum()))
    link, matched = link_for(channel, p, weights, k, cost, budget)
    steps = _check_steps(steps, len(link.outputs))
    digits, source = check_digits(digits, steps), numeric_source(source)
    tree, scale = FeedbackTree(source, link, steps, digits), source.standard_form()[2]
    return Feedback(
        source=source,
        channel=channel,
        p=link.p,
        mmse=tuple(source.variance - scale**2 * MmseReduction(tree, step) for step in range(1, steps + 1)),
        information_bits=tuple(step * link.information for step in range(1, steps + 1)),
        step_optimality="proved" if tree.proved and tree.rigorous else "local",
        unresolved_ties=tree.unresolved_ties,
        matched=matched,
        digits=digits,
        _tree=tree,
    )
