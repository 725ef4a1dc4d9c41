"""The immutable result: encode, decode, and its saved form."""

from exactquant.quantizer.result import Quantizer

__all__ = ["Quantizer"]
