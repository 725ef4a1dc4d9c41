"""A quantizer as a Python module or a C99 file, neither of which needs a library."""

from __future__ import annotations

import math
import re
import string
import textwrap
from collections.abc import Iterable

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.quantizer import Quantizer
from exactquant.version import __version__

_PYTHON = '''\
# $title
# $about

# The thresholds rounded up to doubles. A value on a cutoff goes right.
${P}CUTOFFS = (
$cutoffs)
# The code of each cell, from left to right.
${P}CODES = (
$codes)
# By code. A code of mass zero has the level NaN.
${P}LEVELS = (
$levels)
${P}LABELS = (
$labels)


def ${p}encode(x):
    """The code of a number, from 0; -1 for NaN."""
    x = float(x)
    if x != x:
        return -1
    low, high = 0, len(${P}CUTOFFS)
    while low < high:
        middle = (low + high) // 2
        if x < ${P}CUTOFFS[middle]:
            high = middle
        else:
            low = middle + 1
    return ${P}CODES[low]


def ${p}decode(code):
    """The level of a code; NaN for what is not a code."""
    return ${P}LEVELS[code] if 0 <= code < len(${P}LEVELS) else float("nan")


def ${p}quantize(x):
    return ${p}decode(${p}encode(x))


def ${p}label(code):
    """The label of a code; None for what is not a code."""
    return ${P}LABELS[code] if 0 <= code < len(${P}LABELS) else None
'''

_C = """\
// $title
// $about
#include <math.h> // for NAN and INFINITY only

// The least double in each cell, from left to right. Hexadecimal constants are read exactly.
static const double ${P}CUTOFFS[] = {
$cutoffs};
static const int ${P}CODES[] = {
$codes};
// By code. A code of mass zero has the level NaN.
static const double ${P}LEVELS[] = {
$levels};
static const char *const ${P}LABELS[] = {
$labels};

// The code of a number, from 0; -1 for NaN.
int ${p}encode(double x) {
    int low = 0, high = $cells;
    if (x != x) return -1;
    while (high - low > 1) {
        int middle = low + (high - low) / 2;
        if (x < ${P}CUTOFFS[middle]) high = middle;
        else low = middle;
    }
    return ${P}CODES[low];
}

// The level of a code; NaN for what is not a code.
double ${p}decode(int code) { return code >= 0 && code < $k ? ${P}LEVELS[code] : (double)NAN; }

double ${p}quantize(double x) { return ${p}decode(${p}encode(x)); }

// The label of a code, in UTF-8; a null pointer for what is not a code.
const char *${p}label(int code) { return code >= 0 && code < $k ? ${P}LABELS[code] : 0; }
"""

#: No quotation mark, backslash or question mark, which could start a trigraph.
_PLAIN_IN_C = frozenset(range(32, 127)) - set(b'"\\?')


def _items(items: Iterable[str]) -> str:
    lines = [""]
    for item in items:
        if lines[-1] and len(lines[-1]) + len(item) > 90:
            lines.append("")
        lines[-1] += f" {item},"
    return "".join(f"   {line}\n" for line in lines if line)


def _filled(template: str, q: Quantizer, prefix: str, **lists: Iterable[str]) -> str:
    if not isinstance(prefix, str) or not re.fullmatch(r"|[A-Za-z]\w*", prefix, re.ASCII):
        raise InputError(f"a prefix is a letter and then letters, digits or underscores, not {excerpt(prefix)}")
    prefix += "_" if prefix and not prefix.endswith("_") else ""
    source = textwrap.shorten(q.subject, 200, placeholder=" ...")
    return string.Template(template).substitute(
        {name: _items(items) for name, items in lists.items()},
        title=f"A quantizer for {source}, written by exactquant {__version__}.",
        about=f"k = {q.k}; MMSE {q.mmse.digits(6)}; optimality: {q.optimality}.",
        codes=_items(map(str, q.code_order)),
        cells=len(q.code_order),
        k=q.k,
        p=prefix,
        P=prefix.upper(),
    )


def _levels(q: Quantizer) -> list[float]:
    return [math.nan if level is None else float(level) for level in q.levels]


def _python_double(value: float) -> str:
    return repr(value) if math.isfinite(value) else f'float("{value}")'


def python_source(q: Quantizer, prefix: str = "") -> str:
    cutoffs, levels = map(_python_double, q.cutoffs.tolist()), map(_python_double, _levels(q))
    return _filled(_PYTHON, q, prefix, cutoffs=cutoffs, levels=levels, labels=map(ascii, q.labels))


def _c_double(value: float) -> str:
    return value.hex().replace("inf", "INFINITY").replace("nan", "NAN")


def _c_string(label: object) -> str:
    data = str(label).encode("utf-8", errors="backslashreplace")
    if 0 in data:
        raise InputError(f"the label {excerpt(label)} holds a NUL character, which would end a C string")
    return '"' + "".join(chr(byte) if byte in _PLAIN_IN_C else f"\\{byte:03o}" for byte in data) + '"'


def c_source(q: Quantizer, prefix: str = "") -> str:
    cutoffs, levels = map(_c_double, [-math.inf, *q.cutoffs.tolist()]), map(_c_double, _levels(q))
    return _filled(_C, q, prefix, cutoffs=cutoffs, levels=levels, labels=map(_c_string, q.labels))
