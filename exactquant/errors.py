"""The errors that exactquant raises on purpose, and its warnings."""

import os
import sys
import warnings

PathLike = str | os.PathLike[str]


class ExactQuantError(ValueError):
    """The base of all our errors. The message names the cause."""


class InputError(ExactQuantError):
    """An argument, a source, a list or a file is not valid."""


class LimitError(InputError):
    """A request is past one of the documented limits."""


class PrecisionError(ExactQuantError):
    """A number could not be evaluated to the digits asked for, even at the precision cap."""


class MissingExtraError(ExactQuantError, ImportError):
    """An optional dependency is not installed."""


class ExactQuantWarning(UserWarning):
    """There is a result, but something about it needs the user's attention."""


def warn(message: str) -> None:
    """Issue an `ExactQuantWarning`, as from the line outside exactquant that led to it."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "exactquant":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExactQuantWarning, stacklevel=level)


def file_error(action: str, path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot {action} {os.fspath(path)}: {(error.strerror or str(error)).lower()}")
