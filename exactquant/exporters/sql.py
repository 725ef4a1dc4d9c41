"""A quantizer as one CASE expression in standard SQL."""

from __future__ import annotations

import math
import re
import sys

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.quantizer import Quantizer

#: Words that SQLite, DuckDB or the standard do not take for a column's name.
_RESERVED = """
    add all alter analyse analyze and anti any array as asc asof asymmetric at authorization autoincrement between
    binary both by case cast check collate collation column commit concurrently constraint create cross
    current_catalog current_date current_role current_schema current_time current_timestamp current_user default
    deferrable delete desc describe distinct do drop else end escape except exists false fetch for foreign freeze
    from full glob grant group having ilike in index initially inner insert intersect interval into is isnull join
    lambda lateral leading left like limit localtime localtimestamp natural not nothing notnull null offset on only
    or order outer over overlaps partition pivot pivot_longer pivot_wider placing positional primary qualify raise
    range references returning right rows select semi session_user set show similar some summarize symmetric
    system_user table tablesample then to trailing transaction true union unique unpack unpivot update user using
    values variadic verbose when where window with
"""
#: Past 2**200 or its inverse, some engines misread the last bit of a literal.
_PLAIN_BITS = 200


def _quoted(text: str, mark: str, what: str) -> str:
    if re.search("[\0\ud800-\udfff]", text):
        raise InputError(f"the {what} {excerpt(text)} holds a character that SQL cannot")
    return mark + text.replace(mark, 2 * mark) + mark


def _name(column: str) -> str:
    """Bare where that is safe, since MySQL, Spark and BigQuery read a name in double quotes as a string."""
    if not isinstance(column, str) or not column:
        raise InputError(f"the column must be a name, not {excerpt(column)}")
    plain = re.fullmatch("[a-z][a-z0-9_]*", column) and column not in _RESERVED.split()
    return column if plain else _quoted(column, '"', "column")


def double_literal(value: float) -> str:
    """SQL for exactly this finite double.

    Without an exponent a literal is a DECIMAL, which DuckDB converts inexactly. And SQLite can misread
    the shortest digits that identify a double, which may lie near the edge of its interval; 17 never do.
    """
    steps = int(math.frexp(value)[1] / (_PLAIN_BITS + 1))
    if steps:
        factor = f" {'*' if steps > 0 else '/'} {double_literal(2.0 ** (_PLAIN_BITS - 1))}"
        near = double_literal(math.ldexp(value, -(_PLAIN_BITS - 1) * steps))
        return f"CAST({near} AS DOUBLE PRECISION){factor * abs(steps)}"
    mantissa, exponent = f"{value:.16E}".split("E")
    return f"{mantissa.rstrip('0').rstrip('.')}E{int(exponent)}"


def case_expression(q: Quantizer, column: str = "x") -> str:
    """NULL meets no condition, and nor does an IEEE NaN. The first line is for engines that rank NaN above all."""
    x, numeric = _name(column), all(isinstance(label, int) for label in q.labels)
    labels = [str(label) if numeric else _quoted(str(label), "'", "label") for label in q.order]
    cutoffs = q.cutoffs.tolist()
    if not cutoffs:
        labels, cutoffs = labels * 2, [0.0]
    # SQL has no literal for infinity, which is the cutoff of a threshold past the greatest double.
    edges = [(cutoff == math.inf, double_literal(min(cutoff, sys.float_info.max))) for cutoff in cutoffs]
    tests = [f"{'<=' if past else '<'} {edge}" for past, edge in edges]
    tests.append(f"{'>' if edges[-1][0] else '>='} {edges[-1][1]}")
    lines = [f"  WHEN {x} {test} THEN {label}" for test, label in zip(tests, labels, strict=True)]
    return "\n".join(["CASE", f"  WHEN {x} > 0 AND -1E0 * {x} >= 0 THEN NULL", *lines, "END", ""])
