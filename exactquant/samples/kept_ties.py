"""Groups that keep equal values together: first the least sum of |count - n p|, then the least error.

The counts and their targets have the same sum, so that deviation is twice the *excess*, the sum of what each group
has over its target. A dynamic programme over the sets of masses finds the least excess with which each set covers the
values below each cut, and the same from the right. The cuts and groups on the ways of least excess make a `CutGraph`,
whose best path is the answer. The excess never falls as the cut moves right, so only the last cut with each excess is
held, and only those that a lower bound on the rest cannot rule out.
"""

from __future__ import annotations

import contextlib
import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn

import numpy as np

from exactquant.arrays import Indices, NumberArray, integers
from exactquant.errors import ExactQuantError, LimitError
from exactquant.inputs.masses import common_weights
from exactquant.quantizer import Optimality
from exactquant.samples.cut_graph import CutGraph, GroupEdge, Rule, Spans
from exactquant.samples.cut_search import Found, best_path
from exactquant.samples.given_sizes import apportion, best_of_given_sizes, left_to_right
from exactquant.samples.groups import Grouping, ends_at_changes, split_weight
from exactquant.samples.row_minima import Band
from exactquant.samples.tally import Tally
from exactquant.search.problem import Budget, OutOfBudget
from exactquant.search.ties import AnyOrder, SavedTies

METHOD = "ties-kept"

#: The most sets of masses that are searched: all those of 14 distinct masses.
_MOST_SETS = 1 << 14
_MOST_HELD = 50_000_000
#: The time for the best cuts in one order, where all the orders could not be searched.
_GRACE_SECONDS = 4.0


class _Front(NamedTuple):
    """Ascending cuts, and the ascending excess with which a set of groups reaches as far as each."""

    cuts: Indices
    excess: NumberArray


class _Sweep:
    """The least excess from one end. `below` and the `targets` of the kinds of group are in the same units."""

    def __init__(self, below: NumberArray, targets: Sequence[int], edges: Sequence[GroupEdge], budget: Budget) -> None:
        self._below, self._targets, self._budget = below, targets, budget
        self._incoming: list[list[GroupEdge]] = [[] for _ in range(1 + max(edge.target for edge in edges))]
        for edge in edges:
            self._incoming[edge.target].append(edge)
        weights = np.diff(below)
        # A value that outweighs every target overfills whichever group it is in.
        self._heavy = np.flatnonzero(weights > max(targets))
        self._forced = np.append((weights[self._heavy] - max(targets))[::-1].cumsum()[::-1], 0)

    def forced(self, cuts: Indices | int) -> NumberArray:
        """The excess that the heavy values from each cut on must add."""
        return self._forced[self._heavy.searchsorted(cuts)]

    def _last_cut(self, rank: int) -> int:
        return int(self._below.searchsorted(min(rank, self._below[-1]), "right")) - 1

    def _front(self, reach: NumberArray, excess: NumberArray, spent: int, most: int) -> _Front:
        """A last group can end at each `reach` with that `excess`, and further on for as much more as it goes."""
        order = reach.argsort()
        reach, excess = reach[order], excess[order]
        least_onward = np.append(np.minimum.accumulate(excess[::-1])[::-1], most + 1)
        best_before = np.append(-most - 1, np.maximum.accumulate(reach - excess))
        first = self._last_cut(reach[least_onward.searchsorted(least_onward[0], "right") - 1])
        last = self._last_cut(best_before[-1] + most)
        while last > first and (nearer := self._last_cut(best_before[-1] + most - self.forced(last))) < last:
            last = nearer
        cuts, ranks = np.arange(first, last + 1), self._below[first : last + 1]
        places = reach.searchsorted(ranks)
        least = np.minimum(least_onward[places], ranks - best_before[places])
        keep = least + np.maximum(self.forced(cuts), spent - ranks) <= most
        keep[:-1] &= least[:-1] < least[1:]
        return _Front(cuts[keep], least[keep])

    def fronts(self, most: int) -> dict[int, _Front]:
        """For each node that is on a way with an excess of `most` or less, at least the cuts on such ways."""
        fronts, spent, held = {0: _Front(np.zeros(1, dtype=np.intp), self._below[:1])}, {0: 0}, 0
        for node, incoming in enumerate(self._incoming):
            self._budget.check("Matching the sizes", node, len(self._incoming))
            if edges := [edge for edge in incoming if edge.source in fronts]:
                spent[node] = spent[edges[0].source] + self._targets[edges[0].kind]
                reach = [self._below[fronts[edge.source].cuts] + self._targets[edge.kind] for edge in edges]
                excess = [fronts[edge.source].excess for edge in edges]
                front = self._front(np.concatenate(reach), np.concatenate(excess), spent[node], most)
                if len(front.cuts):
                    fronts[node] = front
                if (held := held + len(front.cuts)) > _MOST_HELD:
                    raise OutOfBudget
        return fronts


