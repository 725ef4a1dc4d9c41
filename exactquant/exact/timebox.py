"""A time limit for symbolic work, which SymPy does not offer."""

from __future__ import annotations

import contextvars
import ctypes
import functools
import gc
import math
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from exactquant.exact.precision import serialized

T = TypeVar("T")

_POLL_SECONDS = 0.05
#: A threshold that the garbage collector does not reach.
_NEVER = 2**31 - 1

#: The limits in force, outermost first. They belong to the thread that holds the precision lock.
_DEADLINES: list[float] = []
_GATE = threading.Lock()
_UNLIMITED = contextvars.ContextVar("unlimited", default=False)


class _Expired(BaseException):
    """Not an `Exception`, so that it passes SymPy's handlers."""


def _clock() -> Callable[[], float]:
    """The calling thread's processor time, in a form that another thread can read; the process's if there is none."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    return functools.partial(time.clock_gettime, time.pthread_getcpuclockid(threading.get_ident()))


def _watch(thread: int, clock: Callable[[], float], done: threading.Event) -> None:
    """It interrupts again and again, in case the exception is swallowed."""
    while not done.wait(_POLL_SECONDS):
        with _GATE:
            if not done.is_set() and clock() > min(_DEADLINES, default=math.inf):
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(_Expired))


def _leave(depth: int, done: threading.Event) -> None:
    with _GATE:
        del _DEADLINES[depth:]
    # Entering a Python function delivers an interruption that is still pending.
    done.set()


@serialized
def within(seconds: float, work: Callable[[], T]) -> T | None:
    """Return `work()`, or None if it needs more than `seconds` of processor time. Limits may nest.

    The calling thread's own time, so that neither a busy machine nor other threads change a result.
    Nor does the size of the caller's program: a full garbage collection, which can take a second, waits until the end.
    The interruption is an exception raised in the calling thread, because signals reach only the main one.
    It cannot stop a single long call into C.

    Parameters
    ----------
    seconds : float
        The limit.
    work : callable
        Called with no arguments, while the precision lock is held.
    """
    if _UNLIMITED.get():
        return work()
    depth, done, clock, thresholds = len(_DEADLINES), threading.Event(), _clock(), gc.get_threshold()
    if not depth:
        threading.Thread(target=_watch, args=(threading.get_ident(), clock, done), daemon=True).start()
    try:
        try:
            gc.set_threshold(*thresholds[:2], _NEVER)
            _DEADLINES.append(clock() + seconds)
            return work()
        finally:
            _leave(depth, done)
    except _Expired:
        _leave(depth, done)
        if clock() > min(_DEADLINES, default=math.inf):
            raise
        return None
    finally:
        gc.set_threshold(*thresholds)


def attempt(seconds: float, work: Callable[[], T]) -> T | None:
    """Like `within`, and None too where SymPy gives up, which it does with many kinds of exception."""
    try:
        return within(seconds, work)
    except Exception:
        return None


def unlimited(work: Callable[[], T]) -> T:
    """`work()`, with none of the limits that it sets: for work known to end, which every machine must finish alike."""
    context = contextvars.copy_context()
    context.run(_UNLIMITED.set, True)
    return context.run(work)
