"""The JSON form of a quantizer, `exactquant/1`: writing it, and reading its fields with checks."""

from __future__ import annotations

import json
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from exactquant.exact.errors import InputError
from exactquant.exact.limits import check_digits
from exactquant.exact.literals import excerpt, ratio_text
from exactquant.exact.number import Exact, exact
from exactquant.sources.base import Source
from exactquant.sources.parser import parse_source
from exactquant.support.masses import Label, read_labels
from exactquant.support.progress import track

if TYPE_CHECKING:
    from exactquant.quantizer.result import Quantizer

FORMAT = "exactquant/1"

#: Saved text spells out defaults, and a source built in Python never was text, so it may pass the limit on typed text.
_LONGEST_SAVED_SOURCE = 200_000
_LARGEST_SAFE_INTEGER = 2**53


class Digits:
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


def record_of(q: Quantizer, digits: Digits) -> dict[str, Any]:
    count = q.optimal_order_count
    return {
        "format": FORMAT,
        "kind": q.kind,
        "source": None if q.source is None else q.source.text,
        "p": [ratio_text(mass) if isinstance(mass, Fraction) else digits(mass) for mass in q.p],
        "labels": list(q.labels),
        "order": list(q.order),
        "thresholds": digits.each(q.thresholds, "Evaluating thresholds"),
        "levels": digits.each(q.levels, "Evaluating levels"),
        "mmse": digits(q.mmse),
        "entropy_bits": digits(q.entropy),
        "snr_db": digits(q.snr_db),
        "digits": digits.count,
        "certified": digits.certified,
        "optimality": q.optimality,
        "mmse_lower_bound": digits(q.mmse_lower_bound, down=True),
        "method": q.method,
        "optimal_orders": count if count is not None and count < _LARGEST_SAFE_INTEGER else None,
        "unresolved_ties": q.unresolved_ties,
        "quadrature": q.source is not None and q.source.by_quadrature,
    }


def check_reloadable(source: Source | None) -> None:
    try:
        if source is not None:
            parse_source(source.text, longest=_LONGEST_SAVED_SOURCE)
    except InputError as error:
        raise InputError(
            f"this quantizer cannot be saved, because its source cannot be read back from text: {error}"
        ) from None


def _decimal(text: Any, key: str) -> tuple[Decimal, int]:
    """A saved number as mantissa and exponent, which may be past what `Decimal` holds."""
    try:
        mantissa, _, exponent = text.lower().partition("e")
        if (value := Decimal(mantissa)).is_finite():
            return value, int(exponent or 0)
    except (AttributeError, InvalidOperation, ValueError):
        pass
    raise InputError(f"'{key}' holds {excerpt(text)}, which is not a decimal string")


def saved_number(text: Any, key: str) -> Exact:
    mantissa, exponent = _decimal(text, key)
    return Fraction(mantissa) * (exact(10) ** exponent if abs(exponent) > 1000 else exact(Fraction(10) ** exponent))


class Record:
    """A saved quantizer's fields. Each getter raises an `InputError` that names a bad one."""

    _REQUIRED = object()

    def __init__(self, text: str) -> None:
        try:
            self.data = json.loads(text, object_pairs_hook=self._unique)
        except json.JSONDecodeError as error:
            raise InputError(f"it is not valid JSON ({error.msg.removesuffix(' at')} at line {error.lineno})") from None
        except InputError:
            raise
        except (RecursionError, ValueError):
            raise InputError("its JSON is nested too deeply or holds a number that is too long") from None
        if not isinstance(self.data, dict) or "format" not in self.data:
            raise InputError("it has no 'format' key, so it is not a saved quantizer")
        if self.data["format"] != FORMAT:
            raise InputError(
                f"its format is {excerpt(self.data['format'])}, and this version of exactquant reads {FORMAT}"
            )

    @staticmethod
    def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(data := dict(pairs)) < len(pairs):
            raise InputError("a key appears twice")
        return data

    def get(self, key: str, *types: type, default: Any = _REQUIRED) -> Any:
        if key not in self.data:
            if default is self._REQUIRED:
                raise InputError(f"the key '{key}' is missing")
            return default
        if type(self.data[key]) not in types:
            raise InputError(f"'{key}' must be of type {types[0].__name__}, not {excerpt(self.data[key])}")
        return self.data[key]

    def choice(self, key: str, *options: str) -> Any:
        if (value := self.get(key, str)) not in options:
            raise InputError(f"'{key}' is {excerpt(value)}, not one of {', '.join(options)}")
        return value

    def source(self) -> Source:
        return parse_source(self.get("source", str), longest=_LONGEST_SAVED_SOURCE)

    def labels(self, k: int) -> tuple[Label, ...]:
        return read_labels(self.get("labels", list), k)

    def digits(self, k: int) -> int:
        return check_digits(self.get("digits", int), k)

    def confirm(self, q: Quantizer, keys: tuple[str, ...] = ("thresholds", "levels", "mmse", "entropy_bits")) -> None:
        """Check the file's figures against those worked out afresh from what defines the quantizer."""
        fresh = q.to_dict()
        for key in keys:
            saved, right = self.get(key, type(fresh[key])), fresh[key]
            saved, right = (saved, right) if isinstance(right, list) else ([saved], [right])
            if len(saved) != len(right):
                raise InputError(f"'{key}' has {len(saved)} items where {len(right)} belong")
            for theirs, ours in zip(saved, right, strict=True):
                if theirs != ours and (ours is None or saved_number(theirs, key) != saved_number(ours, key)):
                    raise InputError(f"'{key}' holds {excerpt(theirs)}, but the rest of the file gives {excerpt(ours)}")
