"""The types of NumPy array that pass between modules."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
#: Codes, ranks and other indices.
Indices = NDArray[np.intp]
#: Numbers whose dtype is settled at run time: doubles, machine integers, or objects where those would round.
NumberArray = NDArray[Any]


def integers(values: Any, largest: int) -> NumberArray:
    """An array of machine integers if twice `largest` fits in one, and of Python's otherwise."""
    return np.array(values, dtype=np.int64 if largest < 2**62 else object)
