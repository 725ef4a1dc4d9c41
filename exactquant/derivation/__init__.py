"""The way from a density to the MMSE: `symbolic` does the algebra, `steps` tells it, `typesetting` prints it."""

from exactquant.derivation.derivation import Derivation, derive
from exactquant.derivation.steps.step import Step

__all__ = ["Derivation", "Step", "derive"]
