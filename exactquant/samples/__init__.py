"""The theorem on data: the best groups for a column of numbers, of given sizes or of any."""

from exactquant.samples.fitting import cluster, fit
from exactquant.samples.quantizer import SampleQuantizer

__all__ = ["SampleQuantizer", "cluster", "fit"]
