"""Opening a saved quantizer of any kind."""

from __future__ import annotations

import importlib
import os

from exactquant.exact.errors import InputError
from exactquant.exact.precision import serialized
from exactquant.quantizer import Quantizer
from exactquant.quantizer.record import Record
from exactquant.support.textfiles import PathLike, read_text

#: For each `Quantizer.kind`, the module whose `restore(record)` rebuilds it.
_RESTORERS = {
    "design": "exactquant.solve",
    "fit": "exactquant.samples.saved",
    "optimize": "exactquant.applications.optimized",
    "channel": "exactquant.applications.channels",
}


@serialized
def load(path: PathLike) -> Quantizer:
    """Open a saved quantizer. Its figures are worked out afresh and checked against the file, with no new search."""
    text = read_text(path)
    try:
        record = Record(text)
        kind = record.choice("kind", *_RESTORERS) if "kind" in record.data else "design"
        quantizer: Quantizer = importlib.import_module(_RESTORERS[kind]).restore(record)
    except InputError as error:
        raise type(error)(f"cannot load {os.fspath(path)}, which is damaged or not a quantizer: {error}") from None
    return quantizer
