"""Fitting to data: counts, ties."""

from exactquant.samples.fitting import fit
from exactquant.samples.result import SampleQuantizer

__all__ = ["SampleQuantizer", "fit"]
