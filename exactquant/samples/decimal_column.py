"""From decimals, each with its own exponent, to an `ExactColumn`."""

from __future__ import annotations

from decimal import Decimal

import numpy as np

from exactquant.columns.decimals import Decimals
from exactquant.samples.exact_column import BadValue, ExactColumn, _common_denominator, from_objects

#: A machine integer times ten to a power of this size is far inside every limit.
_SAFE_EXPONENT = 2000
_POWERS = 10 ** np.arange(19)


def check_decimals(decimals: Decimals) -> None:
    """Raise `BadValue` for the first number that is infinite or too long.

    Parameters
    ----------
    decimals : Decimals
    """
    suspect = np.abs(decimals.exponents) > _SAFE_EXPONENT
    if decimals.mantissas.dtype == object:
        suspect |= np.abs(decimals.mantissas) > 10**_SAFE_EXPONENT
    if len(rows := np.flatnonzero(suspect & decimals.present)):
        try:
            from_objects(decimals.each(rows, Decimal))
        except BadValue as error:
            raise BadValue(int(rows[error.index]), error.reason) from None


def from_decimals(decimals: Decimals) -> ExactColumn:
    """The numbers over a power of ten.

    Parameters
    ----------
    decimals : Decimals
        They must pass `check_decimals`.
    """
    found = decimals if decimals.present.all() else decimals[decimals.present]
    mantissas, exponents = found.mantissas, np.where(found.mantissas == 0, 0, found.exponents)
    places = -int(exponents.min(initial=0))
    denominator = _common_denominator([10**places], len(mantissas)) * (decimals.scale.seconds if decimals.scale else 1)
    shifts = exponents + places
    if (
        mantissas.dtype != object
        and (np.abs(mantissas) <= (2**62 - 1) // _POWERS.take(shifts, mode="clip") * (shifts < 19)).all()
    ):
        return ExactColumn(mantissas * _POWERS.take(shifts, mode="clip"), denominator, decimals.present)
    used, which = np.unique(shifts, return_inverse=True)
    powers = np.array([10**shift for shift in used.tolist()], dtype=object)
    return ExactColumn(mantissas.astype(object) * powers[which], denominator, decimals.present)
