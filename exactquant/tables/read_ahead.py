"""Reading the next block of a long file while the last is worked on. Arrow and NumPy let another thread run."""

from __future__ import annotations

import contextvars
import itertools
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")

#: A file of fewer blocks is not worth a thread.
_BLOCKS_ALONE = 16


def read_ahead(blocks: Iterator[T]) -> Iterator[T]:
    """The same blocks in the same order, with any error raised where it would have been.

    Parameters
    ----------
    blocks : iterator
        It is only ever one block ahead, and is never run by two threads at once.
    """
    for _ in range(_BLOCKS_ALONE):
        if not (ready := list(itertools.islice(blocks, 1))):
            return
        yield ready.pop()
    # The context holds the listener for progress.
    context = contextvars.copy_context()

    def following() -> list[T]:
        return context.run(list, itertools.islice(blocks, 1))

    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(following)
        while ready := coming.result():
            coming = worker.submit(following)
            yield ready.pop()
