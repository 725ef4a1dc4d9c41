"""Writing exact numbers as decimals, and saying whether every digit was certified."""

from __future__ import annotations

from typing import Any

from exactquant.exact.number import Exact
from exactquant.reporting.progress import track


class DigitWriter:
    """Writes numbers to a fixed count of digits, and remembers whether all were certified."""

    def __init__(self, count: int) -> None:
        self.count, self.certified = count, True

    def __call__(self, value: Exact | None, *, down: bool = False) -> str | None:
        if value is None:
            return None
        text, certified = value.rounded(self.count, down=down)
        self.certified &= certified
        return text

    def each(self, values: tuple[Any, ...], stage: str) -> list[str | None]:
        return [self(value) for value in track(values, stage)]


def digits_fact(record: dict[str, Any]) -> tuple[str, str]:
    proof = "certified" if record["certified"] else "NOT certified: interval arithmetic could not prove them all"
    return "Digits", f"{record['digits']}, {proof}" + ("; integrals by quadrature" if record["quadrature"] else "")
