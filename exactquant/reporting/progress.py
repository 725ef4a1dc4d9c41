"""Progress reports from long work. The library calls `report`; whoever wants a display listens."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, float, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("progress listener", default=None)


def report(stage: str, done: float, total: float | None = None) -> None:
    """Say that `done` of `total` steps of `stage` are over. Cheap enough for a loop."""
    if (listener := _listener.get()) is not None:
        listener(stage, done, total)


def track(items: Sequence[T], stage: str) -> Iterable[T]:
    for done, item in enumerate(items):
        report(stage, done, len(items))
        yield item


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
