"""A quantizer as a table, or as code that needs no exactquant.

Code compares with the thresholds rounded up to the type of its values, so it agrees with `encode` on all of them.
"""

from __future__ import annotations

from collections.abc import Callable

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.exporters.cell_table import csv_table, latex_table
from exactquant.exporters.fitted_values import warn_of_doubles
from exactquant.exporters.programs import c_source, python_source
from exactquant.exporters.scripts.script import mpmath_script
from exactquant.exporters.sql import case_expression
from exactquant.exporters.value_types import TYPES, counted_as, time_scale_of
from exactquant.quantizer import Quantizer

__all__ = ["export"]

#: Each format's writer, and the options that it takes.
_FORMATS: dict[str, tuple[Callable[..., str], tuple[str, ...]]] = {
    "csv": (csv_table, ("digits", "type")),
    "python": (python_source, ("prefix", "type")),
    "c": (c_source, ("prefix", "type")),
    "sql": (case_expression, ("column", "type", "dialect")),
    "latex": (latex_table, ("digits",)),
    "mpmath": (mpmath_script, ("digits",)),
}
_CODE = ("python", "c", "sql")


def export(
    q: Quantizer,
    to: str,
    *,
    column: str | None = None,
    prefix: str | None = None,
    digits: int | None = None,
    type: str | None = None,
    dialect: str | None = None,
) -> str:
    """A quantizer as a table, or as code.

    Parameters
    ----------
    q : Quantizer
        What to export.
    to : {"csv", "python", "c", "sql", "latex", "mpmath"}
        The format. "mpmath" is a script that recomputes a quantizer of a source, to any number of digits.
    column : str, optional
        For SQL: the column to read, such as price or sales.price; x by default.
    prefix : str, optional
        For Python and C: put before every name.
    digits : int, optional
        For CSV, LaTeX and mpmath: significant digits.
    type : {"double", "float", "decimal", "integer"}, optional
        For code and CSV: the type of the values to label; double by default. There is a warning if doubles may
        mislabel the data that `q` was fitted to. For a fit of dates or times, it makes the code take numbers.
    dialect : {"standard", "postgres", "mysql", "spark", "bigquery"}, optional
        For SQL: the engine. The default, standard, serves SQLite, DuckDB and PostgreSQL.

    Returns
    -------
    str

    Examples
    --------
    >>> import exactquant as eq
    >>> print(export(eq.design("uniform(0, 9)", k=2, labels=["low", "high"]), "sql", type="integer"), end="")
    CASE
      WHEN x < 5 THEN 'low'
      WHEN x >= 5 THEN 'high'
    END
    """
    if not isinstance(q, Quantizer):
        raise InputError(f"export needs a quantizer, not {excerpt(q)}; `load` opens a saved one")
    if not isinstance(to, str) or to.lower() not in _FORMATS:
        raise InputError(f"cannot export to {excerpt(to)}; the formats are {', '.join(_FORMATS)}")
    if type is not None and (not isinstance(type, str) or (type := type.lower()) not in TYPES):
        raise InputError(f"there is no type {excerpt(type)}; the types are {', '.join(TYPES)}")
    write, own = _FORMATS[to.lower()]
    options = {"column": column, "prefix": prefix, "digits": digits, "type": type, "dialect": dialect}
    given = {name: value for name, value in options.items() if value is not None}
    for name in sorted(given.keys() - own):
        *users, last = (other for other, (_, taken) in _FORMATS.items() if name in taken)
        raise InputError(f"the option '{name}' is for {', '.join(users)}{' and ' * bool(users)}{last}, not for {to}")
    times = time_scale_of(q) if to.lower() in _CODE and type is None else None
    if times is not None and not (to.lower() == "sql" and times.on_calendar):
        raise InputError(
            f"this quantizer is for {times}, which the {to} export does not compare; give a --type, "
            f"and the code will take numbers of {counted_as(times)}"
        )
    text = write(q, **given)
    if to.lower() in _CODE and times is None and type in (None, "double"):
        warn_of_doubles(q)
    return text