class _Window(NamedTuple):
    """A node's cuts on the ways of least excess, and the excess so far in each span of them."""

    spans: Spans
    excess: NumberArray

    def excess_at(self, cuts: Indices) -> NumberArray:
        return self.excess[self.spans.last.searchsorted(cuts)]


def _rule(below: NumberArray, target: int, before: _Window, after: _Window) -> Rule:
    """A group is on a way of least excess if max(0, its weight - target) is no more than the excess rises by."""

    def band(starts: Spans, ends: Spans) -> Band:
        so_far, then = before.excess_at(starts.first), after.excess_at(ends.first)
        low = (below[starts.last] - so_far).searchsorted(below[ends.first] - then - target, "left")
        return Band(low, so_far.searchsorted(then, "right") - 1)

    return band


def _least_excess(below: NumberArray, targets: Sequence[int], edges: Sequence[GroupEdge], budget: Budget) -> CutGraph:
    """The part of the graph with these edges that has the least excess."""
    sweep, final, end = _Sweep(below, targets, edges, budget), edges[-1].target, len(below) - 1
    weights = np.diff(below[:: max(end // 1000, 1)]) // max(end // 1000, 1)
    slack = int(np.sort(weights)[len(weights) // 2])
    while final not in (left := sweep.fronts(min(int(sweep.forced(0)) + slack, int(below[-1])))):
        slack *= 4
    least = int(left[final].excess[-1])
    useful = [edge for edge in edges if edge.source in left and edge.target in left]
    mirrored = [GroupEdge(final - edge.target, final - edge.source, kind=edge.kind) for edge in useful]
    right = _Sweep(below[-1] - below[::-1], targets, mirrored, budget).fronts(least)
    windows = {}
    for node in left.keys() & {final - node for node in right}:
        ahead, rest = left[node], right[final - node]
        excess, here, there = np.intersect1d(ahead.excess, least - rest.excess, return_indices=True)
        first, last = end - rest.cuts[there], ahead.cuts[here]
        if (meet := first <= last).any():
            windows[node] = _Window(Spans(first[meet], last[meet]), excess[meet])
    windows[0] = _Window(Spans.one(0, 0), below[:1])
    windows[final] = _Window(Spans.one(end, end), left[final].excess[-1:])
    reached, kept = {0}, []
    for edge in useful:
        if edge.source in reached and edge.target in windows:
            reached.add(edge.target)
            kept.append(
                edge._replace(rule=_rule(below, targets[edge.kind], windows[edge.source], windows[edge.target]))
            )
    nowhere = Spans(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp))
    return CutGraph([windows[node].spans if node in reached else nowhere for node in range(final + 1)], kept)


def _every_order(repeats: Sequence[int]) -> list[GroupEdge]:
    """A node says, in a mixed radix, how many groups of each kind have been made."""
    places = [math.prod(count + 1 for count in repeats[:kind]) for kind in range(len(repeats) + 1)]
    return [
        GroupEdge(node, node + places[kind], kind=kind)
        for node in range(places[-1])
        for kind, count in enumerate(repeats)
        if node // places[kind] % (count + 1) < count
    ]


def _search(tally: Tally, masses: Sequence[Fraction], edges: Sequence[GroupEdge], seconds: float) -> Found:
    """`masses` are those of the kinds of group."""
    parts = math.lcm(*((mass * tally.total).denominator for mass in masses))
    below = integers(tally.below, 4 * parts * tally.total) * parts
    budget, groups = Budget(seconds, []), round(len(masses) / sum(masses))
    graph = _least_excess(below, [int(mass * tally.total * parts) for mass in masses], edges, budget)
    return best_path(tally, graph, groups, budget, until_found=False)


def _unlisted() -> NoReturn:
    raise ExactQuantError("this order is proved the best, but with ties kept those that are as good are not listed")


def _grouping(order: Sequence[int], ends: NumberArray, masses: Sequence[Fraction], proved: bool) -> Grouping:
    """Leave out the empty groups."""
    used = left_to_right([code for code, size in zip(order, np.diff(ends), strict=True) if size], masses)
    ties = AnyOrder(used) if len(set(filter(None, masses))) == 1 else SavedTies(_unlisted, None)
    return Grouping(
        used,
        np.unique(ends),
        lambda mmse: Optimality("proved", METHOD, mmse, ties) if proved else Optimality("local", METHOD),
    )


def _only_rounding(masses: Sequence[Fraction], n: int) -> bool:
    """Whether the counts of `apportion` are the only ones nearest to the targets, up to swaps between equal masses."""
    weights = common_weights(masses)
    whole, counts = sum(weights), apportion(masses, n)
    raised = {weight for weight, count in zip(weights, counts, strict=True) if count * whole > weight * n}
    lowered = {weight for weight, count in zip(weights, counts, strict=True) if count * whole < weight * n}
    contested = {weight * n % whole for weight in raised} & {weight * n % whole for weight in lowered}
    return sum(weight * n % whole in contested for weight in raised | lowered) <= 1


def best_with_ties_kept(tally: Tally, masses: Sequence[Fraction], seconds: float, digits: int) -> Grouping:
    """Among the groupings that part no equal values, the nearest to the masses, and of those the one of least error.

    Parameters
    ----------
    tally : Tally
        The sample.
    masses : sequence of Fraction
        Of each code. A code of mass 0 gets no rows.
    seconds : float
        The time limit.
    digits : int
        The digits that will be shown.
    """
    repeats = Counter(filter(None, masses))
    kinds, budget = list(repeats), Budget(seconds, [])
    searchable = len(kinds) == 1 or math.prod(count + 1 for count in repeats.values()) <= _MOST_SETS
    parted = best_of_given_sizes(tally, masses, seconds / 8 if searchable else seconds, digits)
    if (
        not split_weight(tally, parted.ends)
        and _only_rounding(masses, tally.total)
        and (parted.proved or not searchable)
    ):
        return parted
    order = [*parted.order, *sorted({code for code, mass in enumerate(masses) if mass} - set(parted.order))]
    attempts = [_every_order(list(repeats.values()))] if searchable else []
    if len(kinds) > 1:
        attempts.append([GroupEdge(node, node + 1, kind=kinds.index(masses[code])) for node, code in enumerate(order)])
    for edges in attempts:
        every_order = searchable and edges is attempts[0]
        allowed = max(budget.seconds_left, _GRACE_SECONDS if edges is attempts[-1] else 0)
        with contextlib.suppress(OutOfBudget, LimitError):
            path, gap = _search(tally, kinds, edges, allowed)
            codes = [masses.index(kinds[kind]) for kind in path.kinds]
            return _grouping(codes, tally.below[path.cuts], masses, proved=every_order and gap is None)
    return _grouping(parted.order, ends_at_changes(tally, parted.ends), masses, proved=False)
