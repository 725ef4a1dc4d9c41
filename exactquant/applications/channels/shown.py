"""What the results here share: they print, and render in Jupyter, as their summary."""

from __future__ import annotations

from abc import ABC, abstractmethod

from exactquant.support.text import Summary


class Shown(ABC):
    @abstractmethod
    def summary(self, digits: int | None = None) -> Summary:
        """What the command line prints."""

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
