"""Optional dependencies, with a message that names the extra when one is missing."""

import importlib
from types import ModuleType

from exactquant.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"{module} is not installed; it comes with exactquant's `{extra}` extra: "
            f'in a clone, run pip install ".[{extra}]"'
        ) from error
