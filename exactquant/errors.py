"""The errors that exactquant raises on purpose."""

import os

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


def file_error(action: str, path: PathLike, error: OSError) -> InputError:
    return InputError(f"cannot {action} {os.fspath(path)}: {(error.strerror or str(error)).lower()}")
