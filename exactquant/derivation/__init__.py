"""The way from a density to the MMSE.

`symbolic` does the algebra, `steps` tells it, `typesetting` prints it, and `page` makes a web page of it.
"""

from exactquant.derivation.derivation import Derivation
from exactquant.derivation.deriving import derive
from exactquant.derivation.steps.step import Step

__all__ = ["Derivation", "Step", "derive"]
