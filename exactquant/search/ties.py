"""The set of optimal orders, held compactly and listed lazily in lexicographic order."""

from __future__ import annotations

import bisect
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

from exactquant.exact.caching import cached

Order = tuple[int, ...]


class Ties(ABC):
    @abstractmethod
    def orders(self) -> Iterator[Order]:
        """Every optimal order, in codes."""

    @property
    @abstractmethod
    def count(self) -> int | None:
        """How many there are; None if only a new search could tell."""


class AnyOrder(Ties):
    """All the orders tie."""

    def __init__(self, codes: Sequence[int]) -> None:
        self.codes = sorted(codes)

    def orders(self) -> Iterator[Order]:
        return itertools.permutations(self.codes)

    @cached
    def count(self) -> int:
        return math.factorial(len(self.codes))


class SequenceTies(Ties):
    """The optimal sequences of classes as an automaton, with equal masses permuted freely."""

    def __init__(self, codes: Sequence[Sequence[int]]) -> None:
        self.codes = codes

    #: The automaton's first state.
    start: Any

    @abstractmethod
    def options(self, state: Any) -> dict[int, Any]:
        """The classes that can come next in an optimal sequence, each with the state after it."""

    @abstractmethod
    def sequence_count(self) -> int: ...

    @cached
    def count(self) -> int:
        return self.sequence_count() * math.prod(math.factorial(len(codes)) for codes in self.codes)

    def orders(self) -> Iterator[Order]:
        unused = [list(codes) for codes in self.codes]
        k = sum(map(len, unused))
        placed: list[tuple[int, int]] = []
        choices, tried = [self.options(self.start)], -1
        while True:
            fresh = ((unused[cls], bisect.bisect(unused[cls], tried), cls) for cls in choices[-1])
            if step := min(((pool[at], cls, at) for pool, at, cls in fresh if at < len(pool)), default=None):
                code, cls, at = step
                del unused[cls][at]
                placed.append((code, cls))
                choices.append(self.options(choices[-1][cls]) if len(placed) < k else {})
                tried = -1
                if len(placed) == k:
                    yield tuple(code for code, _ in placed)
            elif placed:
                tried, cls = placed.pop()
                bisect.insort(unused[cls], tried)
                choices.pop()
            else:
                return


class OneSequence(SequenceTies):
    start = 0

    def __init__(self, codes: Sequence[Sequence[int]], sequence: Sequence[int]) -> None:
        super().__init__(codes)
        self.sequence = sequence

    def options(self, state: int) -> dict[int, Any]:
        return {self.sequence[state]: state + 1}

    def sequence_count(self) -> int:
        return 1
