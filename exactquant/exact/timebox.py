"""A time limit for symbolic work, which SymPy does not offer."""

from __future__ import annotations

import ctypes
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from exactquant.exact.precision import serialized

T = TypeVar("T")

_POLL_SECONDS = 0.05


def _raise_in(thread: int, error: type[BaseException] | None) -> None:
    payload = None if error is None else ctypes.py_object(error)
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), payload)


@serialized
def within(seconds: float, work: Callable[[], T]) -> T | None:
    """Return `work()`, or None if it needs more than `seconds` of processor time.

    Processor time, so that a busy machine does not change a result. The interruption is an
    exception raised in the calling thread, because signals reach only the main one. It cannot stop
    a single long call into C.
    """

    # A class per call lets limits nest; BaseException passes SymPy's `except Exception`.
    class Expired(BaseException):
        pass

    caller = threading.get_ident()
    deadline = time.process_time() + seconds
    done = threading.Event()
    gate = threading.Lock()

    def watch() -> None:
        while not done.wait(_POLL_SECONDS):
            if time.process_time() > deadline:
                with gate:
                    if not done.is_set():
                        _raise_in(caller, Expired)
                return

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return work()
        finally:
            with gate:
                done.set()
    except Expired:
        return None


def attempt(seconds: float, work: Callable[[], T]) -> T | None:
    """Like `within`, and None too where SymPy gives up, which it does with many kinds of exception."""
    try:
        return within(seconds, work)
    except Exception:
        return None
