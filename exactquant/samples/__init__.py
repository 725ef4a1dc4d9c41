"""The theorem on data: the best groups of given sizes for a column of numbers."""

from exactquant.samples.fitting import fit
from exactquant.samples.quantizer import SampleQuantizer

__all__ = ["SampleQuantizer", "fit"]
