"""What a report and a scorecard share."""

from __future__ import annotations

from abc import ABC, abstractmethod

from exactquant.support.text import Summary


class Verdict(ABC):
    """True for a pass, so that `assert verdict` can fail."""

    @abstractmethod
    def summary(self) -> Summary:
        """What the command line prints."""

    @abstractmethod
    def __bool__(self) -> bool: ...

    def __str__(self) -> str:
        return self.summary().text()

    def _repr_html_(self) -> str:
        return self.summary().html()
