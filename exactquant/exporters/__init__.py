"""A quantizer as a table, or as code that needs no exactquant.

Code compares with `Quantizer.cutoffs`, the thresholds rounded up, so it agrees with `encode` on every double.
"""

from __future__ import annotations

from exactquant.errors import InputError
from exactquant.exact.literals import excerpt
from exactquant.exporters.cell_table import csv_table, latex_table
from exactquant.exporters.programs import c_source, python_source
from exactquant.exporters.sql import case_expression
from exactquant.quantizer import Quantizer

__all__ = ["export"]

#: Each format's writer, and the one option that it takes.
_FORMATS = {
    "csv": (csv_table, "digits"),
    "python": (python_source, "prefix"),
    "c": (c_source, "prefix"),
    "sql": (case_expression, "column"),
    "latex": (latex_table, "digits"),
}


def export(
    q: Quantizer, to: str, *, column: str | None = None, prefix: str | None = None, digits: int | None = None
) -> str:
    """A quantizer as a table, or as code.

    Parameters
    ----------
    q : Quantizer
        What to export.
    to : {"csv", "python", "c", "sql", "latex"}
        The format.
    column : str, optional
        For SQL: the column to read; x by default.
    prefix : str, optional
        For Python and C: put before every name.
    digits : int, optional
        For CSV and LaTeX: significant digits.

    Returns
    -------
    str

    Examples
    --------
    >>> import exactquant as eq
    >>> print(export(eq.design("uniform", k=2, labels=["low", "high"]), "sql"), end="")
    CASE
      WHEN x > 0 AND -1E0 * x >= 0 THEN NULL
      WHEN x < 5E-1 THEN 'low'
      WHEN x >= 5E-1 THEN 'high'
    END
    """
    if not isinstance(q, Quantizer):
        raise InputError(f"export needs a quantizer, not {excerpt(q)}; `load` opens a saved one")
    if not isinstance(to, str) or to.lower() not in _FORMATS:
        raise InputError(f"cannot export to {excerpt(to)}; the formats are {', '.join(_FORMATS)}")
    write, own = _FORMATS[to.lower()]
    options = {"column": column, "prefix": prefix, "digits": digits}
    given = {name: value for name, value in options.items() if value is not None}
    for name in given.keys() - {own}:
        users = " and ".join(other for other, (_, option) in _FORMATS.items() if option == name)
        raise InputError(f"the option '{name}' is for {users}, not for {to}")
    return write(q, **given)  # type: ignore[operator]
