"""Writing exact numbers as decimals, and saying who evaluated them and whether every digit was certified."""

from __future__ import annotations

import time
from typing import Any

from exactquant.exact.evaluation import Figure, evaluate
from exactquant.exact.number import Exact
from exactquant.exact.rounding import to_decimal
from exactquant.limits import check_digits
from exactquant.reporting.progress import track


class DigitWriter:
    """Writes the figures of one result to a fixed count of digits.

    Arb certifies each as it is written. mpmath evaluates them together, when `certified` or `evaluated_by` is read,
    since the time that it gets depends on how many there are.

    Parameters
    ----------
    count : int
        Significant digits.
    by_fractions : bool
        Whether the result is of data, whose thresholds, levels and error are fractions. mpmath is then not asked.
    """

    def __init__(self, count: int, *, by_fractions: bool = False) -> None:
        self.count, self._by_fractions = count, by_fractions
        self._certified = self._confirmed = True
        self._waiting: list[Figure] = []
        self._arb_seconds = 0.0

    def __call__(self, value: Exact | None, name: str = "a figure", *, down: bool = False) -> str | None:
        """The digits of one number.

        Parameters
        ----------
        value : Exact or None
            The number. None stays None.
        name : str
            What a warning calls it, such as its key in the JSON.
        down : bool
            Round toward minus infinity, as for a lower bound.
        """
        if value is None:
            return None
        start = time.thread_time()
        text, certified = to_decimal(value, check_digits(self.count), down)
        self._arb_seconds += time.thread_time() - start
        self._certified &= certified
        if not self._by_fractions:
            self._waiting.append(Figure(value, name, text))
        return text

    def each(self, values: tuple[Any, ...], stage: str) -> list[str | None]:
        """The digits of each of several numbers.

        Parameters
        ----------
        values : tuple of Exact or None
            The numbers.
        stage : str
            What a progress bar says, such as "Evaluating levels". Its last word names the numbers in a warning.
        """
        name = stage.rpartition(" ")[2]
        return [self(value, f"{name}[{index}]") for index, value in enumerate(track(values, stage))]

    def _evaluate(self) -> None:
        figures, self._waiting = self._waiting, []
        if figures and self._confirmed:
            self._confirmed = evaluate(figures, self.count, self._arb_seconds) is not None

    @property
    def certified(self) -> bool:
        """Whether Arb proved every digit written so far."""
        self._evaluate()
        return self._certified

    @property
    def evaluated_by(self) -> list[str]:
        """["mpmath", "arb"]; ["arb"] if mpmath did not confirm every figure written so far; or ["fractions"]."""
        self._evaluate()
        return ["fractions"] if self._by_fractions else ["mpmath", "arb"] if self._confirmed else ["arb"]


#: For each first item of `evaluated_by`: the words if the digits are certified, and what is added if they are not.
_WORDS = {
    "mpmath": ("certified by Arb and evaluated by mpmath", "; evaluated by mpmath and Arb"),
    "arb": ("certified by Arb alone: mpmath did not finish, or disagreed", "; mpmath did not finish, or disagreed"),
    "fractions": ("certified, from exact fractions", ""),
}


def digits_fact(record: dict[str, Any]) -> tuple[str, str]:
    """The `Digits` line of a summary.

    Parameters
    ----------
    record : dict
        A result's JSON form, with the keys `digits`, `certified` and `quadrature`, and perhaps `evaluated_by`.
    """
    proved, added = _WORDS[record["evaluated_by"][0]] if record.get("evaluated_by") else ("certified", "")
    proof = proved if record["certified"] else f"NOT certified: interval arithmetic could not prove them all{added}"
    return "Digits", f"{record['digits']}, {proof}" + ("; integrals by quadrature" if record["quadrature"] else "")
