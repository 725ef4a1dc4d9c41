"""What every quantizer is made of: its cells, what is proved about it, its coding, and its saved record."""

from exactquant.quantizer.base import Quantizer
from exactquant.quantizer.optimality import Optimality
from exactquant.quantizer.partition import Partition
from exactquant.quantizer.source_quantizer import SourceQuantizer

__all__ = ["Optimality", "Partition", "Quantizer", "SourceQuantizer"]
