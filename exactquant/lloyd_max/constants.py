"""The page of constants that people copy: `python -m exactquant.lloyd_max.constants > docs/constants.md`."""

from __future__ import annotations

import shlex
import textwrap
from collections.abc import Iterator
from typing import Any

from exactquant.errors import PrecisionError
from exactquant.lloyd_max.quantizer import optimize

#: Each source, and what a reader needs to know to rescale its figures.
_SOURCES = {
    "normal": "Mean 0 and variance 1.",
    "laplace": "Density exp(-abs(x))/2, so the variance is 2. "
    "For variance 1, divide levels and scales by √2, and errors by 2.",
    "sphere(128)": "One coordinate of a random unit vector in 128 dimensions. The variance is 1/128.",
}
_DIGITS, _ERROR_DIGITS = 17, 8

_INTRODUCTION = f"""# Constants

This page is generated from the code, by `python -m exactquant.lloyd_max.constants > docs/constants.md`.

Every quantizer here is proved to have the least mean squared error of its kind, and every digit is certified and
correctly rounded. Each row has its command: add `--digits {_DIGITS}` for the digits shown, or more for more.
[Choosing the masses](optimize.md) explains the commands, and [`check`](checking.md) judges a copy of a table.

- A value goes to the nearest level, so each threshold is midway between two levels.
- For the source times c, multiply levels, steps and scales by c, and errors by c².
- **Uniform** has 2^bits levels in equal steps, with none at zero. **INT** is the signed range times the scale,
  and **symmetric INT** leaves out its lowest value. **FP4** is E2M1, and **FP8** is E4M3.
- The top level is the greatest: the clipping value, where a scale is quoted as that."""


def _record(source: str, **arguments: Any) -> tuple[dict[str, Any], str]:
    """A quantizer's JSON form, and the rest of its row: the error, the SNR and the command."""
    q = optimize(source, **arguments)
    record, short = q.to_dict(_DIGITS), q.to_dict(_ERROR_DIGITS)
    if not (q.optimality == "proved" and record["certified"] and short["certified"]):
        raise PrecisionError(f"{q!r} is not proved and certified, so it is no constant")
    flags = " ".join(f"--{name}" + ("" if value is True else f" {value}") for name, value in arguments.items())
    return record, f"{short['mmse']} | {q.snr_db:.3f} | `exactquant optimize {shlex.quote(source)} {flags}` |"


def _scaled(most_bits: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """The name of each scaled quantizer, and the arguments that design it."""
    widths = {bits: 2 ** (bits - 1) for bits in range(1, most_bits + 1)}
    yield from ((f"Uniform, {bits} bit{'s' * (bits > 1)}", {"bits": bits, "uniform": True}) for bits in widths)
    yield from ((f"INT{bits}", {"grid": f"{-half}..{half - 1}"}) for bits, half in widths.items())
    yield from (
        (f"Symmetric INT{bits}", {"grid": f"{1 - half}..{half - 1}"}) for bits, half in widths.items() if bits > 1
    )
    yield from ((f"FP{bits}", {"grid": f"fp{bits}"}) for bits in (4, 8) if bits <= most_bits)


def _section(source: str, most_bits: int) -> Iterator[str]:
    yield f"## {source}\n\n{_SOURCES[source]}\n\n### Steps and scales for {source}\n"
    yield "| Levels | Step or scale | Top level | MSE | SNR (dB) | Command |\n|---|---|---|---|---|---|"
    for name, arguments in _scaled(most_bits):
        record, rest = _record(source, **arguments)
        yield f"| {name} | {record['scale']} | {record['levels'][-1]} | {rest}"
    yield f"\n### Lloyd-Max tables for {source}\n\n| Bits | MSE | SNR (dB) | Command |\n|---|---|---|---|"
    tables = {bits: _record(source, bits=bits) for bits in range(1, most_bits + 1)}
    yield from (f"| {bits} | {rest}" for bits, (_, rest) in tables.items())
    yield "\nThese are the positive levels. The others are their negatives."
    for bits, (record, _) in tables.items():
        levels = textwrap.fill(", ".join(record["levels"][2 ** (bits - 1) :]), 110)
        yield f"\n```text\n# {source}, {bits} bit{'s' * (bits > 1)}\n{levels}\n```"
    yield ""


def markdown(most_bits: int = 8) -> str:
    """The page, worked out afresh.

    Parameters
    ----------
    most_bits : int
        The tables go from 1 bit to this many.
    """
    return "\n".join([_INTRODUCTION, "", *(line for source in _SOURCES for line in _section(source, most_bits))])


if __name__ == "__main__":
    print(markdown(), end="")
