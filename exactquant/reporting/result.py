"""`Result`, the base of all that the library returns: its text, Jupyter and JSON views."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from typing import Any

from exactquant.errors import PathLike
from exactquant.reporting.atomic_files import write_json
from exactquant.reporting.summary import Summary


class Result(ABC):
    """A dataclass that supplies `summary` and `to_dict`. The other views follow from those."""

    @abstractmethod
    def summary(self, digits: int | None = None) -> Summary:
        """What the command line prints."""

    @abstractmethod
    def to_dict(self, digits: int | None = None) -> dict[str, Any]:
        """The JSON form, with real numbers as decimal strings."""

    def save(self, path: PathLike, digits: int | None = None) -> None:
        """Write `to_dict` as JSON, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file to write.
        digits : int, optional
            Significant digits; by default, the result's own.
        """
        write_json(path, self.to_dict(digits))

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str | None:
        return self.summary().html()

    def __getstate__(self) -> dict[str, Any]:
        """The fields, without what is cached beside them."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}  # type: ignore[arg-type]
