"""The search for a density with one peak or one trough, where the best order is an organ pipe."""

from exactquant.search.organ_pipe.method import PipeTies, organ_pipes, outside_in

__all__ = ["PipeTies", "organ_pipes", "outside_in"]
