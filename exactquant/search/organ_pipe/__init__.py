"""The search for a density with one peak or one trough, where the best order is an organ pipe."""

from exactquant.search.organ_pipe.ties import PipeTies

__all__ = ["PipeTies"]
