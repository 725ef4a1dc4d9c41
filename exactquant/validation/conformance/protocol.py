"""The cases of a suite as requests, and the marking of a program's answers."""

from __future__ import annotations

import json
import math
from fractions import Fraction
from typing import Any

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt, to_fraction
from exactquant.exact.rounding import nearest_double
from exactquant.validation.conformance.vectors import FORMAT, JsonObject

#: A double cannot come nearer than its own spacing allows, however small the standard deviation is.
_FREE_ULPS = 2


class WrongAnswer(Exception):
    """An answer fails. The message says why."""


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 40 else text[:40] + "..."


def _doubles(numbers: list[JsonObject]) -> list[float]:
    return [nearest_double(to_fraction(number["double"], "a 'double'")) for number in numbers]


def _labels(items: list[Any]) -> list[int]:
    return [int(to_fraction(item, "a label")) for item in items]


def _true(number: JsonObject) -> Fraction:
    return to_fraction(number["decimal"], "a 'decimal'")


def _listed(answer: JsonObject, key: str, length: int) -> list[Any]:
    if not isinstance(items := answer.get(key), list) or len(items) != length:
        raise WrongAnswer(f"'{key}' must be a list of {length} items, not {_shown(items)}")
    return items


def _error(given: Any, true: Fraction, unit: Fraction, what: str, tol: float) -> float:
    """The error of a figure that is within `tol` `unit`s, as a share of the unit or of itself if that is larger."""
    try:
        miss = abs(to_fraction(given) - true)
    except InputError:
        raise WrongAnswer(f"{what} is {_shown(given)}, not a finite number") from None
    if miss > Fraction(tol) * unit + _FREE_ULPS * Fraction(math.ulp(nearest_double(true))):
        raise WrongAnswer(f"{what} is {_shown(given)}, not {nearest_double(true)}")
    return nearest_double(miss / max(unit, abs(true)))


class Case:
    """Making one reads all that marking will need, so that a damaged suite is refused before anything runs."""

    def __init__(self, case: JsonObject) -> None:
        self.id, self.group, self.source = str(case["id"]), str(case["group"]), str(case["source"])
        self.request: JsonObject = {"id": self.id, "task": case["task"]}

    def mark(self, answer: JsonObject, tol: float) -> float | None:
        """The largest error, if the answer is right and holds real numbers. Raises `WrongAnswer` if it is not right."""
        raise NotImplementedError


class EncodeCase(Case):
    """A case that asks for the labels of some values."""

    def __init__(self, case: JsonObject) -> None:
        super().__init__(case)
        self._wanted = list(zip(_doubles(case["x"]), _labels(case["labels"]), strict=True))
        self.request |= {
            "order": _labels(case["order"]),
            "thresholds": _doubles(case["cutoffs"]),
            "x": _doubles(case["x"]),
        }

    def mark(self, answer: JsonObject, tol: float) -> None:
        """Mark an answer against the labels in the suite."""
        for given, (x, label) in zip(_listed(answer, "labels", len(self._wanted)), self._wanted, strict=True):
            if given != label or isinstance(given, bool):
                hint = "; a value on a threshold goes right" if x in self.request["thresholds"] else ""
                raise WrongAnswer(f"x = {x} has the label {label}, not {_shown(given)}{hint}")


class DesignCase(Case):
    """A case that asks for an optimal quantizer."""

    def __init__(self, case: JsonObject) -> None:
        super().__init__(case)
        self._mass = {label: to_fraction(mass["ratio"], "a 'ratio'") for label, mass in enumerate(case["p"], 1)}
        self._mmse, self._deviation = _true(case["mmse"]), _true(case["deviation"])
        if case["family"] not in (None, self.source.partition("(")[0]):
            raise InputError("its 'family' is not that of its 'source'")
        if min(self._mmse, self._deviation) <= 0:
            raise InputError("'mmse' and 'deviation' must be positive")
        self._order = _labels(case["optima"][0]["order"])
        #: By the masses from left to right: the thresholds, and the levels from left to right.
        self._optima = {
            tuple(self._mass[label] for label in _labels(optimum["order"])): (
                [_true(threshold) for threshold in optimum["thresholds"]],
                [_true(optimum["levels"][label - 1]) for label in _labels(optimum["order"])],
            )
            for optimum in case["optima"]
        }
        self.request |= {
            "source": self.source,
            "family": case["family"],
            "parameters": dict(zip(case["parameters"], _doubles(case["parameters"].values()), strict=True)),
            "p": _doubles(case["p"]),
            "ratios": [mass["ratio"] for mass in case["p"]],
        }

    def mark(self, answer: JsonObject, tol: float) -> float:
        """Mark an answer against the suite's optimum of the same order."""
        order = _listed(answer, "order", len(self._order))
        if any(type(label) not in (int, float) for label in order) or sorted(order) != sorted(self._order):
            raise WrongAnswer(f"'order' must hold each label of positive mass once, from 1, not {_shown(order)}")
        if (optimum := self._optima.get(tuple(self._mass[label] for label in order))) is None:
            raise WrongAnswer(f"the order {order} is not optimal; {self._order} is")
        thresholds, levels = _listed(answer, "thresholds", len(optimum[0])), _listed(answer, "levels", len(self._mass))
        for label, mass in self._mass.items():
            if not mass and levels[label - 1] is not None:
                raise WrongAnswer(f"label {label} has mass zero, so its level must be null")
        figures = [(f"threshold {place}", given) for place, given in enumerate(thresholds, 1)]
        figures += [(f"the level of label {label}", levels[int(label) - 1]) for label in order]
        pairs = zip(figures, optimum[0] + optimum[1], strict=True)
        errors = [_error(given, true, self._deviation, what, tol) for (what, given), true in pairs]
        return max(*errors, _error(answer.get("mmse"), self._mmse, self._mmse, "the MMSE", tol))


def read_cases(suite: Any) -> list[Case]:
    """The cases of a suite, from its JSON form."""
    if not isinstance(suite, dict) or suite.get("format") != FORMAT:
        raise InputError(f"its 'format' is not {FORMAT}")
    if not isinstance(suite.get("cases"), list) or not suite["cases"]:
        raise InputError("it has no list of 'cases'")
    cases = []
    for place, case in enumerate(suite["cases"], 1):
        try:
            cases.append({"design": DesignCase, "encode": EncodeCase}[case["task"]](case))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else str(error)
            raise InputError(f"case {place} is damaged: {cause}") from None
    return cases


def read_answer(line: bytes, case: Case) -> JsonObject:
    """The JSON object in one line of a program's output."""
    try:
        answer = json.loads(line)
    except (ValueError, RecursionError):
        answer = None
    if not isinstance(answer, dict):
        raise WrongAnswer(f"the answer is not a JSON object: {excerpt(line.decode(errors='replace'))}")
    if answer.get("id") != case.id:
        raise WrongAnswer(f"the answer has the id {_shown(answer.get('id'))}, not the request's")
    return answer
